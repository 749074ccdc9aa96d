"""Steps towards the prices that give a node its best bound. Compiled.

The bound is what the jobs pay for their cheapest routes, less the most that the machines and bins
can earn: see `bounds/lagrangian.py`. Where more time is bought than sold, a subgradient step raises
its price. The steps have momentum, and their average is kept, as it wavers far less than they do.

Prices are floats, but only their whole parts are charged, so every bound is exact.
"""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import (
    LANES,
    as_real,
    at_most,
    choose,
    copies,
    copies_of_last,
    greater,
    lane,
    lesser,
    load,
    running_sum,
    store,
    whole_part,
)
from hfsolve.models.windows.node_kernel import Array, Layout


class Market(NamedTuple):
    """By row and time."""

    prices: Array
    direction: Array
    staying: Array  # the most that a machine can earn from here on, if it serves this row now
    earnings: Array  # by time alone: the same, if it may serve any row


@large_inner
def charge(
    layout: Layout, prices: Array, market: Market, paid: Array, changes: Array, end: int
) -> int:
    """Add up the prices before `end`. Gives the most that can be earned, and notes what is sold."""
    income = 0
    for g in range(len(layout.groups)):
        group = layout.groups[g]
        for row in range(group.first_row, group.stop_row):
            before = copies(0)
            for time in range(0, end + 1, LANES):
                price = whole_part(load(prices, row, time))
                total = running_sum(price)
                store(paid, row, time, before + total - price)
                store(changes, row, time, 0)
                before += copies_of_last(total)
        if group.stop_row == group.first_row + 1:
            changes[group.first_row, 0] = -group.size
            income += group.size * int(paid[group.first_row, end])
        else:
            income += group.size * _sell_to_families(layout, market, paid, changes, g, end)
    return income


@inner
def _sell_to_families(
    layout: Layout, market: Market, paid: Array, changes: Array, g: int, end: int
) -> int:
    """The most that one machine earns, if it must idle whenever it turns to another row."""
    group, staying, earnings = layout.groups[g], market.staying, market.earnings
    first, stop = group.first_row, group.stop_row
    for row in range(first, stop):
        staying[row, end] = 0
        for time in range(end, end + layout.rows[row].idle + 1):
            earnings[time] = 0
    for time in range(end - 1, -1, -1):
        best = 0
        for row in range(first, stop):
            later = max(staying[row, time + 1], earnings[time + 1 + layout.rows[row].idle])
            own = staying[row, time] = paid[row, time + 1] - paid[row, time] + later
            best = max(best, own)
        earnings[time] = best
    time, row = 0, first
    while time < end:
        row = row + 1 if row + 1 < stop else first  # Rows that tie take turns.
        if staying[row, time] == earnings[time]:
            idle = layout.rows[row].idle
            changes[row, time] -= group.size
            time += 1
            while time < end and staying[row, time] >= earnings[time + idle]:
                time += 1
            changes[row, time] += group.size
            time += idle
    return int(earnings[0])


@large_inner
def turn(layout: Layout, market: Market, changes: Array, momentum: float, end: int) -> float:
    """Turn the direction towards the excess of demand. Gives the square of the excess's length."""
    square = copies(0.0)
    for row in range(len(layout.rows)):
        before = copies(0)
        for time in range(0, end, LANES):
            total = running_sum(load(changes, row, time))
            excess = as_real(before + total)
            before += copies_of_last(total)
            is_free = at_most(load(market.prices, row, time), 0.0)
            excess = choose(is_free, greater(excess, 0.0), excess)
            square += excess * excess
            direction = momentum * load(market.direction, row, time) + (1 - momentum) * excess
            store(market.direction, row, time, direction)
    return float(lane(running_sum(square), LANES - 1))


@large_inner
def move(
    layout: Layout, market: Market, average: Array, length: float, weight: float, end: int
) -> None:
    """Step in the direction, and move the `average` so much of the way to the new prices."""
    for row in range(len(layout.rows)):
        for time in range(0, end, LANES):
            price = load(market.prices, row, time) + length * load(market.direction, row, time)
            price = lesser(greater(price, 0.0), layout.dearest)
            store(market.prices, row, time, price)
            mean = load(average, row, time)
            mean = lesser(greater(mean + weight * (price - mean), 0.0), layout.dearest)
            store(average, row, time, mean)
