"""The jobs and runs of the plan that has been followed, with what has been typed into it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hfsolve.core.background import Key
from hfsolve.core.errors import InputError
from hfsolve.core.formats.plans.record import SavedPlan
from hfsolve.core.formats.plant.batches import Batches
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import Downtime, Job, Operation
from hfsolve.core.schedule import ScheduledOperation
from hfsolve.solving.replanning.guessing import is_guessed, with_guessed_operations
from hfsolve.solving.replanning.past import Past, Run


class Recall:
    """`instance` is today's. `guessed` has the operations of which only the times are known."""

    def __init__(
        self, instance: Instance, plan: SavedPlan, until: Exact, batches: Batches | None
    ) -> None:
        self.instance, self.plan, self.until, self.batches = instance, plan, until, batches
        self.earlier, self.notes = plan.instance, list[str]()
        self.listed = {job.name: job for job in instance.jobs}
        self.machines = {m: stage.name for stage in instance.stages for m in stage.machines}
        self.rows = {(row.job, row.stage): row for row in plan.planned}
        self.guessed: list[Key] = []

    def past(self, outages: Mapping[str, Sequence[Downtime]]) -> Past:
        background = (self.earlier or self.instance).background
        begun = [
            k
            for k, row in self.rows.items()
            if exact(row.start) < self.until or k in self.plan.edits
        ]
        begun = [k for k in begun if self.rows[k].machine in self.machines or k[0] in self.listed]
        split = {*background.split_from, *background.split_from.values()} & {
            j for j, _ in self.rows
        }
        jobs = self._jobs([*dict.fromkeys([*(job for job, _ in begun), *sorted(split)])], begun)
        past = Past(self.instance, self.until, jobs, {}, outages)
        past.drawn = {(x.job, x.stage): exact(x.drawn) for x in background.outcomes if x.drawn}
        past.split_from = dict(background.split_from)
        for key in begun:
            if key[0] in jobs and key[1] in (op.stage for op in jobs[key[0]].operations):
                past.runs[key] = self._run(past, self.rows[key])
        return past

    def _jobs(self, names: Sequence[str], begun: Sequence[Key]) -> dict[str, Job]:
        earlier = {job.name: job for job in self.earlier.jobs} if self.earlier else {}
        found = {name: self._job(name, earlier.get(name), begun) for name in names}
        jobs = {name: job for name, job in found.items() if job}
        known = {(name, op.stage) for name, job in jobs.items() for op in job.operations}
        runs_on = self.instance.bins is not None or self.instance.blocking
        self.guessed = [
            key
            for key, row in self.rows.items()
            if key[0] in found and key not in known and row.machine in self.machines
            if key in begun or (runs_on and key[0] not in self.listed)
        ]
        if self.guessed:
            others = [replace(job, part_of=None, in_objective=True) for job in jobs.values()]
            others += [replace(j, part_of=None) for j in self.instance.jobs if j.name not in jobs]
            whole = replace(self.instance, jobs=others)
            whole = with_guessed_operations(whole, self.rows, self.guessed, plain(self.until))
            self.instance = replace(self.instance, stages=whole.stages, bins=whole.bins)
            for job in (job for job in whole.jobs if job.name in found):
                jobs[job.name] = replace(jobs.get(job.name, job), operations=job.operations)
        return jobs

    def _job(self, name: str, earlier: Job | None, begun: Sequence[Key]) -> Job | None:
        """In a plant, a batch that has begun stays as it is. Elsewhere, the listed job counts."""
        listed = self.listed.get(name)
        if earlier is None or self.earlier is None:
            return (self.batches and self._batch(name, self.batches)) or listed
        background, own = self.earlier.background, {op.stage: op for op in self._kept(earlier)}
        split = name in background.split_from or name in background.split_from.values()
        if listed and not (self.batches or split):
            own = {stage: op for stage, op in own.items() if (name, stage) in begun}
            own |= {op.stage: op for op in listed.operations}
        operations = [own[stage.name] for stage in self.instance.stages if stage.name in own]
        job = listed if listed and not self.batches else earlier
        return replace(job, operations=operations) if operations else None

    def _kept(self, job: Job) -> Iterator[Operation]:
        """Those of an earlier job's operations that today's shop still has a place for."""
        assert self.earlier is not None
        tables = {stage.name: stage.changeover_tables or () for stage in self.instance.stages}
        for op in job.operations:
            durations = self.earlier.durations(op)
            usable = {m: p for m, p in durations.items() if self.machines.get(m) == op.stage}
            for table in tables.get(op.stage, ()):
                if op.family not in table.families:
                    usable = {
                        m: p for m, p in usable.items() if m not in (table.machines or usable)
                    }
            if usable and not is_guessed(op):
                size = self.earlier.background.output(job, op) or op.size
                size = None if op.size is None and size == job.size else size
                yield replace(op, duration=usable, machines=None, size=size, fixed=None)

    def _batch(self, name: str, batches: Batches) -> Job | None:
        """A plant's job, from a plan that doesn't carry it: by its run list, or its durations."""
        stages = [stage.name for stage in self.instance.stages]
        rows = [row for stage in stages if (row := self.rows.get((name, stage)))]
        listed, stem = self.listed.get(name), re.sub(r"/\d+$", "", name)
        part_of = stem if stem != name and stem in {j.order for j in self.instance.jobs} else None
        job = listed or Job(name, [], part_of=part_of)
        family, size = self.plan.batches.get((name, rows[-1].stage), (None, None))
        if size and (product := batches.plant.product_named.get(family or "")):
            return replace(job, operations=batches.operations(product, exact(size)))
        if listed and any(self._takes_its_time(op, rows) for op in listed.operations):
            return listed
        families = [listed.operations[-1].family] if listed else batches.plant.product_named
        for product in (batches.plant.product_named.get(family or "") for family in families):
            if product and [made.stage for made in batches.plant.route(product)] == [
                x.stage for x in rows
            ]:
                for tonnes in _amounts(batches, product, rows[0]):
                    operations = batches.operations(product, tonnes)
                    if all(self._takes_its_time(op, rows) for op in operations):
                        amount = self.instance.units.amount(tonnes)
                        self.notes.append(f"By its times, {name} is {amount} of {product.name}.")
                        return replace(job, operations=operations)
        if listed:
            self.notes.append(
                f"The plan's times for {name} fit no amount, so it is taken as listed."
            )
        return None

    def _takes_its_time(self, operation: Operation, rows: Sequence[ScheduledOperation]) -> bool:
        durations = self.instance.durations(operation)
        return any(
            row.stage == operation.stage
            and (
                row.end is None
                or plain(exact(row.end) - exact(row.start)) == durations.get(row.machine)
            )
            for row in rows
        )

    def _run(self, past: Past, row: ScheduledOperation) -> Run:
        key, when = (row.job, row.stage), self.instance.units.at
        edit = dict(self.plan.edits.get(key, {}))
        edit |= {name: self._on_grid(edit[name]) for name in ("start", "end") if name in edit}
        machine, start = edit.get("machine", row.machine), edit.get("start", exact(row.start))
        durations = self.instance.durations(past.operation(key))
        if machine not in durations:
            if "machine" in edit:
                raise InputError(f"{key[0]} at {key[1]} can't run on {machine}, where it was put")
            raise InputError(
                f"{key[0]} at {key[1]} began on {machine} {when(row.start)}, which it can no "
                "longer use; if it was changed, give it a new name"
            )
        outcome = self.earlier and self.earlier.background.outcome(*key)
        duration = usual = exact(durations[machine])
        if row.end is not None and "machine" not in edit:
            planned = exact(row.end) - exact(row.start)
            if outcome or self.batches:
                duration = planned
            elif planned != usual:
                span = self.instance.units.span
                self.notes.append(
                    f"{key[0]} at {key[1]} now takes {span(usual)}, not {span(planned)}."
                )
        run = Run(
            *key,
            machine,
            start,
            start + duration,
            edit.get("bin", row.bin),
            edit.get("bin_copy", None if "bin" in edit else row.bin_copy),
            exact(row.start),
            typed_start=bool(edit.keys() - {"end"}),
            typed_end=duration != usual and not outcome and not self.earlier,
            frozen=bool(self.earlier and row.start < self.earlier.freeze_until),
            stopped=bool(outcome and outcome.stopped),
            made_nothing=bool(outcome and outcome.made == 0),
        )
        if edit.keys() & {"bin", "machine"}:
            _check_bin(past, run)
        if edit.get("end") is not None:
            self._take_end(past, run, edit["end"])
        if run.start < 0:
            raise InputError(f"{run} starts {when(run.start)}, before the instance begins")
        return run

    def _take_end(self, past: Past, run: Run, end: Exact) -> None:
        when = self.instance.units.at
        if end <= run.start:
            raise InputError(f"{run} is said to end {when(end)}, but it starts {when(run.start)}")
        if run.start >= self.until and end != run.end:
            raise InputError(
                f"{run} is said to end {when(end)}, but it starts {when(run.start)}, which is not "
                "before the freeze; if it has begun, type its start too"
            )
        # An early end just as the machine goes down is when it stopped, not when it was complete.
        downs = [exact(outage.start) for outage in past.outages.get(run.machine, ())]
        if not (end < run.end and end in downs):
            run.end, run.typed_end = end, True

    def _on_grid(self, cell: float | None) -> Exact | None:
        if cell is None:
            return None
        step, rounds = self.instance.time_step, self.instance.clock or self.instance.resolution
        return round(Fraction(exact(cell), step)) * step if rounds else exact(cell)


