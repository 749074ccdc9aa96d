"""CP-SAT or CaDiCaL, in turns beside the search. `poll` brings its findings into the incumbent."""

import random
import time
from functools import cached_property

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import score
from hfsolve.core.rules import keeps_to
from hfsolve.core.shop import Plan
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers.choice import check_cpsat_fit
from hfsolve.models.solvers.worker import Engine, SolverCall
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.sat import sat_engine

_WINDOW_TASKS, _WINDOW_SECONDS = 60, 1.0
# CaDiCaL was seen to close what the others can't only on a maximum with no bins and like machines,
# and within these numbers of jobs, of tasks, of steps of time, and of steps left of the gap.
_SAT_JOBS, _SAT_TASKS, _SAT_STEPS, _SAT_GAP = 25, 100, 400, 6


class SolverTurns:
    """One solver at a time, on the first criterion that is not yet proven."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self.incumbent, self.seed, self.rng = incumbent, seed, random.Random(seed)
        self.run: SolverCall | None = None
        self.workers = self.level = 0
        self.source = "cpsat"  # the method that ran last
        self.whole, self.began, self.gained = True, 0.0, 0.0
        self.knows: tuple[int, ...] = ()  # the best score that it has seen

    @cached_property
    def refusal(self) -> str | None:
        try:
            check_cpsat_fit(self.incumbent.shop, self.incumbent.objective)
        except UnsupportedError as error:
            return str(error)
        return None

    @property
    def suits_sat(self) -> bool:
        incumbent = self.incumbent
        shop, level = incumbent.shop, incumbent.settled
        return (
            len(shop.jobs) <= _SAT_JOBS
            and len(shop.tasks) <= _SAT_TASKS
            and keeps_to(shop, ("several stages", "changeovers"))
            and not any(criterion.summed for criterion in incumbent.objective[: level + 1])
            and incumbent.score[level] - incumbent.bounds[level] <= _SAT_GAP
            and max(shop.completions(incumbent.plan)) <= _SAT_STEPS
            and all(max(task.durations.values()) == task.shortest for task in shop.tasks)
        )

    @property
    def behind(self) -> bool:
        """It can't be told of a better schedule as it runs, so it may pay to start it again."""
        return (
            self.run is None
            or self.knows[: self.level + 1] > self.incumbent.score[: self.level + 1]
        )

    def start_whole(self, seconds: float, workers: int, conflicts: int | None = None) -> None:
        self._start(Settings(seconds, workers, self.seed, conflicts=conflicts))

    def start_sat(self, instance: Instance, seconds: float) -> None:
        self._start(Settings(seconds, 1, self.seed), sat=sat_engine(instance, proof=False))

    def start_window(self, seconds: float, workers: int) -> None:
        """On the first tasks, the last, or some between. It may find a schedule, but no bound."""
        by_start = sorted(
            range(len(self.incumbent.shop.tasks)), key=self.incumbent.plan.start.__getitem__
        )
        latest = max(len(by_start) - _WINDOW_TASKS, 0)
        first = self.rng.choice([0, latest, self.rng.randint(0, latest)])
        window = frozenset(by_start[first : first + _WINDOW_TASKS])
        self._start(Settings(min(seconds, _WINDOW_SECONDS), workers, self.seed), window)

    def _start(
        self, settings: Settings, window: frozenset[int] | None = None, sat: Engine | None = None
    ) -> None:
        self.stop()
        incumbent = self.incumbent
        if self.refusal or incumbent.proven or settings.seconds <= 0:
            return
        self.level, self.workers, self.whole = incumbent.settled, settings.workers, not window
        self.knows = incumbent.score
        self.began = self.gained = time.monotonic()
        criteria, floor = incumbent.objective[: self.level + 1], incumbent.bounds[self.level]
        problem = Problem(incumbent.shop, criteria, incumbent.plan, floor, window)
        self.source = "sat" if sat else "cpsat"
        self.run = SolverCall(sat or "cpsat", problem, settings)

    def poll(self, wait: float = 0) -> int:
        """Returns the number of cores in use."""
        incumbent, before = self.incumbent, (self.incumbent.score, [*self.incumbent.bounds])
        for finding in self.run.news(wait) if self.run else ():
            incumbent.take(finding, self.source, self.level if self.whole else None)
            if isinstance(finding, Plan):
                self.knows = min(self.knows, score(incumbent.shop, incumbent.objective, finding))
        if (incumbent.score, incumbent.bounds) != before:
            self.gained = time.monotonic()
        if self.run and self.run.gave_up:
            self.refusal = f"{'CaDiCaL' if self.source == 'sat' else 'CP-SAT'} keeps crashing"
        if self.run and (self.run.over or incumbent.settled > self.level):
            self.stop()
        return self.workers if self.run else 0

    def stop(self) -> None:
        if self.run:
            self.run.close()
            self.run = None
