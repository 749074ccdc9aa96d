"""What works beside the search. `tend` brings a helper's findings into the race."""

import queue
import random
import threading
import time
from functools import cached_property
from typing import Any

from hfsolve.core.errors import TooLargeError
from hfsolve.core.objectives import score
from hfsolve.core.shop import Plan
from hfsolve.models.bounds.all_bounds import climb
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers.size import check_cpsat_size
from hfsolve.models.solvers.worker import Run
from hfsolve.solving.incumbent import Race

_WINDOW_TASKS, _WINDOW_SECONDS = 60, 1.0


class Bounder:
    """The witness bounds, in a thread. They have `seconds`, and more while they gain."""

    def __init__(self, race: Race, seconds: float, *, prices: bool = True) -> None:
        self.race, self.seconds, self.busy = race, seconds, True
        self.prices: dict[str, Any] | None = None  # the best for a first criterion that is a sum
        self.began = self.gained = time.monotonic()
        self.stopped = threading.Event()
        self.inbox: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._climb, args=[race.plan, prices], daemon=True).start()

    def _time_is_up(self) -> bool:
        ends = min(self.gained + self.seconds / 2, self.began + 3 * self.seconds)
        return self.stopped.is_set() or time.monotonic() > max(ends, self.began + self.seconds)

    def _climb(self, plan: Plan, prices: bool) -> None:
        race = self.race
        try:
            for level, criterion in enumerate(race.objective):
                for _, bound in climb(race.shop, criterion, plan, self._time_is_up, prices=prices):
                    if bound:
                        if bound.value > race.bounds[level]:
                            self.gained = time.monotonic()
                        self.inbox.put((level, bound))
            self.inbox.put(None)
        except Exception as error:
            self.inbox.put(error)

    def tend(self, wait: float = 0) -> int:
        """Returns the number of cores in use."""
        while self.busy and not self.race.proven:
            try:
                news = self.inbox.get(timeout=wait)
            except queue.Empty:
                break
            if isinstance(news, Exception):
                raise news
            wait, self.busy = 0, news is not None
            if news:
                level, bound = news
                self.race.witness(level, bound)
                if level == 0 and "scale" in bound.witness:
                    self.prices = bound.witness
        return int(self.busy)

    def stop(self) -> None:
        self.stopped.set()


class Solver:
    """CP-SAT, on the first criterion that is not yet proven."""

    def __init__(self, race: Race, seed: int) -> None:
        self.race, self.seed, self.rng = race, seed, random.Random(seed)
        self.run: Run | None = None
        self.workers = self.level = 0
        self.whole, self.began, self.gained = True, 0.0, 0.0
        self.knows: tuple[int, ...] = ()  # the best score that it has seen

    @cached_property
    def refusal(self) -> str | None:
        try:
            check_cpsat_size(self.race.shop, self.race.objective)
        except TooLargeError as error:
            return str(error)
        return None

    @property
    def behind(self) -> bool:
        """It can't be told of a better schedule as it runs, so it may pay to start it again."""
        return self.run is None or self.knows[: self.level + 1] > self.race.score[: self.level + 1]

    def start_whole(self, seconds: float, workers: int, prices: Any = None) -> None:
        race, starts = self.race, None
        if prices and race.settled == 0:
            from hfsolve.models.bounds.fixing import open_starts

            starts = open_starts(race.shop, race.objective[0], prices, race.score[0])
        self._start(seconds, workers, open_starts=starts)

    def start_window(self, seconds: float, workers: int) -> None:
        """On the first tasks, the last, or some between. It may find a schedule, but no bound."""
        by_start = sorted(range(len(self.race.shop.tasks)), key=self.race.plan.start.__getitem__)
        latest = max(len(by_start) - _WINDOW_TASKS, 0)
        first = self.rng.choice([0, latest, self.rng.randint(0, latest)])
        window = frozenset(by_start[first : first + _WINDOW_TASKS])
        self._start(min(seconds, _WINDOW_SECONDS), workers, window=window)

    def _start(self, seconds: float, workers: int, **limits: Any) -> None:
        self.stop()
        race = self.race
        if self.refusal or race.proven or seconds <= 0:
            return
        self.level, self.workers, self.whole = race.settled, workers, "window" not in limits
        self.knows = race.score
        self.began = self.gained = time.monotonic()
        criteria, floor = race.objective[: self.level + 1], race.bounds[self.level]
        problem = Problem(race.shop, criteria, race.plan, floor, **limits)
        self.run = Run("cpsat", problem, Settings(seconds, workers, self.seed))

    def tend(self, wait: float = 0) -> int:
        """Returns the number of cores in use."""
        race, before = self.race, (self.race.score, [*self.race.bounds])
        for finding in self.run.news(wait) if self.run else ():
            if isinstance(finding, Plan):
                race.offer(finding)
                self.knows = min(self.knows, score(race.shop, race.objective, finding))
            elif isinstance(finding, int) and self.whole:
                race.raise_bound(self.level, finding, "cpsat")
        if (race.score, race.bounds) != before:
            self.gained = time.monotonic()
        if self.run and (self.run.over or race.settled > self.level):
            self.stop()
        return self.workers if self.run else 0

    def stop(self) -> None:
        if self.run:
            self.run.close()
            self.run = None
