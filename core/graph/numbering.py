"""From sequences in the user's names to a selection in the shop's numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.forms.sequences import Batch, Sequences, batches_by_copy
from hfsolve.core.graph.lags import UNPLACED
from hfsolve.core.graph.selection import Selection
from hfsolve.core.shop import Shop, Slot


class Flaw(NamedTuple):
    """An entry that fits nothing in the instance. `rule` is one of the checker's."""

    rule: str
    message: str
    jobs: tuple[str, ...] = ()


def selection_from(shop: Shop, sequences: Sequences) -> tuple[Selection, list[Flaw]]:
    """The selection, which may be partial, and the entries that had to be left out of it."""
    numbering = _Numbering(shop)
    flaws: list[Flaw] = []
    for machine, jobs in sequences.machines.items():
        flaws += numbering.run(machine, jobs)
    for bin, entries in sequences.bins.items():
        flat = any(not isinstance(entry, list) for entry in entries)
        flaws += numbering.store(bin, batches_by_copy(entries), flat=flat)
    decisions = numbering.machine, numbering.slot, numbering.on_machine, numbering.in_bin
    return Selection(*decisions), flaws


class _Numbering:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.machine = [UNPLACED] * len(shop.tasks)
        self.slot: list[Slot | None] = [None] * len(shop.tasks)
        self.on_machine: dict[int, list[int]] = {}
        self.in_bin: dict[Slot, list[int]] = {}
        self.jobs = {job.name: job for job in shop.jobs}
        self.tasks = {shop.names(task): task for task in range(len(shop.tasks))}
        self.bins = {bin.name: (number, bin) for number, bin in enumerate(shop.bins or ())}
        self.machines = {
            shop.machine_names[machine]: (machine, stage.name)
            for stage in shop.stages
            for machine in stage.machines
        }

    def run(self, name: str, jobs: Sequence[str]) -> Iterator[Flaw]:
        if name not in self.machines:
            yield Flaw("unknown-machine", unknown("machine", name, self.machines), tuple(jobs))
            return
        machine, stage = self.machines[name]
        for job in jobs:
            if (task := self.tasks.get((job, stage))) is None:
                cause = f"has no operation at {stage}" if job in self.jobs else "is not a job"
                yield Flaw("unknown-operation", f"{name} lists {job}, which {cause}", (job,))
            elif machine not in (usable := self.shop.tasks[task].durations):
                names = ", ".join(self.shop.machine_names[other] for other in usable)
                message = f"{job} at {stage} runs on {name}, but can only use {names}"
                yield Flaw("processing-set", message, (job,))
            elif self.machine[task] != UNPLACED:
                yield Flaw("duplicate", f"{job} at {stage} is scheduled twice", (job,))
            else:
                self.machine[task] = machine
                self.on_machine.setdefault(machine, []).append(task)

    def store(self, name: str, copies: Sequence[Sequence[Batch]], *, flat: bool) -> Iterator[Flaw]:
        if name not in self.bins:
            yield Flaw("unknown-bin", unknown("bin", name, self.bins))
            return
        number, bin = self.bins[name]
        if flat and (bin.count_limit or 1) > 1:
            raise InputError(f"bins.{name}: it has {bin.count_limit} copies; give a list for each")
        if bin.count_limit and len(copies) > bin.count_limit:
            message = f"bin {name} is given {len(copies)} copies, and has {bin.count_limit}"
            yield Flaw("bin-copy", message)
            return
        for copy, batches in enumerate(copies):
            for batch in batches:
                if isinstance(a := self._hand_over(name, batch), Flaw):
                    yield a
                elif self.slot[a]:
                    message = f"{self.shop.label(a)} hands on to two bins, or to one twice"
                    yield Flaw("duplicate", message, (batch.job,))
                elif UNPLACED in self.machine[a : a + 2]:
                    message = f"bin {name} lists {batch.job}, which lacks a machine next to it"
                    yield Flaw("missing", message, (batch.job,))
                elif bin.count_limit:
                    self.slot[a] = Slot(number, copy)
                    self.in_bin.setdefault(Slot(number, copy), []).append(a)
                else:
                    self.slot[a] = Slot(number, 0)

    def _hand_over(self, name: str, batch: Batch) -> int | Flaw:
        """The task that fills the bin: the one named, or the only one that could."""
        job, bin = self.jobs.get(batch.job), self.bins[name][1]
        if job is None:
            message = f"bin {name} lists {batch.job}, which is not a job"
            return Flaw("unknown-operation", message, (batch.job,))
        named = [a for a in job.tasks[:-1] if batch.stage in (None, self.shop.names(a)[1])]
        if not named:
            where = f" after {batch.stage}" if batch.stage else ""
            message = f"bin {name} lists {job.name}, which hands nothing on{where}"
            return Flaw("needless-bin", message, (job.name,))
        connected = [
            a
            for a in named
            if bin.connects(self.machine[a], self.machine[a + 1], self.shop.tasks[a].family)
        ]
        if len(connected) > 1:
            stages = [self.shop.names(a)[1] for a in connected]
            raise InputError(
                f"bins.{name}: it could take {job.name} after {' or '.join(stages)}; say which, "
                f'as in {{"job": "{job.name}", "stage": "{stages[0]}"}}'
            )
        if not connected:
            message = f"bin {name} does not connect {job.name}'s machines, or take its family"
            return Flaw("bin-connection", message, (job.name,))
        return connected[0]
