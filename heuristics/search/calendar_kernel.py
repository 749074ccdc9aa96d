"""Downtime and fixed tasks, as the search for shops with bins allows for them."""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner
from hfsolve.heuristics.search.goal_kernel import Integers


class Calendar(NamedTuple):
    """A *pin* is a fixed task. Outages and pins are listed machine by machine, in order of time."""

    first_outage: Integers  # by machine
    down: Integers
    up: Integers
    first_pin: Integers  # by machine
    pin: Integers
    fixed: Integers  # by task: 1 or 0
    occupied_until: Integers  # by bin
    freeze: int  # −NEVER if there is none


@inner
def first_fit(calendar: Calendar, machine: int, start: int, duration: int) -> int:
    for outage in range(calendar.first_outage[machine], calendar.first_outage[machine + 1]):
        if start < calendar.up[outage] and start + duration > calendar.down[outage]:
            start = calendar.up[outage]
    return start
