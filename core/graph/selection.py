"""From decisions to times: the disjunctive graph of Mills (2002) chapter 4, with its arcs chosen.

A node is the start of a task, and an arc (u, v, length) says start(v) ≥ start(u) + length.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from itertools import chain, pairwise
from typing import NamedTuple

from hfsolve.core.graph.lags import UNPLACED, Lags, lags, least_lag, stay_offsets
from hfsolve.core.graph.paths import Arc, longest_paths
from hfsolve.core.shop import Plan, Shop, Slot


class Selection(NamedTuple):
    """Every decision of a schedule but its times. A bin lists the tasks that fill it.

    In a partial selection a task's machine may be UNPLACED, and a hand-over may lack its bin.
    A shared bin has no sequence. `turns` has the pairs of its batches of which the first must leave
    before the second enters.
    """

    machine: Sequence[int]
    slot: Sequence[Slot | None]
    machine_sequences: Mapping[int, Sequence[int]]
    bin_sequences: Mapping[Slot, Sequence[int]]
    turns: Sequence[tuple[int, int]] = ()


def stay(shop: Shop, plan: Plan, a: int) -> tuple[int, int]:
    """When the batch that task `a` hands on takes up its bin, and when it frees it."""
    enters, leaves = stay_offsets(shop, a, plan.machine[a], plan.machine[a + 1])
    return plan.start[a] + enters, plan.start[a + 1] + leaves


def selection_of(shop: Shop, plan: Plan) -> Selection:
    on_machine, in_bin = defaultdict(list), defaultdict(list)
    for task in sorted(range(len(shop.tasks)), key=plan.start.__getitem__):
        on_machine[plan.machine[task]].append(task)
        if (slot := plan.slot[task]) and shop.is_scarce(slot):
            in_bin[slot].append(task)
    for tasks in in_bin.values():
        tasks.sort(key=lambda a: stay(shop, plan, a))
    shared = [in_bin.pop(slot) for slot in list(in_bin) if shop.bin(slot.bin).sharing]
    turns = [turn for tasks in shared for turn in _turns({a: stay(shop, plan, a) for a in tasks})]
    return Selection(plan.machine, plan.slot, dict(on_machine), dict(in_bin), turns)


def _turns(stays: Mapping[int, tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The pairs of stays that don't overlap, less those that follow from others.

    While these are kept apart, only batches that fitted together can meet. `stays` are in order.
    """
    recent: list[int] = []
    for b, (enters, _) in stays.items():
        if gone := [a for a in recent if stays[a][1] <= enters]:
            implied = {a for a in gone[:-1] if stays[a][1] <= stays[gone[-1]][0]}
            recent = [a for a in recent if a not in implied]
            yield from ((a, b) for a in gone if a not in implied)
        recent.append(b)


def lag_arcs(a: int, lag: Lags) -> Iterator[Arc]:
    """The arcs that keep node `a + 1` within `lag` of node `a`."""
    yield a, a + 1, lag.least
    if lag.greatest is not None:
        yield a + 1, a, -lag.greatest


def arcs(shop: Shop, selection: Selection) -> Iterator[Arc]:
    yield from _hand_over_arcs(shop, selection)
    yield from _machine_arcs(shop, selection)
    yield from _bin_arcs(shop, selection)


def _hand_over_arcs(shop: Shop, selection: Selection) -> Iterator[Arc]:
    machine = selection.machine
    implied = 0 if shop.no_wait else None  # The direct feed needs no choosing.
    for a, b in shop.hand_overs():
        bin = slot.bin if (slot := selection.slot[a]) else implied
        may_wait = bin is None and shop.tasks[a].max_wait is None
        if may_wait or UNPLACED in (machine[a], machine[b]):
            yield a, b, least_lag(shop, a, machine[a], machine[b])
        else:
            yield from lag_arcs(a, lags(shop, a, machine[a], machine[b], bin))


def _machine_arcs(shop: Shop, selection: Selection) -> Iterator[Arc]:
    for number, sequence in selection.machine_sequences.items():
        for first, second in pairwise(sequence):
            if shop.blocks(first):
                yield first + 1, second, shop.idle_on(number, first, second)
            else:
                yield first, second, shop.hold_time(first, number, second)
    for b, idle in changeovers_after_arrival(shop, selection):
        if b != shop.jobs[shop.tasks[b].job].tasks[0]:
            yield b - 1, b, least_lag(shop, b - 1, *selection.machine[b - 1 : b + 1]) + idle


