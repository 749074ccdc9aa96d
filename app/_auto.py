"""The methods `search` and `auto`.

In `auto` the local search runs in cycles of growing length, and lends cores to its helpers: the
witness bounds, and then CP-SAT. They share one race, and all stop when its value meets its bound.
"""

from __future__ import annotations

import queue
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hfsolve import _compile
from hfsolve._race import Race
from hfsolve.core.compilation import compiled_folder
from hfsolve.core.errors import TooLargeError
from hfsolve.core.objectives import score
from hfsolve.core.shop import Plan
from hfsolve.models.bounds.ladder import climb
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.size import check_cpsat_size
from hfsolve.models.worker import Run, preload

if TYPE_CHECKING:
    from hfsolve.heuristics.search.annealing import Annealing

_FIRST_MOVES_PER_TASK = 10
_LOADING_SECONDS = 0.3  # With less time than this, the compiled code isn't worth loading.
_EASY_SECONDS = 1  # An instance that is proven sooner starts no compiler.
# CP-SAT stays at work on a shop with few tasks. It sees a larger one only when the search stalls.
_FEW_TASKS, _MOST_TASKS = 200, 5000
_WINDOW_TASKS, _WINDOW_SECONDS = 60, 1.0
_BOUNDS_SHARE, _SOLVER_SHARE = 0.12, 0.2  # of the time limit


def run_search(race: Race, settings: Settings, moves: int | None) -> None:
    """The local search alone: one cycle of so many moves in each chain, or cycles until the end."""
    deadline = time.monotonic() + settings.seconds
    with closing(_annealing(race, settings)) as search:
        cycles = _cycles(race, search, deadline)
        for cycle in cycles if moves is None else [search.for_moves(moves, lambda: race.bounds)]:
            for plan in cycle:
                if plan:
                    race.offer(plan)
                if race.proven:
                    return
                if time.monotonic() > deadline:
                    race.notes += ["The time limit cut the iterations short."] * bool(moves)
                    return


def _annealing(race: Race, settings: Settings) -> Annealing:
    from hfsolve.heuristics.search.annealing import Annealing

    return Annealing(race.shop, race.objective, race.plan, settings.seed, settings.workers)


def _cycles(race: Race, search: Annealing, deadline: float) -> Iterator[Iterator[Plan | None]]:
    """Short cycles catch the easy instances. While cycles gain, it pays to make the next long."""
    moves, seconds = min(_FIRST_MOVES_PER_TASK * len(race.shop.tasks), 4 * search.burst_moves), 0.0
    while True:
        began, before = time.monotonic(), race.score
        left = deadline - began
        if 2 * seconds < left:
            yield search.for_moves(moves, lambda: race.bounds)
        else:
            yield search.for_seconds(max(left, 0.001), lambda: race.bounds)
        growth = 4 if moves < 30 * search.burst_moves else 10 if race.score < before else 2
        moves, seconds = moves * growth, (time.monotonic() - began) * growth
        search.restart(race.plan)


def run_auto(race: Race, settings: Settings) -> None:
    with ExitStack() as stack:
        _Auto(race, settings, stack).run()


