"""Annealing for shops with bins. A solution is a priority for each task, and a few wishes.

Tasks are placed in order of priority, each behind what its machine and its bin already have. A task
waits its turn if every bin that it could fill is still to be drained. One whose batch is larger
than its bin takes the next task with it, since the two are tied by a greatest lag. A task takes the
machine and bin that it wishes for where it can, and otherwise those that end it soonest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.graph.lags import lag_to_overflow, lag_to_supply
from hfsolve.core.runtime.compilation import inner, kernel
from hfsolve.heuristics.search.goal_kernel import (
    ANY,
    NEVER,
    Goal,
    Integers,
    State,
    below,
    copy,
    cost_of,
    precedes,
    tolerance,
    uniform,
)

Flags = NDArray[np.bool_]


class BinShop(NamedTuple):
    """The shop. Task t hands over to t + 1, unless that is the first of a job."""

    first_task: Integers  # by job
    job: Integers
    release: Integers
    setup: Integers
    family: Integers
    changeover: Integers
    size: Integers
    first_option: Integers
    machine: Integers  # by option
    duration: Integers  # by option
    capacity: Integers  # by bin, or NEVER
    first_copy: Integers  # by bin; one that is unlimited has no copies
    takes: Flags  # by task and bin
    fed_by: Flags  # by bin and machine
    feeds: Flags
    leads_on: Flags  # by option and bin: whether the job could end from there
    continuous: bool


class Encoding(NamedTuple):
    """What a move changes, and then the schedule that follows from it."""

    order: Integers
    priority: Integers
    wished_option: Integers
    wished_bin: Integers
    start: Integers
    option: Integers
    bin: Integers
    copy: Integers


class Availability(NamedTuple):
    """A schedule as it grows."""

    machine_free: Integers
    machine_family: Integers
    copy_free: Integers  # NEVER while its batch is still to be drained
    placed: Flags
    bin_free: Integers
    bin_copy: Integers


_lag_to_supply, _lag_to_overflow = inner(lag_to_supply), inner(lag_to_overflow)


@inner
def _lags(shop: BinShop, a: int, first: int, second: int, bin: int) -> tuple[int, int]:
    """The least and the greatest lag, for the durations `first` and `second`."""
    flow, setup, capacity, size = shop.continuous, shop.setup[a], shop.capacity[bin], shop.size[a]
    least = _lag_to_supply(flow, setup, first, second)
    if size <= capacity:
        return least, NEVER
    return least, _lag_to_overflow(flow, setup, first, second, capacity, size)


@inner
def _is_last(shop: BinShop, t: int) -> bool:
    return bool(t + 1 == shop.first_task[shop.job[t] + 1])


@kernel
def mark_ways_on(shop: BinShop) -> None:
    """Fill `leads_on`, from each job's end backwards."""
    useful = np.ones(len(shop.machine), np.bool_)
    for a in range(len(shop.job) - 1, -1, -1):
        if _is_last(shop, a):
            continue
        for source in range(shop.first_option[a], shop.first_option[a + 1]):
            useful[source] = False
            for bin in range(len(shop.capacity)):
                if not (shop.takes[a, bin] and shop.fed_by[bin, shop.machine[source]]):
                    continue
                for target in range(shop.first_option[a + 1], shop.first_option[a + 2]):
                    least, most = _lags(shop, a, shop.duration[source], shop.duration[target], bin)
                    if useful[target] and shop.feeds[bin, shop.machine[target]] and least <= most:
                        useful[source] = shop.leads_on[source, bin] = True
                        break


@inner
def _first_free_copies(
    shop: BinShop, available: Availability, encoding: Encoding, t: int, head: int
) -> None:
    """For each bin, the copy that is free first. `head` is the first task being placed with `t`."""
    own = max(head - 1, shop.first_task[shop.job[t]])
    for bin in range(len(shop.capacity)):
        low, high = shop.first_copy[bin], shop.first_copy[bin + 1]
        soonest, chosen = (0, ANY) if low == high else (NEVER, ANY)
        for place in range(low, high) if shop.takes[t, bin] else range(0):
            free = available.copy_free[place]
            for earlier in range(own, t):
                if (
                    encoding.copy[earlier] == place
                ):  # A discrete batch has left by the time t starts.
                    free = NEVER if shop.continuous else 0
            if free < soonest:
                soonest, chosen = free, place
        available.bin_free[bin], available.bin_copy[bin] = soonest, chosen


