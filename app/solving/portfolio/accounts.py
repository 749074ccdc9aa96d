"""What each method has spent, and how much of the gap it has closed for that."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from hfsolve.solving.incumbent import Incumbent

# Gains come ever further apart, so a method is judged on all but the first part of its work.
_FORGOTTEN = 0.15
_BURST_SECONDS = 0.01


class Account:
    """Without `by_clock` every burst counts the same, so that a run can repeat."""

    def __init__(self, incumbent: Incumbent, *, by_clock: bool) -> None:
        self.incumbent, self.by_clock = incumbent, by_clock
        self.seconds, self.gained = 0.0, 0.0  # `gained` is the time of its last gain
        self.last = 0.0  # what its last burst took
        self.gains: list[tuple[float, float]] = []  # what it had spent, and the share of the gap

    @contextmanager
    def burst(self) -> Iterator[None]:
        incumbent, began = self.incumbent, time.monotonic()
        level = incumbent.settled
        before = incumbent.score[level] - incumbent.bounds[level]
        yield
        self.last = time.monotonic() - began if self.by_clock else _BURST_SECONDS
        self.seconds += self.last
        if (gap := incumbent.score[level] - incumbent.bounds[level]) < before:
            self.gains.append((self.seconds, 1 - gap / before))
            self.gained = time.monotonic()

    def charged(self, bursts: Iterator[None]) -> Iterator[None]:
        """Each burst, charged to this account. What the caller does between them is not."""
        while True:
            with self.burst():
                if next(bursts, True):
                    return
            yield

    @property
    def rate(self) -> float:
        recent = (share for spent, share in self.gains if spent > _FORGOTTEN * self.seconds)
        return sum(recent) / max(self.seconds, _BURST_SECONDS)
