"""First schedules, built in one pass. Every feasible shop with nothing fixed gets one."""

from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import islice
from typing import NamedTuple

from hfsolve.core.graph.lags import lags, stay_offsets
from hfsolve.core.graph.paths import Arc, PositiveCycle, arcs_leaving, bellman_ford
from hfsolve.core.graph.routes import HandOver, find_route
from hfsolve.core.graph.selection import lag_arcs, put_off_by_downtime, stay
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Plan, Shop, Slot


class NoRouteError(Exception):
    """A job can't pass through the empty shop, so no schedule exists."""

    def __init__(self, job: int) -> None:
        self.job = job


def first_plans(shop: Shop, objective: Objective) -> Iterator[Plan]:
    """Plans from a few job orders, the most promising first. Raises NoRouteError.

    Jobs with a fixed task go first. A plan that still misses a fixed start is left out.
    """
    queues_freely = shop.bins is None and not (shop.permutation or shop.blocking)
    pinned = dict.fromkeys(shop.tasks[t].job for t in sorted(shop.fixed, key=shop.ready))
    for order in job_orders(shop, objective):
        order = [*pinned, *(j for j in order if j not in pinned)]
        for build in (stage_by_stage, job_by_job) if queues_freely else (job_by_job,):
            if shop.keeps_fixed_starts(plan := build(shop, order)):
                yield plan


def job_orders(shop: Shop, objective: Objective) -> Iterator[list[int]]:
    criterion, jobs = objective[0], shop.jobs
    lengths = [[shop.tasks[task].shortest for task in job.tasks] for job in jobs]

    def by_due_date(j: int) -> float:
        return jobs[j].due or 0

    def by_work_per_weight(j: int) -> float:
        return jobs[j].release + sum(lengths[j]) / (criterion.weight(jobs[j]) or 1e-9)

    def by_slope(j: int) -> tuple[int, int]:
        """Palmer's rule: jobs that start short and end long go first."""
        count = len(lengths[j])
        return jobs[j].release, sum((count - 1 - 2 * k) * p for k, p in enumerate(lengths[j]))

    def longest_first(j: int) -> tuple[int, int]:
        return jobs[j].release, -sum(lengths[j])

    numbers = range(len(jobs))
    if criterion.needs_due_dates:
        yield sorted(numbers, key=by_due_date)
    if criterion.summed:
        yield sorted(numbers, key=by_work_per_weight)
    yield sorted(numbers, key=by_slope)
    yield sorted(numbers, key=longest_first)


class _PartialPlan:
    """A schedule that grows only at the end of each machine's and each bin's sequence."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.machine = [0] * len(shop.tasks)
        self.start = [0] * len(shop.tasks)
        self.slot: list[Slot | None] = [None] * len(shop.tasks)
        self.last_task: list[int | None] = [None] * len(shop.machine_names)
        # For each bin, a heap of (time, copy). It is empty for an unlimited bin.
        self.bin_free = [
            [(0, copy) for copy in range(min(bin.count_limit or 0, len(shop.tasks)))]
            for bin in shop.bins or ()
        ]

    def plan(self) -> Plan:
        return Plan(self.machine, self.start, self.slot)

    def free_for(self, task: int, machine: int) -> int:
        last = self.last_task[machine]
        free = 0 if last is None else self.shop.leaves(self.plan(), last)
        return max(free + self.shop.idle_on(machine, last, task), self.shop.ready(task))

    def place(self, task: int, machine: int, start: int) -> None:
        self.machine[task], self.start[task], self.last_task[machine] = machine, start, task

    def adopt(self, tasks: Sequence[int], plan: Plan) -> None:
        """Begin with a plan of some whole jobs. `tasks` are its tasks' numbers in this shop."""
        for t in sorted(range(len(tasks)), key=plan.start.__getitem__):
            self.place(tasks[t], plan.machine[t], plan.start[t])
            self.slot[tasks[t]] = plan.slot[t]
        free: dict[Slot, int] = {}
        for a in tasks:
            if slot := self.slot[a]:
                free[slot] = max(free.get(slot, 0), stay(self.shop, self.plan(), a)[1])
        for bin, copies in enumerate(self.bin_free):
            copies[:] = sorted((free.get(Slot(bin, copy), 0), copy) for _, copy in copies)

    def place_where_it_ends_first(self, task: int) -> None:
        """For a shop with no bins. Under blocking, the jobs before this one must be complete."""
        shop = self.shop
        job, a = shop.jobs[shop.tasks[task].job], task - 1
        options = []
        for machine, duration in shop.tasks[task].durations.items():
            ready = job.release
            if task != job.tasks[0]:
                ready = self.start[a] + lags(shop, a, self.machine[a], machine, None).least
            free = self.free_for(task, machine)
            start = shop.first_fit(task, machine, max(ready, free))
            options.append((start + duration, -free, machine, duration))
        end, _, machine, duration = min(options)
        self.place(task, machine, end - duration)


def stage_by_stage(shop: Shop, order: Sequence[int]) -> Plan:
    """List scheduling for unlimited storage: each stage serves the jobs as they arrive."""
    partial = _PartialPlan(shop)
    waiting = [
        (shop.tasks[shop.jobs[j].tasks[0]].stage, 0, rank, shop.jobs[j].tasks[0])
        for rank, j in enumerate(order)
    ]
    heapify(waiting)
    while waiting:
        _, _, rank, task = heappop(waiting)
        partial.place_where_it_ends_first(task)
        if task + 1 in shop.jobs[order[rank]].tasks:
            arrival = partial.start[task] if shop.continuous else shop.end(partial.plan(), task)
            heappush(waiting, (shop.tasks[task + 1].stage, arrival, rank, task + 1))
    return partial.plan()


