"""Every way in which a job can pass through the shop, with like machines and like bins grouped.

An *option* runs a task on one group of machines. A *link* leads from an option, through a group of
bins, to an option of the job's next task. What is paid for is time on a *row*: a group has one, or,
where its machines change over, one for each family.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hfsolve.core.graph.lags import UNPLACED, lags, least_lag, stay_offsets
from hfsolve.core.shop import Shop
from hfsolve.models.pools import bin_pools, identical_machines, usable_pools

ANY = -1  # as a link's target: whichever option of the next task; as its pool: no bin


class Row(NamedTuple):
    """A machine that leaves this row for another first idles for `idle`."""

    group: int
    family: str | None = None
    idle: int = 0


class Link(NamedTuple):
    """Lags run from start to start. The stay `enters` after one, and `leaves` after the next."""

    target: int
    pool: int
    least: int
    greatest: int | None = None
    enters: int = 0
    leaves: int = 0


class Option(NamedTuple):
    """A task with no kin at its stage needs a changeover after it, so it `holds` that time too."""

    task: int
    machine: int  # the first of its group
    row: int
    duration: int
    holds: int


class Network:
    """Without `detail`, bins and changeovers are left out, which keeps the network small."""

    def __init__(self, shop: Shop, *, detail: bool) -> None:
        self.shop, self.detail = shop, detail
        self.machines = identical_machines(shop)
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
            if not pool.unlimited and len(pool.slots) < users[p]:
                self.row_of_pool[p] = len(self.rows)
                self.rows.append(Row(len(self.sizes)))
                self.sizes.append(len(pool.slots))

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
                    holds = duration if family else duration + idle
                    self.options[t].append(Option(t, machine, row_of[family], duration, holds))

    def changes_over(self, group: int) -> bool:
        return group in self._changing

    @property
    def has_bins(self) -> bool:
        return self.detail and self.shop.bins is not None and bool(self.usable)

    def most_links(self) -> int:
        """An upper bound on their number, with none of them made."""
        if not self.has_bins:
            return self.first_option[-1]
        sizes = [len(options) for options in self.options]
        through_bins = sum(sizes[a] * len(pools) * sizes[a + 1] for a, pools in self.usable.items())
        return through_bins + sum(sizes[job.tasks[-1]] for job in self.shop.jobs)

    def links(self, option: Option) -> Iterator[Link]:
        """From a job's last task, the one link leads to the job's end."""
        shop, a, source = self.shop, option.task, option.machine
        if a not in self.usable:
            yield Link(ANY, ANY, option.duration)
        elif not self.has_bins:
            yield Link(ANY, ANY, least_lag(shop, a, source, UNPLACED))
        else:
            for p in self.usable[a]:
                number = self.pools[p].bin
                for target, other in enumerate(self.options[a + 1], self.first_option[a + 1]):
                    lag = lags(shop, a, source, other.machine, number)
                    connects = shop.bin(number).connects(
                        source, other.machine, shop.tasks[a].family
                    )
                    if connects and lag.possible:
                        yield Link(target, p, *lag, *stay_offsets(shop, a, source, other.machine))
