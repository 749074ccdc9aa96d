"""A shop as event_kernel.py takes it, a plan as a draft, and a draft as a plan."""

from collections.abc import Sequence
from itertools import accumulate, chain
from math import inf, lcm

import numpy as np

from hfsolve.core.errors import TooLargeError
from hfsolve.core.graph.selection import job_order, selection_of
from hfsolve.core.moves import Places, place_of
from hfsolve.core.shop import UNLIMITED_STORAGE, Plan, Shop, ShopBin, Slot
from hfsolve.heuristics.search import event_kernel
from hfsolve.heuristics.search.event_kernel import Draft
from hfsolve.heuristics.search.goal_kernel import ANY, NEVER, Integers, State
from hfsolve.heuristics.search.judge import Judge
from hfsolve.heuristics.search.records import Records, records
from hfsolve.heuristics.search.routes_kernel import BIN, MACHINE, TASK, EventShop, strike_dead_ends
from hfsolve.heuristics.search.settling_kernel import EARLIER
from hfsolve.heuristics.search.sharing_kernel import CLAIM, STAY, TOP, Shares
from hfsolve.heuristics.search.tasks import Tasks, integers
from hfsolve.heuristics.search.timeline_kernel import (
    ARC,
    ARC_KINDS,
    COUNTS,
    DELAY,
    PLACE,
    TICKS,
    Timeline,
)

_MOST_ROUTES = 10**8
# A task is put off once or twice, or about k²/4 times where k tasks in a row can't wait.
_DELAYS_PER_TASK, _MOST_DELAYS = 16, 2**23
_CLAIMS_PER_STAY = 16  # It makes about two, and more only where large groups take turns.
# A move places about so many tasks, and a share of all because some moves are built to the end.
_PLACED_PER_MOVE, _SHARE_PLACED = 15, 0.15
_VISITS_TO_PLACE = 6  # and one for each choice of a machine or bin


