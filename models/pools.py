"""Machines, and bins, that no operation can tell apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import islice
from math import inf, lcm
from typing import NamedTuple

from hfsolve.core.graph.selection import stay
from hfsolve.core.shop import Plan, Shop, Slot

# Sharing batches out among the copies of a shared bin is bin packing, so the search needs an end.
_MOST_PACKINGS = 200_000


class BinPool(NamedTuple):
    bin: int  # any one of its bins
    slots: list[Slot]
    unlimited: bool


def identical_machines(shop: Shop) -> list[list[int]]:
    """Classes of machines, any two of which could swap all their tasks in any schedule."""
    journeys = defaultdict(set)
    for (source, target), time in shop.transport.items():
        journeys[source].add(("to", target, time))
        journeys[target].add(("from", source, time))
    classes = []
    for stage, tasks in zip(shop.stages, shop.tasks_by_stage(), strict=True):
        alike = defaultdict(list)
        for machine in stage.machines:
            durations = tuple(shop.tasks[task].durations.get(machine) for task in tasks)
            links = tuple((bin.fed_by(machine), bin.feeds(machine)) for bin in shop.bins or ())
            table = shop.tables.get(machine)
            outages = tuple(shop.downtime.get(machine, ()))
            transport = frozenset(journeys[machine])
            alike[durations, links, table and id(table.times), outages, transport].append(machine)
        classes += list(alike.values())
    return classes


def bin_pools(shop: Shop, *, merge: bool = True) -> list[BinPool]:
    """Without `merge`, a pool has only the copies of one bin.

    Its slots are its copies. If the bin has `sharing`, each of them may hold several batches.
    """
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


def chained_machines(shop: Shop) -> set[int]:
    """The machines on which a model must know which task comes next after which."""
    return {*shop.tables, *(m for stage in shop.stages if stage.needs_job for m in stage.machines)}


def loads(shop: Shop, bin: int, users: Sequence[int]) -> tuple[int, dict[int, int]]:
    """The room in a copy of a shared bin, and how much of it each batch takes, in whole numbers.

    A batch that fits with no other of `users` takes it all.
    """
    tasks, kinds = shop.tasks, defaultdict(list)
    for a in sorted(users, key=lambda a: tasks[a].size):
        kinds[tasks[a].family if shop.bin(bin).sharing == "family" else None].append(a)
    sizes = {
        a: tasks[a].size
        for kind in kinds.values()
        for a in kind
        if kind[1:] and shop.fit_together(bin, [a, kind[a == kind[0]]])
    }
    total, capacity = sum(sizes.values()), shop.bin(bin).capacity
    if capacity is None or total <= capacity:  # Then the sizes don't matter.
        return max(len(sizes), 1), {a: 1 if a in sizes else max(len(sizes), 1) for a in users}
    scale = lcm(*(size.denominator for size in sizes.values()))
    room = int(capacity * scale)
    return room, {a: int(sizes[a] * scale) if a in sizes else room for a in users}


class Pools:
    """For a model that only counts the machines and bins in use, and names them afterwards.

    A pool of machines goes by the number of its first. Changeovers tie tasks to a machine, and so
    does the permutation rule, which asks who shares one. But a model that `chains` the tasks where
    changeovers need the job knows who follows whom, and needs no names for that.

    Each copy of a shared bin is a pool of its own: two that are half empty have no room for a
    batch that needs a whole one.
    """

    def __init__(self, shop: Shop, *, merge: bool = True, chains: bool = False) -> None:
        self.shop = shop
        tied = {
            m
            for k, stage in enumerate(shop.stages)
            if (shop.longest_idle(k) and not (chains and stage.needs_job))
            or shop.permutation
            or not merge
            for m in stage.machines
        }
        self.machines: dict[int, list[int]] = {}
        for alike in identical_machines(shop):
            self.machines |= {m: [m] for m in alike} if alike[0] in tied else {alike[0]: alike}
        self.of_machine = {m: pool for pool, members in self.machines.items() for m in members}
        self.bins: list[BinPool] = []
        for pool in bin_pools(shop, merge=merge):
            copies = [BinPool(slot.bin, [slot], unlimited=False) for slot in pool.slots]
            self.bins += copies if shop.bin(pool.bin).sharing else [pool]
        self._of_slot = {slot: p for p, pool in enumerate(self.bins) for slot in pool.slots}

    def of_slot(self, slot: Slot | None) -> int:
        assert slot is not None
        return self._of_slot[slot if self.shop.bin(slot.bin).sharing else Slot(slot.bin, 0)]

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
        if shop.bin(bin).sharing:
            own = {a: slot.copy for a in spans if (slot := plan.slot[a])}
            usable = {a: copy for a, copy in own.items() if copy < len(shop.tasks)}
            copies = _packed(shop, bin, spans, usable | wished) or own.items()
        else:
            copies = colour(spans, wished)
        for a, copy in copies:
            slots[a] = Slot(bin, copy if count else 0)
    return plan._replace(slot=slots)


def _packed(
    shop: Shop, bin: int, stays: Mapping[int, tuple[int, int]], wishes: Mapping[int, int]
) -> Iterable[tuple[int, int]] | None:
    """A copy of a shared bin for each batch, by a depth-first search that tries its wish first.

    A state is the copies given so far, and the batches in each copy that is in use.
    """
    batches, count = sorted(stays, key=stays.__getitem__), shop.bin(bin).count_limit or 1
    stack: list[tuple[list[int], dict[int, tuple[int, ...]]]] = [([], {})]
    seen: set[tuple[int, frozenset[tuple[int, ...]]]] = set()
    while stack and len(seen) < _MOST_PACKINGS:
        given, contents = stack.pop()
        if len(given) == len(batches):
            return zip(batches, given, strict=True)
        if (state := (len(given), frozenset(contents.values()))) in seen:
            continue
        seen.add(state)
        new = batches[len(given)]
        left = {
            c: tuple(a for a in own if stays[a][1] > stays[new][0]) for c, own in contents.items()
        }
        in_use = {copy: own for copy, own in left.items() if own}
        empty = islice((copy for copy in range(count) if copy not in in_use), 1)
        for copy in reversed(dict.fromkeys([wishes.get(new, 0), *in_use, *empty])):
            if shop.fit_together(bin, together := (*in_use.get(copy, ()), new)):
                stack.append(([*given, copy], in_use | {copy: together}))
    return None
