"""Bins for a schedule that was made without them: the first open problem of Mills (2002) §10.1.

Each batch takes the bin that suits it best, and the graph of §4.4 then retimes the schedule. Jobs
that overtake each other can close a positive cycle. Jobs that keep one order everywhere can't, so
the repair puts the jobs on a cycle into line, and ever more around them until no cycle is left.
"""

import time
from collections.abc import Iterator, Sequence

from hfsolve.core.graph.lags import lags
from hfsolve.core.graph.paths import PositiveCycle, longest_paths
from hfsolve.core.graph.selection import Selection, arcs, earliest_plan, selection_of, stay
from hfsolve.core.objectives import Objective, score
from hfsolve.core.shop import Plan, Shop, Slot
from hfsolve.heuristics.construction import job_by_job

# After so many repairs, each reaches twice as far along the line.
_REPAIRS_PER_DOUBLING = 6


def with_bins(shop: Shop, objective: Objective, loose: Plan, deadline: float) -> tuple[Plan, int]:
    """A valid plan, and how many cycles it took to repair. Raises NoRouteError.

    Where bins bind hard it is better to choose the machines afresh, so that is tried too.
    """
    loose = _just_in_time(shop, loose)
    numbers, completions = range(len(shop.jobs)), shop.completions(loose)
    line = sorted(numbers, key=lambda j: loose.start[shop.jobs[j].tasks[0]] + completions[j])
    afresh = job_by_job(shop, line)
    repaired, repairs = _repair(shop, _select(shop, loose, afresh), line, deadline)
    return min(repaired, afresh, key=lambda plan: score(shop, objective, plan)), repairs


def _just_in_time(shop: Shop, plan: Plan) -> Plan:
    """The same completions, with all else as late as can be, so that batches wait little."""
    latest = [plan.start[shop.jobs[task.job].tasks[-1]] for task in shop.tasks]
    backwards = [(v, u, length) for u, v, length in arcs(shop, selection_of(shop, plan))]
    return plan._replace(start=[-t for t in longest_paths([-t for t in latest], backwards)])


def _select(shop: Shop, loose: Plan, afresh: Plan) -> Selection:
    """Bins, and sequences by the loose times. A job that finds no bin takes its other route."""
    machine, slot = list(loose.machine), list(loose.slot)
    stays = {a: stay(shop, loose, a) for a, _ in shop.hand_overs()}
    arrivals = sorted(stays, key=lambda a: stays[a][0])
    free: dict[Slot, int] = {}
    held: list[set[Slot]] = [set() for _ in shop.jobs]
    stuck = set()
    for a in arrivals:
        j, (enters, leaves) = shop.tasks[a].job, stays[a]
        options = [
            (max(free.get(place, 0) - enters, 0) + hurry, room, -free.get(place, 0), place, waits)
            for place, hurry, room, waits in _fitting(shop, loose, a, used=free)
            if place not in held[j]
        ]
        if not options:
            stuck.add(j)
            continue
        *_, place, waits = min(options)
        slot[a] = place
        if waits:
            held[j].clear()
        if shop.is_scarce(place):
            free[place] = max(free.get(place, 0), leaves)
            # In continuous flow a job's own batch keeps its bin until the job next can wait.
            held[j] |= {place} if shop.continuous else set()
    for task in (task for j in stuck for task in shop.jobs[j].tasks):
        machine[task], slot[task] = afresh.machine[task], afresh.slot[task]
    on_machine: dict[int, list[int]] = {}
    in_bin: dict[Slot, list[int]] = {}
    for task in sorted(range(len(machine)), key=loose.start.__getitem__):
        on_machine.setdefault(machine[task], []).append(task)
    for a in arrivals:
        if (chosen := slot[a]) and shop.is_scarce(chosen):
            in_bin.setdefault(chosen, []).append(a)
    return Selection(machine, slot, on_machine, in_bin)


def _fitting(
    shop: Shop, loose: Plan, a: int, used: dict[Slot, int]
) -> Iterator[tuple[Slot, int, float, bool]]:
    """Each copy that can take the batch: how far the lag is over its limit, the bin's capacity,
    and whether the batch can wait there."""
    source, target = loose.machine[a], loose.machine[a + 1]
    for number, bin in enumerate(shop.bins or ()):
        if not bin.connects(source, target, shop.tasks[a].family):
            continue
        if (lag := lags(shop, a, source, target, number)).possible:
            actual = loose.start[a + 1] - loose.start[a]
            hurry = 0 if lag.greatest is None else max(actual - lag.greatest, 0)
            room = float("inf" if bin.capacity is None else bin.capacity)
            for copy in range(bin.count_limit or 1):
                yield Slot(number, copy), hurry, room, lag.greatest is None
                if Slot(number, copy) not in used:
                    break  # The copies after an unused one are just like it.


def _repair(
    shop: Shop, selection: Selection, line: Sequence[int], deadline: float
) -> tuple[Plan, int]:
    rank = {job: place for place, job in enumerate(line)}
    ranks = [rank[task.job] for task in shop.tasks]
    repairs = 0
    while True:
        try:
            return earliest_plan(shop, selection), repairs
        except PositiveCycle as cycle:
            on_cycle = [ranks[task] for task in cycle.nodes]
        assert min(on_cycle) < max(on_cycle), "no job's route gets in its own way"
        reach = 2 ** (repairs // _REPAIRS_PER_DOUBLING) - 1
        if time.monotonic() > deadline:
            reach = len(line)
        span = range(min(on_cycle) - reach, max(on_cycle) + reach + 1)
        selection = selection._replace(
            machine_sequences={
                m: _lined_up(tasks, ranks, span) for m, tasks in selection.machine_sequences.items()
            },
            bin_sequences={
                b: _lined_up(tasks, ranks, span) for b, tasks in selection.bin_sequences.items()
            },
        )
        repairs += 1


def _lined_up(tasks: Sequence[int], ranks: Sequence[int], span: range) -> list[int]:
    """The sequence, with the tasks of the jobs in `span` sorted among their own places."""
    inside = iter(sorted((t for t in tasks if ranks[t] in span), key=lambda t: (ranks[t], t)))
    return [next(inside) if ranks[task] in span else task for task in tasks]
