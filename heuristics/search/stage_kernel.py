"""Annealing for unlimited storage. A solution is an order of the tasks at each stage.

A move shifts or swaps jobs over a run of stages. For makespan and maximum lateness the schedule is
then justified: built backwards in time in order of its ends, and forwards again. That never makes
it worse, and mends most of what the move broke. Time may run either way throughout: `way` is 0 for
forwards, and 1 for the mirror image, in which due dates are release dates.
"""

from typing import NamedTuple

import numpy as np

from hfsolve.core.runtime.compilation import inner, kernel
from hfsolve.heuristics.search.changeover_kernel import idle_before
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
from hfsolve.heuristics.search.records import Records

# A move that is worse by more mean durations than this is not worth justifying.
_PAST_MENDING = 0.7
# A task and its key share 64 bits. If a key overflows, only the rough order suffers.
_TASK_BITS, _ENDLESS = 18, 2**63 - 1


class StageShop(NamedTuple):
    """The shop. With N tasks, task N stands for "none", and ends at 0."""

    first: Integers  # by stage: where its tasks begin in an order
    machines: Integers  # by stage: how many it has
    pooled: Integers  # by stage: whether no task can tell them apart
    options: Records
    changeover_times: Integers
    task_at: Integers  # by stage and job, or −1
    job: Integers
    length: Integers
    setup: Integers
    first_option: Integers
    machine: Integers  # by option
    duration: Integers  # by option
    before: Integers  # by way and task: the job's task before it
    gap: Integers  # by way and task: from that task's end to its own earliest start
    last: Integers  # by way and job
    beyond: Integers  # by way and job: what to add to its last end
    varying_overlap: bool  # whether gaps depend on the machines
    reversible: bool


class Draft(NamedTuple):
    order: Integers  # by way
    end: Integers  # by way and task
    option: Integers
    way: Integers  # one number


@inner
def _later(low: int, high: int, start: int, end: int) -> int:
    """One place in the sorted list of free times, once a task has taken the last that suits it."""
    return low if high <= start else min(high, max(low, end))


@inner
def _pooled(
    shop: StageShop, k: int, way: int, order: Integers, end: Integers, free: Integers
) -> None:
    before, gap, length, m = shop.before[way], shop.gap[way], shop.length, shop.machines[k]
    tasks = order[shop.first[k] : shop.first[k + 1]]
    if m <= 5:  # The same as below, but in registers: twice as fast.
        a, b, c, d, e = 0, NEVER * (m < 2), NEVER * (m < 3), NEVER * (m < 4), NEVER * (m < 5)
        for x in range(len(tasks)):
            t = np.uint64(tasks[x])
            start = max(end[np.uint64(before[t])] + gap[t], a)
            done = end[t] = start + length[t]
            a, b = _later(a, b, start, done), _later(b, c, start, done)
            c, d, e = _later(c, d, start, done), _later(d, e, start, done), max(e, done)
        return
    free[:m], free[m] = 0, NEVER
    for t in tasks:
        start = max(end[before[t]] + gap[t], free[0])
        done = end[t] = start + length[t]
        for i in range(m):
            free[i] = _later(free[i], free[i + 1], start, done)


