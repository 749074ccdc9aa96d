"""A shop and a plan as the kernels take them, and their drafts as plans."""

from collections.abc import Sequence
from itertools import accumulate, chain
from math import lcm
from typing import Any

import numpy as np

from hfsolve.core.errors import TooLargeError
from hfsolve.core.graph.selection import job_order, selection_of, stay
from hfsolve.core.moves import Places, place_of
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Plan, Shop, ShopBin, Slot
from hfsolve.heuristics.search import event_kernel, stage_kernel
from hfsolve.heuristics.search.calendar_kernel import Calendar
from hfsolve.heuristics.search.changeover_kernel import Changeovers
from hfsolve.heuristics.search.event_kernel import Encoding, EventShop
from hfsolve.heuristics.search.fit import needs_events
from hfsolve.heuristics.search.goal_kernel import ANY, NEVER, Integers
from hfsolve.heuristics.search.stage_kernel import Draft, StageShop

_MOST_ROUTES = 10**8
_MOST_TASKS_UNCHAINED = 100
_ANY_AMOUNT = ShopBin("unlimited storage", None, None, None, None, None)


def _integers(values: Any) -> Integers:
    return np.array(values, np.int64)


class _Tasks:
    """What both kernels need. A subclass also says how many `visits` to tasks a move costs."""

    def __init__(self, shop: Shop) -> None:
        tasks = shop.tasks
        self.shop = shop
        self.job = _integers([task.job for task in tasks])
        self.stage = _integers([task.stage for task in tasks])
        self.setup = _integers([task.setup for task in tasks])
        self.first_option = _integers([0, *accumulate(len(task.durations) for task in tasks)])
        self.machine = _integers([machine for task in tasks for machine in task.durations])
        self.duration = _integers([p for task in tasks for p in task.durations.values()])

    def changeovers(self) -> Changeovers:
        shop, task_of = self.shop, np.repeat(np.arange(len(self.job)), np.diff(self.first_option))
        numbers: dict[object, int] = {}  # A task with no family is a family of its own.
        names = [task.family or number for number, task in enumerate(shop.tasks)]
        family = _integers([numbers.setdefault(name, len(numbers)) for name in names])[task_of]
        by_stage = _integers([shop.idle_between_families(k) for k in range(len(shop.stages))])
        idle, column = by_stage[self.stage[task_of]], np.full_like(family, ANY)
        times: list[int] = []
        begins: dict[int, int] = {}  # Machines may share a table.
        for machine, table in shop.tables.items():
            if begins.setdefault(id(table.times), len(times)) == len(times):
                times += chain.from_iterable(table.times)
            options = np.flatnonzero(self.machine == machine)
            rows = _integers([table.rows[shop.tasks[t].family] for t in task_of[options]])
            family[options] = begins[id(table.times)] + rows * len(table.times)
            column[options], idle[options] = rows, _integers(table.first)[rows]
        return Changeovers(family, column, idle, _integers(times))

    def options(self, plan: Plan) -> Integers:
        chosen = np.repeat(_integers(plan.machine), np.diff(self.first_option))
        return np.flatnonzero(self.machine == chosen)