def job_by_job(
    shop: Shop, order: Sequence[int], behind: tuple[Sequence[int], Plan] | None = None
) -> Plan:
    """Send each job through the whole shop, behind those before it. Raises NoRouteError.

    Every machine follows `order`, and no job waits for a later one, so this keeps every rule but
    that of fixed starts. `behind` has the tasks of the jobs that are left out, and their own plan.
    """
    partial = _PartialPlan(shop)
    if behind:
        partial.adopt(*behind)
    for j in order:
        tasks = shop.jobs[j].tasks
        if shop.bins is None or len(tasks) == 1:
            for task in tasks:
                partial.place_where_it_ends_first(task)
            continue
        route = _quick_route(partial, tasks)
        if route is None or not _send(partial, tasks, route):
            route = find_route(shop, tasks)
            if route is None:
                raise NoRouteError(j)
            sent = _send(partial, tasks, route)
            assert sent, "a route through the empty shop also works behind other jobs"
    return partial.plan()


class _Way(NamedTuple):
    """A route as far as some task, and roughly when and where that task would run."""

    end: int
    start: int
    machine: int
    route: list[HandOver]


def _quick_route(partial: _PartialPlan, tasks: range) -> list[HandOver] | None:
    """A route that seems to end soon, from the best two ways of reaching each task."""
    shop, first = partial.shop, tasks[0]
    ways = []
    for machine, duration in shop.tasks[first].durations.items():
        start = shop.first_fit(first, machine, partial.free_for(first, machine))
        ways.append(_Way(start + duration, start, machine, []))
    free = [copies[0][0] if copies else 0 for copies in partial.bin_free]
    bins = sorted(range(len(free)), key=free.__getitem__)
    for a in tasks[:-1]:
        durations = shop.tasks[a + 1].durations
        targets = sorted((partial.free_for(a + 1, m) + p, m) for m, p in durations.items())
        onward: dict[int, _Way] = {}
        for way in sorted(ways):
            for further in islice(_ways_on(partial, a, way, targets, bins), 2):
                onward[further.machine] = min(further, onward.get(further.machine, further))
            if len(onward) >= min(2, len(targets)):
                break
        ways = list(onward.values())
    return min(ways).route if ways else None


def _ways_on(
    partial: _PartialPlan,
    a: int,
    way: _Way,
    targets: Sequence[tuple[int, int]],
    bins: Sequence[int],
) -> Iterator[_Way]:
    """To each of `targets`, given as (earliest end, machine), by the first of `bins` that fits."""
    shop, source = partial.shop, way.machine
    held = way.route[-1].bin if shop.continuous and way.route else None
    for soonest_end, target in targets:
        for number in bins:
            bin, copies = shop.bin(number), partial.bin_free[number]
            if not (bin.fed_by(source) and bin.feeds(target) and shop.may_store(a, number)):
                continue
            lag = lags(shop, a, source, target, number)
            if lag.possible and not (number == held and len(copies) == 1):
                enters, _ = stay_offsets(shop, a, source, target)
                opens = max(copies[0][0] if copies else 0, shop.bin_opens(a, number))
                start = max(way.start, opens - enters)
                duration = shop.tasks[a + 1].durations[target]
                ready = max(start + lag.least, soonest_end - duration)
                end = shop.first_fit(a + 1, target, ready) + duration
                yield _Way(
                    end, end - duration, target, [*way.route, HandOver(source, target, number)]
                )
                break


def _send(partial: _PartialPlan, tasks: range, route: Sequence[HandOver]) -> bool:
    """Time the job along `route`, behind all others. False if it gets in its own way."""
    shop = partial.shop
    machines = [route[0].source, *(hand_over.target for hand_over in route)]
    starts = list(map(partial.free_for, tasks, machines))
    offsets = [
        stay_offsets(shop, a, s.source, s.target) for a, s in zip(tasks, route, strict=False)
    ]
    # A bin gives out its copies in the order that they come free, then the job's own in the order
    # that it filled them, which is also the order in which it empties them.
    queues = {hand_over.bin: list(partial.bin_free[hand_over.bin or 0]) for hand_over in route}
    own: dict[int | None, list[int]] = {hand_over.bin: [] for hand_over in route}
    arcs: list[Arc] = []
    copies: list[int] = []
    for i, hand_over in enumerate(route):
        arcs += lag_arcs(i, lags(shop, tasks[i], *hand_over))
        copy, enters = 0, offsets[i][0]
        starts[i] = max(starts[i], shop.bin_opens(tasks[i], hand_over.bin or 0) - enters)
        if queues[hand_over.bin]:
            free, copy = heappop(queues[hand_over.bin])
            starts[i] = max(starts[i], free - enters)
            own[hand_over.bin].append(i)
        elif own[hand_over.bin]:
            before = own[hand_over.bin].pop(0)
            copy = copies[before]
            arcs.append((before + 1, i, offsets[before][1] - enters))
            own[hand_over.bin].append(i)
        copies.append(copy)
    try:
        bellman_ford(starts, leaving := arcs_leaving(len(tasks), arcs), range(len(tasks)))
        while put_off_by_downtime(shop, tasks, machines, starts):
            bellman_ford(starts, leaving, range(len(tasks)))
    except PositiveCycle:
        return False
    for task, machine, start in zip(tasks, machines, starts, strict=True):
        partial.place(task, machine, start)
    for task, hand_over, copy in zip(tasks, route, copies, strict=False):
        partial.slot[task] = Slot(hand_over.bin or 0, copy)
    for bin, queue in queues.items():
        for i in own[bin]:
            heappush(queue, (starts[i + 1] + offsets[i][1], copies[i]))
        partial.bin_free[bin or 0] = queue
    return True
