"""The instance that is left once a plan has been followed up to some time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hfsolve.core.background import Background, Key
from hfsolve.core.errors import InputError
from hfsolve.core.formats.plant.batches import Batches
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import plain
from hfsolve.core.orders import end_of
from hfsolve.core.parts import Job
from hfsolve.core.schedule import ScheduledOperation
from hfsolve.core.words import abridged
from hfsolve.solving.replanning.fixing import Fixer
from hfsolve.solving.replanning.guessing import Rows
from hfsolve.solving.replanning.orders import Orders
from hfsolve.solving.replanning.outages import with_bins_closed, with_machines_down
from hfsolve.solving.replanning.past import Caution, Past
from hfsolve.solving.replanning.recall import Recall
from hfsolve.solving.replanning.recipes import Recipes
from hfsolve.solving.replanning.rolling import rolled
from hfsolve.solving.replanning.situation import Situation
from hfsolve.solving.replanning.stops import Stopper
from hfsolve.solving.replanning.waits import Waits, eased_waits, waits_after
from hfsolve.validation.checker import clashes_among_fixed


class Frozen(NamedTuple):
    """`rows` are the plan's, with the actual times of what has begun. `done` names orders.

    `eased` has the waits, as they were asked for, that the instance no longer insists on.
    """

    instance: Instance
    rows: Rows
    were_late: Collection[str]
    cancelled: Sequence[str]
    added: Sequence[str]
    done: Sequence[str]
    eased: Mapping[Key, Waits]
    notes: Sequence[str]


def frozen(situation: Situation, caution: Caution = Caution.NONE) -> Frozen:
    """What has begun is fixed. A job that is no longer listed stays, outside the objective."""
    return _Freezer(situation, caution).frozen()


class _Freezer:
    def __init__(self, situation: Situation, caution: Caution) -> None:
        self.today, self.plan, self.until, self.calendar, self.begin = situation
        self.caution, self.units = caution, self.today.units
        self.earlier = self.plan.instance.background if self.plan.instance else Background()
        self.recipes = Recipes(self.today, Batches.of(self.today.background))
        self.recall = Recall(self.today, self.plan, self.until, self.recipes.batches)
        self.past: Past = self.recall.past(self.calendar.by_name())
        self.presumed = {run: (run.key, run.start, run.end) for run in self.past.runs.values()}
        names = {*self.recall.listed, *(row.job for row in self.plan.planned)}
        names |= {done.job for done in self.earlier.done}
        self.stopper = Stopper(self.past, self.recipes, names, cautious=bool(caution))
        self.stopper.run()
        self.past.check_sources()
        self.orders = Orders(self.today, self.past, self.recipes, self.earlier.done)
        self.notes = [
            *self.recall.notes,
            *self._on_times(),
            *self.stopper.notes,
            *self.orders.notes,
        ]

    def frozen(self) -> Frozen:
        cancelled, wanted = self._cancelled(), {job.name for job in self.orders.wanted}
        runs = [run for run in self.past.runs.values() if run.job in wanted]
        eased = eased_waits(self.past, runs, self.caution)
        fixer = Fixer(
            self.past,
            self.earlier,
            disturbed=bool(self.plan.edits or self.stopper.interrupted),
            kept={}
            if self.caution
            else {key: self.recall.rows[key] for key in self.recall.guessed},
            waits=eased,
            cancelled={job.name for job in self.orders.dropped},
        )
        jobs = [replace(job, operations=fixer.operations(job)) for job in self._jobs()]
        names, orders = {job.name for job in jobs}, {job.order for job in self.today.jobs}
        background = replace(
            self.today.background,
            columns={**self.earlier.columns, **self.today.background.columns},
            outcomes=fixer.outcomes,
            split_from={job: x for job, x in self.past.split_from.items() if job in names},
            cancelled=[job.name for job in self.orders.dropped if job.name in cancelled],
            done=[done for done in self.earlier.done if done.order in orders],
        )
        instance = replace(
            self.recall.instance, jobs=jobs, freeze_until=plain(self.until), background=background
        )
        instance, notes = with_machines_down(
            instance, self.calendar, self.past, self.recipes.batches
        )
        self.notes += notes
        unfinished = {job.order for job in jobs if job.name in cancelled or not self._is_over(job)}
        done = [*dict.fromkeys(job.order for job in jobs if job.order not in unfinished)]
        were_late = self._were_late()
        instance, by = rolled(instance, self.begin)
        if by or self.begin:
            held = " That is as far as what is still held allows." * (by < self.begin)
            self.notes.append(f"The plan now begins {instance.units.at(0)}.{held}")
        instance = with_bins_closed(instance, self.past, by, self.caution)
        for violation in clashes_among_fixed(instance) if self.plan.edits else ():
            raise InputError(f"what was typed into the plan can't all be so: {violation}")
        planned = {row.job for row in self.plan.planned}
        return Frozen(
            instance,
            {key: row.shifted(-by) for key, row in self._rows().items()},
            were_late,
            [name for name in cancelled if name not in self.earlier.cancelled],
            [job.name for job in jobs if job.name not in planned],
            done,
            {key: waits_after(self.past, key) for key in eased if self._is_news(key)},
            self.notes,
        )

    def _is_over(self, job: Job) -> bool:
        runs = (self.past.runs.get((job.name, op.stage)) for op in job.operations)
        return all(run and run.end <= self.until for run in runs)

    def _cancelled(self) -> list[str]:
        """The plan's jobs that are no longer wanted, unless their whole order was finished."""
        earlier = self.plan.instance.jobs if self.plan.instance else ()
        order_of = {job.name: job.order for job in (*earlier, *self.past.jobs.values())}
        unfinished = {*self.earlier.cancelled, *self.stopper.interrupted}
        for row in self.plan.planned:
            if not (run := self.past.runs.get((row.job, row.stage))) or run.end > self.until:
                unfinished.add(row.job)
        orders = {order_of.get(name, name) for name in unfinished}
        wanted = {job.name for job in self.orders.wanted}
        dropped = dict.fromkeys(job.name for job in self.orders.dropped)
        replaced = {job.order for job in self.today.jobs} if self.recipes.batches else set()
        cancelled = [
            name
            for name in dict.fromkeys([*(row.job for row in self.plan.planned), *dropped])
            if name not in wanted and order_of.get(name, name) in orders
            if name in dropped or order_of.get(name, name) not in replaced
        ]
        for name in (x for x in cancelled if x in dropped and x not in self.earlier.cancelled):
            runs_on = ", and runs on to leave its bin" if self.today.bins else ""
            self.notes.append(f"{name} is cancelled, but has begun. It stays in the plan{runs_on}.")
        if guessed := [*dict.fromkeys(job for job, _ in self.recall.guessed)]:
            self.notes.append(
                f"The plan gives only the times of {', '.join(guessed)}. Where they leave a family "
                "in doubt, the longest changeover is allowed for."
            )
        return cancelled

    def _jobs(self) -> list[Job]:
        """With a clock, a finished job leaves the objective, unless no other is left in it."""
        wanted, dropped = self.orders.wanted, self.orders.dropped
        if self.today.clock and any(job.in_objective and not self._is_over(job) for job in wanted):
            wanted = [replace(j, in_objective=False) if self._is_over(j) else j for j in wanted]
        due = None if wanted[0].due is None else 0
        jobs = list(wanted)
        for job in dropped:
            # Where storage is limited, the batch has to leave its bin or its machine.
            runs_on = self.today.bins is not None or self.today.blocking
            operations = [
                x for x in job.operations if runs_on or (job.name, x.stage) in self.past.runs
            ]
            own_due = due if job.due is None else job.due
            jobs.append(replace(job, operations=operations, due=own_due, in_objective=False))
        began: dict[str, list[float]] = defaultdict(list)
        for run in self.past.begun():
            arrived = max(run.start - self.past.changeover_on_arrival(run), 0)
            began[self.past.jobs[run.job].order].append(plain(arrived))
        return [replace(job, release=min([job.release, *began[job.order]])) for job in jobs]

    def _is_news(self, key: Key) -> bool:
        """Whether the wait after the operation was not yet over at the earlier plan's freeze."""
        following = self.past.run_after(key)
        return not (following and following.frozen)

    def _rows(self) -> dict[Key, ScheduledOperation]:
        rows = dict(self.recall.rows)
        for key, run in self.past.runs.items():
            times = plain(run.start), plain(run.end)
            rows[key] = ScheduledOperation(
                *key, run.machine, *times, bin=run.bin, bin_copy=run.copy
            )
        return rows

    def _were_late(self) -> set[str]:
        jobs = (self.plan.instance or self.today).jobs
        rows = ((job, self.recall.rows.get((job.name, job.operations[-1].stage))) for job in jobs)
        return {
            job.order
            for job, row in rows
            if row and job.due is not None
            if end_of(self.plan.instance or self.today, job.operations[-1], row) > job.due
        }

    def _on_times(self) -> Iterator[str]:
        """The edits that were taken, and what they and the outages have changed in the past."""
        moment, moved, lost = self.units.moment, [], []
        for run, (key, start, end) in self.presumed.items():
            name, times = " at ".join(key), f"{moment(run.start)} to {moment(run.end)}"
            if self.past.runs.get(run.key) is not run:
                lost.append(name)
            elif key in self.plan.edits:
                verb = "is pinned" if run.start >= self.until else "is taken as typed"
                into = f", into bin {run.bin}" if run.bin else ""
                yield f"{name} {verb}: on {run.machine} from {times}{into}."
            elif (run.start, run.end) != (start, end) and run.job not in self.stopper.interrupted:
                moved.append(f"{name} from {times}")
        for words, names in (
            ("Taken to have run otherwise", moved),
            ("Taken not to have begun", lost),
        ):
            if names:
                yield f"{words}: {'; '.join(abridged(names))}."