@inner
def _choose(shop: BinShop, available: Availability, encoding: Encoding, t: int, head: int) -> bool:
    """Give `t` a machine, a bin and an earliest start. False if it must wait for a bin."""
    first, last = t == shop.first_task[shop.job[t]], _is_last(shop, t)
    if not last:
        _first_free_copies(shop, available, encoding, t, head)
    best = NEVER
    for option in range(shop.first_option[t], shop.first_option[t + 1]):
        machine, duration, ready = shop.machine[option], shop.duration[option], shop.release[t]
        if not first:
            incoming, earlier = encoding.bin[t - 1], shop.duration[encoding.option[t - 1]]
            least, most = _lags(shop, t - 1, earlier, duration, incoming)
            if least > most or not shop.feeds[incoming, machine]:
                continue
            ready = encoding.start[t - 1] + least
        free, family = available.machine_free[machine], available.machine_family[machine]
        ready = max(ready, free + shop.changeover[t] * (family >= 0 and family != shop.family[t]))
        enters = shop.setup[t] if shop.continuous else duration
        for bin in range(1 if last else len(shop.capacity)):
            if not last and (available.bin_free[bin] == NEVER or not shop.leads_on[option, bin]):
                continue
            start = ready if last else max(ready, available.bin_free[bin] - enters)
            # Wishes come first, and then the end. Of equals, the machine that was idle least.
            score = 4 * (start + 2 * duration) + (start > free)
            score += 2 * (not last and shop.size[t] > shop.capacity[bin])
            score -= (NEVER // 4) * (
                (option == encoding.wished_option[t]) + (bin == encoding.wished_bin[t])
            )
            if score < best:
                best, encoding.start[t], encoding.option[t] = score, start, option
                encoding.bin[t], encoding.copy[t] = (
                    (ANY, ANY) if last else (bin, available.bin_copy[bin])
                )
    return best < NEVER


@inner
def _place(shop: BinShop, available: Availability, encoding: Encoding, head: int) -> bool:
    """Place a task, and those that are tied to it; or, if one must wait, none."""
    tail = head
    while True:
        if not _choose(shop, available, encoding, tail, head):
            return False
        if _is_last(shop, tail) or shop.size[tail] <= shop.capacity[encoding.bin[tail]]:
            break
        tail += 1
    for a in range(tail - 1, head - 1, -1):
        first, second = shop.duration[encoding.option[a]], shop.duration[encoding.option[a + 1]]
        _, most = _lags(shop, a, first, second, encoding.bin[a])
        encoding.start[a] = max(encoding.start[a], encoding.start[a + 1] - most)
    for t in range(head, tail + 1):
        machine, end = (
            shop.machine[encoding.option[t]],
            encoding.start[t] + shop.duration[encoding.option[t]],
        )
        available.machine_free[machine], available.machine_family[machine] = end, shop.family[t]
        available.placed[t] = True
        if t > shop.first_task[shop.job[t]] and encoding.copy[t - 1] != ANY:
            available.copy_free[encoding.copy[t - 1]] = (
                end if shop.continuous else encoding.start[t]
            )
        if encoding.copy[t] != ANY:
            available.copy_free[encoding.copy[t]] = NEVER
    return True


@inner
def _build(shop: BinShop, available: Availability, encoding: Encoding) -> bool:
    """False if the jobs block each other, or so many must wait that it takes too long."""
    order, placed = encoding.order, available.placed
    for x in range(1, len(order)):
        t, y = order[x], x
        while y > 0 and encoding.priority[order[y - 1]] > encoding.priority[t]:
            order[y], y = order[y - 1], y - 1
        order[y] = t
    available.machine_free[:], available.machine_family[:], available.copy_free[:], placed[:] = (
        0,
        -1,
        0,
        False,
    )
    waits = 0
    for front in range(len(order)):
        x = front
        while not _placed_now(shop, available, encoding, order[x]):
            x, waits = x + 1, waits + 1
            if x == len(order) or waits > 20 * len(order):
                return False
        # Those that waited go behind it for good, so that the next build need not try them again.
        t = order[x]
        for y in range(x, front, -1):
            order[y] = order[y - 1]
            encoding.priority[order[y]] = encoding.priority[t]
        order[front] = t
    return True


