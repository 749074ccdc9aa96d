"""A shop and its earlier plan as the kernel takes them, and one chain of its search."""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from math import lcm
from typing import Any

import numpy as np

from hfsolve.core.errors import TooLargeError
from hfsolve.core.graph.lags import heads_and_tails
from hfsolve.core.moves import Places
from hfsolve.core.numbers import Exact
from hfsolve.core.shop import UNLIMITED_STORAGE, Plan, Shop, ShopBin, Slot
from hfsolve.heuristics.mending import mending_kernel as kernel
from hfsolve.heuristics.mending.mending_kernel import NEVER, NONE, Board, Integers, Weights, Works

# From the start of a cycle to its end. At first a job may wait past its deadline for a good place.
_FIRST, _LAST = Weights(2.0, 1.0, 1.5), Weights(15.0, 8.0, 0.25)
_BURST, _LEAST_BURSTS = 1000, 10  # So many moves take some 20 ms.
_SHARING = {None: kernel.ALONE, "family": kernel.ONE_FAMILY, "any": kernel.ANY_FAMILY}


def _integers(values: Iterable[Any]) -> Integers:
    return np.array(list(values), np.int64)


def _room(shop: Shop, bin: ShopBin) -> Exact:
    """In place of no limit, a capacity that binds nothing."""
    if bin.capacity is None:
        return bin.per_copy * max(task.size for task in shop.tasks)
    return bin.capacity


def works_of(shop: Shop, earlier: Places, deadlines: Sequence[int | None]) -> Works:
    """A job whose deadline is None has none."""
    tasks, machines = shop.tasks, range(len(shop.machine_names))
    bins = shop.bins or [UNLIMITED_STORAGE]
    rooms = [_room(shop, bin) for bin in bins]
    scale = lcm(*{amount.denominator for amount in (*rooms, *(task.size for task in tasks))})
    if max(*rooms, *(task.size for task in tasks)) * scale * shop.horizon() >= NEVER:
        raise TooLargeError("the sizes have too many digits for the search's 64 bits")
    options = [(t, machine) for t, task in enumerate(tasks) for machine in task.durations]
    filled_by = [[n for n, bin in enumerate(bins) if bin.fed_by(machine)] for machine in machines]
    ways = [[n for n in filled_by[m] if not shop.bins or shop.may_store(t, n)] for t, m in options]
    copies = [min(bin.count_limit or 0, len(tasks)) for bin in bins]
    room = [len(shop.downtime.get(machine, ())) for machine in machines]
    for _, machine in options:
        room[machine] += 1
    number, families = {option: k for k, option in enumerate(options)}, dict[object, int]()
    transport = np.zeros((len(machines), len(machines)), np.int64)
    for way, time in shop.transport.items():
        transport[way] = time
    places = np.full((len(tasks), 4), NONE, np.int64)
    for t, (machine, start, bin) in earlier.items():
        places[t, :3] = number[t, machine], start, NONE if bin is None else bin
    return Works(
        first_task=_integers([*(job.tasks[0] for job in shop.jobs), len(tasks)]),
        deadline=_integers(NEVER if deadline is None else deadline for deadline in deadlines),
        movable=_integers(sorted({task.job for task in tasks if task.fixed_start is None})),
        job=_integers(task.job for task in tasks),
        ready=_integers(map(shop.ready, range(len(tasks)))),
        fixed=_integers(task.fixed_start is not None for task in tasks),
        tail=_integers(heads_and_tails(shop)[1]),
        setup=_integers(task.setup for task in tasks),
        family=_integers(
            families.setdefault(x.family or t, len(families)) for t, x in enumerate(tasks)
        ),
        changeover=_integers(shop.idle_between_families(task.stage) for task in tasks),
        size=_integers(task.size * scale for task in tasks),
        min_wait=_integers(task.min_wait for task in tasks),
        max_wait=_integers(NEVER if task.max_wait is None else task.max_wait for task in tasks),
        first_option=_integers(accumulate((len(task.durations) for task in tasks), initial=0)),
        machine=_integers(machine for _, machine in options),
        duration=_integers(tasks[t].durations[machine] for t, machine in options),
        first_way=_integers(accumulate(map(len, ways), initial=0)),
        way=_integers(bin for own in ways for bin in own),
        transport=transport,
        feeds=np.array([[bin.feeds(machine) for machine in machines] for bin in bins]),
        capacity=_integers(amount * scale for amount in rooms),
        sharing=_integers(_SHARING[bin.sharing] for bin in bins),
        opens=_integers(bin.occupied_until for bin in bins),
        first_copy=_integers(accumulate(copies, initial=len(machines))),
        first_entry=_integers(accumulate([*room, *[len(tasks)] * sum(copies)], initial=0)),
        earlier=places,
        continuous=shop.continuous,
        mean=sum(task.shortest for task in tasks) / len(tasks),
    )


