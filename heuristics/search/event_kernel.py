"""Annealing event by event, for shops with bins, blocking, the permutation rule or a calendar.

A solution is a priority for each event, and a few wishes.

Event 2t is the start of task t, and event 2t + 1 is its batch's entry into a bin. Events are placed
in order of priority, each behind what its machine or bin already has. An entry waits its turn if
every bin that it could use is still to be drained. If an event comes too late for the start before
it, because a bin is not yet free or would overflow, that start is put off and the placing goes back
to it. A task takes the machine and bin that it wishes for where it can, and otherwise those that
suit it soonest.

In continuous flow an entry goes with its start. In a large shop too many moves would close a cycle,
so there the events are `chained`: an entry goes with its start, and with a start that a greatest
lag ties to it. That never goes back, but it can't let one job pass between two tied tasks of
another.

Under the permutation rule all of a job's events go together, so the order is one of jobs. Under
blocking a start waits its turn if every machine that it could use is still held. Likewise, it
waits for a fixed task that it would otherwise put off.

In replanning, each task that leaves its `earlier` place costs a little. A task may then wish for a
start too, and one more move sends a job back to where it was.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.graph.lags import lag_to_overflow, lag_to_supply
from hfsolve.core.runtime.compilation import inner, kernel
from hfsolve.heuristics.search.calendar_kernel import Calendar, first_fit
from hfsolve.heuristics.search.changeover_kernel import Changeovers, idle_before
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

# A start that is put off more often than this is most likely on a cycle, and would be for ever.
_MOST_PUT_OFF, _MOST_PUT_OFF_AT_FIRST = 5, 100
# Placing an event ends in one of these, in ANY, or in a task to put off.
_WAITS, _GIVES_UP = -2, -3
# In mean durations: what it costs to move a task, and to fall short of the best value at all.
_MOVED, _SHORT = 0.06, 1.0


class EventShop(NamedTuple):
    """The shop. Task t hands over to t + 1, unless that is the first of a job."""

    first_task: Integers  # by job
    events: Integers  # those in the order: an entry that goes with its start is not
    job: Integers
    release: Integers
    setup: Integers
    changeovers: Changeovers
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
    useful: Flags  # by option: whether it could by any bin
    continuous: bool
    chained: bool
    permutation: bool
    blocking: bool
    calendar: Calendar
    earlier: Integers  # by task: its option, start and bin, or ANY; empty unless replanning


class Encoding(NamedTuple):
    """What a move changes, and then the schedule that follows from it."""

    order: Integers  # of the events
    priority: Integers  # by event
    wished_option: Integers
    wished_bin: Integers
    wished_start: Integers  # It starts no sooner.
    time: Integers  # by event
    option: Integers
    bin: Integers
    copy: Integers


class Availability(NamedTuple):
    """A schedule as it grows, and what is needed to take an event back."""

    machine_free: Integers  # NEVER while a job blocks it
    machine_family: Integers
    next_pin: Integers  # by machine
    copy_free: Integers  # NEVER while its batch is still to be drained
    earliest: Integers  # by task
    put_off: Integers  # by task: how often
    placed: Flags  # by event
    former_free: Integers  # by event: of its machine or copy
    former_family: Integers


_lag_to_supply, _lag_to_overflow = inner(lag_to_supply), inner(lag_to_overflow)


@inner
def _lags(shop: EventShop, a: int, first: int, second: int, bin: int) -> tuple[int, int]:
    """The least and the greatest lag, for the durations `first` and `second`."""
    flow, setup, capacity, size = shop.continuous, shop.setup[a], shop.capacity[bin], shop.size[a]
    least = _lag_to_supply(flow, setup, first, second)
    if size <= capacity:
        return least, NEVER
    return least, _lag_to_overflow(flow, setup, first, second, capacity, size)


@inner
def _is_last(shop: EventShop, t: int) -> bool:
    return bool(t + 1 == shop.first_task[shop.job[t] + 1])


@kernel
def mark_ways_on(shop: EventShop) -> None:
    """Fill `leads_on` and `useful`, from each job's end backwards."""
    useful = shop.useful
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
def _delays_a_pin(shop: EventShop, available: Availability, t: int, option: int, end: int) -> bool:
    machine = shop.machine[option]
    if available.next_pin[machine] == shop.calendar.first_pin[machine + 1]:
        return False
    pin = shop.calendar.pin[available.next_pin[machine]]
    idle = idle_before(shop.changeovers, shop.changeovers.family[option], shop.first_option[pin])
    return bool(pin != t and end + idle > shop.release[pin])


