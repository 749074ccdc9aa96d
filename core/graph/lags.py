"""How soon and how late a task may start after the one before it: Mills (2002) §4.3.

Task `a` fills a bin, and task `a + 1` drains it. All lags here run from start to start. They
include the waits and the transport of discrete flow.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hfsolve.core.numbers import Exact
from hfsolve.core.shop import Shop

UNPLACED = -1  # the machine of a task that has none yet


class Lags(NamedTuple):
    least: int
    greatest: int | None

    @property
    def possible(self) -> bool:
        return self.greatest is None or self.least <= self.greatest

    def with_changeover(self, changeover: int) -> "Lags":
        """For one that begins only when the job has arrived."""
        return Lags(self.least + changeover, self.greatest)


def lags(shop: Shop, a: int, source: int, target: int, bin: int | None) -> Lags:
    """The lags with `a` on machine `source`, `a + 1` on `target`, and `bin` between them."""
    task = shop.tasks[a]
    times = shop.continuous, task.setup, task.durations[source], shop.tasks[a + 1].durations[target]
    capacity = None if bin is None or shop.bins is None else shop.bins[bin].capacity
    least = lag_to_supply(*times) + shop.least_wait(a, source, target)
    if capacity is not None and task.size > capacity:  # No `max_wait` is stricter than this.
        return Lags(least, lag_to_overflow(*times, capacity, task.size))
    # Theorem 3: a batch that fits may stay in the bin for ever.
    return Lags(least, None if task.max_wait is None else task.durations[source] + task.max_wait)


def least_lag(shop: Shop, a: int, source: int, target: int) -> int:
    """The least lag, with each task that is UNPLACED on the machine that makes it shortest."""
    task, drains = shop.tasks[a], shop.tasks[a + 1].durations
    if shop.transport:
        sources = task.durations if source == UNPLACED else [source]
        targets = drains if target == UNPLACED else [target]
        return min(task.durations[m] + shop.least_wait(a, m, n) for m in sources for n in targets)
    duration = task.durations.get(source, task.shortest)
    if not shop.continuous:
        return duration + task.min_wait
    return lag_to_supply(True, task.setup, duration, drains.get(target) or max(drains.values()))


# The next two take plain numbers, so that the search can compile them.


def lag_to_supply(continuous: bool, setup: int, first: int, second: int) -> int:
    """Theorem 2: the least lag between tasks that last `first` and `second`."""
    return max(setup, first - second) if continuous else first


def lag_to_overflow(
    continuous: bool, setup: int, first: int, second: int, capacity: Exact, size: Exact
) -> int:
    """Equation 4.4: the greatest lag, for a batch that is larger than its bin."""
    if not continuous:
        return first
    fill = first - setup
    return setup + capacity * max(fill, second) // size - max(second - fill, 0)


def largest_batch(fill: int, drain: int, capacity: Exact) -> Fraction:
    """Theorem 4: the most that can flow through a bin whose fill and drain times differ."""
    return Fraction(capacity * max(fill, drain), abs(fill - drain))


def stay_offsets(shop: Shop, a: int, source: int, target: int) -> tuple[int, int]:
    """When the stay in the bin begins, after `a` starts, and ends, after `a + 1` starts."""
    task = shop.tasks[a]
    if shop.continuous:
        return task.setup, shop.tasks[a + 1].durations[target]
    return task.durations[source], 0


def heads_and_tails(shop: Shop) -> tuple[list[int], list[int]]:
    """For each task, the earliest start, and the least time from its end to its job's end.

    They hold in any schedule, so each step assumes the pair of machines that makes it shortest.
    In continuous flow a task starts once the one before has set up, and can't end before it.
    """
    tasks = shop.tasks
    heads, tails = [0] * len(tasks), [0] * len(tasks)
    for job in shop.jobs:
        heads[job.tasks[0]] = shop.earliest_entry(job)
        for a, b in pairwise(job.tasks):
            heads[b] = heads[a] + least_lag(shop, a, UNPLACED, UNPLACED)
        for b, a in pairwise(reversed(job.tasks)):
            tails[a] = tails[b] + _least_gap_between_ends(shop, a)
    return heads, tails


def _least_gap_between_ends(shop: Shop, a: int) -> int:
    first, second = shop.tasks[a], shop.tasks[a + 1]
    if shop.continuous:
        return max(0, second.shortest + first.setup - max(first.durations.values()))
    if shop.transport:
        ends = second.durations.items()
        return min(shop.least_wait(a, m, n) + p for m in first.durations for n, p in ends)
    return first.min_wait + second.shortest


def earliest_completions(shop: Shop, heads: list[int], tails: list[int]) -> list[int]:
    """For each job, a time before which it can't be complete."""
    return [
        max(heads[t] + shop.tasks[t].shortest + tails[t] for t in job.tasks) for job in shop.jobs
    ]