class Mender:
    """`record` has the best plan's missed deadlines, their time overdue, and its tasks moved."""

    def __init__(self, shop: Shop, works: Works, seed: int) -> None:
        self.shop, self.works = shop, works
        self.record = _integers([NEVER] * 3)
        self.best = np.full((len(shop.tasks), 4), NONE, np.int64)
        longest = max(len(job.tasks) for job in shop.jobs)
        self.board = board = Board(
            place=self.best.copy(),
            entries=np.zeros((works.first_entry[-1], 3), np.int64),
            used=np.zeros(len(works.first_entry) - 1, np.int64),
            steps=np.zeros((longest, kernel.BEAM, 5), np.int64),
            worth=np.zeros((longest, kernel.BEAM, 3)),
            taken=np.zeros(kernel.MOST_TAKEN, np.int64),
            former=self.best.copy(),
            random=np.array([random.Random(seed).getrandbits(64)], np.uint64),
        )
        for machine, outages in shop.downtime.items():
            first, board.used[machine] = works.first_entry[machine], len(outages)
            board.entries[first : first + len(outages)] = [(*times, NONE) for times in outages]

    def start_from(self, plan: Plan | None) -> bool:
        """Call this once. With no plan the jobs are put into the gaps in turn, which may fail."""
        shop, works = self.shop, self.works
        for t, task in enumerate(shop.tasks if plan else ()):
            assert plan is not None
            option = works.first_option[t] + list(task.durations).index(plan.machine[t])
            slot = plan.slot[t]
            copy = works.first_copy[slot.bin] + slot.copy if slot and shop.is_scarce(slot) else NONE
            self.board.place[t] = option, plan.start[t], slot.bin if slot else NONE, copy

        def urgency(j: int) -> tuple[bool, bool, int]:
            fixed = works.fixed[shop.jobs[j].tasks]
            return not fixed.all(), not fixed.any(), works.deadline[j]

        jobs = _integers(sorted(range(len(shop.jobs)), key=urgency))
        return kernel.lay_out(works, self.board, _FIRST, jobs, len(jobs) if plan else 0)

    def cycle(self, moves: int) -> Iterator[None]:
        """Anneal from where the board stands. Yields after each burst."""
        bursts = max(-(-moves // _BURST), _LEAST_BURSTS)
        for share in np.linspace(0, 1, bursts).tolist():
            weights = Weights(*(a * (b / a) ** share for a, b in zip(_FIRST, _LAST, strict=True)))
            burst = -(-moves // bursts) if len(self.works.movable) else 0
            kernel.mend(self.works, self.board, weights, self.best, self.record, burst)
            yield

    def plan(self) -> Plan:
        """The best."""
        option, start, bins, copies = self.best.T
        copies = np.maximum(copies - self.works.first_copy[bins], 0)
        slots = [
            Slot(bin, copy) if bin != NONE and self.shop.bins else None
            for bin, copy in zip(bins.tolist(), copies.tolist(), strict=True)
        ]
        return Plan(self.works.machine[option].tolist(), start.tolist(), slots)