def _bin_arcs(shop: Shop, selection: Selection) -> Iterator[Arc]:
    machine = selection.machine
    for first, second in chain(*map(pairwise, selection.bin_sequences.values()), selection.turns):
        _, leaves = stay_offsets(shop, first, machine[first], machine[first + 1])
        enters, _ = stay_offsets(shop, second, machine[second], machine[second + 1])
        yield first + 1, second, leaves - enters


def changeovers_after_arrival(shop: Shop, selection: Selection) -> Iterator[tuple[int, int]]:
    """Each task whose changeover needs the job, with the changeover's length."""
    for machine in (m for stage in shop.stages if stage.needs_job for m in stage.machines):
        sequence = selection.machine_sequences.get(machine, ())
        for before, task in zip([None, *sequence], sequence, strict=False):
            yield task, shop.idle_on(machine, before, task)


def ready_times(shop: Shop, selection: Selection) -> list[int]:
    """When each task is ready, its bin is open, and any first changeover on its machine is over."""
    times = list(map(shop.ready, range(len(shop.tasks))))
    for a, slot in enumerate(selection.slot):
        if slot and (opens := shop.bin_opens(a, slot.bin)):
            enters, _ = stay_offsets(shop, a, *selection.machine[a : a + 2])
            times[a] = max(times[a], opens - enters)
    for machine, sequence in selection.machine_sequences.items():
        for first in sequence[:1]:
            times[first] = max(times[first], shop.idle_on(machine, None, first))
    for task, idle in changeovers_after_arrival(shop, selection):
        times[task] = max(times[task], shop.jobs[shop.tasks[task].job].release + idle)
    return times


def job_order(shop: Shop, selection: Selection) -> list[int]:
    """An order of the jobs that every machine follows. Raises graphlib.CycleError."""
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(shop.jobs)), ()))
    for sequence in selection.machine_sequences.values():
        for first, second in pairwise(sequence):
            sorter.add(shop.tasks[second].job, shop.tasks[first].job)
    return list(sorter.static_order())


def earliest_plan(shop: Shop, selection: Selection, not_before: Sequence[int] = ()) -> Plan:
    """Start every task as early as the selection allows. Raises PositiveCycle.

    A fixed task may then start too late, which no other times for this selection would mend.
    """
    starts = ready_times(shop, selection)
    starts = list(map(max, starts, not_before)) if not_before else starts
    tasks, links = range(len(starts)), list(arcs(shop, selection))
    while True:
        starts = longest_paths(starts, links)
        if not put_off_by_downtime(shop, tasks, selection.machine, starts):
            return Plan(selection.machine, starts, selection.slot)


def put_off_by_downtime(
    shop: Shop, tasks: Sequence[int], machines: Sequence[int], starts: list[int]
) -> bool:
    """Move each start past any outage in its way. False if none had to move."""
    before = list(starts)
    if shop.downtime:
        starts[:] = map(shop.first_fit, tasks, machines, before)
    return starts != before


def left_shifted(shop: Shop, plan: Plan) -> Plan:
    """The plan's decisions, with every task as early as they allow.

    In a valid plan no arc has negative slack, so Dijkstra's algorithm finds how far each task can
    move. None moves back past an outage. An invalid plan comes back as it is: to mend it would hide
    a fault from the checker.
    """
    start, selection = plan.start, selection_of(shop, plan)
    shift = [time - ready for time, ready in zip(start, ready_times(shop, selection), strict=True)]
    for task, machine in enumerate(plan.machine):
        for down, up in shop.downtime.get(machine, ()):
            if down < shop.end(plan, task):
                shift[task] = min(shift[task], start[task] - up)
    leaving: list[list[tuple[int, int]]] = [[] for _ in start]
    for u, v, length in arcs(shop, selection):
        leaving[u].append((v, start[v] - start[u] - length))
    if (
        min(shift) < 0
        or not shop.keeps_fixed_starts(plan)
        or any(slack < 0 for row in leaving for _, slack in row)
    ):
        return plan
    heap = sorted((distance, task) for task, distance in enumerate(shift))
    while heap:
        distance, u = heappop(heap)
        for v, slack in leaving[u] if distance == shift[u] else ():
            if distance + slack < shift[v]:
                shift[v] = distance + slack
                heappush(heap, (shift[v], v))
    return plan._replace(start=[time - by for time, by in zip(start, shift, strict=True)])
