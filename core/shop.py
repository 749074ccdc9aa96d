"""An instance as the algorithms see it: everything numbered, and time in whole grid steps."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import lcm
from typing import NamedTuple

from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact
from hfsolve.core.parts import Operation
from hfsolve.core.schedule import ScheduledOperation


class Task(NamedTuple):
    """An operation. Tasks are numbered job by job, so `a` hands over to `a + 1`."""

    job: int
    stage: int
    durations: Mapping[int, int]  # by machine; the keys are the processing set, in order
    shortest: int
    setup: int
    family: str | None
    size: Exact


class ShopJob(NamedTuple):
    name: str
    tasks: range
    release: int
    due: int | None
    weight: int  # in units of Shop.weight_step


class ShopStage(NamedTuple):
    name: str
    machines: range
    changeover: int


class ShopTable(NamedTuple):
    """A machine's changeover table."""

    rows: Mapping[str | None, int]  # of each family
    times: Sequence[Sequence[int]]
    first: Sequence[int]
    longest: int


class ShopBin(NamedTuple):
    """None means no limit."""

    name: str
    count_limit: int | None
    capacity: Exact | None
    sources: frozenset[int] | None
    targets: frozenset[int] | None
    families: frozenset[str] | None

    def takes(self, family: str | None) -> bool:
        return self.families is None or family in self.families

    def fed_by(self, machine: int) -> bool:
        return self.sources is None or machine in self.sources

    def feeds(self, machine: int) -> bool:
        return self.targets is None or machine in self.targets

    def connects(self, source: int, target: int, family: str | None) -> bool:
        return self.fed_by(source) and self.feeds(target) and self.takes(family)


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
        """All the work, end to end. No longest path in a disjunctive graph is longer."""
        idle = [self.longest_idle(stage) for stage in range(len(self.stages))]
        return max(job.release for job in self.jobs) + sum(
            max(task.durations.values()) + idle[task.stage] for task in self.tasks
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


def build_shop(instance: Instance) -> Shop:
    step = instance.time_step
    machine_names = [name for stage in instance.stages for name in stage.machines]
    machine_number = {name: number for number, name in enumerate(machine_names)}
    stage_number = {stage.name: number for number, stage in enumerate(instance.stages)}
    weight_scale = lcm(*{exact(job.weight).denominator for job in instance.jobs})

    @cache
    def steps(time: float) -> int:
        return exact(time) // step

    def machines(names: Iterable[str] | None) -> frozenset[int] | None:
        return None if names is None else frozenset(machine_number[name] for name in names)

    # Like operations share one table, which keeps a wide shop small.
    tables: dict[object, tuple[dict[int, int], int]] = {}

    def durations(operation: Operation) -> tuple[dict[int, int], int]:
        length = operation.duration
        uniform = isinstance(length, int | float)
        key = (operation.stage, operation.machines, length if uniform else id(length))
        if key not in tables:
            by_name = instance.durations(operation)
            table = dict(sorted((machine_number[name], steps(p)) for name, p in by_name.items()))
            tables[key] = table, min(table.values())
        return tables[key]

    tasks: list[Task] = []
    jobs: list[ShopJob] = []
    for job in instance.jobs:
        first = len(tasks)
        for op in job.operations:
            stage, size = stage_number[op.stage], exact(op.size or job.size)
            tasks.append(Task(len(jobs), stage, *durations(op), steps(op.setup), op.family, size))
        due = None if job.due is None else steps(job.due)
        weight = int(exact(job.weight) * weight_scale)
        jobs.append(ShopJob(job.name, range(first, len(tasks)), steps(job.release), due, weight))

    stages = [
        ShopStage(
            stage.name,
            range(machine_number[stage.machines[0]], machine_number[stage.machines[-1]] + 1),
            steps(stage.changeover),
        )
        for stage in instance.stages
    ]
    bins = [
        ShopBin(
            bin.name,
            None if bin.count == "unlimited" else bin.count,
            None if bin.capacity is None else exact(bin.capacity),
            machines(bin.from_),
            machines(bin.to),
            None if bin.families is None else frozenset(bin.families),
        )
        for bin in instance.bins or ()
    ]
    return Shop(
        tasks,
        jobs,
        stages,
        machine_names,
        None if instance.bins is None else bins,
        continuous=instance.flow == "continuous",
        time_step=step,
        weight_step=Fraction(1, weight_scale),
        permutation=instance.permutation,
        blocking=instance.blocking,
        no_wait=instance.no_wait,
        tables={machine_number[name]: table for name, table in _tables(instance, steps)},
    )


def _tables(instance: Instance, steps: Callable[[float], int]) -> Iterator[tuple[str, ShopTable]]:
    """Each machine that has a changeover table, unless it holds only zeros."""
    for stage in instance.stages:
        for table in stage.changeover_tables or ():
            rows: dict[str | None, int] = {name: row for row, name in enumerate(table.families)}
            times = [list(map(steps, row)) for row in table.times]
            first = list(map(steps, table.first or [0] * len(rows)))
            if longest := max(max(row, default=0) for row in (*times, first)):
                for machine in table.machines or stage.machines:
                    yield machine, ShopTable(rows, times, first, longest)


def operations_of(shop: Shop, plan: Plan) -> tuple[ScheduledOperation, ...]:
    """A plan in the user's names and unit of time."""
    bins = shop.bins or ()
    return tuple(
        ScheduledOperation(
            shop.jobs[task.job].name,
            shop.stages[task.stage].name,
            shop.machine_names[machine],
            shop.time(start),
            shop.time(start + task.durations[machine]),
            bin=bins[slot.bin].name if slot and not shop.no_wait else None,
            bin_copy=slot.copy + 1 if slot and bins[slot.bin].count_limit else None,
        )
        for task, machine, start, slot in zip(shop.tasks, *plan, strict=True)
    )


def plan_of(shop: Shop, operations: Iterable[ScheduledOperation]) -> Plan:
    """The plan of a schedule that the checker has passed. A copy that isn't named is 0."""
    by_name = {(operation.job, operation.stage): operation for operation in operations}
    machine_number = {name: number for number, name in enumerate(shop.machine_names)}
    bin_number = {bin.name: number for number, bin in enumerate(shop.bins or ())}
    placed = [by_name[shop.names(task)] for task in range(len(shop.tasks))]
    return Plan(
        [machine_number[op.machine] for op in placed],
        [round(Fraction(exact(op.start), shop.time_step)) for op in placed],
        [
            implied if op.bin is None else Slot(bin_number[op.bin], (op.bin_copy or 1) - 1)
            for op, implied in zip(placed, implied_slots(shop), strict=True)
        ],
    )


def implied_slots(shop: Shop) -> list[Slot | None]:
    """By task, the bin that it hands on to without a schedule's saying so."""
    slots: list[Slot | None] = [None] * len(shop.tasks)
    for a, _ in shop.hand_overs() if shop.no_wait else ():
        slots[a] = Slot(0, 0)
    return slots
