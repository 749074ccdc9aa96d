"""The witness bounds, found beside the search."""

import queue
import threading
import time
from typing import Any

from hfsolve.core.shop import Plan
from hfsolve.models.bounds.all_bounds import bounds_in_turn
from hfsolve.solving.incumbent import Incumbent


class WitnessThread:
    """The witness bounds, in a thread. They have `seconds`, and more while they gain."""

    def __init__(self, incumbent: Incumbent, seconds: float, *, prices: bool = True) -> None:
        self.incumbent, self.seconds, self.busy = incumbent, seconds, True
        self.level = incumbent.settled  # the first criterion that it works on
        self.began = self.gained = time.monotonic()
        self.stopped = threading.Event()
        self.inbox: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._find, args=[incumbent.plan, prices], daemon=True).start()

    def _time_is_up(self) -> bool:
        ends = min(self.gained + self.seconds / 2, self.began + 3 * self.seconds)
        return self.stopped.is_set() or time.monotonic() > max(ends, self.began + self.seconds)

    def _find(self, plan: Plan, prices: bool) -> None:
        incumbent = self.incumbent
        try:
            for level, criterion in [*enumerate(incumbent.objective)][self.level :]:
                for _, bound in bounds_in_turn(
                    incumbent.shop,
                    criterion,
                    plan,
                    self._time_is_up,
                    prices=prices,
                    first=incumbent.objective[0] if level else None,
                ):
                    if bound:
                        if bound.value > incumbent.bounds[level]:
                            self.gained = time.monotonic()
                        self.inbox.put((level, bound))
            self.inbox.put(None)
        except Exception as error:
            self.inbox.put(error)

    def poll(self, wait: float = 0) -> int:
        """Returns the number of cores in use."""
        while self.busy and not self.incumbent.proven:
            try:
                news = self.inbox.get(timeout=wait)
            except queue.Empty:
                break
            if isinstance(news, Exception):
                raise news
            wait, self.busy = 0, news is not None
            if news:
                level, bound = news
                self.incumbent.witness(level, bound)
        return int(self.busy)

    def stop(self) -> None:
        self.stopped.set()