class ByStage(_Tasks):
    """For unlimited storage."""

    anneal = staticmethod(stage_kernel.anneal)

    def __init__(self, shop: Shop, objective: Objective) -> None:
        super().__init__(shop)
        count, used = len(shop.tasks), np.unique(self.stage)
        stages, self.rank = [shop.stages[k] for k in used], np.searchsorted(used, self.stage)
        self.first_machine = _integers([stage.machines[0] for stage in stages])[self.rank]
        options, length = np.diff(self.first_option), _integers([t.shortest for t in shop.tasks])
        varies = np.maximum.reduceat(self.duration, self.first_option[:-1]) > length
        varying_overlap = shop.continuous and bool(varies.any())
        machines = _integers([len(stage.machines) for stage in stages])
        changeover = _integers([shop.longest_idle(k) for k in used])
        particular = np.bincount(self.rank, varies | (options < machines[self.rank])) > 0
        task_at = np.full((len(stages), len(shop.jobs)), -1)
        task_at[self.rank, self.job] = np.arange(count)

        firsts, lasts = (_integers([job.tasks[end] for job in shop.jobs]) for end in (0, -1))
        releases = _integers([job.release for job in shop.jobs])
        origins = _integers([objective[0].origin(job) for job in shop.jobs])
        overlap = np.minimum(length - self.setup, np.roll(length, -1)) * shop.continuous
        before = np.stack([np.arange(count) - 1, np.arange(count) + 1])
        gap = np.stack([-np.roll(overlap, 1), -overlap])
        before[0, firsts], gap[0, firsts] = count, releases
        before[1, lasts], gap[1, lasts] = count, origins.max() - origins
        self.data = StageShop(
            first=_integers([0, *accumulate(np.bincount(self.rank))]),
            machines=machines,
            pooled=_integers(~particular & (changeover == 0) & (not varying_overlap)),
            changeovers=self.changeovers(),
            task_at=task_at,
            job=self.job,
            length=length,
            setup=self.setup,
            first_option=self.first_option,
            machine=self.machine - np.repeat(self.first_machine, options),
            duration=self.duration,
            before=before,
            gap=gap,
            last=np.stack([lasts, firsts]),
            # The goal takes off each origin again.
            beyond=np.stack([0 * releases, releases - origins.max() + origins]),
            varying_overlap=varying_overlap,
            # A table reads otherwise backwards.
            reversible=len(objective) == 1 and not objective[0].summed and not shop.tables,
        )
        self.visits = count + int(options[self.data.pooled[self.rank] == 0].sum()) // 2

    def draft(self, plan: Plan) -> Draft:
        order = np.lexsort([_integers(plan.start), self.rank])
        ends = np.zeros((2, len(order) + 1), np.int64)
        return Draft(np.stack([order, order]), ends, self.options(plan), _integers([0]))

    def plan(self, draft: Draft) -> Plan:
        start, machine = stage_kernel.forward_times(self.data, draft)
        return Plan((machine + self.first_machine).tolist(), start.tolist(), [None] * len(start))


