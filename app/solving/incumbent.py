"""The best plan and the best bounds so far, and the exact methods that close the gap."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Self

from hfsolve.core.errors import SolverError
from hfsolve.core.objectives import Objective, score, user_value
from hfsolve.core.schedule import Moment, Value
from hfsolve.core.shop import Plan, Shop
from hfsolve.models.bounds.all_bounds import counting_bound
from hfsolve.models.bounds.relaxation import Bound
from hfsolve.models.problem import Finding, LowerBound, Note, Problem, Settings
from hfsolve.models.solvers.worker import findings
from hfsolve.validation.enumerator import better_plans

# Called with the best value and the lower bound whenever either improves.
Progress = Callable[[Value, Value], None]

# A lexicographic criterion that can't be proven still leaves time for those after it.
_SHARE_BEFORE_LAST = 2 / 3


def seconds_since(began: float) -> float:
    return round(time.monotonic() - began, 3)


@dataclass
class Incumbent:
    """`bounds` has, for each criterion, a lower bound on its value in an optimal schedule."""

    shop: Shop
    objective: Objective
    plan: Plan
    bounds: list[int]
    witnessed: list[Bound]
    sources: list[str]
    progress: Progress | None = None
    notes: list[str] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)
    history: list[Moment] = field(default_factory=list, init=False)
    score: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.score = score(self.shop, self.objective, self.plan)

    @classmethod
    def opening(
        cls, shop: Shop, objective: Objective, plan: Plan, progress: Progress | None = None
    ) -> Self:
        """An incumbent that starts from the counting bounds."""
        bounds = [counting_bound(shop, criterion) for criterion in objective]
        values = [bound.value for bound in bounds]
        return cls(shop, objective, plan, values, bounds, ["witness"] * len(bounds), progress)

    def unaided(self, source: str) -> Self:
        """An incumbent from the same plan, in which nothing is proven yet."""
        nothing = [criterion.least(self.shop) - 1 for criterion in self.objective]
        return replace(self, bounds=nothing, sources=[source] * len(nothing), progress=None)

    @property
    def settled(self) -> int:
        """How many leading criteria have met their bounds."""
        pairs = enumerate(zip(self.score, self.bounds, strict=True))
        return next((level for level, (value, bound) in pairs if value != bound), len(self.bounds))

    @property
    def proven(self) -> bool:
        return self.settled == len(self.objective)

    def offer(self, plan: Plan, *, anyway: bool = False) -> None:
        """Take the plan if it is better, or `anyway`."""
        if (new := score(self.shop, self.objective, plan)) < self.score or anyway:
            self.plan, self.score = plan, new
            self._changed()

    def raise_bound(self, level: int, bound: int, source: str) -> None:
        if bound > self.bounds[level]:
            self.sources[level] = source
            self.bounds[level] = bound
            self._changed()

    def take(self, finding: Finding, source: str, level: int | None) -> None:
        """A solver's finding. Its bounds count only for a criterion that is given as `level`."""
        match finding:
            case Plan():
                self.offer(finding)
            case LowerBound(value) if level is not None:
                self.raise_bound(level, value, source)
            case Note(text):
                self.notes.append(text)

    def witness(self, level: int, bound: Bound) -> None:
        """A bound with a witness is preferred to a solver's word for the same."""
        if bound.value > self.witnessed[level].value:
            self.witnessed[level] = bound
            self.raise_bound(level, bound.value, "witness")
            if bound.value == self.bounds[level]:
                self.sources[level] = "witness"

    def settle(self, optimal: Plan, source: str) -> None:
        """Take a plan that `source` has proven optimal."""
        self.offer(optimal)
        optimum = score(self.shop, self.objective, optimal)
        self.check_bounds(optimum)
        self.bounds, self.sources = list(optimum), [source] * len(optimum)

    def _changed(self) -> None:
        state = self.value(self.score), self.value(self.bounds)
        if not self.history or self.history[-1][1:] != state:
            self.history.append(Moment(round(time.monotonic() - self.began, 4), *state))
            if self.progress:
                self.progress(*state)

    def value(self, values: Sequence[int]) -> Value:
        return user_value(self.shop, self.objective, values)

    def check_bounds(self, achieved: Sequence[int]) -> None:
        """A bound above the value of a checked schedule is a fault, and is never clamped."""
        if list(achieved) < self.bounds:
            raise SolverError(
                f"{' and '.join(dict.fromkeys(self.sources))} claimed a lower bound of "
                f"{self.value(self.bounds)}, but a checked schedule has {self.value(achieved)}"
            )


def run_solver(
    incumbent: Incumbent, engine: str, settings: Settings, *, use_bounds: bool = True
) -> None:
    """Minimise each criterion in turn, then give any time left to those still open."""
    deadline, last = time.monotonic() + settings.seconds, len(incumbent.objective) - 1
    for share in (_SHARE_BEFORE_LAST, 1) if last else (1,):
        for level in range(last + 1):
            seconds = (deadline - time.monotonic()) * (1 if level == last else share)
            if seconds <= 0 or incumbent.settled > level:
                continue
            # Behind an open criterion the solver sees only some schedules, so it proves nothing.
            proves = incumbent.settled == level
            floor = incumbent.bounds[level] if use_bounds and proves else None
            problem = Problem(
                incumbent.shop, incumbent.objective[: level + 1], incumbent.plan, floor
            )
            with closing(findings(engine, problem, settings._replace(seconds=seconds))) as stream:
                for finding in stream:
                    incumbent.take(finding, engine, level if proves else None)


def run_enumerator(incumbent: Incumbent, deadline: float) -> None:
    """The search starts from nothing, so that its answer owes nothing to the other methods."""
    with suppress(TimeoutError):
        best = None
        for best in better_plans(incumbent.shop, incumbent.objective, deadline):
            incumbent.offer(best)
        if best is None:
            raise SolverError("enumerate found no schedule, though one exists")
        incumbent.settle(best, "enumerate")
