"""`auto`: the search and the branch and bound take turns, and lend cores to the bounds and solvers.

They share one incumbent, and all stop when its value meets its bound.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress

from hfsolve.core.errors import TooLargeError, UnsupportedError
from hfsolve.core.rules import has_any, require_only
from hfsolve.core.shop import Plan
from hfsolve.models.solvers.pool import preload
from hfsolve.solving import kernels
from hfsolve.solving.baselines import run_line_auto, suits_auto
from hfsolve.solving.context import Context
from hfsolve.solving.portfolio.accounts import Account
from hfsolve.solving.portfolio.branching_turns import BranchingTurns
from hfsolve.solving.portfolio.solver_turns import SolverTurns
from hfsolve.solving.portfolio.witness_thread import WitnessThread
from hfsolve.solving.search import annealing, cycles
from hfsolve.solving.theorems import run_theorem

_TINY_TASKS, _FIRST_TRY = 60, 0.4  # seconds, once CP-SAT is loaded
_EASY_SECONDS = 1  # An instance that is proven sooner starts no compiler.
# On a shop with few tasks CP-SAT is at work unless others do better. On a larger one it gets a turn
# for each cycle of the search that gains nothing, and one more unless the tasks are many.
_FEW_TASKS, _MANY_TASKS, _MOST_TASKS = 200, 1000, 5000
_BOUNDS_SHARE, _SOLVER_SHARE = 0.08, 0.08  # of the time limit
_SAT_WAITS, _SAT_WAITS_WITH_CHANGEOVERS = 0.35, 0.08  # likewise
# How well CP-SAT does beside the branch and bound, by the criterion's measure. It waits for so much
# of the time limit to gain, and on one core has 200 times so many conflicts for each burst of the
# others.
_PATIENCE, _PATIENCE_FOR_SUMS = (
    0.35,
    {"late": 0.2, "tardiness": 0.08, "completion": 0.03, "flow": 0.03},
)
# The branch and bound's share of the bursts: at least, if neither gains, at most, and near its end.
_SHARES, _SHARES_FOR_MORE_TASKS, _BRANCHING_TASKS = (
    (0.3, 0.65, 0.85, 0.93),
    (0.1, 0.2, 0.6, 0.9),
    100,
)
_WAIT, _LONGEST_BURST = 0.02, 0.1  # A longer burst was loading its code.


def begin_auto(context: Context) -> None:
    """An exact algorithm for one stage, where one applies."""
    if len(context.incumbent.objective) == 1:
        with suppress(UnsupportedError):
            require_only(context.incumbent.shop, (), "unit")
            run_theorem(context)
    if not kernels.is_compiled(kernels.search_part(context.incumbent.shop)):
        context.try_first_plans()  # The search would be quicker than these.


def run_auto(context: Context) -> None:
    if not context.incumbent.proven and context.left.seconds > 0:
        with ExitStack() as stack:
            portfolio = _Portfolio(context, stack)
            if not suits_auto(context.incumbent.shop, context.incumbent.objective):
                portfolio.run()
            elif portfolio.waits_for_flow_line_code():
                run_line_auto(context)


class _Portfolio:
    def __init__(self, context: Context, stack: ExitStack) -> None:
        incumbent, settings = context.incumbent, context.left
        self.instance, self.incumbent = context.instance, incumbent
        self.settings, self.stack = settings, stack
        self.began = time.monotonic()
        self.span = min(settings.seconds, 600)  # what the shares are shares of
        self.small = len(incumbent.shop.tasks) <= _FEW_TASKS
        self.bounds: WitnessThread | None = None
        self.solver = SolverTurns(incumbent, settings.seed)
        self.branching = BranchingTurns(incumbent, settings.workers)
        by_clock = settings.workers > 1
        self.of_search, self.of_branching = (Account(incumbent, by_clock=by_clock) for _ in "ab")
        self.solver_idle_since = self.began
        self.owed = 0.0  # seconds, to the branch and bound
        self.turns = self.stalls = 0  # that the solver has had; cycles that gained nothing
        stack.callback(self.solver.stop)
        stack.callback(self.branching.close)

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
        if not kernels.is_compiled(part := kernels.search_part(self.incumbent.shop)):
            self.until_compiled(part)
        elif self.suits_solver_at_once():
            self.try_solver_first()
        if self.over:
            return
        try:
            search = self.stack.enter_context(closing(annealing(self.incumbent, self.settings)))
        except TooLargeError as error:
            self.incumbent.notes.append(f"No search was run, because {error}.")
            self.solver_alone(until=lambda: self.solver.refusal is not None)
            return
        if self.branching.suits and not self.branching.ready:
            self.compile_meanwhile("The branch and bound")
        deadline, workers = self.began + self.settings.seconds, self.settings.workers
        for done, cycle in enumerate(cycles(self.incumbent, search, deadline)):
            before = self.incumbent.score
            for _ in self.of_search.charged(self.offered(cycle)):
                search.chains = self.free_cores(warm=done >= 2)
                self.branch(warm=done >= 2)
                if self.over:
                    return
            self.stalls += done >= 2 and self.incumbent.score == before
            if self.bounds is None or self.bounds.level < self.incumbent.settled:
                self.find_witnesses()
            if workers == 1:
                self.take_turns()
            if self.over:
                return

    def waits_for_flow_line_code(self) -> bool:
        """CP-SAT works until that code is compiled. False if there is then no time to use it."""
        if not kernels.is_compiled("insertion"):
            self.until_compiled("insertion", "Iterated greedy")
        return kernels.is_compiled("insertion") and not self.over

    def offered(self, cycle: Iterator[Plan | None]) -> Iterator[None]:
        for plan in cycle:
            if plan:
                self.incumbent.offer(plan)
            yield

    def free_cores(self, *, warm: bool) -> int:
        """Bring in what the helpers have found. Once the search is `warm`, CP-SAT may start."""
        workers = self.settings.workers
        if workers > 1 and warm and not self.over:
            self.direct_solver(
                workers - 1 if self.small and not self.branching.ready else workers // 2
            )
        return max(workers - (self.bounds.poll() if self.bounds else 0) - self.solver.poll(), 1)

    def branch(self, *, warm: bool) -> None:
        """The bursts that are owed for the search's last."""
        if not (warm and self.branching.ready) or (self.bounds and self.bounds.busy):
            return
        share = self.branching_share()
        self.owed += self.of_search.last * share / (1 - share)
        while self.owed > 0 and (threads := self.free_cores(warm=True)) and not self.over:
            with self.of_branching.burst():
                self.branching.burst(threads)
            self.owed -= min(self.of_branching.last, _LONGEST_BURST)

    def branching_share(self) -> float:
        """In proportion to the rates at which it and the search have been closing the gap."""
        few = len(self.incumbent.shop.tasks) <= _BRANCHING_TASKS
        least, usual, most, finishing = _SHARES if few else _SHARES_FOR_MORE_TASKS
        own, other = self.of_branching.rate, self.of_search.rate
        if self.branching_will_finish:
            return finishing
        return min(max(own / (own + other), least), most) if own + other else usual

    @property
    def branching_will_finish(self) -> bool:
        """With one core the time that is left plays no part, so that a run can repeat."""
        workers = self.settings.workers
        return self.branching.seconds_to_go < (
            min(self.left, self.span) * workers if workers > 1 else self.span
        )

    def find_witnesses(self, *, prices: bool = True) -> None:
        if self.bounds:
            self.bounds.stop()
        self.bounds = WitnessThread(self.incumbent, self.span * _BOUNDS_SHARE, prices=prices)
        self.stack.callback(self.bounds.stop)

    def wait_for_witnesses(self) -> None:
        while self.bounds and self.bounds.poll(_WAIT) and not self.over:
            pass

    @property
    def patience(self) -> float:
        criterion = self.incumbent.objective[self.incumbent.settled]
        # CP-SAT has a strong cut for these sums where a stage has only one machine.
        lone = any(len(stage.machines) == 1 for stage in self.incumbent.shop.stages)
        if not criterion.summed or (lone and criterion.measure in ("completion", "flow")):
            return _PATIENCE
        return _PATIENCE_FOR_SUMS[criterion.measure]

    def take_turns(self) -> None:
        """With one core each helper runs alone, so that a run which ends in a proof repeats."""
        self.wait_for_witnesses()
        if not self.stalls or self.over:
            return
        if not (self.small and self.branching.ready):
            self.direct_solver(1)
        elif not self.branching_will_finish:
            bursts = (self.of_search.seconds + self.of_branching.seconds) * 100
            self.solver.start_whole(self.left, 1, conflicts=int(200 * self.patience * bursts) + 500)
        while self.solver.poll(_WAIT) and not self.over:
            self.dismiss_idle_solver()

    def direct_solver(self, workers: int) -> None:
        solver, tasks, now = self.solver, len(self.incumbent.shop.tasks), time.monotonic()
        if self.small:
            rested = now - solver.began > (solver.began - self.began) / 2
            if self.is_sats_turn():
                if solver.source != "sat" or solver.behind:
                    solver.start_sat(self.instance, self.left)
            elif self.is_solver_outdone():
                solver.stop()
            elif solver.behind and (rested or not solver.run):
                solver.start_whole(self.left, workers)
            return
        self.dismiss_idle_solver()
        earned = self.stalls + (tasks <= _MANY_TASKS)
        waiting = solver.run or (self.bounds and self.bounds.busy)
        if not waiting and self.turns < earned and tasks <= _MOST_TASKS:
            self.turns += 1
            # Only with bins were windows seen to gain more than the search does in their time.
            if self.turns % 2 or self.incumbent.shop.bins is None:
                solver.start_whole(self.left, workers)
            else:
                solver.start_window(self.left, workers)

    def is_sats_turn(self) -> bool:
        """CP-SAT has had its chance, and the branch and bound is not near its end."""
        changes_over = has_any(self.incumbent.shop, ["changeovers"])
        wait = _SAT_WAITS_WITH_CHANGEOVERS if changes_over else _SAT_WAITS
        waited = time.monotonic() - self.began > wait * self.span
        if not (waited and self.settings.workers > 1 and self.solver.suits_sat):
            return False
        return self.branching.seconds_to_go > min(self.left, self.span) / 2

    def is_solver_outdone(self) -> bool:
        """It has gained nothing for a while, and the branch and bound has, or is near its end."""
        now, patience = time.monotonic(), self.patience * self.span
        if self.solver.run and self.solver.gained > self.solver.began:
            self.solver_idle_since = self.solver.gained
        if not self.branching.ready or now < self.solver_idle_since + patience:
            return False
        stalled = now - self.of_branching.gained > max(patience, (now - self.began) * 0.75)
        return self.branching_will_finish or not stalled

    def dismiss_idle_solver(self) -> None:
        patience = self.span * _SOLVER_SHARE * self.turns
        if not self.small and time.monotonic() > self.solver.gained + patience:
            self.solver.stop()

    def suits_solver_at_once(self) -> bool:
        tiny = len(self.incumbent.shop.tasks) <= _TINY_TASKS and self.left > 3 * _EASY_SECONDS
        return tiny and self.settings.workers > 1 and self.patience > _PATIENCE_FOR_SUMS["flow"]

    def try_solver_first(self) -> None:
        """CP-SAT often proves a tiny shop in less time than the compiled code takes to load."""
        self.solver.start_whole(self.left, self.settings.workers)
        waited, give_up = time.monotonic(), time.monotonic() + 2 * _EASY_SECONDS
        while self.solver.poll(_WAIT) and time.monotonic() < min(waited + _FIRST_TRY, give_up):
            if self.solver.run and not self.solver.run.begun:
                waited = time.monotonic()
        self.solver.stop()

    def until_compiled(self, part: str, title: str = "The search") -> None:
        """CP-SAT has every core. If that is not enough, the kernels are compiled meanwhile."""
        easy = self.began + min(_EASY_SECONDS, self.settings.seconds * 0.9)
        self.without_kernels(until=lambda: time.monotonic() > easy)
        if self.incumbent.proven or self.settings.seconds < 0.5:
            return
        self.compile_meanwhile(title, first=part)
        self.solver_alone(until=lambda: kernels.is_compiled(part))
        self.solver.stop()

    def without_kernels(self, until: Callable[[], bool]) -> None:
        self.find_witnesses(prices=False)
        self.wait_for_witnesses()
        self.bounds = None
        self.solver_alone(until)

    def compile_meanwhile(self, part: str, first: str = "branching") -> None:
        note = f"{part} joined late or not at all: it is compiled once, in the background."
        if not kernels.compile_in_background([first, "prices", "branching"]):
            note = (
                f"{part} was not run, as no cache folder can be written; set HFSOLVE_CACHE to one."
            )
        self.incumbent.notes.append(note)

    def solver_alone(self, until: Callable[[], bool]) -> None:
        if self.solver.refusal:
            self.incumbent.notes.append(f"No solver was run, because {self.solver.refusal}.")
        while not self.over and not until():
            if not self.solver.run:
                self.solver.start_whole(self.left, self.settings.workers)
            if not self.solver.poll(_WAIT):
                time.sleep(_WAIT * bool(self.solver.refusal))
