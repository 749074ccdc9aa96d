"""The level in a bin, followed through time. No lag formula is used here."""

from fractions import Fraction
from typing import NamedTuple

from hfsolve.core.numbers import Exact


class Transfer(NamedTuple):
    """Material moves evenly from `start` to `end`, or all at once if they are equal."""

    start: Exact
    end: Exact

    def share(self, time: Exact, *, just_before: bool) -> Exact:
        """How much of the batch has moved by `time`."""
        if time < self.start or (time == self.start and just_before):
            return 0
        if time >= self.end:
            return 1
        return Fraction(time - self.start, self.end - self.start)


class Reading(NamedTuple):
    share: Exact  # of the batch
    time: Exact


def lowest_and_highest(fill: Transfer, drain: Transfer) -> tuple[Reading, Reading]:
    """The extremes of the level, each at the first time that it is reached.

    The level is linear between the four times, so its extremes lie at or just before them.
    """
    readings = [
        Reading(fill.share(time, just_before=before) - drain.share(time, just_before=before), time)
        for time in sorted({*fill, *drain})
        for before in ((True, False) if fill.start == fill.end else (False,))
    ]
    return min(readings, key=lambda r: r.share), max(readings, key=lambda r: r.share)
