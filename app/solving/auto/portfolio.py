"""`auto`: the search runs throughout, and lends cores to the witness bounds and to CP-SAT.

They share one incumbent, and all stop when its value meets its bound.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from hfsolve.core.errors import TooLargeError, UnsupportedError
from hfsolve.core.rules import require_only
from hfsolve.models.problem import Settings
from hfsolve.models.solvers.worker import preload
from hfsolve.solving import kernels
from hfsolve.solving.auto.helpers import Bounder, Solver
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.search import annealing, cycles
from hfsolve.solving.theorems import run_theorem

_LOADING_SECONDS = 0.3  # With less time than this, the compiled code isn't worth loading.
_EASY_SECONDS = 1  # An instance that is proven sooner starts no compiler.
# CP-SAT stays at work on a shop with few tasks. On a larger one it gets a turn for each cycle of
# the search that gains nothing, and one more unless the tasks are many.
_FEW_TASKS, _MANY_TASKS, _MOST_TASKS = 200, 1000, 5000
_BOUNDS_SHARE, _SOLVER_SHARE = 0.08, 0.08  # of the time limit
_WAIT = 0.02


def begin_auto(context: Context) -> None:
    """An exact algorithm for one stage, where one applies."""
    if len(context.incumbent.objective) == 1:
        with suppress(UnsupportedError):
            require_only(context.incumbent.shop, (), "unit")
            run_theorem(context)
    if not kernels.is_loaded():  # The search is quicker than more first plans.
        context.try_first_plans()


def run_auto(context: Context) -> None:
    if not context.incumbent.proven and context.left.seconds > 0:
        with ExitStack() as stack:
            _Portfolio(context.incumbent, context.left, stack).run()


class _Portfolio:
    def __init__(self, incumbent: Incumbent, settings: Settings, stack: ExitStack) -> None:
        self.incumbent, self.settings, self.stack = incumbent, settings, stack
        self.began = time.monotonic()
        self.span = min(settings.seconds, 600)  # what the shares are shares of
        self.small = len(incumbent.shop.tasks) <= _FEW_TASKS
        self.bounds: Bounder | None = None
        self.solver = Solver(incumbent, settings.seed)
        self.turns = 0  # that the solver has had on a large shop
        self.stalls = 0
        stack.callback(self.solver.stop)

    @property
    def left(self) -> float:
        return self.began + self.settings.seconds - time.monotonic()

    @property
    def over(self) -> bool:
        self.incumbent.check_bounds(self.incumbent.score)  # A false bound would never be met.
        return self.incumbent.proven or self.left <= 0

    def run(self) -> None:
        if len(self.incumbent.shop.tasks) <= _MANY_TASKS:
            preload("cpsat")
        if not kernels.is_compiled():
            self.until_compiled()
        if self.over or (self.left < _LOADING_SECONDS and not kernels.is_loaded()):
            return
        try:
            search = self.stack.enter_context(closing(annealing(self.incumbent, self.settings)))
        except TooLargeError as error:
            self.incumbent.notes.append(f"No search was run, because {error}.")
            self.solver_alone(until=lambda: self.solver.refusal is not None)
            return
        deadline, workers = self.began + self.settings.seconds, self.settings.workers
        for done, cycle in enumerate(cycles(self.incumbent, search, deadline)):
            before = self.incumbent.score
            for plan in cycle:
                if plan:
                    self.incumbent.offer(plan)
                lent = (self.bounds.poll() if self.bounds else 0) + self.solver.poll()
                if self.over:
                    return
                if workers > 1 and done >= 2:
                    self.direct_solver(workers - 1 if self.small else workers // 2)
                search.chains = max(workers - lent, 1)
            self.stalls += done >= 2 and self.incumbent.score == before
            if self.bounds is None:
                self.bounds = Bounder(self.incumbent, self.span * _BOUNDS_SHARE)
                self.stack.callback(self.bounds.stop)
            if workers == 1:
                self.take_turns(self.bounds)

    def take_turns(self, bounds: Bounder) -> None:
        """With one core each helper runs alone, so that a run which ends in a proof repeats."""
        self.wait_for(bounds)
        if self.stalls and not self.over:
            self.direct_solver(1)
            while self.solver.poll(_WAIT) and not self.over:
                self.dismiss_idle_solver()

    def wait_for(self, bounds: Bounder) -> None:
        while bounds.poll(_WAIT) and not self.over:
            pass

    def direct_solver(self, workers: int) -> None:
        solver, tasks = self.solver, len(self.incumbent.shop.tasks)
        assert self.bounds
        if self.bounds.busy and (self.incumbent.objective[0].summed or not self.small):
            return  # For a sum, the prices will narrow its search.
        if self.small:
            rested = time.monotonic() - solver.began > (solver.began - self.began) / 2
            if solver.behind and (rested or not solver.run):
                solver.start_whole(self.left, workers)
            return
        self.dismiss_idle_solver()
        earned = self.stalls + (tasks <= _MANY_TASKS)
        if not solver.run and self.turns < earned and tasks <= _MOST_TASKS:
            self.turns += 1
            if self.turns % 2:
                solver.start_whole(self.left, workers)
            else:
                solver.start_window(self.left, workers)

    def dismiss_idle_solver(self) -> None:
        patience = self.span * _SOLVER_SHARE * self.turns
        if not self.small and time.monotonic() > self.solver.gained + patience:
            self.solver.stop()

    def until_compiled(self) -> None:
        """CP-SAT has every core. If that is not enough, the kernels are compiled meanwhile."""
        bounds = Bounder(self.incumbent, self.span * _BOUNDS_SHARE, prices=False)
        self.stack.callback(bounds.stop)
        self.wait_for(bounds)
        easy = self.began + min(_EASY_SECONDS, self.settings.seconds * 0.9)
        self.solver_alone(until=lambda: time.monotonic() > easy)
        if self.incumbent.proven or self.settings.seconds < _LOADING_SECONDS:
            return
        if kernels.compile_in_background():
            note = "The search joined late or not at all: it is compiled once, in the background."
        else:
            note = "No search was run, as no cache folder can be written; set HFSOLVE_CACHE to one."
        self.incumbent.notes.append(note)
        self.solver_alone(until=kernels.is_compiled)
        self.solver.stop()

    def solver_alone(self, until: Callable[[], bool]) -> None:
        if self.solver.refusal:
            self.incumbent.notes.append(f"No solver was run, because {self.solver.refusal}.")
        while not self.over and not until():
            if not self.solver.run:
                self.solver.start_whole(self.left, self.settings.workers)
            if not self.solver.poll(_WAIT):
                time.sleep(_WAIT * bool(self.solver.refusal))
