"""Sending one job through machines and bins, behind the jobs of a list schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import islice
from typing import NamedTuple

from hfsolve.core.graph.lags import lags, stay_offsets
from hfsolve.core.graph.paths import Arc, PositiveCycle, arcs_leaving, bellman_ford
from hfsolve.core.graph.routes import HandOver
from hfsolve.core.graph.selection import lag_arcs, put_off_by_downtime
from hfsolve.core.shop import Slot
from hfsolve.heuristics.partial_plan import PartialPlan


class _Way(NamedTuple):
    """A route as far as some task, and roughly when and where that task would run."""

    end: int
    start: int
    machine: int
    route: list[HandOver]


def quick_route(partial: PartialPlan, tasks: range) -> list[HandOver] | None:
    """A route that seems to end soon, from the best two ways of reaching each task."""
    shop, first = partial.shop, tasks[0]
    ways = []
    for machine, duration in shop.tasks[first].durations.items():
        start = shop.first_fit(first, machine, partial.entry(first, machine))
        ways.append(_Way(start + duration, start, machine, []))
    free = [copies[0][0] if copies else 0 for copies in partial.bin_free]
    bins = sorted(range(len(free)), key=free.__getitem__)
    for a in tasks[:-1]:
        if partial.last_batches:
            bins = [bin for _, bin in sorted((partial.first_room(a, bin)[0], bin) for bin in bins)]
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
    partial: PartialPlan,
    a: int,
    way: _Way,
    targets: Sequence[tuple[int, int]],
    bins: Sequence[int],
) -> Iterator[_Way]:
    """To each of `targets`, given as (earliest end, machine), by the first of `bins` that fits."""
    shop, source = partial.shop, way.machine
    for soonest_end, target in targets:
        changeover = partial.changeover_on_arrival(a + 1, target)
        for number in [None] if shop.bins is None else bins:
            if number is not None and not _may_use(partial, a, way, target, number):
                continue
            lag = lags(shop, a, source, target, number).with_changeover(changeover)
            if not lag.possible:
                continue
            start, copy = way.start, 0
            if number is not None:
                room, copy = partial.first_room(a, number)
                enters, _ = stay_offsets(shop, a, source, target)
                start = max(start, max(room, shop.bin_opens(a, number)) - enters)
            duration = shop.tasks[a + 1].durations[target]
            ready = max(start + lag.least, soonest_end - duration)
            end = shop.first_fit(a + 1, target, ready) + duration
            route = [*way.route, HandOver(source, target, number, copy)]
            yield _Way(end, end - duration, target, route)
            break


def _may_use(partial: PartialPlan, a: int, way: _Way, target: int, number: int) -> bool:
    """In continuous flow, the job's last batch is still in the bin that feeds task `a`."""
    shop, bin = partial.shop, partial.shop.bin(number)
    held = shop.continuous and bool(way.route) and way.route[-1].bin == number
    if held and len(partial.bin_free[number]) == 1 and not shop.fit_together(number, [a - 1, a]):
        return False
    return bin.fed_by(way.machine) and bin.feeds(target) and shop.may_store(a, number)


def send(partial: PartialPlan, tasks: range, route: Sequence[HandOver]) -> bool:
    """Time the job along `route`, behind all others. False if it gets in its own way."""
    shop = partial.shop
    machines = [route[0].source, *(hand_over.target for hand_over in route)]
    starts = list(map(partial.free_for, tasks, machines))
    starts[0] = partial.entry(tasks[0], machines[0])
    stays = _Stays(partial, tasks, route)
    arcs: list[Arc] = []
    for i, hand_over in enumerate(route):
        lag = hand_over.lags(shop, tasks[i])
        longer = lag.with_changeover(partial.changeover_on_arrival(tasks[i + 1], hand_over.target))
        # If the job can't wait for its changeover, the plan is left for `is_valid_start` to reject.
        arcs += lag_arcs(i, longer if longer.possible else lag)
        if hand_over.bin is not None:
            opens, before = stays.book(i, hand_over.bin)
            enters = stays.offsets[i][0]
            starts[i] = max(starts[i], max(opens, shop.bin_opens(tasks[i], hand_over.bin)) - enters)
            if before is not None:
                arcs.append((before + 1, i, stays.offsets[before][1] - enters))
    try:
        bellman_ford(starts, leaving := arcs_leaving(len(tasks), arcs), range(len(tasks)))
        while put_off_by_downtime(shop, tasks, machines, starts):
            bellman_ford(starts, leaving, range(len(tasks)))
    except PositiveCycle:
        return False
    for task, machine, start in zip(tasks, machines, starts, strict=True):
        partial.place(task, machine, start)
    stays.confirm(starts)
    return True


class _Stays:
    """The copies that one job's batches take, by the hand-overs' places in its route."""

    def __init__(self, partial: PartialPlan, tasks: range, route: Sequence[HandOver]) -> None:
        self.partial, self.tasks, self.route = partial, tasks, route
        self.offsets = [
            stay_offsets(partial.shop, a, hand_over.source, hand_over.target)
            for a, hand_over in zip(tasks, route, strict=False)
        ]
        self.slots: dict[int, Slot] = {}
        self.free: dict[int, list[tuple[int, int]]] = {}  # what is left of each bin's heap
        self.own: dict[int, list[int]] = defaultdict(list)  # by bin, the job's batches in it

    def book(self, i: int, bin: int) -> tuple[int, int | None]:
        """When other jobs leave room for the batch, and which of its own must leave first."""
        if self.partial.shop.bin(bin).sharing:
            return self._book_shared(i, Slot(bin, self.route[i].copy))
        # A bin gives out its copies in the order that they come free, then the job's own in the
        # order that it filled them, which is also the order in which it empties them.
        free, own = self.free.setdefault(bin, list(self.partial.bin_free[bin])), self.own[bin]
        opens, before, copy = 0, None, 0
        if free:
            opens, copy = heappop(free)
            own.append(i)
        elif own:
            copy = self.slots[before := own.pop(0)].copy
            own.append(i)
        self.slots[i] = Slot(bin, copy)
        return opens, before

    def _book_shared(self, i: int, slot: Slot) -> tuple[int, int | None]:
        together, before = [self.tasks[i]], None
        for earlier in (k for k in reversed(self.slots) if self.slots[k] == slot):
            if not self.partial.shop.fit_together(slot.bin, [*together, self.tasks[earlier]]):
                before = earlier
                break
            together.append(self.tasks[earlier])
        self.slots[i] = slot
        meeting = together if self.partial.shop.continuous else together[:1]
        return self.partial.room_in(slot, meeting), before

    def confirm(self, starts: Sequence[int]) -> None:
        for i, slot in self.slots.items():
            self.partial.slot[self.tasks[i]] = slot
        for bin, free in self.free.items():
            for i in self.own[bin]:
                heappush(free, (starts[i + 1] + self.offsets[i][1], self.slots[i].copy))
            self.partial.bin_free[bin] = free
        self.partial.note_shared_stays(self.tasks)
