"""An instance as the algorithms see it: everything numbered, and time in whole grid steps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import NamedTuple

from hfsolve.core.numbers import Exact
from hfsolve.core.units import Units


class Task(NamedTuple):
    """An operation. Tasks are numbered job by job, so `a` hands over to `a + 1`."""

    job: int
    stage: int
    durations: Mapping[int, int]  # by machine; the keys are the processing set, in order
    shortest: int
    setup: int
    family: str | None
    size: Exact
    fixed_start: int | None = None  # A fixed task has only its own machine in `durations`.
    fixed_bin: int | None = None
    min_wait: int = 0
    max_wait: int | None = None


class ShopJob(NamedTuple):
    name: str
    tasks: range
    release: int
    due: int | None
    weight: int  # in units of Shop.weight_step
    lead: int | None = None  # the first job of its order, if it is a later one
    # Of a job outside the objective: a time so late that, measured from it, the job's completion
    # decides no maximum in any schedule that ends by the horizon, as some optimal one does.
    far_origin: int | None = None

    @property
    def in_objective(self) -> bool:
        return self.far_origin is None


class ShopStage(NamedTuple):
    name: str
    machines: range
    changeover: int
    needs_job: bool = False  # It has changeovers, and they begin only when the job has arrived.


class ShopTable(NamedTuple):
    """A machine's changeover table."""

    rows: Mapping[str | None, int]  # of each family
    times: Sequence[Sequence[int]]
    first: Sequence[int]
    longest: int


class ShopBin(NamedTuple):
    """None means no limit."""

    name: str
    count_limit: int | None  # of copies
    capacity: Exact | None
    sources: frozenset[int] | None
    targets: frozenset[int] | None
    families: frozenset[str] | None
    occupied_until: int = 0
    sharing: str | None = None  # It is also None if no two batches could share a scarce copy.
    per_copy: int = 1  # No more batches than this fit in one copy.

    @property
    def places(self) -> int | None:
        """The most batches that its copies hold at once. A bound counts these, and not copies."""
        return None if self.count_limit is None else self.count_limit * self.per_copy

    def takes(self, family: str | None) -> bool:
        return self.families is None or family in self.families

    def fed_by(self, machine: int) -> bool:
        return self.sources is None or machine in self.sources

    def feeds(self, machine: int) -> bool:
        return self.targets is None or machine in self.targets

    def connects(self, source: int, target: int, family: str | None) -> bool:
        return self.fed_by(source) and self.feeds(target) and self.takes(family)


# For a kernel that gives every batch a bin, in a shop that has none.
UNLIMITED_STORAGE = ShopBin("unlimited storage", None, None, None, None, None)


class Slot(NamedTuple):
    """One copy of a bin, counted from 0."""

    bin: int
    copy: int


class Plan(NamedTuple):
    """A schedule, as lists by task. `slot` is where the task hands on to, if it needs a bin."""

    machine: Sequence[int]
    start: Sequence[int]
    slot: Sequence[Slot | None]