@inner
def _named(shop: StageShop, k: int, way: int, draft: Draft, free: Integers, thrift: int) -> None:
    """A task with no machine takes that where it ends first, counting `thrift` more durations."""
    end, option = draft.end[way], draft.option
    last_family = free[len(free) // 2 :]
    free[: shop.machines[k]], last_family[: shop.machines[k]] = 0, -1
    for t in draft.order[way, shop.first[k] : shop.first[k + 1]]:
        u, chosen, least, least_wait = shop.before[way, t], option[t], NEVER, 0
        low, high = shop.first_option[t], shop.first_option[t + 1]
        for o in range(low, high) if chosen == ANY else range(chosen, chosen + 1):
            i, p, ready = shop.machine[o], shop.duration[o], end[u] + shop.gap[way, t]
            if shop.varying_overlap and u < len(option):
                earlier = shop.duration[option[u]] - shop.setup[u] * (1 - way)
                ready = end[u] - min(earlier, p - shop.setup[t] * way)
            change = idle_before(shop.options[o], last_family[i], shop.changeover_times)
            start = max(ready, free[i] + change)
            score = start + p + thrift * (p + change)
            if score < least or (score == least and start - free[i] < least_wait):
                least, least_wait, option[t], end[t] = score, start - free[i], o, start + p
        i = shop.machine[option[t]]
        free[i], last_family[i] = end[t], shop.options[option[t]].family


@inner
def _stage(shop: StageShop, k: int, way: int, draft: Draft, free: Integers, thrift: int) -> None:
    if shop.pooled[k]:
        _pooled(shop, k, way, draft.order[way], draft.end[way], free)
    else:
        _named(shop, k, way, draft, free, thrift)


@inner
def _roughly_sort(tasks: Integers, key: Integers) -> None:
    """Pass them through a queue of six that lets out its least. It has no branch to mispredict."""
    a = b = c = d = e = f = -_ENDLESS - 1
    for x in range(len(tasks) + 6):
        new = (key[np.uint64(tasks[x])] << _TASK_BITS) + tasks[x] if x < len(tasks) else _ENDLESS
        if x >= 6:
            tasks[x - 6] = min(a, new) & (2**_TASK_BITS - 1)
        a, b, c = min(b, max(a, new)), min(c, max(b, new)), min(d, max(c, new))
        d, e, f = min(e, max(d, new)), min(f, max(e, new)), max(f, new)


@inner
def _sort(tasks: Integers, key: Integers) -> None:
    """By insertion, as they are almost in order."""
    _roughly_sort(tasks, key)
    for x in range(1, len(tasks)):
        t, y = tasks[x], x
        value = key[np.uint64(t)]
        while y > 0 and key[np.uint64(tasks[np.uint64(y - 1)])] > value:
            tasks[np.uint64(y)] = tasks[np.uint64(y - 1)]
            y -= 1
        tasks[np.uint64(y)] = t


@inner
def _nth_stage(shop: StageShop, way: int, step: int) -> int:
    return len(shop.machines) - 1 - step if way else step


@inner
def _build(shop: StageShop, way: int, draft: Draft, free: Integers) -> None:
    for step in range(len(shop.machines)):
        _stage(shop, _nth_stage(shop, way, step), way, draft, free, 0)


@inner
def _turn(shop: StageShop, draft: Draft, free: Integers) -> None:
    """Build the schedule the other way, taking last what ended first."""
    way = draft.way[0]
    for k in range(len(shop.machines)):
        mirror = draft.order[1 - way, shop.first[k] : shop.first[k + 1]]
        tasks = draft.order[way, shop.first[k] : shop.first[k + 1]]
        _sort(tasks, draft.end[way])
        for x in range(len(tasks)):
            mirror[x] = tasks[len(tasks) - 1 - x]
    draft.way[0] = 1 - way
    _build(shop, 1 - way, draft, free)


@inner
def _pick(shop: StageShop, draft: Draft, begin: int, stop: int, state: State) -> tuple[int, int]:
    """A stage, and a place in its order. Of a few, that of the task with least float."""
    way, best, longest = draft.way[0], (0, 0), -NEVER
    for _ in range(1 + below(state, 8) if shop.reversible else 1):
        k = _nth_stage(shop, way, begin + below(state, stop - begin))
        count = shop.first[k + 1] - shop.first[k]
        x = below(state, count)
        if uniform(state) < 0.3:  # The first and last few tasks matter most.
            x = below(state, min(count, 4 * shop.machines[k]))
            x = x if uniform(state) < 0.5 else count - 1 - x
        t = draft.order[way, shop.first[k] + x]
        path = draft.end[0, t] + draft.end[1, t] - shop.length[t]
        if path > longest:
            best, longest = (k, x), path
    return best


@inner
def _shift(tasks: Integers, t: int, other: int, swap: bool) -> int:
    """Put `t` in the place of `other`. Returns the first place that changed."""
    x = y = 0
    for place in range(len(tasks)):
        x += place * (tasks[place] == t)
        y += place * (tasks[place] == other)
    if swap:
        tasks[x] = other
    else:
        for place in range(x, y):
            tasks[place] = tasks[place + 1]
        for place in range(x, y, -1):
            tasks[place] = tasks[place - 1]
    tasks[y] = t
    return min(x, y)


@inner
def _option_on(shop: StageShop, t: int, machine: int) -> int:
    for option in range(shop.first_option[t], shop.first_option[t + 1]):
        if shop.machine[option] == machine:
            return option
    return ANY


@inner
def _reassign(
    shop: StageShop, option: Integers, t: int, other: int, swap: bool, state: State
) -> None:
    """The moved task takes the other's machine, or the best, or any."""
    own, others, draw = shop.machine[option[t]], shop.machine[option[other]], uniform(state)
    option[t] = _option_on(shop, t, others) if draw < 0.5 else ANY
    if draw > 0.9:
        low = shop.first_option[t]
        option[t] = low + below(state, shop.first_option[t + 1] - low)
    if swap and other != t:
        option[other] = _option_on(shop, other, own) if draw < 0.5 else ANY


@inner
def _move(shop: StageShop, draft: Draft, free: Integers, arrival: Integers, state: State) -> None:
    """Change the orders, and build again from the first stage that changed."""
    stages, way = len(shop.machines), draft.way[0]
    one, another, reach = below(state, stages), below(state, stages), uniform(state)
    begin = 0 if reach < 0.5 else min(one, another)
    stop = stages if 0.2 < reach < 0.7 else max(one, another) + 1
    k, x = _pick(shop, draft, begin, stop, state)
    tasks = draft.order[way, shop.first[k] : shop.first[k + 1]]
    y = x + (1 + below(state, 2 * shop.machines[k])) * (1 if uniform(state) < 0.5 else -1)
    if not 0 <= y < len(tasks) or uniform(state) < (0.1 if shop.reversible else 0.3):
        y = below(state, len(tasks))
    job, other_job, swap = shop.job[tasks[x]], shop.job[tasks[y]], uniform(state) < 0.4
    by_arrival = uniform(state) < (0.15 if shop.reversible else 0.5)
    loosened, thrift = int(len(tasks) ** (2 * uniform(state) - 0.8)), below(state, 3)
    for step in range(begin, stages):
        k = _nth_stage(shop, way, step)
        tasks, place = draft.order[way, shop.first[k] : shop.first[k + 1]], 0
        t, other = shop.task_at[k, job], shop.task_at[k, other_job]
        moved = step < stop and t >= 0 and other >= 0
        if moved:
            place = _shift(tasks, t, other, swap)
        if moved and not shop.pooled[k]:
            _reassign(shop, draft.option, t, other, swap, state)
            for following in tasks[place : place + loosened]:
                draft.option[following] = ANY
        if by_arrival and step > begin:
            for t in tasks:
                arrival[t] = draft.end[way, shop.before[way, t]] + shop.gap[way, t]
                draft.option[t] = draft.option[t] if shop.pooled[k] else ANY
            _sort(tasks, arrival)
        _stage(shop, k, way, draft, free, thrift)


@inner
def _cost(
    shop: StageShop,
    goal: Goal,
    draft: Draft,
    completion: Integers,
    best: Integers,
    values: Integers,
) -> float:
    way = draft.way[0]
    end, last, beyond = draft.end[way], shop.last[way], shop.beyond[way]
    for j in range(len(completion)):
        completion[j] = end[last[j]] + beyond[j]
    return cost_of(goal, completion, best, values)


@inner
def _take(target: Draft, source: Draft) -> None:
    way = target.way[0] = source.way[0]
    copy(target.order[way], source.order[way])
    copy(target.end[0], source.end[0])
    copy(target.end[1], source.end[1])
    copy(target.option, source.option)


@kernel
def anneal(
    shop: StageShop,
    goal: Goal,
    drafts: tuple[Draft, Draft, Draft],
    record: Integers,
    aim: Integers,
    floor: Integers,
    state: State,
    moves: int,
    temperature: float,
) -> float:
    """Try so many moves, or until the best draft's `record` is at the floor. Returns the cost."""
    current, trial, best = drafts
    free, arrival = np.empty(2 * np.max(shop.machines) + 2, np.int64), np.empty_like(shop.job)
    completion, values = np.empty_like(shop.last[0]), np.empty_like(record)
    _build(shop, current.way[0], current, free)
    cost = np.inf
    for move in range(moves):
        _take(trial, current)
        limit = cost + tolerance(state, temperature)
        turning = shop.reversible and move % 50 == 0
        if turning:
            _turn(shop, trial, free)
            limit = np.inf
        elif move:
            _move(shop, trial, free, arrival, state)
        found = _cost(shop, goal, trial, completion, aim, values)
        if shop.reversible and not turning and found < limit + _PAST_MENDING:
            _turn(shop, trial, free)
            _turn(shop, trial, free)
            found = _cost(shop, goal, trial, completion, aim, values)
        if precedes(values, record):
            copy(record, values)
            _take(best, trial)
            if not precedes(floor, record):
                break
        if found <= limit:
            cost = found
            _take(current, trial)
    return cost


@kernel
def forward_times(shop: StageShop, draft: Draft) -> tuple[Integers, Integers]:
    """Each task's start, and its machine's number within the stage."""
    way, count = draft.way[0], len(shop.job)
    end, machine = draft.end[way, :count], shop.machine[draft.option]
    start = end - shop.duration[draft.option]
    if way:
        start = np.max(draft.end[1][shop.last[1]] + shop.gap[0][shop.last[1]]) - end
    for k in np.flatnonzero(shop.pooled):
        tasks = draft.order[way, shop.first[k] : shop.first[k + 1]]
        tasks = tasks[::-1].copy() if way else tasks.copy()
        _sort(tasks, start)
        free = np.zeros(shop.machines[k], np.int64)
        for t in tasks:
            machine[t] = np.argmin(free)
            free[machine[t]] = start[t] + shop.length[t]
    return start, machine