class ByEvent(_Tasks):
    """For shops with bins, blocking, the permutation rule or a calendar, and for replanning."""

    anneal = staticmethod(event_kernel.anneal)

    def __init__(self, shop: Shop, earlier: Places) -> None:
        super().__init__(shop)
        self.earlier = earlier
        bins, machines = shop.bins or [_ANY_AMOUNT], range(len(shop.machine_names))
        sizes = [task.size for task in shop.tasks]
        limits = [
            None if b.capacity is None or b.capacity >= max(sizes) else b.capacity for b in bins
        ]
        scale = lcm(*{amount.denominator for amount in (*sizes, *limits) if amount is not None})
        if max(sizes) * scale * int(self.duration.max()) >= NEVER:
            raise TooLargeError("the sizes have too many digits for the search's 64 bits")
        if len(self.machine) * len(bins) > _MOST_ROUTES:
            raise TooLargeError("there are too many ways to pair machines and bins for the search")
        copies = [min(bin.count_limit or 0, len(shop.tasks)) for bin in bins]
        takes = {f: [bin.takes(f) for bin in bins] for f in {task.family for task in shop.tasks}}
        fed_by = np.array([[bin.fed_by(machine) for machine in machines] for bin in bins])
        reached = np.logical_or.reduceat(fed_by.T[self.machine], self.first_option[:-1])
        for t in shop.fixed:
            if (only := shop.tasks[t].fixed_bin) is not None:
                reached[t] &= np.arange(len(bins)) == only
        chained = len(shop.tasks) > _MOST_TASKS_UNCHAINED or shop.permutation or shop.blocking
        self.data = EventShop(
            first_task=_integers([*(job.tasks[0] for job in shop.jobs), len(shop.tasks)]),
            events=_integers([e for job in shop.jobs for e in self._events(job.tasks, chained)]),
            job=self.job,
            release=_integers(list(map(shop.ready, range(len(shop.tasks))))),
            setup=self.setup,
            changeovers=self.changeovers(),
            size=_integers([int(size * scale) for size in sizes]),
            first_option=self.first_option,
            machine=self.machine,
            duration=self.duration,
            capacity=_integers(
                [NEVER if limit is None else int(limit * scale) for limit in limits]
            ),
            first_copy=_integers([0, *accumulate(copies)]),
            takes=np.array([takes[task.family] for task in shop.tasks]) & reached,
            fed_by=fed_by,
            feeds=np.array([[bin.feeds(machine) for machine in machines] for bin in bins]),
            leads_on=np.zeros((len(self.machine), len(bins)), np.bool_),
            useful=np.ones(len(self.machine), np.bool_),
            continuous=shop.continuous,
            chained=chained,
            permutation=shop.permutation,
            blocking=shop.blocking,
            calendar=_calendar(shop, bins),
            earlier=self._earlier_places(),
        )
        event_kernel.mark_ways_on(self.data)
        self.visits = 8 * len(shop.tasks) + len(self.machine) * (1 + len(bins)) // 3

    def _earlier_places(self) -> Integers:
        places = np.full((len(self.job) if self.earlier else 0, 3), ANY, np.int64)
        for t, (machine, start, bin) in self.earlier.items():
            option = self.first_option[t] + list(self.shop.tasks[t].durations).index(machine)
            places[t] = option, start, ANY if bin is None else bin
        return places

    def _events(self, tasks: range, chained: bool) -> range:
        """Those of a job that have a place of their own in the order."""
        last = tasks[0] if self.shop.permutation else tasks[-1]
        return range(2 * tasks[0], 2 * last + 1, 1 + (chained or self.shop.continuous))

    def draft(self, plan: Plan) -> Encoding:
        """Events in order of time. A stay that ends as it begins comes before one that lasts."""
        time, until = np.zeros((2, 2 * len(plan.start)), np.int64)
        time[::2], until[::2] = plan.start, NEVER
        for a, _ in self.shop.hand_overs():
            time[2 * a + 1], until[2 * a + 1] = stay(self.shop, plan, a)
        events, option = self.data.events, self.options(plan)
        if self.shop.blocking:  # A job moves on before the next takes its machine.
            until[::2] -= self.stage
        order, priority = events[np.lexsort([until[events], time[events]])], time.copy()
        if self.shop.permutation:
            starts, order = time[order], events[job_order(self.shop, selection_of(self.shop, plan))]
            priority[order] = starts
        bins = _integers([slot.bin if slot else ANY for slot in plan.slot])
        stays = np.zeros_like(bins)
        for t, place in self.earlier.items():
            stays[t] = place.start * (place == place_of(plan, t))
        fields = order, priority, option, bins, stays, time, option, bins, np.full_like(bins, ANY)
        return Encoding(*(field.copy() for field in fields))

    def plan(self, encoding: Encoding) -> Plan:
        copies = np.maximum(encoding.copy - self.data.first_copy[encoding.bin], 0)
        pairs = zip(encoding.bin.tolist(), copies.tolist(), strict=True)
        slots = [Slot(bin, copy) if bin != ANY and self.shop.bins else None for bin, copy in pairs]
        return Plan(self.machine[encoding.option].tolist(), encoding.time[::2].tolist(), slots)


def _calendar(shop: Shop, bins: Sequence[ShopBin]) -> Calendar:
    machines = range(len(shop.machine_names))
    outages = [shop.downtime.get(machine, ()) for machine in machines]
    pins: list[list[int]] = [[] for _ in machines]
    for t in sorted(shop.fixed, key=shop.ready):
        pins[min(shop.tasks[t].durations)].append(t)
    return Calendar(
        first_outage=_integers([0, *accumulate(map(len, outages))]),
        down=_integers([down for own in outages for down, _ in own]),
        up=_integers([up for own in outages for _, up in own]),
        first_pin=_integers([0, *accumulate(map(len, pins))]),
        pin=_integers([*chain.from_iterable(pins)]),
        fixed=_integers([task.fixed_start is not None for task in shop.tasks]),
        occupied_until=_integers([bin.occupied_until for bin in bins]),
        freeze=shop.freeze or -NEVER,
    )


def arrays_of(shop: Shop, objective: Objective, earlier: Places) -> ByStage | ByEvent:
    if earlier or needs_events(shop):
        return ByEvent(shop, earlier)
    return ByStage(shop, objective)
