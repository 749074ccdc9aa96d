"""Annealing for shops with bins. A solution is a priority for each task, and a few wishes.

Tasks are placed in order of priority, each behind what its machine and its bin already have. A task
waits its turn if every bin that it could fill is still to be drained. One whose batch is larger
than its bin takes the next task with it, since the two are tied by a greatest lag. A task takes the
machine and bin that it wishes for where it can, and otherwise those that end it soonest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


class Plant(NamedTuple):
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


class Genes(NamedTuple):
    """What a move changes, and then the schedule that follows from it."""

    order: Integers
    priority: Integers
    wished_option: Integers
    wished_bin: Integers
    start: Integers
    option: Integers
    bin: Integers
    copy: Integers


class Floor(NamedTuple):
    """A schedule as it grows."""

    machine_free: Integers
    machine_family: Integers
    copy_free: Integers  # NEVER while its batch is still to be drained
    placed: Flags
    bin_free: Integers
    bin_copy: Integers


@inner
def _lags(plant: Plant, a: int, first: int, second: int, bin: int) -> tuple[int, int]:
    """As in core.lags, for the durations `first` and `second`."""
    fits = plant.size[a] <= plant.capacity[bin]
    if not plant.continuous:
        return first, NEVER if fits else first
    setup, fill = plant.setup[a], first - plant.setup[a]
    if fits:
        return setup + max(fill - second, 0), NEVER
    slack = plant.capacity[bin] * max(fill, second) // plant.size[a] - max(second - fill, 0)
    return setup + max(fill - second, 0), setup + slack


@inner
def _is_last(plant: Plant, t: int) -> bool:
    return bool(t + 1 == plant.first_task[plant.job[t] + 1])


@kernel
def mark_ways_on(plant: Plant) -> None:
    """Fill `leads_on`, from each job's end backwards."""
    useful = np.ones(len(plant.machine), np.bool_)
    for a in range(len(plant.job) - 1, -1, -1):
        if _is_last(plant, a):
            continue
        for source in range(plant.first_option[a], plant.first_option[a + 1]):
            useful[source] = False
            for bin in range(len(plant.capacity)):
                if not (plant.takes[a, bin] and plant.fed_by[bin, plant.machine[source]]):
                    continue
                for target in range(plant.first_option[a + 1], plant.first_option[a + 2]):
                    least, most = _lags(
                        plant, a, plant.duration[source], plant.duration[target], bin
                    )
                    if useful[target] and plant.feeds[bin, plant.machine[target]] and least <= most:
                        useful[source] = plant.leads_on[source, bin] = True
                        break


@inner
def _first_free_copies(plant: Plant, floor: Floor, genes: Genes, t: int, head: int) -> None:
    """For each bin, the copy that is free first. `head` is the first task being placed with `t`."""
    own = max(head - 1, plant.first_task[plant.job[t]])
    for bin in range(len(plant.capacity)):
        low, high = plant.first_copy[bin], plant.first_copy[bin + 1]
        soonest, chosen = (0, ANY) if low == high else (NEVER, ANY)
        for place in range(low, high) if plant.takes[t, bin] else range(0):
            free = floor.copy_free[place]
            for earlier in range(own, t):
                if genes.copy[earlier] == place:  # A discrete batch has left by the time t starts.
                    free = NEVER if plant.continuous else 0
            if free < soonest:
                soonest, chosen = free, place
        floor.bin_free[bin], floor.bin_copy[bin] = soonest, chosen


@inner
def _choose(plant: Plant, floor: Floor, genes: Genes, t: int, head: int) -> bool:
    """Give `t` a machine, a bin and an earliest start. False if it must wait for a bin."""
    first, last = t == plant.first_task[plant.job[t]], _is_last(plant, t)
    if not last:
        _first_free_copies(plant, floor, genes, t, head)
    best = NEVER
    for option in range(plant.first_option[t], plant.first_option[t + 1]):
        machine, duration, ready = plant.machine[option], plant.duration[option], plant.release[t]
        if not first:
            incoming, earlier = genes.bin[t - 1], plant.duration[genes.option[t - 1]]
            least, most = _lags(plant, t - 1, earlier, duration, incoming)
            if least > most or not plant.feeds[incoming, machine]:
                continue
            ready = genes.start[t - 1] + least
        free, family = floor.machine_free[machine], floor.machine_family[machine]
        ready = max(ready, free + plant.changeover[t] * (family >= 0 and family != plant.family[t]))
        enters = plant.setup[t] if plant.continuous else duration
        for bin in range(1 if last else len(plant.capacity)):
            if not last and (floor.bin_free[bin] == NEVER or not plant.leads_on[option, bin]):
                continue
            start = ready if last else max(ready, floor.bin_free[bin] - enters)
            # Wishes come first, and then the end. Of equals, the machine that was idle least.
            score = 4 * (start + 2 * duration) + (start > free)
            score += 2 * (not last and plant.size[t] > plant.capacity[bin])
            score -= (NEVER // 4) * (
                (option == genes.wished_option[t]) + (bin == genes.wished_bin[t])
            )
            if score < best:
                best, genes.start[t], genes.option[t] = score, start, option
                genes.bin[t], genes.copy[t] = (ANY, ANY) if last else (bin, floor.bin_copy[bin])
    return best < NEVER


