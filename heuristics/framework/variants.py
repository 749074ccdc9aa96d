"""The choices that make one algorithm of the framework: Mills (2002) §8.3 and §9.8.2."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.schema import NonNegative, check_whole, validated
from hfsolve.heuristics.framework import backtracking as schemes
from hfsolve.heuristics.framework.backtracking import Backtracking
from hfsolve.heuristics.framework.partial import SubProblemSolver
from hfsolve.heuristics.framework.parts import DECOMPOSITIONS, Decomposition, Order, orders
from hfsolve.heuristics.one_stage.dispatching import RULES

_FOR_WALKS = ("depth", "arcs", "relationship", "least_relationship")

# Each scheme, and the options that it takes besides `passes` and `resolves`.
SCHEMES: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "none": (schemes.no_backtracking, ()),
    "single-pass": (schemes.single_pass, ()),
    "multi-pass": (schemes.multi_pass, ()),
    "pyramidal": (schemes.pyramidal, ()),
    "fixed-depth": (schemes.fixed_depth, ("depth",)),
    "steepest-descent": (schemes.steepest_descent, ()),
    "breadth-first": (schemes.flow_adjacency, _FOR_WALKS),
    "depth-first": (partial(schemes.flow_adjacency, traversal="depth-first"), _FOR_WALKS),
    "heaviest-arcs": (partial(schemes.flow_adjacency, arcs=1), _FOR_WALKS),
}

CHOICES: dict[str, Iterable[str]] = {
    "decomposition": tuple(DECOMPOSITIONS),
    "order": tuple(orders(seed=0)),
    "subproblem": (*RULES, "exact"),
    "backtracking": tuple(SCHEMES),
}


@dataclass(frozen=True, kw_only=True)
class Variant:
    """The framework's four parts, each a name or a function of your own. The default is `best`.

    Args:
        decomposition: How to split a stage into sub-problems: "stage", "execution-set", or a
            function from a ParallelMachines to disjoint sets of its machines.
        order: In which order to solve them: a name such as "stage", "reverse" or "nlbw", or a
            function that sorts a list of Parts.
        subproblem: How to solve one: a rule such as "edd" or "jps", "exact", or a function from a
            ParallelMachines to its sequences.
        backtracking: Which to solve again after each is added: a name such as "none" or
            "multi-pass", or a function that works on a PartialSchedule.
        depth: How far back "fixed-depth" goes, or how far from the newest part a walk does.
        arcs: How many of the heaviest arcs a walk follows from each part. The walks are
            "breadth-first", "depth-first" and "heaviest-arcs".
        passes: Repeat the backtracking while it gains, up to so many times.
        keep_worse: Keep a sub-problem's new solution even where it is worse.
        resolves: After each new part, stop backtracking once so many have been solved again.
        relationship: How a walk weighs the arc between two parts: by their common "jobs", which is
            the default, by the "work" of those, or by their "share" of the two parts' jobs.
        least_relationship: A walk follows no arc that weighs less.
    """

    decomposition: str | Decomposition = "execution-set"
    order: str | Order = "stage"
    subproblem: str | SubProblemSolver = "edd"
    backtracking: str | Backtracking = "multi-pass"
    depth: int | None = None
    arcs: int | None = None
    passes: int | None = None
    keep_worse: bool = False
    resolves: int | None = None
    relationship: str | None = None
    least_relationship: float | None = None

    def __post_init__(self) -> None:
        for part, names in CHOICES.items():
            if not callable(choice := getattr(self, part)) and choice not in names:
                raise InputError(unknown(part, str(choice), names))
        taken = () if callable(self.backtracking) else SCHEMES[self.backtracking][1]
        for limit in ("depth", "arcs", "passes", "resolves"):
            if (value := getattr(self, limit)) is not None:
                check_whole(limit, value, 1)
        if self.relationship not in (None, *schemes.RELATIONSHIPS):
            raise InputError(unknown("relationship", str(self.relationship), schemes.RELATIONSHIPS))
        validated(NonNegative | None, self.least_relationship, "least_relationship", {})
        for option in _FOR_WALKS:
            if getattr(self, option) is not None and option not in taken:
                users = [name for name, (_, options) in SCHEMES.items() if option in options]
                raise InputError(f"{option} is for the backtracking schemes {', '.join(users)}")

    def __str__(self) -> str:
        chosen = {key: getattr(value, "__name__", value) for key, value in vars(self).items()}
        return " ".join(f"{key}={value}" for key, value in chosen.items() if value)


PRESETS = {
    "best": Variant(),
    "fast": Variant(decomposition="stage", backtracking="single-pass"),
}


def as_variant(variant: Variant | str) -> Variant:
    if isinstance(variant, Variant):
        return variant
    if not isinstance(variant, str) or variant not in PRESETS:
        raise InputError(unknown("preset", str(variant), PRESETS))
    return PRESETS[variant]


def backtracking_of(variant: Variant) -> Backtracking:
    scheme = variant.backtracking
    if scheme == "multi-pass":
        return partial(schemes.multi_pass, passes=variant.passes)
    if isinstance(scheme, str):
        function, taken = SCHEMES[scheme]
        limits = {limit: value for limit in taken if (value := getattr(variant, limit))}
        scheme = partial(function, **limits)
    return schemes.repeated(scheme, variant.passes or 1)
