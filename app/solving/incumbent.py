"""The best plan and the best bounds so far."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from hfsolve.core.errors import SolverError
from hfsolve.core.numbers import show_value
from hfsolve.core.objectives import Objective, score, user_value
from hfsolve.core.schedule import Moment, Value
from hfsolve.core.shop import Plan, Shop
from hfsolve.models.bounds.all_bounds import counting_bound
from hfsolve.models.bounds.relaxation import Bound
from hfsolve.models.problem import Finding, LowerBound, Note

# Called with the best value and the lower bound whenever either improves.
Progress = Callable[[Value, Value], None]


class Witnessed(NamedTuple):
    """A bound with a witness, for the criterion of rank `level`."""

    level: int
    bound: Bound


class Refutation(NamedTuple):
    """Steps that `verify` can check, which show that no schedule beats these leading values."""

    values: tuple[int, ...]
    steps: bytes


Offer = Finding | Witnessed | Refutation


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
    refutations: dict[int, bytes] = field(default_factory=dict, init=False)  # by level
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

    @property
    def evidenced(self) -> int:
        """How many leading criteria have met their bounds by a witness or a refutation."""
        for level in range(self.settled):
            if self.witnessed[level].value < self.score[level] and level not in self.refutations:
                return level
        return self.settled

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

    def take(self, finding: Offer, source: str, level: int | None) -> None:
        """A solver's finding. Its bounds count only for a criterion that is given as `level`."""
        match finding:
            case Plan():
                self.offer(finding)
            case LowerBound(value) if level is not None:
                self.raise_bound(level, value, source)
            case Witnessed():
                self.witness(*finding)
            case Refutation(values, steps):
                level = len(values) - 1
                self.raise_bound(level, values[level], source)
                self.refutations[level], self.sources[level] = steps, source
            case Note(text):
                self.notes.append(text)

    def witness(self, level: int, bound: Bound) -> None:
        """A bound with a witness is preferred to a solver's word for the same."""
        if bound.value > self.witnessed[level].value:
            self.witnessed[level] = bound
            self.raise_bound(level, bound.value, "witness")
            if bound.value == self.bounds[level]:
                self.sources[level] = "witness"

    def settle(self, optimal: Plan, source: str, *, anyway: bool = False) -> None:
        """Take a plan that `source` has proven optimal: if it is better, or `anyway`."""
        optimum = score(self.shop, self.objective, optimal)
        self.offer(optimal, anyway=anyway and optimum == self.score)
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
                f"{show_value(self.value(self.bounds))}, but a checked schedule has "
                f"{show_value(self.value(achieved))}"
            )
