"""A plan's clock moves on, and the orders that were finished by then leave the plan."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from hfsolve.core.background import Done
from hfsolve.core.clock import DAY, moment_at, to_clock
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.orders import NEVER_DUE
from hfsolve.core.parts import Downtime, Job, Operation

_DAYS_KEPT = 7  # Unless a later beginning is given, a finished order stays in the plan so long.


def shifted(instance: Instance, by: Exact) -> Instance:
    """With each time greater by so much, and the clock earlier. What falls before 0 is lost."""
    if not by:
        return instance

    def moved(time: float) -> float:
        return plain(max(exact(time) + by, 0))

    def operation(op: Operation) -> Operation:
        return replace(op, fixed=op.fixed and replace(op.fixed, start=moved(op.fixed.start)))

    def job(own: Job) -> Job:
        due = own.due if own.due is None or own.due == NEVER_DUE else plain(exact(own.due) + by)
        operations = list(map(operation, own.operations))
        return replace(own, operations=operations, release=moved(own.release), due=due)

    old = instance.background
    background = replace(
        old,
        outages=shifted_outages(old.outages, by),
        overtime=shifted_outages(old.overtime, by),
        shifts_until=old.shifts_until and moved(old.shifts_until),
    )
    return replace(
        instance,
        clock=instance.clock and to_clock(moment_at(instance.clock, -float(by))),
        jobs=list(map(job, instance.jobs)),
        bins=instance.bins
        and [
            replace(b, occupied_until=b.occupied_until and moved(b.occupied_until))
            for b in instance.bins
        ],
        downtime=shifted_outages(instance.downtime or (), by) or None,
        freeze_until=instance.freeze_until and moved(instance.freeze_until),
        background=background,
    )


def shifted_outages(outages: Iterable[Downtime], by: Exact) -> list[Downtime]:
    return [
        Downtime(outage.machine, plain(max(exact(outage.start) + by, 0)), plain(end))
        for outage in outages
        if (end := exact(outage.end) + by) > 0
    ]


def rolled(instance: Instance, begin: Exact) -> tuple[Instance, Exact]:
    """With the clock moved on towards `begin`, as far as what is still held allows; and how far.

    The tonnes of an order that leaves are remembered for as long as it is listed.

    A changeover table makes every run on a machine matter to the next, so then nothing leaves.
    """
    now = exact(instance.freeze_until)
    target = min(max(begin, (now // DAY - _DAYS_KEPT) * DAY), now)
    if not (instance.clock and target) or any(k.changeover_tables for k in instance.stages):
        return instance, 0
    gone_by = min(target, now - max(exact(stage.changeover) for stage in instance.stages))
    orders = defaultdict(list)
    for job in instance.jobs:
        orders[job.order].append(job)
    gone = {
        name for name, jobs in orders.items() if all(_is_over(instance, j, gone_by) for j in jobs)
    }
    jobs = [job for job in instance.jobs if job.order not in gone]
    starts = [exact(op.fixed.start) for job in jobs for op in job.operations if op.fixed]
    old, names, by = instance.background, {job.name for job in jobs}, min([target, *starts])
    done = [
        Done(job.name, job.order, last.family, old.output(job, last))
        for job in instance.jobs
        for last in job.operations[-1:]
        if job.order in gone and job.name not in old.cancelled
    ]
    background = replace(
        old,
        outcomes=[outcome for outcome in old.outcomes if outcome.job in names],
        split_from={name: source for name, source in old.split_from.items() if name in names},
        cancelled=[name for name in old.cancelled if name in names],
        done=[*old.done, *done],
    )
    return shifted(replace(instance, jobs=jobs, background=background), -by), by


def _is_over(instance: Instance, job: Job, time: Exact) -> bool:
    return not job.in_objective and all(
        op.fixed and exact(op.fixed.start) + exact(instance.durations(op)[op.fixed.machine]) <= time
        for op in job.operations
    )
