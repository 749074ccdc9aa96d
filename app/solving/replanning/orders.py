"""Today's jobs, together with what has been begun of them and of others."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from hfsolve.core.background import Done
from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact
from hfsolve.core.parts import Job
from hfsolve.solving.replanning.past import Past
from hfsolve.solving.replanning.recipes import Recipes
from hfsolve.solving.replanning.stops import batch_name


class Orders:
    """`wanted` has the jobs that today's instance asks for, and `dropped` the others that began."""

    def __init__(
        self, instance: Instance, past: Past, recipes: Recipes, done: Sequence[Done]
    ) -> None:
        self.instance, self.past, self.recipes, self.done = instance, past, recipes, done
        self.notes: list[str] = []
        begun = {job for job, _ in past.runs}
        self.begun = {name: job for name, job in past.jobs.items() if name in begun}
        self.wanted = list(self._by_tonnes() if recipes.batches else self._by_name())
        kept = {job.name for job in self.wanted}
        self.dropped = [job for name, job in self.begun.items() if name not in kept]
        if not self.wanted:
            raise InputError(f"every {instance.units.job} is done, so there is nothing to plan")

    def _by_name(self) -> Iterator[Job]:
        parts, past = defaultdict(list), self.past
        for name, job in past.jobs.items():
            while name in past.split_from:
                name = past.split_from[name]
            parts[name].append(job)
        gone = {done.job for done in self.done}
        for listed in (job for job in self.instance.jobs if job.name not in gone):
            yield from (_as_part_of(listed, job) for job in parts.get(listed.name, [listed]))

    def _by_tonnes(self) -> Iterator[Job]:
        """Each line of an order has the batches that have begun, and new ones for the rest."""
        lines, begun, made = defaultdict(list), defaultdict(list), defaultdict[object, Exact](int)
        for job in self.instance.jobs:
            lines[_line(job)].append(job)
        for job in self.begun.values():
            if not self._made_nothing(job):
                begun[_line(job)].append(job)
                made[_line(job)] += _tonnes(job)
            elif listed := next((j for j in self.instance.jobs if j.order == job.order), None):
                yield _as_part_of(listed, job)
        for done in self.done:
            made[done.order, done.product] += exact(done.amount)
        used = {*self.begun, *(done.job for done in self.done)}
        taken = {*used, *(job.name for job in self.instance.jobs)}
        for line, jobs in lines.items():
            yield from (_as_part_of(jobs[0], self._with_pins(job, jobs)) for job in begun[line])
            rest = sum(map(_tonnes, jobs)) - made[line]
            unused = [job for job in jobs if job.name not in used]
            if sum(map(_tonnes, unused)) == rest:
                yield from unused
            elif rest < 0:
                more = self.instance.units.amount(-rest)
                self.notes.append(
                    f"{jobs[0].order} has begun with {more} more than is now ordered."
                )
            else:
                taken -= {job.name for job in unused}
                yield from self._batches(jobs[0], rest, taken)

    def _made_nothing(self, job: Job) -> bool:
        run = self.past.runs.get((job.name, job.operations[-1].stage))
        return bool(run and run.made_nothing)

    def _with_pins(self, job: Job, listed: Collection[Job]) -> Job:
        """The operations that the table fixes."""
        pins = {op.stage: op.fixed for j in listed if j.name == job.name for op in j.operations}
        return replace(
            job, operations=[replace(op, fixed=pins.get(op.stage)) for op in job.operations]
        )

    def _batches(self, listed: Job, tonnes: Exact, taken: set[str]) -> Iterator[Job]:
        batches = self.recipes.batches
        assert batches is not None
        product = batches.plant.product_named[listed.operations[-1].family or ""]
        splits = self.instance.background.split_orders
        for size in (batches.split(product, tonnes) if splits else [tonnes]) if tonnes else ():
            taken.add(name := batch_name(listed, taken))
            operations = batches.operations(product, size)
            yield replace(listed, name=name, operations=operations, part_of=listed.order)


def _line(job: Job) -> tuple[str, str | None]:
    return job.order, job.operations[-1].family


def _tonnes(job: Job) -> Exact:
    return exact(job.operations[-1].size or job.size)


def _as_part_of(listed: Job, job: Job) -> Job:
    part_of = None if job.name == listed.order else listed.order
    return replace(listed, name=job.name, operations=job.operations, part_of=part_of)
