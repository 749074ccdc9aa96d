"""Machines, and bins, that no operation can tell apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from hfsolve.core.selection import stay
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
            alike[durations, links].append(machine)
        classes += list(alike.values())
    return classes


def bin_pools(shop: Shop) -> list[BinPool]:
    bins, alike = shop.bins or (), defaultdict(list)
    for number, bin in enumerate(bins):
        unlimited = bin.count_limit is None
        alike[unlimited, bin.capacity, bin.sources, bin.targets, bin.families].append(number)
    pools = []
    for (unlimited, *_), numbers in alike.items():
        counts = {n: min(bins[n].count_limit or 1, len(shop.tasks)) for n in numbers}
        slots = [Slot(n, copy) for n, count in counts.items() for copy in range(count)]
        pools.append(BinPool(numbers[0], slots, unlimited))
    return pools


def usable_pools(shop: Shop, pools: Sequence[BinPool], a: int) -> Iterator[int]:
    """The pools that some pair of machines could pass task `a`'s batch through."""
    first, second = shop.tasks[a], shop.tasks[a + 1]
    for number, pool in enumerate(pools):
        bin = (shop.bins or ())[pool.bin]
        connected = any(map(bin.fed_by, first.durations)) and any(map(bin.feeds, second.durations))
        if connected and bin.takes(first.family):
            yield number


def colour(spans: Mapping[int, tuple[float, float]]) -> Iterable[tuple[int, int]]:
    """Give each span a colour from 0 up, with overlapping spans apart and no colour to spare."""
    busy: list[tuple[float, int]] = []
    for item, (start, end) in sorted(spans.items(), key=lambda pair: pair[1]):
        chosen = heappop(busy)[1] if busy and busy[0][0] <= start else len(busy)
        heappush(busy, (end, chosen))
        yield item, chosen


def with_bin_copies(shop: Shop, plan: Plan) -> Plan:
    """Give out each bin's copies afresh, as a schedule from elsewhere need not name them."""
    stays: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
    for a, slot in enumerate(plan.slot):
        if slot:
            stays[slot.bin][a] = stay(shop, plan, a)
    slots = list(plan.slot)
    for bin, spans in stays.items():
        for a, copy in colour(spans):
            slots[a] = Slot(bin, copy if (shop.bins or ())[bin].count_limit else 0)
    return plan._replace(slot=slots)
