"""Every way in which a job can pass through the shop, with like machines and like bins grouped.

An *option* runs a task on one group of machines. A *link* leads from an option, through a pool of
bins, to an option of the job's next task. What is paid for is time on a *row*: a group has one, or,
where its machines change over, one for each family.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hfsolve.core.graph.lags import UNPLACED, lags, least_lag, stay_offsets
from hfsolve.core.shop import Shop
from hfsolve.models.bounds.changeovers import Changeovers
from hfsolve.models.pools import bin_pools, identical_machines, usable_pools


class Row(NamedTuple):
    """A machine that leaves this row for another first idles for `idle`."""

    group: int
    family: str | None = None
    idle: int = 0


class Link(NamedTuple):
    """Lags run from start to start. The stay `enters` after one, and `leaves` after the next."""

    target: int | None  # None: whichever option of the next task
    pool: int | None  # None: no bin
    least: int
    greatest: int | None = None
    enters: int = 0
    leaves: int = 0


class Option(NamedTuple):
    """It `holds` the machine for its duration, and for the cheapest changeover after it."""

    task: int
    machine: int  # the first of its group
    row: int
    duration: int
    holds: int


class Network:
    """Without `detail`, the network is small: it has no bins, no greatest waits and no row for
    a family, and each machine's transport is its shortest."""

    def __init__(self, shop: Shop, *, detail: bool) -> None:
        self.shop, self.detail = shop, detail
        self.machines, self.changeovers = identical_machines(shop), Changeovers(shop)
        self.sizes = [len(group) for group in self.machines]  # by group; those of bins follow
        self.rows: list[Row] = []
        self._changing: set[int] = set()
        self.options: list[list[Option]] = [[] for _ in shop.tasks]
        for stage, tasks in enumerate(shop.tasks_by_stage()):
            self._add_stage(stage, tasks)
        self.first_option = [0]
        for options in self.options:
            self.first_option.append(self.first_option[-1] + len(options))

        self.pools = bin_pools(shop) if detail else []
        self.usable = {a: [*usable_pools(shop, self.pools, a)] for a, _ in shop.hand_overs()}
        users = Counter(p for pools in self.usable.values() for p in pools)
        self.row_of_pool: dict[int, int] = {}  # for the pools that batches must compete for
        for p, pool in enumerate(self.pools):
            places = sum(shop.bin(slot.bin).per_copy for slot in pool.slots)
            if not pool.unlimited and places < users[p]:
                self.row_of_pool[p] = len(self.rows)
                self.rows.append(Row(len(self.sizes)))
                self.sizes.append(places)
        self.has_bins = detail and shop.bins is not None and bool(self.usable)
        waits = shop.transport or any(task.max_wait is not None for task in shop.tasks)
        self.has_waits = detail and bool(waits and self.usable)  # that need a link for each pair
        self.has_targets = self.has_bins or self.has_waits

    def _add_stage(self, stage: int, tasks: Sequence[int]) -> None:
        shop = self.shop
        members = Counter(shop.tasks[t].family for t in tasks)
        kin = {t: f if members[f := shop.tasks[t].family] > 1 else None for t in tasks}
        idle = shop.idle_between_families(stage) if self.detail else 0
        for group, (machine, *_) in enumerate(self.machines):
            if machine in shop.stages[stage].machines:
                self._changing |= {group} if idle else set()
                own = [t for t in tasks if machine in shop.tasks[t].durations]
                families = dict.fromkeys(kin[t] for t in own) if idle and own else [None]
                row_of = {family: len(self.rows) + i for i, family in enumerate(families)}
                self.rows += [Row(group, family, idle if family else 0) for family in families]
                for t in own:
                    family, duration = kin[t] if idle else None, shop.tasks[t].durations[machine]
                    holds = duration + self.changeovers.idle[t].after
                    self.options[t].append(Option(t, machine, row_of[family], duration, holds))

    def changes_over(self, group: int) -> bool:
        return group in self._changing

    def row_of(self, pool: int | None) -> int:
        """One row more than there are stands for all the storage that is never short."""
        return len(self.rows) if pool is None else self.row_of_pool.get(pool, len(self.rows))

    def most_links(self) -> int:
        """An upper bound on their number, with none of them made."""
        if not self.has_targets:
            return self.first_option[-1]
        sizes = [len(options) for options in self.options]
        onward = sum(sizes[a] * len(self._pools_after(a)) * sizes[a + 1] for a in self.usable)
        return onward + sum(sizes[job.tasks[-1]] for job in self.shop.jobs)

    def _pools_after(self, a: int) -> Sequence[int | None]:
        return self.usable[a] if self.has_bins else [None]

    def least_lag(self, a: int, source: int = UNPLACED) -> int:
        """From the start of task `a` to that of the next, on whichever machine."""
        return least_lag(self.shop, a, source, UNPLACED) + self.changeovers.lead_in[a + 1]

    def links(self, option: Option) -> Iterator[Link]:
        """From a job's last task, the one link leads to the job's end."""
        if option.task not in self.usable:
            yield Link(None, None, option.duration)
        elif self.has_targets:
            yield from self.links_to_each(option)
        else:
            yield Link(None, None, self.least_lag(option.task, option.machine))

    def links_to_each(self, option: Option) -> Iterator[Link]:
        """To each option of the next task, by each pool that joins them."""
        shop, a, source = self.shop, option.task, option.machine
        family, lead_in = shop.tasks[a].family, self.changeovers.lead_in[a + 1]
        for pool in self._pools_after(a):
            bin = None if pool is None else self.pools[pool].bin
            for target, other in enumerate(self.options[a + 1], self.first_option[a + 1]):
                lag = lags(shop, a, source, other.machine, bin).with_changeover(lead_in)
                connects = bin is None or shop.bin(bin).connects(source, other.machine, family)
                if connects and lag.possible:
                    yield Link(target, pool, *lag, *stay_offsets(shop, a, source, other.machine))