@inner
def _placed_now(shop: BinShop, available: Availability, encoding: Encoding, t: int) -> bool:
    if available.placed[t]:
        return True
    next_of_job = t == shop.first_task[shop.job[t]] or available.placed[t - 1]
    return bool(next_of_job and _place(shop, available, encoding, t))


@inner
def _move(shop: BinShop, encoding: Encoding, duration: float, state: State) -> None:
    t, draw = below(state, len(shop.job)), uniform(state)
    if draw < 0.02:
        copy(encoding.priority, encoding.start)
        return
    if draw < 0.12:
        options = shop.first_option[t + 1] - shop.first_option[t]
        encoding.wished_option[t] = shop.first_option[t] + below(state, options)
        encoding.wished_bin[t] = below(state, len(shop.capacity) + 1) - 1
        return
    if draw < 0.2:  # If all else stays where it is, a move disturbs less.
        copy(encoding.wished_option, encoding.option)
        copy(encoding.wished_bin, encoding.bin)
    elif draw < 0.3:
        encoding.wished_option[:], encoding.wished_bin[:] = ANY, ANY
    x = below(state, len(encoding.order))
    y = x + int(len(encoding.order) ** uniform(state)) * (1 if uniform(state) < 0.5 else -1)
    t, other = (
        encoding.order[x],
        encoding.order[y if 0 <= y < len(encoding.order) else below(state, x + 1)],
    )
    by = (
        encoding.priority[other]
        - encoding.priority[t]
        + int((2 * uniform(state) - 1) * (duration / 4 + 2))
    )
    reach = uniform(state)
    if uniform(state) < 0.4 and shop.job[t] != shop.job[other]:
        _put_off(shop, encoding, other, -by, reach)
    _put_off(shop, encoding, t, by, reach)


@inner
def _put_off(shop: BinShop, encoding: Encoding, t: int, by: int, reach: float) -> None:
    """The job, its tasks up to `t`, those from `t` on, or `t` alone. They lose their wishes."""
    low = shop.first_task[shop.job[t]] if reach < 0.75 else t
    high = shop.first_task[shop.job[t] + 1] if 0.15 < reach < 0.9 else t + 1
    for task in range(low, high):
        encoding.priority[task] += by
        encoding.wished_option[task] = encoding.wished_bin[task] = ANY


@inner
def _take(target: Encoding, source: Encoding) -> None:
    for field in range(len(source)):
        copy(target[field], source[field])


@kernel
def anneal(
    shop: BinShop,
    goal: Goal,
    drafts: tuple[Encoding, Encoding, Encoding],
    record: Integers,
    aim: Integers,
    floor: Integers,
    state: State,
    moves: int,
    temperature: float,
) -> float:
    """Try so many moves, or until the best draft's `record` is at the floor. Returns the cost."""
    current, trial, best = drafts
    machines, bins, lasts = shop.feeds.shape[1], len(shop.capacity), shop.first_task[1:] - 1
    available = Availability(
        np.empty(machines, np.int64),
        np.empty(machines, np.int64),
        np.empty(shop.first_copy[-1], np.int64),
        np.empty(len(shop.job), np.bool_),
        np.empty(bins, np.int64),
        np.empty(bins, np.int64),
    )
    completion, values, cost = np.empty_like(lasts), record.copy(), np.inf
    for move in range(moves):
        _take(trial, current)
        if move:
            _move(shop, trial, goal.duration, state)
        if not _build(shop, available, trial):
            if move == 0:  # One job after another is blocked least.
                copy(current.priority, current.priority[shop.first_task[shop.job]])
            continue
        for j, t in enumerate(lasts):
            completion[j] = trial.start[t] + shop.duration[trial.option[t]]
        found = cost_of(goal, completion, aim, values)
        if precedes(values, record):
            copy(record, values)
            _take(best, trial)
            if not precedes(floor, record):
                break
        if found <= cost + tolerance(state, temperature):
            cost = found
            _take(current, trial)
    return cost
