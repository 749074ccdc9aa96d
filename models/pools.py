"""Machines, and bins, that no operation can tell apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

from hfsolve.core.graph.selection import stay
from hfsolve.core.shop import Plan, Shop, Slot


class BinPool(NamedTuple):
    bin: int  # any one of its bins
    slots: list[Slot]
    unlimited: bool


def identical_machines(shop: Shop) -> list[list[int]]:
    classes = []
    for stage, tasks in zip(shop.stages, shop.tasks_by_stage(), strict=True):
        alike = defaultdict(list)
        for machine in stage.machines:
            durations = tuple(shop.tasks[task].durations.get(machine) for task in tasks)
            links = tuple((bin.fed_by(machine), bin.feeds(machine)) for bin in shop.bins or ())
            table = shop.tables.get(machine)
            outages = tuple(shop.downtime.get(machine, ()))
            alike[durations, links, table and id(table.times), outages].append(machine)
        classes += list(alike.values())
    return classes


def bin_pools(shop: Shop, *, merge: bool = True) -> list[BinPool]:
    """Without `merge`, a pool has only the copies of one bin."""
    bins, alike = shop.bins or (), defaultdict(list)
    named = {shop.tasks[task].fixed_bin for task in shop.fixed}
    for number, bin in enumerate(bins):
        unlimited = bin.count_limit is None
        traits = bin._replace(name="", count_limit=None)
        alike[unlimited, traits if merge and number not in named else number].append(number)
    pools = []
    for (unlimited, _), numbers in alike.items():
        counts = {n: min(bins[n].count_limit or 1, len(shop.tasks)) for n in numbers}
        slots = [Slot(n, copy) for n, count in counts.items() for copy in range(count)]
        pools.append(BinPool(numbers[0], slots, unlimited))
    return pools


def usable_pools(shop: Shop, pools: Sequence[BinPool], a: int) -> Iterator[int]:
    """The pools that some pair of machines could pass task `a`'s batch through."""
    first, second = shop.tasks[a], shop.tasks[a + 1]
    for number, pool in enumerate(pools):
        bin = shop.bin(pool.bin)
        connected = any(map(bin.fed_by, first.durations)) and any(map(bin.feeds, second.durations))
        if connected and shop.may_store(a, pool.bin):
            yield number


class Pools:
    """For a model that only counts the machines and bins in use, and names them afterwards.

    A pool of machines goes by the number of its first. Changeovers tie tasks to a machine, and so
    does the permutation rule, which asks who shares one.
    """

    def __init__(self, shop: Shop, *, merge: bool = True) -> None:
        self.shop, self.bins = shop, bin_pools(shop, merge=merge)
        tied = {
            m
            for k, stage in enumerate(shop.stages)
            if shop.longest_idle(k) or shop.permutation or not merge
            for m in stage.machines
        }
        self.machines: dict[int, list[int]] = {}
        for alike in identical_machines(shop):
            self.machines |= {m: [m] for m in alike} if alike[0] in tied else {alike[0]: alike}
        self.of_machine = {m: pool for pool, members in self.machines.items() for m in members}
        self._of_bin = {slot.bin: p for p, pool in enumerate(self.bins) for slot in pool.slots}

    def of_slot(self, slot: Slot | None) -> int:
        assert slot is not None
        return self._of_bin[slot.bin]

    def for_task(self, t: int) -> list[int]:
        return [m for m in self.shop.tasks[t].durations if m in self.machines]

    def for_hand_over(self, a: int) -> list[int]:
        return list(usable_pools(self.shop, self.bins, a))

    def given_out(self, pools: list[int], starts: list[int], stored: Mapping[int, int]) -> Plan:
        """Name the machines and bins by interval colouring.

        In a pool that is overfull the colours wrap round, and the checker reports the clash.
        """
        machines = list(pools)
        slots: list[Slot | None] = [None] * len(starts)
        plan = Plan(machines, starts, slots)
        runs: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        stays: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for t, pool in enumerate(pools):
            runs[pool][t] = starts[t], self.shop.leaves(plan, t)
        for a, pool in stored.items():
            stays[pool][a] = stay(self.shop, plan, a)
        for pool, spans in runs.items():
            for t, number in colour(spans):
                machines[t] = self.machines[pool][number % len(self.machines[pool])]
        for pool, spans in stays.items():
            _, copies, unlimited = self.bins[pool]
            for a, number in colour(spans):
                slots[a] = copies[0 if unlimited else number % len(copies)]
        return plan


def colour(
    spans: Mapping[int, tuple[float, float]], wishes: Mapping[int, int] | None = None
) -> Iterable[tuple[int, int]]:
    """Give each span a colour from 0 up, with overlapping spans apart.

    One that is free is preferred to a new one, unless a span has a wish that can be met.
    """
    busy: list[tuple[float, int]] = [
        (-inf, c) for c in range(max((wishes or {}).values(), default=-1) + 1)
    ]
    for item, (start, end) in sorted(spans.items(), key=lambda pair: pair[1]):
        wished = [x for x in busy if x[0] <= start and x[1] == wishes.get(item)] if wishes else []
        if wished:
            busy.remove(wished[0])
            heapify(busy)
            chosen = wished[0][1]
        else:
            chosen = heappop(busy)[1] if busy and busy[0][0] <= start else len(busy)
        heappush(busy, (end, chosen))
        yield item, chosen


def with_bin_copies(shop: Shop, plan: Plan, wishes: Mapping[int, int] | None = None) -> Plan:
    """Give out each bin's copies afresh, as a schedule from elsewhere need not name them."""
    stays: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
    for a, slot in enumerate(plan.slot):
        if slot:
            stays[slot.bin][a] = stay(shop, plan, a)
    slots = list(plan.slot)
    for bin, spans in stays.items():
        count = shop.bin(bin).count_limit or 0
        wished = {a: copy for a, copy in (wishes or {}).items() if a in spans and 0 <= copy < count}
        for a, copy in colour(spans, wished):
            slots[a] = Slot(bin, copy if count else 0)
    return plan._replace(slot=slots)