@inner
def _place(plant: Plant, floor: Floor, genes: Genes, head: int) -> bool:
    """Place a task, and those that are tied to it; or, if one must wait, none."""
    tail = head
    while True:
        if not _choose(plant, floor, genes, tail, head):
            return False
        if _is_last(plant, tail) or plant.size[tail] <= plant.capacity[genes.bin[tail]]:
            break
        tail += 1
    for a in range(tail - 1, head - 1, -1):
        first, second = plant.duration[genes.option[a]], plant.duration[genes.option[a + 1]]
        _, most = _lags(plant, a, first, second, genes.bin[a])
        genes.start[a] = max(genes.start[a], genes.start[a + 1] - most)
    for t in range(head, tail + 1):
        machine, end = (
            plant.machine[genes.option[t]],
            genes.start[t] + plant.duration[genes.option[t]],
        )
        floor.machine_free[machine], floor.machine_family[machine] = end, plant.family[t]
        floor.placed[t] = True
        if t > plant.first_task[plant.job[t]] and genes.copy[t - 1] != ANY:
            floor.copy_free[genes.copy[t - 1]] = end if plant.continuous else genes.start[t]
        if genes.copy[t] != ANY:
            floor.copy_free[genes.copy[t]] = NEVER
    return True


@inner
def _build(plant: Plant, floor: Floor, genes: Genes) -> bool:
    """False if the jobs block each other, or so many must wait that it takes too long."""
    order, placed = genes.order, floor.placed
    for x in range(1, len(order)):
        t, y = order[x], x
        while y > 0 and genes.priority[order[y - 1]] > genes.priority[t]:
            order[y], y = order[y - 1], y - 1
        order[y] = t
    floor.machine_free[:], floor.machine_family[:], floor.copy_free[:], placed[:] = 0, -1, 0, False
    waits = 0
    for front in range(len(order)):
        x = front
        while not _placed_now(plant, floor, genes, order[x]):
            x, waits = x + 1, waits + 1
            if x == len(order) or waits > 20 * len(order):
                return False
        # Those that waited go behind it for good, so that the next build need not try them again.
        t = order[x]
        for y in range(x, front, -1):
            order[y] = order[y - 1]
            genes.priority[order[y]] = genes.priority[t]
        order[front] = t
    return True


@inner
def _placed_now(plant: Plant, floor: Floor, genes: Genes, t: int) -> bool:
    if floor.placed[t]:
        return True
    next_of_job = t == plant.first_task[plant.job[t]] or floor.placed[t - 1]
    return bool(next_of_job and _place(plant, floor, genes, t))


@inner
def _move(plant: Plant, genes: Genes, duration: float, state: State) -> None:
    t, draw = below(state, len(plant.job)), uniform(state)
    if draw < 0.02:
        copy(genes.priority, genes.start)
        return
    if draw < 0.12:
        options = plant.first_option[t + 1] - plant.first_option[t]
        genes.wished_option[t] = plant.first_option[t] + below(state, options)
        genes.wished_bin[t] = below(state, len(plant.capacity) + 1) - 1
        return
    if draw < 0.2:  # If all else stays where it is, a move disturbs less.
        copy(genes.wished_option, genes.option)
        copy(genes.wished_bin, genes.bin)
    elif draw < 0.3:
        genes.wished_option[:], genes.wished_bin[:] = ANY, ANY
    x = below(state, len(genes.order))
    y = x + int(len(genes.order) ** uniform(state)) * (1 if uniform(state) < 0.5 else -1)
    t, other = genes.order[x], genes.order[y if 0 <= y < len(genes.order) else below(state, x + 1)]
    by = (
        genes.priority[other]
        - genes.priority[t]
        + int((2 * uniform(state) - 1) * (duration / 4 + 2))
    )
    reach = uniform(state)
    if uniform(state) < 0.4 and plant.job[t] != plant.job[other]:
        _put_off(plant, genes, other, -by, reach)
    _put_off(plant, genes, t, by, reach)


@inner
def _put_off(plant: Plant, genes: Genes, t: int, by: int, reach: float) -> None:
    """The job, its tasks up to `t`, those from `t` on, or `t` alone. They lose their wishes."""
    low = plant.first_task[plant.job[t]] if reach < 0.75 else t
    high = plant.first_task[plant.job[t] + 1] if 0.15 < reach < 0.9 else t + 1
    for task in range(low, high):
        genes.priority[task] += by
        genes.wished_option[task] = genes.wished_bin[task] = ANY


@inner
def _take(target: Genes, source: Genes) -> None:
    for field in range(len(source)):
        copy(target[field], source[field])


@kernel
def anneal(
    plant: Plant,
    goal: Goal,
    drafts: tuple[Genes, Genes, Genes],
    record: Integers,
    aim: Integers,
    floor_values: Integers,
    state: State,
    moves: int,
    temperature: float,
) -> float:
    """Try so many moves, or until the best draft's `record` is at the floor. Returns the cost."""
    current, trial, best = drafts
    machines, bins, lasts = plant.feeds.shape[1], len(plant.capacity), plant.first_task[1:] - 1
    floor = Floor(
        np.empty(machines, np.int64),
        np.empty(machines, np.int64),
        np.empty(plant.first_copy[-1], np.int64),
        np.empty(len(plant.job), np.bool_),
        np.empty(bins, np.int64),
        np.empty(bins, np.int64),
    )
    completion, values, cost = np.empty_like(lasts), record.copy(), np.inf
    for move in range(moves):
        _take(trial, current)
        if move:
            _move(plant, trial, goal.duration, state)
        if not _build(plant, floor, trial):
            if move == 0:  # One job after another is blocked least.
                copy(current.priority, current.priority[plant.first_task[plant.job]])
            continue
        for j, t in enumerate(lasts):
            completion[j] = trial.start[t] + plant.duration[trial.option[t]]
        found = cost_of(goal, completion, aim, values)
        if precedes(values, record):
            copy(record, values)
            _take(best, trial)
            if not precedes(floor_values, record):
                break
        if found <= cost + tolerance(state, temperature):
            cost = found
            _take(current, trial)
    return cost
