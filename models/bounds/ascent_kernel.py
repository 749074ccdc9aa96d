"""The bound that some prices give, and steps towards better prices. Compiled.

Jobs buy time on their cheapest routes. Each machine and bin sells its time for the most that it
can, which with changeovers means choosing when to serve which family. The bound is what the jobs
pay, less what the units earn. Where more is bought than sold, a step raises the price.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, kernel, large_inner
from hfsolve.models.bounds.route_kernel import (
    IMPOSSIBLE,
    Costs,
    Integers,
    Remainder,
    Routes,
    Tables,
    cheapest,
    trace,
)

Floats = NDArray[np.float64]


class Prices(NamedTuple):
    """By row and block. Bounds come from the whole parts of the prices, and so are exact."""

    now: Floats
    best: Floats
    direction: Floats
    excess: Floats  # bought, less sold
    left: Integers  # the price of all time from this block on
    earnings: Integers  # the most that a unit on this row can earn from here on
    open_earnings: Integers  # by group: likewise, for a unit that may take any row
    changes: Integers
    dearest: int  # A price above this could overflow.


class Ascent(NamedTuple):
    """How to step, and how far it has got."""

    goal: int  # Stop at a bound above this.
    target: float  # Step as if the best bound were this.
    pace: float  # 0 once no step can help
    momentum: float
    patience: int  # After so many steps with no gain, the pace slackens.
    worth: float = 0.0  # If jobs have no costs, prices are relative: keep all time worth this much.
    stalled: int = 0
    steps: int = 0
    best: int = -IMPOSSIBLE


@inner
def earned(prices: Prices, group: int, row: int, free: int, open: int) -> int:
    return int(max(prices.earnings[row, free], prices.open_earnings[group, open]))


@large_inner
def tabulate(routes: Routes, prices: Prices, chosen: Floats, begin: int) -> None:
    """Work out `left` and the earnings at the `chosen` prices. Time before `begin` is free."""
    horizon = routes.horizon
    for group in range(len(routes.first_row) - 1):
        first, stop = routes.first_row[group], routes.first_row[group + 1]
        open = prices.open_earnings[group]
        for row in range(first, stop):
            left, own, total = prices.left[row], chosen[row], 0
            for t in range(horizon - 1, begin - 1, -1):
                total += int(own[t])
                left[t] = total
            left[:begin] = total
        if stop == first + 1:
            left, own_earnings = prices.left[first], prices.earnings[first]
            for t in range(horizon):
                own_earnings[t] = open[t] = left[t]
            continue
        for t in range(horizon - 1, -1, -1):
            best = 0
            for row in range(first, stop):
                stays = prices.left[row, t] - prices.left[row, t + 1] + prices.earnings[row, t + 1]
                prices.earnings[row, t], best = stays, max(best, stays)
            open[t] = best
            for row in range(first, stop):
                changes_over = open[min(t + routes.idle[row], horizon)]
                prices.earnings[row, t] = max(prices.earnings[row, t], changes_over)


@inner
def _sell(routes: Routes, prices: Prices, group: int, row: int, free: int, open: int) -> None:
    """Follow one unit's best sale of its time, and take that off the demand."""
    first, horizon, changes = routes.first_row[group], routes.horizon, prices.changes
    t, is_open = free, prices.open_earnings[group, open] > prices.earnings[row, free]
    if routes.first_row[group + 1] == first + 1:
        changes[row, free] -= 1
        return
    t = open if is_open else free
    while t < horizon:
        if is_open:
            row = first
            while _staying(prices, row, t) != prices.open_earnings[group, t]:
                row += 1
        changes[row, t] -= 1
        while t < horizon and _staying(prices, row, t) == prices.earnings[row, t]:
            t += 1
        changes[row, t] += 1
        t, is_open = t + routes.idle[row], True


@inner
def _staying(prices: Prices, row: int, t: int) -> int:
    return int(prices.left[row, t] - prices.left[row, t + 1] + prices.earnings[row, t + 1])


