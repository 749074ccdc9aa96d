"""A weekly pattern of working hours, and the outages that lie between them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from math import ceil, floor, inf

from hfsolve.core.clock import DAY, WEEK
from hfsolve.core.errors import InputError
from hfsolve.core.parts import Downtime

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME, _TO = r"((?:[01]?\d|2[0-3]):[0-5]\d|24:00)", r" ?(?:-|–|to) ?"
_DAILY = re.compile(rf"([a-z][-–a-z, ]*) {_TIME}{_TO}{_TIME}")
_THROUGH = re.compile(rf"([a-z]+) {_TIME}{_TO}([a-z]+) {_TIME}")


class Week:
    """Times are minutes from Monday's first midnight.

    >>> Week(["Mon-Fri 06:00-22:00"]).longest, Week(["Mon 06:00-Sat 06:00"]).longest
    (960, 7200)
    """

    def __init__(self, shifts: Sequence[str]) -> None:
        if not shifts:
            raise InputError("shifts: the list is empty; leave it out to work all week")
        spans = [span for shift in shifts for span in _spans(shift)]
        weeks = sorted((a + k * WEEK, b + k * WEEK) for a, b in spans for k in (-1, 0, 1))
        gaps, working_until = [], weeks[0][1]
        for start, end in weeks:
            if start > working_until and 0 <= working_until < WEEK:
                gaps.append((working_until, start))
            working_until = max(working_until, end)
        self.closed = gaps  # The last may reach into the next week.
        self.open_minutes = WEEK - sum(end - start for start, end in gaps)
        round_the_week = [*gaps, *((start + WEEK, end + WEEK) for start, end in gaps[:1])]
        self.longest = max((b[0] - a[1] for a, b in pairwise(round_the_week)), default=inf)

    def outages(self, machine: str, clock: str, until: float) -> Iterator[Downtime]:
        """In minutes from the `clock`."""
        zero = datetime.fromisoformat(clock)
        offset = zero.weekday() * DAY + zero.hour * 60 + zero.minute + zero.second / 60
        for week in range(-1, ceil((until + offset) / WEEK)):
            for start, end in self.closed:
                down, up = floor(start + week * WEEK - offset), ceil(end + week * WEEK - offset)
                if up > 0 and down < until:
                    yield Downtime(machine, max(down, 0), up)


def _spans(shift: str) -> Iterable[tuple[int, int]]:
    """A shift that ends no later in the day than it starts runs into the next day."""
    text = " ".join(shift.lower().split())
    if found := _THROUGH.fullmatch(text):
        start, end = (_day(found[k], shift) * DAY + _minutes(found[k + 1]) for k in (1, 3))
        return [(start, end + WEEK * (end <= start))]
    if not (found := _DAILY.fullmatch(text)):
        raise InputError(
            f'shifts: {shift!r} is not of the form "Mon-Fri 06:00-22:00" or "Mon 06:00-Sat 06:00"'
        )
    days: list[int] = []
    for run in found[1].split(","):
        ends = [_day(name.strip(), shift) for name in re.split("[-–]| to ", run, maxsplit=1)]
        days += [(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)]
    start, end = _minutes(found[2]), _minutes(found[3])
    return [(day * DAY + start, day * DAY + end + DAY * (end <= start)) for day in days]


def _day(name: str, shift: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(name) >= 3 and day.startswith(name):
            return number
    raise InputError(f"shifts: in {shift!r}, {name!r} is no day of the week")


def _minutes(time: str) -> int:
    hours, minutes = time.split(":")
    return int(hours) * 60 + int(minutes)
