"""Operations of which a plan gives only the times: their job is no longer listed.

The plan was valid, and that says something of them. An operation that follows another with no
changeover between them is of its family. What the plan leaves open is taken at its worst.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from hfsolve.core.background import Key
from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import ChangeoverTable, Job, Operation, Stage
from hfsolve.core.schedule import ScheduledOperation

Rows = Mapping[Key, ScheduledOperation]


_UNKNOWN = "unknown (of "


def is_guessed(operation: Operation) -> bool:
    return (operation.family or "").startswith(_UNKNOWN)


def with_guessed_operations(
    instance: Instance, rows: Rows, unknown: Collection[Key], until: float
) -> Instance:
    """The instance with these operations of the plan, each on its own machine alone."""
    plan = _Plan(instance, rows, unknown)
    stages = [plan.with_families(stage) for stage in instance.stages]
    jobs = {job.name: job for job in instance.jobs}
    order = [stage.name for stage in stages]
    for key in unknown:
        operation, name = plan.operation(key, exact(until)), key[0]
        due = None if instance.jobs[0].due is None else 0
        job = jobs.get(name) or Job(name, [], due=due, in_objective=False)
        operations = sorted([*job.operations, operation], key=lambda op: order.index(op.stage))
        jobs[name] = replace(job, operations=operations)
    bins = []
    for bin in instance.bins or ():
        own = [plan.families[key] or "" for key in unknown if rows[key].bin == bin.name]
        bins.append(replace(bin, families=bin.families and [*dict.fromkeys([*bin.families, *own])]))
    return replace(instance, stages=stages, jobs=[*jobs.values()], bins=bins or instance.bins)


class _Plan:
    def __init__(self, instance: Instance, rows: Rows, unknown: Collection[Key]) -> None:
        self.instance, self.rows, self.unknown = instance, rows, unknown
        self.listed = {(job.name, op.stage): op for job in instance.jobs for op in job.operations}
        self.families = {key: op.family for key, op in self.listed.items()}
        self.families |= {key: f"{_UNKNOWN}{key[0]})" for key in unknown}
        self.following: dict[Key, Key] = {}
        for job in {job for job, _ in rows}:
            visits = [key for stage in instance.stages if (key := (job, stage.name)) in rows]
            self.following |= pairwise(visits)
        self.on_machine: dict[str, list[Key]] = defaultdict(list)
        for key in sorted(rows, key=lambda key: rows[key].start):
            self.on_machine[rows[key].machine].append(key)

    def start(self, key: Key) -> Exact:
        return exact(self.rows[key].start)

    def end(self, key: Key) -> Exact:
        row = self.rows[key]
        if row.end is not None:
            return exact(row.end)
        if key in self.unknown:
            raise InputError(
                f"{row.job} has begun and is cancelled, so the plan must give its ends"
            )
        durations = self.instance.durations(self.listed[key]) if key in self.listed else {}
        return self.start(key) + exact(durations.get(row.machine, 0))

    def gaps(self, machine: str) -> Iterator[tuple[Key | None, Key, Exact]]:
        """Each operation, with the one before it and the idle time between them."""
        before, free = None, exact(0)
        for key in self.on_machine[machine]:
            yield before, key, self.start(key) - free
            blocks = self.instance.blocking and key in self.following
            before, free = key, self.start(self.following[key]) if blocks else self.end(key)

    def with_families(self, stage: Stage) -> Stage:
        """Settle the families at the stage. Its tables gain those that stay unknown."""
        import networkx as nx

        if stage.changeover_tables:
            tables = [self._widened(table, stage) for table in stage.changeover_tables]
            return replace(stage, changeover_tables=tables)
        alike: nx.Graph[Key] = nx.Graph(
            (before, key)
            for machine in stage.machines
            for before, key, gap in self.gaps(machine)
            if before and gap < exact(stage.changeover)
        )
        for group in nx.connected_components(alike):
            named = sorted(group & self.families.keys(), key=lambda k: (k in self.unknown, k))
            self.families |= {key: self.families[named[0]] for key in named if key in self.unknown}
        return stage

    def _widened(self, table: ChangeoverTable, stage: Stage) -> ChangeoverTable:
        """An unknown family needs the longest changeover of those that would fit the plan."""
        gaps = [gap for machine in table.machines or stage.machines for gap in self.gaps(machine)]
        possible: dict[str | None, Sequence[int | None]] = {None: [None]}
        possible |= {family: [row] for row, family in enumerate(table.families)}
        added = [self.families[key] for _, key, _ in gaps if key in self.unknown]
        possible |= dict.fromkeys(added, range(len(table.families)))
        seen = [
            (before and self.families.get(before, ""), self.families.get(key, ""), gap)
            for before, key, gap in gaps
        ]
        seen = [(x, y, gap) for x, y, gap in seen if x in possible and y and y in possible]

        def time(row: int | None, column: int | None) -> Exact:
            times = table.first if row is None else table.times[row]
            return exact(times[column]) if times and column is not None else 0

        for x, y, gap in [*seen, *reversed(seen)]:
            fitting = [(i, j) for i in possible[x] for j in possible[y] if time(i, j) <= gap]
            for family, rows in zip((x, y), zip(*fitting, strict=True), strict=False):
                possible[family] = list(dict.fromkeys(rows))
        limits = {(x, y): gap for x, y, gap in seen if x in added or y in added}

        def longest(x: str | None, y: str) -> float:
            worst = max(time(i, j) for i in possible[x] for j in possible[y])
            return plain(min(worst, limits.get((x, y), worst)))

        families = [family for family in possible if family]
        times = [[longest(x, y) for y in families] for x in families]
        first = table.first and [longest(None, y) for y in families]
        return replace(table, families=families, times=times, first=first)

    def operation(self, key: Key, until: Exact) -> Operation:
        """Its batch is taken to fit its bin."""
        row = self.rows[key]
        bin = next((bin for bin in self.instance.bins or () if bin.name == row.bin), None)
        flows = bin and self.instance.flow == "continuous" and key in self.following
        return Operation(
            row.stage,
            {row.machine: plain(self.end(key) - self.start(key))},
            setup=plain(self._setup(key, until, direct=bin.capacity == 0)) if bin and flows else 0,
            family=self.families[key],
            size=(bin and bin.capacity) or None,
        )

    def _setup(self, key: Key, until: Exact, *, direct: bool) -> Exact:
        """The batch is taken to be in its bin from the freeze on, or from when the bin is free."""
        row, step = self.rows[key], self.instance.time_step
        latest = min(self.start(self.following[key]), self.end(key) - step)
        emptied = (
            self.end(following)
            for other, following in self.following.items()
            if (self.rows[other].bin, self.rows[other].bin_copy) == (row.bin, row.bin_copy)
        )
        enters = max([until, *(time for time in emptied if time <= latest)])
        return max((latest if direct else min(enters, latest)) - self.start(key), 0)
