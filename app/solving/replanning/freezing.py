"""The instance that is left once a plan has been followed up to some time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact, plain
from hfsolve.core.parts import Downtime, Fixed, Job, Operation
from hfsolve.core.schedule import ScheduledOperation

Rows = Mapping[tuple[str, str], ScheduledOperation]  # by job and stage


def frozen(instance: Instance, rows: Rows, until: float) -> tuple[Instance, list[str]]:
    """Each operation that starts before `until` is fixed. With notes on cancelled work."""
    jobs = [
        replace(job, operations=[_fixed(instance, job, op, rows, until) for op in job.operations])
        for job in instance.jobs
    ]
    wanted = {(job.name, op.stage) for job in instance.jobs for op in job.operations}
    begun = [row for key, row in rows.items() if key not in wanted and row.start < until]
    outages, occupied, notes = _left_behind(instance, rows, begun, until)
    bins = instance.bins and [
        replace(bin, occupied_until=max(bin.occupied_until, occupied[bin.name]))
        for bin in instance.bins
    ]
    downtime, freeze = [*(instance.downtime or ()), *outages], max(until, instance.freeze_until)
    return replace(
        instance, jobs=jobs, bins=bins, downtime=downtime or None, freeze_until=freeze
    ), notes


def _fixed(
    instance: Instance, job: Job, operation: Operation, rows: Rows, until: float
) -> Operation:
    if (row := rows.get((job.name, operation.stage))) is None or row.start >= until:
        return operation
    began = f"{job.name} at {operation.stage} began on {row.machine} {instance.units.at(row.start)}"
    if row.start < 0:
        raise InputError(f"{began}, before the instance begins; give the --begin of the plan")
    if row.machine not in instance.durations(operation):
        raise InputError(
            f"{began}, which it can no longer use; if it was changed, give it a new name"
        )
    hands_on = operation is not job.operations[-1] and not instance.no_wait
    return replace(operation, fixed=Fixed(row.machine, row.start, row.bin if hands_on else None))


def _left_behind(
    instance: Instance, rows: Rows, cancelled: Sequence[ScheduledOperation], until: float
) -> tuple[list[Downtime], dict[str, float], list[str]]:
    """Cancelled work that has begun keeps its machine and its bin for as long as was planned."""
    stage_of = {machine: stage for stage in instance.stages for machine in stage.machines}
    when, outages, occupied, notes = instance.units.moment, [], defaultdict[str, float](int), []
    for row in cancelled:
        following = _following(instance, rows, row)
        if row.end is None or (following and following.end is None):
            raise InputError(
                f"{row.job} has begun and is cancelled, so the plan must give its ends"
            )
        free = max(row.end, following.start) if following and instance.blocking else row.end
        if free > until and (stage := stage_of.get(row.machine)):
            ready = plain(exact(free) + exact(stage.changeover))
            outages.append(Downtime(row.machine, until, ready))
            notes.append(f"{row.job} is cancelled, but keeps {row.machine} until {when(free)}.")
        if row.bin and following:
            emptied = following.end if instance.flow == "continuous" else following.start
            if emptied and emptied > until:
                occupied[row.bin] = max(occupied[row.bin], emptied)
                notes.append(
                    f"{row.job} is cancelled, and has begun to fill bin {row.bin}. The plan counts "
                    f"on that bin being emptied by {when(emptied)}."
                )
    return outages, occupied, notes


def _following(
    instance: Instance, rows: Rows, row: ScheduledOperation
) -> ScheduledOperation | None:
    visits = [rows[key] for stage in instance.stages if (key := (row.job, stage.name)) in rows]
    return dict(pairwise(visits)).get(row)
