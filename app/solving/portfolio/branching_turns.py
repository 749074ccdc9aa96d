"""The branch and bound, in bursts between those of the search."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from hfsolve.core.errors import UnsupportedError
from hfsolve.models.branching.fit import check_branching_fit
from hfsolve.models.problem import Finding, Problem
from hfsolve.solving import kernels
from hfsolve.solving.incumbent import Incumbent

if TYPE_CHECKING:
    from hfsolve.models.branching.minimiser import Minimiser

_MOST_TASKS = 400  # On larger shops it was not seen to gain.
_EFFORT_PER_SECOND = 250_000_000  # on one core


class BranchingTurns:
    """It works on the first criterion that is not yet proven."""

    def __init__(self, incumbent: Incumbent, threads: int) -> None:
        self.incumbent, self.threads, self.level = incumbent, threads, -1
        self.minimiser: Minimiser | None = None
        self.bursts: Iterator[Finding | None] = iter(())

    @cached_property
    def suits(self) -> bool:
        if len(self.incumbent.shop.tasks) > _MOST_TASKS:
            return False
        try:
            check_branching_fit(self.incumbent.shop, self.incumbent.objective)
        except UnsupportedError:
            return False
        return True

    @property
    def ready(self) -> bool:
        return self.suits and (self.minimiser is not None or kernels.is_compiled("branching"))

    @property
    def seconds_to_go(self) -> float:
        """A forecast, for one core."""
        current = self.minimiser and self.level == self.incumbent.settled
        return (
            self.minimiser.effort_to_go / _EFFORT_PER_SECOND
            if self.minimiser and current
            else math.inf
        )

    def burst(self, threads: int) -> None:
        from hfsolve.models.branching.minimiser import Minimiser

        incumbent = self.incumbent
        if not self.minimiser or self.level != incumbent.settled:
            self.close()
            self.level = level = incumbent.settled
            criteria, floor = incumbent.objective[: level + 1], incumbent.bounds[level]
            self.minimiser = Minimiser(
                Problem(incumbent.shop, criteria, incumbent.plan, floor), self.threads
            )
            self.bursts = self.minimiser.bursts()
        self.minimiser.threads = threads
        self.minimiser.learn(incumbent.bounds[self.level], incumbent.score[self.level])
        if finding := next(self.bursts):
            incumbent.take(finding, "branch-and-bound", self.level)

    def close(self) -> None:
        if self.minimiser:
            self.minimiser.close()
