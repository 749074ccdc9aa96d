"""The instance that is left once a plan has been followed up to some time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from hfsolve.core.background import Background, Key, Outcome
from hfsolve.core.closures import with_closed_bins
from hfsolve.core.errors import InputError
from hfsolve.core.formats.plans.record import SavedPlan
from hfsolve.core.formats.plant.batches import Batches
from hfsolve.core.formats.plant.orders import with_calendar
from hfsolve.core.formats.times import is_of_a_bin
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.orders import end_of
from hfsolve.core.parts import Downtime, Fixed, Job, Operation
from hfsolve.core.schedule import ScheduledOperation
from hfsolve.solving.replanning.calendar import Calendar, in_words, overlap
from hfsolve.solving.replanning.guessing import Rows
from hfsolve.solving.replanning.orders import Orders
from hfsolve.solving.replanning.past import Past, Run
from hfsolve.solving.replanning.recall import Recall
from hfsolve.solving.replanning.recipes import Recipes
from hfsolve.solving.replanning.rolling import rolled
from hfsolve.solving.replanning.stops import Stopper, overflows
from hfsolve.validation.checker import clashes_among_fixed

_MOST_NAMED = 8


class Situation(NamedTuple):
    """What a replan is asked, on one clock. The instance has no outages; the calendar has them."""

    instance: Instance
    plan: SavedPlan
    until: Exact
    calendar: Calendar
    begin: Exact = 0  # to where the clock is to move on


class Frozen(NamedTuple):
    """`rows` are the plan's, with the actual times of what has begun. `done` names orders."""

    instance: Instance
    rows: Rows
    were_late: Collection[str]
    cancelled: Sequence[str]
    added: Sequence[str]
    done: Sequence[str]
    notes: Sequence[str]


def frozen(situation: Situation, *, cautious: bool = False) -> Frozen:
    """What has begun is fixed. A job that is no longer listed stays, outside the objective.

    If `cautious`, a run stops where it could go on only if another were to start in time.
    """
    return _Freezer(situation, cautious).frozen()


