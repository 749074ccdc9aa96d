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
    Lanes,
    as_real,
    at_most,
    choose,
    copies,
    copies_of_last,
    greater,
    lane,
    least_onward,
    lesser,
    load,
    lowest_bit,
    running_sum,
    store,
    whole_part,
)
from hfsolve.models.windows.node_kernel import NONE, ZERO, Array, Layout


class Ascent(NamedTuple):
    """By row and time."""

    prices: Array
    direction: Array
    staying: Array  # the most that a machine can earn from here on, if it serves this row now
    earnings: Array  # one long row: the same, if it may serve any row


@large_inner
def charge(
    layout: Layout, prices: Array, ascent: Ascent, paid: Array, changes: Array, end: int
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
            _tabulate_earnings(layout, ascent, paid, g, end)
            _sell_to_families(layout, ascent, changes, g, end)
            income += group.size * int(ascent.earnings[0, 0])
    return income


@inner
def _tabulate_earnings(layout: Layout, ascent: Ascent, paid: Array, g: int, end: int) -> None:
    """Backwards from `end`. What a machine earns now depends on what it earns a changeover later,
    so as many times as a changeover lasts are worked out at once."""
    group, staying, earnings = layout.groups[g], ascent.staying, ascent.earnings
    idle, no_kin = 0, NONE
    for row in range(group.first_row, group.stop_row):
        store(paid, row, end, paid[row, end])
        store(staying, row, end, 0)
        idle = max(idle, layout.rows[row].idle)
        no_kin = no_kin if layout.rows[row].idle else row
    for time in range(end, end + idle + LANES, LANES):
        store(earnings, 0, time, 0)
    time = end
    while time:
        time, best = max(time - min(idle + 1, LANES), 0), copies(0)
        for row in range(group.first_row, group.stop_row):
            if row != no_kin:
                best = greater(best, _stay(ascent, paid, row, time, idle, end))
        store(earnings, 0, time, best)
        if no_kin != NONE:  # Its tasks hold their own changeovers, so a machine may leave at once.
            store(earnings, 0, time, greater(best, _stay(ascent, paid, no_kin, time, ZERO, end)))


@inner
def _stay(ascent: Ascent, paid: Array, row: int, time: int, idle: int, end: int) -> Lanes:
    """The machine serves the row until the best time to leave, among these lanes or after them."""
    after = min(time + LANES, end)
    leaving = load(paid, row, time + 1) + load(ascent.earnings, 0, time + 1 + idle)
    best = greater(0 - least_onward(0 - leaving), paid[row, after] + ascent.staying[row, after])
    own = best - load(paid, row, time)
    store(ascent.staying, row, time, own)
    return own


@inner
def _sell_to_families(layout: Layout, ascent: Ascent, changes: Array, g: int, end: int) -> None:
    """Follow the machines' best sale of their time."""
    group, staying, earnings = layout.groups[g], ascent.staying, ascent.earnings
    time, row = 0, group.first_row
    while time < end:
        row = row + 1 if row + 1 < group.stop_row else group.first_row  # Rows that tie take turns.
        if staying[row, time] == earnings[0, time]:
            idle, leaves = layout.rows[row].idle, 0
            changes[row, time] -= group.size
            time += 1
            while time < end and not leaves:
                leaves = at_most(load(staying, row, time) + 1, load(earnings, 0, time + idle))
                time = min(time + lowest_bit(leaves | 1 << LANES), end)
            changes[row, time] += group.size
            time += idle


@large_inner
def turn(
    layout: Layout, ascent: Ascent, changes: Array, momentum: float, together: float, end: int
) -> float:
    """Turn the direction towards the excess of demand. Gives the square of the excess's length.

    A machine sells to one family at a time, so each family's excess swings wildly while their sum
    does not. Their prices therefore move partly `together`, by that sum.
    """
    square = copies(0.0)
    for g in range(len(layout.groups)):
        first, stop = layout.groups[g].first_row, layout.groups[g].stop_row
        for row in range(first, stop):
            before = copies(0)
            for time in range(0, end, LANES):
                total = running_sum(load(changes, row, time))
                store(changes, row, time, before + total)
                before += copies_of_last(total)
        for time in range(0, end, LANES):
            of_group = load(changes, first, time)
            for row in range(first + 1, stop):
                of_group += load(changes, row, time)
            for row in range(first, stop):
                own = as_real(load(changes, row, time))
                excess = own + together * (as_real(of_group) - own)
                is_free = at_most(load(ascent.prices, row, time), 0.0)
                excess = choose(is_free, greater(excess, 0.0), excess)
                square += excess * own
                direction = momentum * load(ascent.direction, row, time) + (1 - momentum) * excess
                store(ascent.direction, row, time, direction)
    return float(lane(running_sum(square), LANES - 1))


@large_inner
def move(
    layout: Layout, ascent: Ascent, average: Array, length: float, weight: float, end: int
) -> None:
    """Step in the direction, and move the `average` so much of the way to the new prices."""
    for row in range(len(layout.rows)):
        for time in range(0, end, LANES):
            price = load(ascent.prices, row, time) + length * load(ascent.direction, row, time)
            price = lesser(greater(price, 0.0), layout.dearest)
            store(ascent.prices, row, time, price)
            mean = load(average, row, time)
            mean = lesser(greater(mean + weight * (price - mean), 0.0), layout.dearest)
            store(average, row, time, mean)
