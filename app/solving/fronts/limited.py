"""Minimising y under a limit on x, as the second level of a lexicographic run of the portfolio.

There the limit is the best plan's own x. Here it may be looser, and an engine that missed this
would prove too much. So only the engines in `UNDER_A_LIMIT` take part, and each that proves bounds
is tested alone against enumeration.
"""

from dataclasses import dataclass, field
from typing import Self

from hfsolve.core.objectives import Criterion, Objective, score
from hfsolve.core.shop import Plan, Shop, ShopJob
from hfsolve.models.problem import Problem
from hfsolve.solving.fronts.archive import Archive
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.portfolio.engine import Engine, Work
from hfsolve.solving.portfolio.engines import exact, searches, solvers
from hfsolve.solving.portfolio.methods import Engines, Shares, chosen


@dataclass
class Archiving(Incumbent):
    """Every plan that it is offered goes to the archive too, as it may be better in the other."""

    archive: Archive = field(kw_only=True)

    def offer(self, plan: Plan, *, anyway: bool = False) -> None:
        self.archive.offer(plan)
        super().offer(plan, anyway=anyway)


class WithinLimit(Archiving):
    """Any x that keeps the limit counts as the limit, so the first level is settled at once."""

    @classmethod
    def of(cls, archive: Archive, limit: int) -> Self:
        plan, bounds = archive.best_within(limit), [limit, archive.least_y(limit)]
        new = cls(
            archive.shop, archive.criteria, plan, bounds, [], ["witness"] * 2, archive=archive
        )
        new.score = limit, new.score[1]
        return new

    @property
    def limit(self) -> int:
        return self.bounds[0]

    def offer(self, plan: Plan, *, anyway: bool = False) -> None:
        self.archive.offer(plan)
        x, y = score(self.shop, self.objective, plan)
        if x <= self.limit and y < self.score[1]:
            self.plan, self.score = plan, (self.limit, y)


class LimitedProblem(Problem):
    limit: int

    def ceiling(self, criterion: Criterion) -> int:
        return self.limit if criterion == self.criteria[0] else super().ceiling(criterion)


class _Limited(Engine):
    """For an engine that takes the limits on earlier criteria from `Problem.ceiling` alone."""

    def problem(self) -> Problem:
        problem = LimitedProblem(*super().problem())
        problem.limit = self.incumbent.bounds[0]
        return problem


class OperationTree(_Limited, exact.OperationTree):
    pass


class Windows(_Limited, exact.Windows):
    pass


class Learning(_Limited, exact.Learning):
    pass


class CpSat(_Limited, solvers.CpSat):
    @property
    def is_behind(self) -> bool:
        return self.knows[1] > self.incumbent.score[1]


class _Overrun(Criterion):
    """How long the jobs run past the deadlines that a limit on a maximum sets them, in all."""

    maximum: Criterion
    limit: int

    def origin(self, job: ShopJob) -> int:
        return self.maximum.origin(job) + self.limit


class Search(searches.Search):
    """The annealing knows no limit, so it follows an incumbent of its own, with another objective.

    A limit on a maximum becomes a first criterion that is 0 where the limit is kept. For a sum
    there is none such: the search lowers x from the first plan past the limit, and so crosses it.
    """

    def work(self) -> Work:
        shared = self.incumbent
        assert isinstance(shared, WithinLimit)
        (x, y), archive = shared.objective, shared.archive
        if x.summed:
            past = (archive.plans[point] for point in archive.points if point[0] > shared.limit)
            plan, least = next(past, shared.plan), archive.least_x
        else:
            overrun = _Overrun("overrun", "tardiness")
            overrun.maximum, overrun.limit = x, shared.limit
            x, plan, least = overrun, shared.plan, 0
        self.incumbent = Incumbent(self.shop, (x, y), plan, [least, shared.bounds[1]], [], [])
        return self._following(super().work())

    def _following(self, work: Work) -> Work:
        try:
            for found in work:
                if isinstance(found, Plan):
                    self.incumbent.offer(found)
                yield found
        finally:
            work.close()


UNDER_A_LIMIT: Engines = (Search, Learning, Windows, OperationTree, CpSat)


def under_a_limit(shop: Shop, criteria: Objective) -> Shares:
    return chosen(UNDER_A_LIMIT, shop, criteria, 1)