@dataclass(frozen=True)
class Shop:
    tasks: Sequence[Task]
    jobs: Sequence[ShopJob]
    stages: Sequence[ShopStage]
    machine_names: Sequence[str]
    bins: Sequence[ShopBin] | None  # None: storage is unlimited
    continuous: bool
    time_step: Exact
    weight_step: Exact
    permutation: bool = False
    blocking: bool = False
    no_wait: bool = False  # The only bin is a direct feed, which schedules don't name.
    tables: Mapping[int, ShopTable] = field(default_factory=dict)  # by machine
    # By machine: when each outage starts and ends. They are in order, and none touches the next.
    downtime: Mapping[int, Sequence[tuple[int, int]]] = field(default_factory=dict)
    freeze: int = 0  # Only fixed tasks start sooner.
    units: Units = field(default_factory=Units)
    transport: Mapping[tuple[int, int], int] = field(default_factory=dict)  # by pair of machines

    def __post_init__(self) -> None:
        if len(self.tasks) == len(self.jobs):  # With no hand-over, these rules bind nothing.
            object.__setattr__(self, "permutation", False)
            object.__setattr__(self, "blocking", False)

    def hand_overs(self) -> Iterator[tuple[int, int]]:
        """Each pair of successive tasks of a job."""
        for job in self.jobs:
            yield from pairwise(job.tasks)

    def names(self, task: int) -> tuple[str, str]:
        """The task's job and stage."""
        return self.jobs[self.tasks[task].job].name, self.stages[self.tasks[task].stage].name

    def label(self, task: int) -> str:
        return " at ".join(self.names(task))

    def tasks_by_stage(self) -> list[list[int]]:
        tasks: list[list[int]] = [[] for _ in self.stages]
        for number, task in enumerate(self.tasks):
            tasks[task.stage].append(number)
        return tasks

    def bin(self, number: int) -> ShopBin:
        assert self.bins is not None
        return self.bins[number]

    def is_scarce(self, slot: Slot) -> bool:
        """Whether batches must take turns in it, as they need not in an unlimited bin."""
        return self.bin(slot.bin).count_limit is not None

    def may_store(self, a: int, bin: int) -> bool:
        """Whether the bin takes the batch of task `a`, if their machines are joined to it."""
        task = self.tasks[a]
        return task.fixed_bin in (None, bin) and self.bin(bin).takes(task.family)

    def overflows(self, a: int, bin: int) -> bool:
        """Whether the batch of task `a` is larger than the bin, and so can't wait in it."""
        capacity = self.bin(bin).capacity
        return capacity is not None and capacity < self.tasks[a].size

    def fit_together(self, bin: int, batches: Sequence[int]) -> bool:
        """Whether one copy of the bin may hold the batches of these tasks at once."""
        own, tasks = self.bin(bin), [self.tasks[a] for a in batches]
        if len(tasks) < 2:
            return True
        families = {task.family for task in tasks}
        one_family = len(families) == 1 and None not in families
        may_mix = own.sharing == "any" or (own.sharing == "family" and one_family)
        return may_mix and (own.capacity is None or sum(t.size for t in tasks) <= own.capacity)

    def least_wait(self, a: int, source: int, target: int) -> int:
        """From the end of task `a` on machine `source` to the start of `a + 1` on `target`."""
        wait = self.tasks[a].min_wait
        return max(wait, self.transport.get((source, target), 0)) if self.transport else wait

    def arrival(self, plan: Plan, task: int) -> int:
        """When the job reaches the task's machine, in discrete flow."""
        job, a = self.jobs[self.tasks[task].job], task - 1
        if task == job.tasks[0]:
            return job.release
        return self.end(plan, a) + self.least_wait(a, plan.machine[a], plan.machine[task])

    @cached_property
    def may_be_stuck(self) -> bool:
        """Whether there may be no schedule, though each job can pass through the empty shop.

        Otherwise one job can follow another. But a fixed task can't be put off, and a changeover
        that needs the job may take longer than the job can wait for it.
        """
        smallest = min((b.capacity for b in self.bins or () if b.capacity is not None), default=inf)
        return bool(self.fixed) or any(
            self.tasks[a].max_wait is not None or self.tasks[a].size > smallest
            for a, b in self.hand_overs()
            if self.stages[self.tasks[b].stage].needs_job
        )

    def bin_opens(self, a: int, bin: int) -> int:
        """The batch of task `a` enters the bin no sooner."""
        return self.bin(bin).occupied_until if self.tasks[a].fixed_start is None else 0

    def ready(self, task: int) -> int:
        """The task starts no sooner, whatever else the shop does."""
        own = self.tasks[task]
        start = self.freeze if own.fixed_start is None else own.fixed_start
        return max(self.jobs[own.job].release, start)

    def first_fit(self, task: int, machine: int, start: int) -> int:
        """The first time from `start` on at which the task can run clear of downtime."""
        for down, up in self.downtime.get(machine, ()):
            if start + self.tasks[task].durations[machine] <= down:
                break
            start = max(start, up)
        return start

    def earliest_entry(self, job: ShopJob) -> int:
        """The job's first task starts no sooner."""
        first, ready = job.tasks[0], self.ready(job.tasks[0])
        machines = self.tasks[first].durations if self.downtime else ()
        return min((self.first_fit(first, machine, ready) for machine in machines), default=ready)

    @cached_property
    def fixed(self) -> list[int]:
        """The tasks that are fixed."""
        return [number for number, task in enumerate(self.tasks) if task.fixed_start is not None]

    def keeps_fixed_starts(self, plan: Plan) -> bool:
        return all(plan.start[task] == self.tasks[task].fixed_start for task in self.fixed)

    @cached_property
    def split_orders(self) -> Mapping[int, Sequence[int]]:
        """The jobs of each order that has several, by the first of them."""
        orders: dict[int, list[int]] = {}
        for number, job in enumerate(self.jobs):
            if job.lead is not None:
                orders.setdefault(job.lead, [job.lead]).append(number)
        return orders

    def jobs_in_objective(self) -> Iterator[tuple[int, ShopJob]]:
        """Each with its number."""
        return ((j, job) for j, job in enumerate(self.jobs) if job.in_objective)

    def by_order(self, completions: Sequence[int]) -> list[int]:
        """The first job of a split order stands for it, and is complete when they all are."""
        joined = list(completions)
        for lead, parts in self.split_orders.items():
            joined[lead] = max(completions[part] for part in parts)
        return joined

    def only(self, jobs: Iterable[int]) -> tuple["Shop", list[int]]:
        """The shop with just these jobs, each an order of its own; and their tasks' numbers."""
        tasks: list[int] = []
        kept: list[ShopJob] = []
        for job in map(self.jobs.__getitem__, jobs):
            kept.append(
                job._replace(tasks=range(len(tasks), len(tasks) + len(job.tasks)), lead=None)
            )
            tasks += job.tasks
        renumbered = [
            self.tasks[tasks[t]]._replace(job=j) for j, job in enumerate(kept) for t in job.tasks
        ]
        return replace(self, tasks=renumbered, jobs=kept), tasks

    def idle_time(self, first: int, second: int) -> int:
        """The stage's `changeover` between two tasks. `idle_on` knows the tables too."""
        one, other = self.tasks[first], self.tasks[second]
        if one.family is not None and one.family == other.family:
            return 0
        return self.idle_between_families(one.stage)

    def idle_between_families(self, stage: int) -> int:
        """The stage's `changeover`. It is 0 at a stage that has tables."""
        return self.stages[stage].changeover

    def idle_on(self, machine: int, first: int | None, second: int) -> int:
        """The idle time that the machine needs between successive tasks. None is time 0."""
        if (table := self.tables.get(machine)) is None:
            return 0 if first is None else self.idle_time(first, second)
        row = table.first if first is None else table.times[table.rows[self.tasks[first].family]]
        return row[table.rows[self.tasks[second].family]]

    def idle_after_arrival(self, machine: int, first: int | None, second: int) -> int:
        """As much of `idle_on` as must wait for the job of `second` to arrive: all or none."""
        needs_job = self.stages[self.tasks[second].stage].needs_job
        return self.idle_on(machine, first, second) if needs_job else 0

    def longest_idle(self, stage: int) -> int:
        """No task at the stage needs more idle time before it."""
        machines = self.stages[stage].machines
        tabled = (self.tables[m].longest for m in machines if m in self.tables)
        return max(tabled, default=self.idle_between_families(stage))

    def blocks(self, task: int) -> bool:
        """Whether the task holds its machine until `task + 1` starts."""
        return self.blocking and task != self.jobs[self.tasks[task].job].tasks[-1]

    def hold_time(self, task: int, machine: int, following: int) -> int:
        """The least time from the task's start on the machine to that of the `following` task."""
        return self.tasks[task].durations[machine] + self.idle_on(machine, task, following)

    def horizon(self) -> int:
        """All the work, end to end, after the last given time. No longest path is longer."""
        given = [outages[-1][1] for outages in self.downtime.values()]
        given += [bin.occupied_until for bin in self.bins or ()]
        given += [self.freeze, *map(self.ready, self.fixed), *(job.release for job in self.jobs)]
        idle = [self.longest_idle(stage) for stage in range(len(self.stages))]
        trips = [0] * len(self.machine_names)
        for (source, _), time in self.transport.items():
            trips[source] = max(trips[source], time)
        trip = [max(trips[machine] for machine in stage.machines) for stage in self.stages]
        return max(given) + sum(
            max(task.durations.values()) + idle[task.stage] + max(task.min_wait, trip[task.stage])
            for task in self.tasks
        )

    def end(self, plan: Plan, task: int) -> int:
        return plan.start[task] + self.tasks[task].durations[plan.machine[task]]

    def leaves(self, plan: Plan, task: int) -> int:
        """When the task frees its machine."""
        return plan.start[task + 1] if self.blocks(task) else self.end(plan, task)

    def completions(self, plan: Plan) -> list[int]:
        return [self.end(plan, job.tasks[-1]) for job in self.jobs]

    def time(self, steps: int) -> float:
        """A number of grid steps in the user's unit."""
        step = self.time_step
        whole, rest = divmod(steps * step.numerator, step.denominator)
        return steps * step.numerator / step.denominator if rest else whole


def implied_slots(shop: Shop) -> list[Slot | None]:
    """By task, the bin that it hands on to without a schedule's saying so."""
    slots: list[Slot | None] = [None] * len(shop.tasks)
    for a, _ in shop.hand_overs() if shop.no_wait else ():
        slots[a] = Slot(0, 0)
    return slots