def _check_bin(past: Past, run: Run) -> None:
    bin, family = past.bin_of(run), past.operation(run.key).family
    if bin is None or past.instance.no_wait:
        needs_one = past.instance.bins is not None and past.neighbour(run.key, 1)
        if run.bin or (needs_one and not past.instance.no_wait):
            raise InputError(f"{run} can't hand on to {f'bin {run.bin}' if run.bin else 'no bin'}")
    elif bin.from_ is not None and run.machine not in bin.from_:
        raise InputError(f"{run}: bin {bin.name} is not fed by {run.machine}; type another bin")
    elif bin.families is not None and family not in bin.families:
        raise InputError(f"{run}: bin {bin.name} does not take {family}; type another bin")


def _amounts(batches: Batches, product: Any, first: ScheduledOperation) -> Iterator[Exact]:
    """Round amounts of the product for which its first operation may take as long as it does."""
    route = batches.plant.route(product)
    if first.end is None or (rate := batches.rates(route[0]).get(first.machine)) is None:
        return
    minutes = exact(first.end) - exact(first.start) - exact(batches.operation(route[0], 1).setup)
    most, least = minutes * rate, (minutes - 1) * rate
    for made in route[1:]:
        most, least = (x / exact(made.input_per_tonne) - batches.waste(made) for x in (most, least))
    for unit in (Fraction(1, 10**places) for places in range(4)):
        if (tonnes := most // unit * unit) > least and tonnes > 0:
            yield tonnes
