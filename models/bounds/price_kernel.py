"""Each job's cheapest way through the shop, at given prices for machine time. Compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, kernel

Integers = NDArray[np.int64]

LINEAR, TARDINESS, LATE, DEADLINE = range(4)
IMPOSSIBLE = 2**61


class Chains(NamedTuple):
    """Time is in blocks. A task's delay is how many blocks after its head it starts.

    Job j's tasks run from `first_task[j]` to `first_task[j + 1]`, and likewise a task's options.
    From a delay of `width[j]` on, a job is past all prices, or past its deadline.
    """

    first_task: Integers
    width: Integers
    weight: Integers
    excess: Integers  # with no delay, how long after its origin the job ends, in steps
    first_option: Integers
    head: Integers
    group: Integers  # of machines, by option
    length: Integers
    shift: Integers  # the delay that the option adds, by being slower than the best
    measure: int
    block: int  # in steps


@kernel
def cheapest_ways(chains: Chains, paid: Integers, changes: Integers) -> int:
    """The total cost. `paid[g, t]` is the price of group g's blocks before t.

    Adds 1 to `changes[g, t]` where a cheapest way takes up a machine, and −1 where it frees one.
    """
    most_tasks = np.max(chains.first_task[1:] - chains.first_task[:-1])
    onward = np.empty((most_tasks + 1, np.max(chains.width) + 1), np.int64)
    total = 0
    for j in range(len(chains.width)):
        _fill_onward(chains, j, paid, onward)
        total = min(total + onward[0, 0], IMPOSSIBLE)
        _trace(chains, j, paid, onward, changes)
    return total


@kernel
def costs_through(chains: Chains, j: int, paid: Integers) -> Integers:
    """`[k, x]`: the job's least cost if its kth task has a delay of just x."""
    first, width, horizon = chains.first_task[j], chains.width[j], paid.shape[1] - 1
    count = chains.first_task[j + 1] - first
    onward = np.empty((count + 1, width + 1), np.int64)
    _fill_onward(chains, j, paid, onward)
    through, so_far = np.full((count, width + 1), IMPOSSIBLE), np.zeros(width + 1, np.int64)
    for k in range(count):
        reached = np.full(width + 1, IMPOSSIBLE)
        for option in range(chains.first_option[first + k], chains.first_option[first + k + 1]):
            prices = paid[chains.group[option]]
            for x in range(width + 1):
                start = min(chains.head[first + k] + x, horizon)
                cost = (
                    so_far[x] + prices[min(start + chains.length[option], horizon)] - prices[start]
                )
                next_x = min(x + chains.shift[option], width)
                through[k, x] = min(through[k, x], cost + onward[k + 1, next_x])
                reached[next_x] = min(reached[next_x], cost)
        for x in range(width + 1):
            so_far[x] = min(reached[x], so_far[x - 1]) if x else reached[x]
    return through


@inner
def _fill_onward(chains: Chains, j: int, paid: Integers, onward: Integers) -> None:
    """`onward[k, x]`: the job's least cost from its kth task on, with a delay of x or more."""
    first, width, horizon = chains.first_task[j], chains.width[j], paid.shape[1] - 1
    count = chains.first_task[j + 1] - first
    for x in range(width + 1):
        onward[count, x] = _final_cost(chains, j, x)
    for k in range(count - 1, -1, -1):
        row, following, head = onward[k], onward[k + 1], chains.head[first + k]
        row[: width + 1] = following[width]
        for option in range(chains.first_option[first + k], chains.first_option[first + k + 1]):
            prices, shift = paid[chains.group[option]], chains.shift[option]
            end = head + chains.length[option]
            # Most delays need no clipping, and that loop is vectorised.
            plain = max(min(width - shift, horizon - end), 0)
            at_start, at_end, after = prices[head:], prices[end:], following[shift:]
            for x in range(plain):
                row[x] = min(row[x], at_end[x] - at_start[x] + after[x])
            for x in range(plain, width):
                cost = prices[min(end + x, horizon)] - prices[min(head + x, horizon)]
                row[x] = min(row[x], cost + following[min(x + shift, width)])
        least = row[width]
        for x in range(width - 1, -1, -1):
            least = min(least, row[x])
            row[x] = least


@inner
def _final_cost(chains: Chains, j: int, delay: int) -> int:
    excess = chains.excess[j] + delay * chains.block
    if chains.measure == LINEAR or (chains.measure == TARDINESS and excess > 0):
        return int(chains.weight[j] * excess)
    if excess <= 0:
        return 0
    return int(chains.weight[j]) if chains.measure == LATE else IMPOSSIBLE


@inner
def _trace(chains: Chains, j: int, paid: Integers, onward: Integers, changes: Integers) -> None:
    first, width, horizon = chains.first_task[j], chains.width[j], paid.shape[1] - 1
    x = 0
    for k in range(chains.first_task[j + 1] - first):
        while x < width and onward[k, x + 1] == onward[k, x]:
            x += 1
        if x == width:
            return
        start = min(chains.head[first + k] + x, horizon)
        for option in range(chains.first_option[first + k], chains.first_option[first + k + 1]):
            group, next_x = chains.group[option], min(x + chains.shift[option], width)
            end = min(start + chains.length[option], horizon)
            if paid[group, end] - paid[group, start] + onward[k + 1, next_x] == onward[k, x]:
                changes[group, start] += 1
                changes[group, end] -= 1
                x = next_x
                break