@large_inner
def _evaluate(
    routes: Routes, costs: Costs, rest: Remainder, prices: Prices, tables: Tables, begin: int
) -> tuple[int, int]:
    """What the jobs pay and what the units earn at the prices `now`. Fills `excess`."""
    tabulate(routes, prices, prices.now, begin)
    prices.changes[:] = 0
    paid = income = 0
    for j in range(len(routes.width)):
        if rest.next_task[j] < routes.first_task[j + 1]:
            cost = cheapest(routes, costs, rest, prices.left, tables, j)
            if cost > IMPOSSIBLE // 2:
                return IMPOSSIBLE, 0
            paid += cost
            trace(routes, rest, prices.left, tables, j, prices.changes)
    for group in range(len(routes.first_row) - 1):
        for unit in range(routes.first_unit[group], routes.first_unit[group + 1]):
            state = rest.unit_row[unit], rest.unit_free[unit], rest.unit_open[unit]
            income += earned(prices, group, *state)
            _sell(routes, prices, group, *state)
    for row in range(len(prices.now)):
        changes, excess, now, count = prices.changes[row], prices.excess[row], prices.now[row], 0
        for t in range(begin):
            count += changes[t]
        for t in range(begin, routes.horizon):
            count += changes[t]
            excess[t] = count if count > 0 or now[t] > 0 else 0
    return paid, income


@large_inner
def ascend(
    routes: Routes,
    costs: Costs,
    rest: Remainder,
    prices: Prices,
    tables: Tables,
    how: Ascent,
    steps: int,
) -> Ascent:
    """So many more subgradient steps with momentum, from the prices `now`."""
    goal, target, pace, momentum, patience, worth, stalled, taken, best = how
    begin = routes.horizon
    for free in rest.unit_free:
        begin = min(begin, free)
    for _ in range(steps):
        paid, income = _evaluate(routes, costs, rest, prices, tables, begin)
        bound, stalled, taken = paid - income, stalled + 1, taken + 1
        if bound > best:
            stalled *= bound - best < (target - bound) / 1000
            best = bound
            _copy(prices.best, prices.now, begin)
        if stalled >= patience:
            pace, stalled = pace * 0.7, 0
        excess = _turn(prices, momentum, begin)
        if bound > goal or excess == 0 or (worth and not income):
            pace = 0.0
            break
        if worth:  # Aim at a surplus of about one block.
            target = income / (routes.horizon - begin)
        _move(prices, pace * (target - bound) / excess, worth / income if worth else 1.0, begin)
    return Ascent(goal, target, pace, momentum, patience, worth, stalled, taken, best)


@inner
def _copy(target: Floats, source: Floats, begin: int) -> None:
    for row in range(len(source)):
        new, old = target[row, begin:], source[row, begin:]
        for t in range(len(old)):
            new[t] = old[t]


@inner
def _turn(prices: Prices, momentum: float, begin: int) -> float:
    """Turn the direction towards the excess. Returns the square of the excess's length."""
    square = 0.0
    for row in range(len(prices.now)):
        excess, direction = prices.excess[row, begin:], prices.direction[row, begin:]
        for t in range(len(excess)):
            direction[t] = momentum * direction[t] + (1 - momentum) * excess[t]
            square += excess[t] * excess[t]
    return square


@inner
def _move(prices: Prices, length: float, stretch: float, begin: int) -> None:
    dearest = float(prices.dearest)
    for row in range(len(prices.now)):
        now, direction = prices.now[row, begin:], prices.direction[row, begin:]
        for t in range(len(now)):
            now[t] = min(max((now[t] + length * direction[t]) * stretch, 0.0), dearest)


@kernel
def improve(
    routes: Routes,
    costs: Costs,
    rest: Remainder,
    prices: Prices,
    tables: Tables,
    how: Ascent,
    steps: int,
) -> Ascent:
    """`ascend`, for a caller in Python."""
    return ascend(routes, costs, rest, prices, tables, how, steps)