@inner
def _start(shop: EventShop, available: Availability, encoding: Encoding, t: int) -> int:
    """Give `t` a machine and a start. Returns a task to put off first, ANY, or _WAITS."""
    first = t == shop.first_task[shop.job[t]]
    best, least_idle, slack = NEVER, 0, NEVER
    for option in range(shop.first_option[t], shop.first_option[t + 1]):
        machine, duration, ready, most = shop.machine[option], shop.duration[option], 0, NEVER
        if not shop.useful[option] or available.machine_free[machine] == NEVER:
            continue
        if not first:
            incoming, earlier = encoding.bin[t - 1], shop.duration[encoding.option[t - 1]]
            least, most = _lags(shop, t - 1, earlier, duration, incoming)
            if least > most or not shop.feeds[incoming, machine]:
                continue
            ready = encoding.time[2 * t - 2] + least
        free, family = available.machine_free[machine], available.machine_family[machine]
        idle = idle_before(shop.changeovers, family, option)
        start = max(ready, free + idle, available.earliest[t])
        start = first_fit(shop.calendar, machine, start, duration)
        if _delays_a_pin(shop, available, t, option, start + duration):
            continue
        # Wishes come first, and then the end. Of equals, the machine that was idle least.
        score = start + 2 * duration - (NEVER // 4) * (option == encoding.wished_option[t])
        if score < best or (score == best and start - free < least_idle):
            best, least_idle, slack = score, start - free, most
            encoding.time[2 * t], encoding.option[t] = start, option
    if best == NEVER:
        return _WAITS
    start, option = encoding.time[2 * t], encoding.option[t]
    if shop.calendar.fixed[t] and start > shop.release[t]:
        return t
    if not first and start - slack > encoding.time[2 * t - 2]:
        available.earliest[t - 1] = start - slack
        return t - 1
    machine, end = shop.machine[option], start + shop.duration[option]
    available.former_free[2 * t] = available.machine_free[machine]
    available.former_family[2 * t] = available.machine_family[machine]
    available.machine_free[machine] = NEVER if shop.blocking and not _is_last(shop, t) else end
    available.machine_family[machine] = shop.changeovers.family[option]
    available.next_pin[machine] += shop.calendar.fixed[t]
    if shop.blocking and not first:  # With no greatest lags, this is never taken back.
        available.machine_free[shop.machine[encoding.option[t - 1]]] = start
    if not first and encoding.copy[t - 1] != ANY:
        available.copy_free[encoding.copy[t - 1]] = end if shop.continuous else start
    return ANY


@inner
def _enter(shop: EventShop, available: Availability, encoding: Encoding, t: int) -> int:
    """Give the batch of `t` a bin. Returns the task that must be put off first, ANY, or _WAITS."""
    option, best, opens = encoding.option[t], NEVER, 0
    offset = shop.setup[t] if shop.continuous else shop.duration[option]
    enters, draining = encoding.time[2 * t] + offset, ANY
    if shop.continuous and t > shop.first_task[shop.job[t]]:
        draining = encoding.copy[t - 1]
    for bin in range(len(shop.capacity)):
        if not shop.leads_on[option, bin]:
            continue
        free, chosen = (NEVER if shop.first_copy[bin] < shop.first_copy[bin + 1] else 0), ANY
        for place in range(shop.first_copy[bin], shop.first_copy[bin + 1]):
            if available.copy_free[place] < free and place != draining:
                free, chosen = available.copy_free[place], place
        if not shop.calendar.fixed[t]:
            free = max(free, shop.calendar.occupied_until[bin])
        # Of bins that are free in time, one in which the batch can wait.
        score = 2 * max(free, enters) + (shop.size[t] > shop.capacity[bin])
        score -= (NEVER // 4) * (bin == encoding.wished_bin[t])
        if free < NEVER and score < best:
            best, opens, encoding.bin[t], encoding.copy[t] = score, free, bin, chosen
    if best == NEVER:
        return _WAITS
    if opens > enters:
        available.earliest[t] = opens - offset
        return t
    encoding.time[2 * t + 1], available.former_free[2 * t + 1] = enters, opens
    if encoding.copy[t] != ANY:
        available.copy_free[encoding.copy[t]] = NEVER
    return ANY


@inner
def _take_back(shop: EventShop, available: Availability, encoding: Encoding, event: int) -> None:
    t, available.placed[event] = event // 2, False
    if event % 2:
        if encoding.copy[t] != ANY:
            available.copy_free[encoding.copy[t]] = available.former_free[event]
        return
    machine = shop.machine[encoding.option[t]]
    available.machine_free[machine] = available.former_free[event]
    available.machine_family[machine] = available.former_family[event]
    available.next_pin[machine] -= shop.calendar.fixed[t]
    if t > shop.first_task[shop.job[t]] and encoding.copy[t - 1] != ANY:
        available.copy_free[encoding.copy[t - 1]] = NEVER


@inner
def _place(
    shop: EventShop, available: Availability, encoding: Encoding, first: int, patience: int
) -> int:
    """Place an event, and those that go with it; or, if one of them can't be placed yet, none."""
    event, job = first, shop.job[first // 2]
    if shop.chained:  # Each later task of the job may put a start off once, with no cycle.
        patience += shop.first_task[job + 1] - shop.first_task[job]
    while True:
        t = event // 2
        outcome = (
            _enter(shop, available, encoding, t)
            if event % 2
            else _start(shop, available, encoding, t)
        )
        if outcome == ANY:
            available.placed[event] = True
            if not _goes_on(shop, encoding, event):
                return ANY
            event += 1
            continue
        if outcome != _WAITS:
            available.put_off[outcome] += 1
            if available.put_off[outcome] > patience or shop.calendar.fixed[outcome]:
                outcome = _GIVES_UP
        while event > max(2 * outcome, first):
            event -= 1
            _take_back(shop, available, encoding, event)
        if 2 * outcome < first:
            return outcome


@inner
def _goes_on(shop: EventShop, encoding: Encoding, event: int) -> bool:
    """Whether the job's next event goes with this one."""
    t = event // 2
    if event % 2:
        tied = shop.chained and shop.size[t] > shop.capacity[encoding.bin[t]]
        return bool((tied and not shop.calendar.fixed[t]) or shop.permutation)
    return bool((shop.chained or shop.continuous) and not _is_last(shop, t))


@inner
def _build(shop: EventShop, available: Availability, encoding: Encoding, patience: int) -> bool:
    """False if the jobs block each other, or so many must wait that it takes too long."""
    order, priority, placed = encoding.order, encoding.priority, available.placed
    for x in range(1, len(order)):
        event, y = order[x], x
        while y > 0 and priority[order[y - 1]] > priority[event]:
            order[y], y = order[y - 1], y - 1
        order[y] = event
    available.machine_free[:], available.machine_family[:], available.copy_free[:] = 0, -1, 0
    available.put_off[:], placed[:] = 0, False
    copy(available.next_pin, shop.calendar.first_pin[:-1])
    for t in range(len(shop.job)):
        available.earliest[t] = max(shop.release[t], encoding.wished_start[t])
    front = x = waits = 0
    while front < len(order):
        event, outcome = order[x], _WAITS
        if placed[event]:
            outcome = ANY
        elif event == 2 * shop.first_task[shop.job[event // 2]] or placed[event - 1]:
            outcome = _place(shop, available, encoding, event, patience)
        if outcome == _WAITS:
            x, waits = x + 1, waits + 1
        if outcome == _GIVES_UP or x == len(order) or waits > 4 * patience * len(order):
            return False
        if outcome == _WAITS:
            continue
        # Those that waited go behind it for good, so that the next build need not try them again.
        for y in range(x, front, -1):
            order[y] = order[y - 1]
            priority[order[y]] = priority[event]
        order[front] = event
        front += outcome == ANY
        while outcome != ANY and placed[2 * outcome]:
            front -= 1
            if shop.continuous and placed[order[front] + 1]:
                _take_back(shop, available, encoding, order[front] + 1)
            _take_back(shop, available, encoding, order[front])
        x = front
    return True


@inner
def _move(shop: EventShop, encoding: Encoding, duration: float, state: State) -> None:
    t, draw = below(state, len(shop.job)), uniform(state)
    if len(shop.earlier) and draw < 0.5:
        _send_back(shop, encoding, t, state)
        return
    if draw < 0.02:
        copy(encoding.priority, encoding.time)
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
    order, priority = encoding.order, encoding.priority
    x = below(state, len(order))
    y = x + int(len(order) ** uniform(state)) * (1 if uniform(state) < 0.5 else -1)
    event, other = order[x], order[y if 0 <= y < len(order) else below(state, x + 1)]
    by = priority[other] - priority[event] + int((2 * uniform(state) - 1) * (duration / 4 + 2))
    reach = uniform(state)
    if uniform(state) < 0.4 and shop.job[event // 2] != shop.job[other // 2]:
        _shift(shop, encoding, other, -by, reach)
    _shift(shop, encoding, event, by, reach)


@inner
def _shift(shop: EventShop, encoding: Encoding, event: int, by: int, reach: float) -> None:
    """The job, its events up to this one, those from it on, or it alone. They lose their wishes."""
    job = shop.job[event // 2]
    low = 2 * shop.first_task[job] if reach < 0.75 else event
    high = 2 * shop.first_task[job + 1] if 0.15 < reach < 0.9 else event + 1
    for moved in range(low, high):
        if not shop.calendar.fixed[moved // 2]:
            encoding.priority[moved] = max(encoding.priority[moved] + by, shop.calendar.freeze)
        encoding.wished_option[moved // 2] = encoding.wished_bin[moved // 2] = ANY
        encoding.wished_start[moved // 2] = 0


@inner
def _has_moved(shop: EventShop, encoding: Encoding, t: int) -> bool:
    option, start, bin = shop.earlier[t, 0], shop.earlier[t, 1], shop.earlier[t, 2]
    elsewhere = encoding.option[t] != option or (bin != ANY and encoding.bin[t] != bin)
    return bool(option != ANY and (elsewhere or encoding.time[2 * t] != start))


@inner
def _cost_of_moves(shop: EventShop, encoding: Encoding, duration: float, values: Integers) -> float:
    """Their count goes last in `values`. A short move costs less, which leads a task back."""
    cost, values[-1] = 0.0, 0
    for t in range(len(shop.job)):
        if _has_moved(shop, encoding, t):
            distance = abs(encoding.time[2 * t] - shop.earlier[t, 1])
            cost += (
                1 + distance / (distance + duration) + (encoding.option[t] != shop.earlier[t, 0])
            )
            values[-1] += 1
    return _MOVED * cost


@inner
def _send_back(shop: EventShop, encoding: Encoding, t: int, state: State) -> None:
    """The job of the next task that has moved, and perhaps others that have moved near it."""
    for _ in range(len(shop.job)):
        if _has_moved(shop, encoding, t):
            break
        t = (t + 1) % len(shop.job)
    reach = below(state, 4) * below(state, 4) * shop.duration[encoding.option[t]]
    for u in range(len(shop.job)):
        option, start = shop.earlier[u, 0], shop.earlier[u, 1]
        near = abs(start - shop.earlier[t, 1]) < reach and _has_moved(shop, encoding, u)
        if option != ANY and (near or shop.job[u] == shop.job[t]):
            encoding.wished_option[u], encoding.wished_start[u] = option, start
            encoding.wished_bin[u] = shop.earlier[u, 2]
            encoding.priority[2 * u] = start
            encoding.priority[2 * u + 1] = start + shop.duration[option]


@inner
def _take(target: Encoding, source: Encoding) -> None:
    for field in range(len(source)):
        copy(target[field], source[field])


@kernel
def anneal(
    shop: EventShop,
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
    machines, lasts = shop.feeds.shape[1], shop.first_task[1:] - 1
    available = Availability(
        np.empty(machines, np.int64),
        np.empty(machines, np.int64),
        np.empty(machines, np.int64),
        np.empty(shop.first_copy[-1], np.int64),
        np.empty_like(shop.job),
        np.empty_like(shop.job),
        np.empty(len(current.time), np.bool_),
        np.empty_like(current.time),
        np.empty_like(current.time),
    )
    completion, values, cost = np.empty_like(lasts), record.copy(), np.inf
    for move in range(moves):
        _take(trial, current)
        if move:
            _move(shop, trial, goal.duration, state)
        if not _build(shop, available, trial, _MOST_PUT_OFF if move else _MOST_PUT_OFF_AT_FIRST):
            if move == 0:  # One job after another is blocked least.
                for event in range(len(current.priority)):
                    current.priority[event] = current.priority[
                        2 * shop.first_task[shop.job[event // 2]]
                    ]
                copy(current.order, shop.events)
            continue
        for j, t in enumerate(lasts):
            completion[j] = trial.time[2 * t] + shop.duration[trial.option[t]]
        found = cost_of(goal, completion, aim, values)
        if len(shop.earlier):
            found += _cost_of_moves(shop, trial, goal.duration, values)
            found += _SHORT * precedes(aim[:-1], values[:-1])
        if precedes(values, record):
            copy(record, values)
            _take(best, trial)
            if not precedes(floor, record):
                break
        if found <= cost + tolerance(state, temperature):
            cost = found
            _take(current, trial)
    return cost