class _Freezer:
    def __init__(self, situation: Situation, cautious: bool) -> None:
        self.today, self.plan, self.until, self.calendar, self.begin = situation
        self.cautious, self.units = cautious, self.today.units
        self.earlier = self.plan.instance.background if self.plan.instance else Background()
        self.recipes = Recipes(self.today, Batches.of(self.today.background))
        self.recall = Recall(self.today, self.plan, self.until, self.recipes.batches)
        self.past: Past = self.recall.past(self.calendar.by_name())
        self.presumed = {run: (run.key, run.start, run.end) for run in self.past.runs.values()}
        names = {*self.recall.listed, *(row.job for row in self.plan.planned)}
        names |= {done.job for done in self.earlier.done}
        self.stopper = Stopper(self.past, self.recipes, names, cautious=cautious)
        self.stopper.run()
        self.past.check_sources()
        self.orders = Orders(self.today, self.past, self.recipes, self.earlier.done)
        self.outcomes: list[Outcome] = []
        self.notes = [
            *self.recall.notes,
            *self._on_times(),
            *self.stopper.notes,
            *self.orders.notes,
        ]

    def frozen(self) -> Frozen:
        cancelled = self._cancelled()
        jobs = self._jobs()
        names, orders = {job.name for job in jobs}, {job.order for job in self.today.jobs}
        background = replace(
            self.today.background,
            columns={**self.earlier.columns, **self.today.background.columns},
            outcomes=self.outcomes,
            split_from={job: x for job, x in self.past.split_from.items() if job in names},
            cancelled=[job.name for job in self.orders.dropped if job.name in cancelled],
            done=[done for done in self.earlier.done if done.order in orders],
        )
        instance = self._with_outages(
            replace(
                self.recall.instance,
                jobs=jobs,
                freeze_until=plain(self.until),
                background=background,
            )
        )
        unfinished = {job.order for job in jobs if job.name in cancelled or not self._is_over(job)}
        done = [*dict.fromkeys(job.order for job in jobs if job.order not in unfinished)]
        were_late = self._were_late()
        instance, by = rolled(instance, self.begin)
        if by or self.begin:
            held = " That is as far as what is still held allows." * (by < self.begin)
            self.notes.append(f"The plan now begins {instance.units.at(0)}.{held}")
        instance = self._with_closed_bins(instance, by)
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
        for run in self.past.runs.values():
            if run.start < self.until:
                began[self.past.jobs[run.job].order].append(plain(run.start))
        return [
            replace(
                job,
                operations=[self._operation(job, op) for op in job.operations],
                release=min([job.release, *began[job.order]]),
            )
            for job in jobs
        ]

    def _operation(self, job: Job, op: Operation) -> Operation:
        key, hands_on = (
            (job.name, op.stage),
            op is not job.operations[-1] and not self.today.no_wait,
        )
        if (run := self.past.runs.get(key)) is None:
            if key in self.recall.guessed and not self.cautious:
                row = self.recall.rows[key]
                return replace(
                    op, fixed=Fixed(row.machine, row.start, row.bin if hands_on else None)
                )
            return op
        op = replace(op, fixed=Fixed(run.machine, plain(run.start), run.bin if hands_on else None))
        durations, duration = self.today.durations(op), run.end - run.start
        altered = duration != exact(durations[run.machine]) or self.earlier.outcome(*key)
        if altered:
            setup = plain(min(exact(op.setup), max(duration - self.today.time_step, 0)))
            durations = {**durations, run.machine: plain(duration)}
            op = replace(op, duration=durations, machines=None, setup=setup)
        size, made = self._size_in_bin(run), 0 if run.made_nothing else self.past.size(key)
        if altered or run.stopped or size != made or key in self.past.drawn:
            drawn = plain(self.past.drawn.get(key, 0))
            self.outcomes.append(
                Outcome(*key, run.stopped, None if size == made else plain(made), drawn)
            )
        return op if size == self.past.size(key) else replace(op, size=plain(size))

    def _size_in_bin(self, run: Run) -> Exact:
        """What others drew off needs no room. Nor did a bin overflow, whatever the times imply."""
        size, bin = self.past.size(run.key), self.past.bin_of(run)
        if (
            bin is None
            or not bin.capacity
            or size <= exact(bin.capacity)
            or run.start >= self.until
        ):
            return size
        size -= self.past.drawn.get(run.key, 0)
        drains = list(self.past.soonest_drains(run))
        disturbed = self.plan.edits or self.stopper.interrupted or self.earlier.outcome(*run.key)
        if disturbed and all(overflows(self.past, run, size, drain) for drain in drains):
            over = run.end <= self.until or self.past.neighbour(run.key, 1) in self.past.runs
            return exact(bin.capacity) if over or run.stopped else size
        return size

    def _with_outages(self, instance: Instance) -> Instance:
        """A machine that is known to have run was not down."""
        calendar = self.calendar
        if batches := self.recipes.batches:  # The shifts are laid out as far as today's work needs.
            given = replace(instance.background, outages=calendar.given)
            instance = with_calendar(replace(instance, background=given), batches.plant)
            standing = dict.fromkeys([*calendar.standing, *(instance.downtime or ())])
            calendar = replace(calendar, standing=list(standing))
        for run in (run for run in self.past.runs.values() if run.start < self.until):
            ran = Downtime(run.machine, plain(run.start), plain(run.end))
            if any(overlap(ran, outage) for outage in self.past.outages.get(run.machine, ())):
                calendar = calendar.working([ran])
                self.notes.append(f"As {run} ran, there is no outage of {in_words(instance, ran)}.")
        outages = [x for x in calendar.outages() if not is_of_a_bin(instance, x)]
        outages += self._start_ups(outages)
        background = replace(
            instance.background, outages=calendar.given, overtime=calendar.overtime
        )
        return replace(instance, downtime=outages or None, background=background)

    def _start_ups(self, outages: Sequence[Downtime]) -> list[Downtime]:
        """Where start-ups are shared, a machine that was stopped needs one when it is back."""
        shared, added = self.recipes.batches.shared if self.recipes.batches else {}, []
        for run in (run for run in self.past.runs.values() if run.stopped and run.stage in shared):
            own = (x for x in outages if x.machine == run.machine and x.start <= run.end < x.end)
            back = max((outage.end for outage in own), default=plain(run.end))
            time = Downtime(run.machine, back, back + shared[run.stage])
            runs = (
                Downtime(x.machine, plain(x.start), plain(x.end)) for x in self.past.runs.values()
            )
            added += [time] * (not any(overlap(time, other) for other in runs))
        return added

    def _with_closed_bins(self, instance: Instance, by: Exact) -> Instance:
        """A bin that still holds a batch when it goes out of use takes no other meanwhile."""
        outages = [x for x in instance.background.outages if is_of_a_bin(instance, x)]
        held = [
            outage
            for outage in outages
            for run in self.past.runs.values()
            if run.bin == outage.machine and self.past.bin_of(run)
            if self.past.emptied(run) - by > outage.start
            or (self.cautious and self.past.neighbour(run.key, 1) not in self.past.runs)
        ]
        return with_closed_bins(instance, outages, held)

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
                more = [f"and {len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
                yield f"{words}: {'; '.join([*names[:_MOST_NAMED], *more])}."