class _Auto:
    def __init__(self, race: Race, settings: Settings, stack: ExitStack) -> None:
        self.race, self.settings, self.stack = race, settings, stack
        self.began = time.monotonic()
        self.deadline = self.began + settings.seconds
        self.span = min(settings.seconds, 600)  # what the shares are shares of
        self.small = len(race.shop.tasks) <= _FEW_TASKS
        self.bounds: _Bounds | None = None
        self.solver = _Solver(race, settings)
        stack.callback(self.solver.stop)

    @property
    def over(self) -> bool:
        return self.race.proven or time.monotonic() > self.deadline

    def run(self) -> None:
        if self.small and self.solver.usable:
            preload("cpsat")
        if not _compile.is_compiled():
            self.without_compiled_code()
        if self.over or (self.settings.seconds < _LOADING_SECONDS and not _compile.is_loaded()):
            return
        try:
            search = self.stack.enter_context(closing(_annealing(self.race, self.settings)))
        except TooLargeError as error:
            self.race.notes.append(f"No search was run, because {error}.")
            self.solver_alone(until=lambda: False)
            return
        stalls = 0
        for number, cycle in enumerate(_cycles(self.race, search, self.deadline)):
            before = self.race.score
            for plan in cycle:
                if plan:
                    self.race.offer(plan)
                search.chains = max(self.settings.workers - self.tend_helpers(), 1)
                if self.over:
                    return
            stalls = 0 if self.race.score < before else stalls + 1
            self.call_helpers(number, stalls)
            if self.over:
                return

    def tend_helpers(self) -> int:
        """Take in their findings, and count the cores that they are using."""
        return (self.bounds.tend() if self.bounds else 0) + self.solver.tend()

    def call_helpers(self, cycle: int, stalls: int) -> None:
        left, workers = self.deadline - time.monotonic(), self.settings.workers
        if self.bounds is None and (self.small or cycle >= 1 or left < self.span / 2):
            self.bounds = _Bounds(self.race, self.span * _BOUNDS_SHARE, prices=True)
            self.stack.callback(self.bounds.stop)
        if workers == 1:
            self.take_turns(cycle, stalls)
        elif self.small and cycle >= 1:
            self.solver.start_whole(left, workers - 1)
        elif stalls and not self.solver.busy and not (self.bounds and self.bounds.busy):
            self.solver.start_on_large(min(left, self.span * _SOLVER_SHARE), workers // 2)

    def take_turns(self, cycle: int, stalls: int) -> None:
        """One core: each helper runs to its end, so that a run which ends in a proof repeats."""
        while self.bounds and self.bounds.tend(wait=0.05) and not self.over:
            pass
        if self.over or cycle < 3 or not stalls:
            return
        left = self.deadline - time.monotonic()
        if self.small:
            self.solver.start_whole(left, 1)
        else:
            self.solver.start_on_large(min(left, self.span * _SOLVER_SHARE), 1)
        while self.solver.tend(wait=0.05) and not self.over:
            pass

    def without_compiled_code(self) -> None:
        """CP-SAT has every core. If that is not soon enough, the kernels are compiled meanwhile."""
        bounds = _Bounds(self.race, self.span * _BOUNDS_SHARE, prices=False)
        while bounds.tend(wait=0.05) and not self.over:
            pass
        bounds.stop()
        asked = False

        def compiled() -> bool:
            nonlocal asked
            if not asked and time.monotonic() > min(
                self.began + _EASY_SECONDS, self.deadline - 0.1
            ):
                asked = True
                if _compile.compile_in_background():
                    self.race.notes.append(
                        "The local search was being compiled, which happens once and takes about "
                        "15 s; later runs will be quicker."
                    )
                else:
                    self.race.notes.append("No search was run: no cache folder can be written.")
            return asked and _compile.is_compiled()

        self.solver_alone(until=compiled)

    def solver_alone(self, until: Callable[[], bool]) -> None:
        if self.solver.refusal:
            self.race.notes.append(f"No solver was run, because {self.solver.refusal}.")
        while not self.over and not until():
            self.solver.start_whole(self.deadline - time.monotonic(), self.settings.workers)
            if not self.solver.tend(wait=0.05) and self.solver.refusal:
                if _compile.is_compiled() or compiled_folder() is None:
                    return
                time.sleep(0.05)
        self.solver.stop()


class _Bounds:
    """The witness bounds, in a thread. They stop after `seconds` in which they gain nothing."""

    def __init__(self, race: Race, seconds: float, *, prices: bool) -> None:
        self.race, self.seconds, self.busy = race, seconds, True
        self.began = self.gained = time.monotonic()
        self.stopped = threading.Event()
        self.inbox: queue.Queue[Any] = queue.Queue()
        self.thread = threading.Thread(target=self._climb, args=[race.plan, prices], daemon=True)
        self.thread.start()

    def _time_is_up(self) -> bool:
        ends = min(self.gained + self.seconds, self.began + 3 * self.seconds)
        return self.stopped.is_set() or time.monotonic() > ends

    def _climb(self, plan: Plan, prices: bool) -> None:
        try:
            for level, criterion in enumerate(self.race.objective):
                for _, bound in climb(
                    self.race.shop, criterion, plan, self._time_is_up, prices=prices
                ):
                    if bound and bound.value > self.race.bounds[level]:
                        self.gained = time.monotonic()
                    self.inbox.put(bound and (level, bound))
            self.inbox.put(StopIteration())
        except Exception as error:
            self.inbox.put(error)

    def tend(self, wait: float = 0) -> int:
        while self.busy and not self.race.proven:
            try:
                news = self.inbox.get(timeout=wait)
            except queue.Empty:
                break
            wait = 0
            if isinstance(news, StopIteration):
                self.busy = False
            elif isinstance(news, Exception):
                raise news
            elif news:
                self.race.witness(*news)
        return int(self.busy)

    def stop(self) -> None:
        self.stopped.set()


class _Solver:
    """CP-SAT, on the whole shop or on a window of the best schedule."""

    def __init__(self, race: Race, settings: Settings) -> None:
        self.race, self.settings, self.rng = race, settings, random.Random(settings.seed)
        self.run: Run | None = None
        self.workers = self.level = self.turns = 0
        self.whole = True
        self.knows: tuple[int, ...] = ()  # the best score that it has seen

    @cached_property
    def refusal(self) -> str | None:
        try:
            check_cpsat_size(self.race.shop, self.race.objective)
        except TooLargeError as error:
            return str(error)
        return None

    @property
    def usable(self) -> bool:
        return self.refusal is None

    @property
    def busy(self) -> bool:
        return self.run is not None

    def start_whole(self, seconds: float, workers: int) -> None:
        """CP-SAT can't be told of a better schedule as it runs, so it then starts again."""
        race = self.race
        if self.run and self.level == race.settled and self.knows <= race.score:
            return
        self._start(None, seconds, workers)

    def start_on_large(self, seconds: float, workers: int) -> None:
        """The whole, which may give a proof, and windows, which may give a schedule, by turns."""
        shop, plan = self.race.shop, self.race.plan
        if len(shop.tasks) > _MOST_TASKS:
            return
        self.turns += 1
        if self.turns % 2:
            self._start(None, seconds, workers)
            return
        by_start = sorted(range(len(shop.tasks)), key=plan.start.__getitem__)
        latest = len(by_start) - _WINDOW_TASKS
        first = self.rng.choice([0, latest, self.rng.randint(0, latest)])
        window = frozenset(by_start[first : first + _WINDOW_TASKS])
        self._start(window, min(seconds, _WINDOW_SECONDS), workers)

    def _start(self, window: frozenset[int] | None, seconds: float, workers: int) -> None:
        self.stop()
        race = self.race
        if self.usable and not race.proven and seconds > 0:
            self.level, self.workers, self.whole = race.settled, workers, window is None
            self.knows = race.score
            criteria = race.objective[: self.level + 1]
            problem = Problem(race.shop, criteria, race.plan, race.bounds[self.level], window)
            self.run = Run("cpsat", problem, Settings(seconds, workers, self.settings.seed))

    def tend(self, wait: float = 0) -> int:
        if self.run is None:
            return 0
        for finding in self.run.news(wait):
            if isinstance(finding, Plan):
                self.race.offer(finding)
                self.knows = min(self.knows, score(self.race.shop, self.race.objective, finding))
            elif isinstance(finding, int) and self.whole:
                self.race.raise_bound(self.level, finding, "cpsat")
        if self.run.over or self.race.settled > self.level:
            self.stop()
        return self.workers if self.run else 0

    def stop(self) -> None:
        if self.run:
            self.run.close()
            self.run = None