class ByEvent(Tasks):
    """For a shop that `needs_events`, and for replanning."""

    def __init__(self, shop: Shop, earlier: Places) -> None:
        super().__init__(shop)
        self.earlier, count = earlier, len(shop.tasks)
        bins, machines = shop.bins or [UNLIMITED_STORAGE], range(len(shop.machine_names))
        if len(self.machine) * len(bins) > _MOST_ROUTES:
            raise TooLargeError("there are too many ways to pair machines and bins for the search")
        batches, capacities, rooms = self._amounts(bins)
        copies = [min(bin.count_limit or 1, count) for bin in bins]
        self.bin_of = np.repeat([ANY, *range(len(bins))], [len(machines), *copies])  # by resource
        fed = np.array([[bin.fed_by(machine) for bin in bins] for machine in machines])
        first_task = integers([*(job.tasks[0] for job in shop.jobs), count])
        tasks, (options, times) = self._tasks(batches), self.option_records()
        outages = [shop.downtime.get(machine, ()) for machine in machines]
        pins: list[list[int]] = [[] for _ in machines]
        for t in sorted(shop.fixed, key=shop.ready):
            pins[min(shop.tasks[t].durations)].append(t)
        self.data = EventShop(
            first_task=first_task,
            tasks=tasks,
            options=options,
            machines=records(
                MACHINE,
                len(machines),
                **_ranges("outage", list(map(len, outages))),
                **_ranges("pin", list(map(len, pins))),
                **_ranges("outlet", fed.sum(axis=1)),
                keeps_gaps=self._keep_gaps(),
            ),
            bins=records(
                BIN,
                len(bins),
                capacity=capacities,
                is_scarce=[bin.count_limit is not None for bin in bins],
                occupied_until=[bin.occupied_until for bin in bins],
                **_ranges("copy", copies, len(machines)),
                room=rooms,
                by_family=[bin.sharing == "family" for bin in bins],
            ),
            outlets=integers(np.nonzero(fed)[1]),
            feeds=np.array([[bin.feeds(machine) for machine in machines] for bin in bins]),
            leads_on=self._takes(bins)[self.task_of] & fed[self.machine],
            useful=np.ones(len(options), np.bool_),
            outages=integers([*chain.from_iterable(outages)]).reshape(-1, 2),
            pins=integers([*chain.from_iterable(pins)]),
            changeover_times=times,
            transport=self.transport(),
            has_waits=bool(shop.transport or self.min_wait.any()),
            has_sharing=any(rooms),
            continuous=shop.continuous,
            permutation=shop.permutation,
            blocking=shop.blocking,
            freeze=shop.freeze,
        )
        strike_dead_ends(self.data)
        self.earlier_places = np.full(count if earlier else 0, ANY, EARLIER)
        for t, (machine, start, bin) in earlier.items():
            self.earlier_places[t] = machine, start, ANY if bin is None else bin
        delays = _DELAYS_PER_TASK + int(np.diff(first_task).max()) ** 2
        self.most_delays = min(count * delays, _MOST_DELAYS)
        choices = len(options) / count + float((fed @ copies).mean())
        self.visits_to_place = _VISITS_TO_PLACE + choices
        self.visits = int(self.visits_to_place * (_PLACED_PER_MOVE + _SHARE_PLACED * count))

    def _amounts(self, bins: Sequence[ShopBin]) -> tuple[list[int], list[int], list[int]]:
        """The batches' sizes, and each bin's capacity and room to share, as whole numbers."""
        sizes = [task.size for task in self.shop.tasks]
        largest = max(sizes)
        limits = [None if b.capacity is None or b.capacity >= largest else b.capacity for b in bins]
        scale = lcm(*{amount.denominator for amount in (*sizes, *limits) if amount is not None})
        rooms = [int(min(b.capacity or inf, sum(sizes)) * scale) if b.sharing else 0 for b in bins]
        if max(largest * scale * int(self.duration.max()), *rooms) >= NEVER:
            raise TooLargeError("the sizes have too many digits for the search's 64 bits")
        capacities = [NEVER if limit is None else int(limit * scale) for limit in limits]
        return [int(size * scale) for size in sizes], capacities, rooms

    def _keep_gaps(self) -> list[bool]:
        """By machine. A task may go in a gap only if the order and the changeovers don't mind."""
        shop = self.shop
        in_order = shop.permutation or shop.blocking
        keeps = [not (in_order or shop.longest_idle(k)) for k in range(len(shop.stages))]
        return [keeps[k] for k, stage in enumerate(shop.stages) for _ in stage.machines]

    def _tasks(self, batches: Sequence[int]) -> Records:
        shop = self.shop
        return records(
            TASK,
            len(self.job),
            job=self.job,
            stage=self.stage,
            is_first=self.is_first,
            is_last=self.is_last,
            is_fixed=[task.fixed_start is not None for task in shop.tasks],
            release=list(map(shop.ready, range(len(self.job)))),
            setup=self.setup,
            batch=batches,
            **_ranges("option", np.diff(self.first_option)),
            min_wait=self.min_wait,
            max_wait=[NEVER if t.max_wait is None else min(t.max_wait, NEVER) for t in shop.tasks],
            needs_job=[shop.stages[task.stage].needs_job for task in shop.tasks],
            job_release=[shop.jobs[task.job].release for task in shop.tasks],
            family=self.family,
        )

    def _takes(self, bins: Sequence[ShopBin]) -> Records:
        """By task and bin: whether the bin may hold its batch."""
        tasks = self.shop.tasks
        by_family = {f: [bin.takes(f) for bin in bins] for f in {task.family for task in tasks}}
        takes = np.array([by_family[task.family] for task in tasks])
        for t in self.shop.fixed:
            if (only := tasks[t].fixed_bin) is not None:
                takes[t] &= np.arange(len(bins)) == only
        takes[[job.tasks[-1] for job in self.shop.jobs]] = False
        return takes

    def draft(self, plan: Plan) -> Draft:
        """Events in order of time. Of stays that end together, the longer comes first."""
        shop, count, start = self.shop, len(plan.start), integers(plan.start)
        duration = self.duration[self.options(plan)]
        enters = np.where(self.is_first, ANY, np.roll(start + duration * (not shop.continuous), 1))
        order = np.lexsort([enters, start])
        if shop.permutation:
            jobs = job_order(shop, selection_of(shop, plan))
            order = integers([t for j in jobs for t in shop.jobs[j].tasks])
        slots = integers([Slot(0, 0), *(slot or Slot(0, 0) for slot in plan.slot[:-1])])
        bins = self.data.bins[slots[:, 0]]
        places = records(PLACE, count + len(self.bin_of), wished_machine=ANY, wished_bin=ANY)
        own, empty = places[:count], places[count:]
        own["start"], own["duration"], own["machine"] = start, duration, plan.machine
        own["bin"] = slots[:, 0]
        own["bin_copy"] = bins["first_copy"] + slots[:, 1] * bins["is_scarce"]
        own["priority"], own["position"][order] = TICKS * start, np.arange(count)
        for t, place in self.earlier.items():
            own["not_before"][t] = place.start * (place == place_of(plan, t))
        empty["machine"] = empty["bin_copy"] = np.arange(len(empty))
        empty["bin"], empty["family"] = self.bin_of, ANY
        return Draft(order, places)

    def plan(self, draft: Draft) -> Plan:
        return self.plan_of(draft.places[: len(self.job)])

    def plan_of(self, places: Records) -> Plan:
        """From each task's `machine` and `start`, and the `bin` and `bin_copy` that it drains."""
        slots: list[Slot | None] = [None] * len(places)
        if self.shop.bins:
            bins = places["bin"].tolist()
            copies = (places["bin_copy"] - self.data.bins["first_copy"][bins]).tolist()
            for a, b in self.shop.hand_overs():
                slots[a] = Slot(bins[b], copies[b])
        return Plan(places["machine"].tolist(), places["start"].tolist(), slots)

    def anneal(
        self, current: Draft, best: Draft, judge: Judge, state: State, moves: int, heat: float
    ) -> float:
        stays = len(current.places) * self.data.has_sharing
        shares = Shares(
            records(STAY, stays, kin=ANY, last_claim=ANY),
            np.empty(_CLAIMS_PER_STAY * stays, CLAIM),
            records(TOP, 1),
            self.shop.continuous,
        )
        line = Timeline(
            order=current.order.copy(),
            places=current.places.copy(),
            last=np.arange(len(self.job), len(current.places)),
            next_pin=self.data.machines["first_pin"].copy(),
            arcs=np.full((len(current.places), ARC_KINDS), ANY, ARC),
            trail=np.empty(self.most_delays, DELAY),
            counts=records(COUNTS, 1),
            shares=shares,
            former=current.places,
        )
        drafts = line, current, best.places
        return event_kernel.anneal(
            self.data, self.earlier_places, *drafts, judge, state, moves, heat
        )


def _ranges(name: str, lengths: Sequence[int] | Integers, first: int = 0) -> dict[str, list[int]]:
    """The fields `first_name` and `end_name` of successive ranges that are so long."""
    edges = list(accumulate(lengths, initial=first))
    return {f"first_{name}": edges[:-1], f"end_{name}": edges[1:]}
