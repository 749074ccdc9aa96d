"""Other people's solvers, as engines. Each runs in a child process, and can't pause."""

import time
from collections.abc import Callable
from contextlib import closing
from itertools import count

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.objectives import Objective, score
from hfsolve.core.shop import Plan, Shop
from hfsolve.models.problem import LowerBound, Problem, Settings
from hfsolve.models.solvers import worker
from hfsolve.models.solvers.choice import check_cpsat_fit
from hfsolve.solving.portfolio.engine import Engine, Work
from hfsolve.solving.portfolio.engines import exact
from hfsolve.solving.portfolio.engines.exact import is_tour
from hfsolve.solving.portfolio.tuning import TUNING
from hfsolve.solving.sat import sat_engine

_POLL_SECONDS = 0.005


class Solver(Engine):
    def run(
        self, solver: worker.Engine, problem: Problem, settings: Settings, ends: Callable[[], bool]
    ) -> Work:
        """What the solver finds, until it returns or `ends` says so."""
        self.knows = score(self.shop, self.criteria, problem.best_plan)
        self.began = self.gained = time.monotonic()
        with closing(worker.SolverCall(solver, problem, settings)) as call:
            while not (call.over or self.stopped.is_set() or ends()):
                if not call.begun:  # Its process is still loading.
                    self.began = self.gained = time.monotonic()
                for finding in call.news(_POLL_SECONDS):
                    if isinstance(finding, Plan):
                        self.knows = min(self.knows, score(self.shop, self.criteria, finding))
                    if self._is_a_gain(finding):
                        self.gained = time.monotonic()
                    yield finding
            if call.gave_up:
                raise UnsupportedError("it keeps crashing")

    def _is_a_gain(self, finding: object) -> bool:
        if isinstance(finding, LowerBound):
            return finding.value > self.incumbent.bounds[self.level]
        return self.knows < self.incumbent.score[: self.level + 1]

    @property
    def is_behind(self) -> bool:
        """It can't be told of a better plan as it runs, so it may pay to start it again."""
        return self.knows > self.incumbent.score[: self.level + 1]


class CpSat(Solver):
    title, source, uses_many_cores = "CP-SAT", "cpsat", True
    yields_to = (exact.Learning, exact.Windows, exact.OrderTree, exact.Sets)
    reserve_joins_after = TUNING.reserve_after

    def __init__(self, shop: Shop, objective: Objective, level: int) -> None:
        super().__init__(shop, objective, level)
        self.first_run = TUNING.first_run + TUNING.run_per_task * len(shop.tasks)
        self.joins_after = TUNING.head_start if is_tour(self) else self.first_run

    def check(self) -> None:
        if not is_tour(self):
            check_cpsat_fit(self.shop, self.criteria)

    def share(self) -> float:
        return TUNING.exact_share if is_tour(self) else self.fading(TUNING.size_for_cpsat)

    def work(self) -> Work:
        for runs in count():
            if self.incumbent.settled > self.level:
                return
            yield from self.turn(self.problem(), self.first_run * 2**runs)
            yield None

    def turn(self, problem: Problem, seconds: float) -> Work:
        """It has so many seconds for sure, and more while it gains or the cores are still its."""
        settings = self.context.left._replace(workers=self.cores)
        if self.context.repeats:
            self.burst_seconds, conflicts = seconds, int(seconds * TUNING.conflicts_per_second)
            settings = settings._replace(conflicts=conflicts)
            seconds *= TUNING.slowest_run

        def ends() -> bool:
            now, outdone = time.monotonic(), self.is_behind or self.context.repeats
            if self.incumbent.settled > self.level or (outdone and now > self.began + seconds):
                return True
            return not self.wanted and now > max(self.began, self.gained - seconds / 2) + seconds

        yield from self.run("cpsat", problem, settings, ends)


class Refuter(Solver):
    """CaDiCaL, on the clauses of a proof. It starts again only for a better plan."""

    title, source, gives_evidence = "CaDiCaL", "sat", True
    joins_after = TUNING.burst  # after the witnesses, which may make it needless
    yields_to = (exact.LearnedProof,)

    def share(self) -> float:
        return TUNING.exact_share

    def work(self) -> Work:
        solver = sat_engine(self.context.instance, proof=True)
        while True:
            problem, settings = self.problem()._replace(floor=None), self.context.left
            yield from self.run(solver, problem, settings, lambda: self.is_behind)
            yield None
