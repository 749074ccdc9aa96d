"""How far a plan is from an earlier one."""

from collections.abc import Mapping
from typing import NamedTuple

from hfsolve.core.shop import Plan


class Place(NamedTuple):
    machine: int
    start: int
    bin: int | None


# By task: its place in the earlier plan. A task that can't have that place again is not listed.
Places = Mapping[int, Place]


def place_of(plan: Plan, task: int) -> Place:
    slot = plan.slot[task]
    return Place(plan.machine[task], plan.start[task], slot.bin if slot else None)


def count_moved(plan: Plan, earlier: Places) -> int:
    """The tasks that have another machine, start or bin."""
    return sum(place_of(plan, task) != place for task, place in earlier.items())
