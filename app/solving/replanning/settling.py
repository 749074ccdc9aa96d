"""Among the plans that are as good as the best, one that moves few tasks."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

from hfsolve.core.errors import TooLargeError
from hfsolve.core.moves import Places, count_moved
from hfsolve.core.objectives import score
from hfsolve.core.shop import Plan
from hfsolve.models.problem import LowerBound, Problem, Report, Settings
from hfsolve.models.solvers.choice import check_cpsat_fit
from hfsolve.models.solvers.worker import findings
from hfsolve.solving import kernels
from hfsolve.solving.incumbent import Incumbent

_FEW_FREE_TASKS = 60  # With no more than these, CP-SAT can often prove the least.
_SOLVER_SECONDS = 10
_FIRST_MOVES_PER_TASK, _STALLS = 4, 3
_MOST_MOVES_IN_VAIN = 10  # for each task; a start that has not then caught up is dropped


class Settling:
    """`least` is a lower bound on the tasks that must move."""

    def __init__(self, incumbent: Incumbent, earlier: Places, settings: Settings) -> None:
        self.incumbent, self.earlier, self.settings = incumbent, earlier, settings
        self.deadline, self.least = time.monotonic() + settings.seconds, 0

    @property
    def moved(self) -> int:
        return count_moved(self.incumbent.plan, self.earlier)

    @property
    def left(self) -> float:
        return 0 if self.moved == self.least else self.deadline - time.monotonic()

    def offer(self, plan: Plan) -> None:
        incumbent = self.incumbent
        rank = score(incumbent.shop, incumbent.objective, plan), count_moved(plan, self.earlier)
        if rank < (incumbent.score, self.moved):
            self.least *= rank[0] == incumbent.score
            incumbent.offer(plan, anyway=True)

    def run(self, starts: Sequence[Plan]) -> None:
        """`starts` are plans that move little, however poor."""
        for plan in starts:
            self.offer(plan)
        shop = self.incumbent.shop
        few = len(shop.tasks) - len(shop.fixed) <= _FEW_FREE_TASKS
        with suppress(TooLargeError):
            if few or not kernels.is_compiled("event-search"):
                self._by_solver()
            elif self.left > 0:
                self._by_search(starts)

    def _by_search(self, starts: Sequence[Plan]) -> None:
        """Cycles of growing length, from each start and from the best, while they gain."""
        from hfsolve.heuristics.search.annealing import Annealing

        incumbent, seed, chains = self.incumbent, self.settings.seed, self.settings.workers
        problem = incumbent.shop, incumbent.objective, incumbent.plan
        moves, stalls = _FIRST_MOVES_PER_TASK * len(incumbent.shop.tasks), 0
        with closing(Annealing(*problem, seed, chains, self.earlier)) as search:
            while stalls < _STALLS:
                before = incumbent.score, self.moved
                behind = []
                for start in (*starts, None):
                    search.restart(start or incumbent.plan)
                    for plan in search.for_moves(moves, lambda: [*incumbent.bounds, 0]):
                        if plan:
                            self.offer(plan)
                        if self.left <= 0:
                            return
                    behind += [start] * (search.best[:-1] > incumbent.score)
                if moves > _MOST_MOVES_IN_VAIN * len(incumbent.shop.tasks):
                    starts = [start for start in starts if start not in behind]
                moves, stalls = (
                    2 * moves,
                    stalls + 1 if before == (incumbent.score, self.moved) else 0,
                )

    def _by_solver(self) -> None:
        incumbent, asked = self.incumbent, self.incumbent.score
        if self.left <= 0:
            return
        check_cpsat_fit(incumbent.shop, incumbent.objective, incumbent.shop.horizon())
        problem = Problem(incumbent.shop, incumbent.objective, incumbent.plan)
        settings = self.settings._replace(seconds=min(self.left, _SOLVER_SECONDS))
        with closing(findings(partial(_fewest_moves, self.earlier), problem, settings)) as stream:
            for finding in stream:
                if isinstance(finding, Plan):
                    self.offer(finding)
                elif isinstance(finding, LowerBound) and incumbent.score == asked:
                    self.least = finding.value


def _fewest_moves(earlier: Places, problem: Problem, settings: Settings, report: Report) -> None:
    from hfsolve.models.formulations.fewest_moves import FewestMoves
    from hfsolve.models.solvers import cpsat

    cpsat.run(FewestMoves(problem, earlier), settings, report)
