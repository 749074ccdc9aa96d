"""The instance that is left once a plan has been followed up to some time."""

from dataclasses import replace

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.parts import Fixed, Job, Operation
from hfsolve.solving.replanning.guessing import Rows, with_guessed_operations

__all__ = ["Rows", "frozen"]


def frozen(
    instance: Instance, earlier: Instance | None, rows: Rows, until: float
) -> tuple[Instance, list[str]]:
    """Each operation that starts before `until` is fixed. With notes on cancelled work.

    A job that has begun and is no longer listed stays, outside the objective. Where storage is
    limited it runs on to its end, as its batch has to leave its bin or its machine.
    """
    listed = {job.name for job in instance.jobs}
    wanted = {(job.name, op.stage) for job in instance.jobs for op in job.operations}
    machines = {machine for stage in instance.stages for machine in stage.machines}
    rows = {key: row for key, row in rows.items() if key in wanted or row.machine in machines}
    begun = {key for key, row in rows.items() if row.start < until}
    dropped = {job for job, _ in begun} - listed
    runs_on = instance.bins is not None or instance.blocking
    kept = [k for k in rows if k not in wanted and (k in begun or (runs_on and k[0] in dropped))]
    due = None if instance.jobs[0].due is None else 0
    known = [
        replace(
            job,
            operations=[op for op in job.operations if (job.name, op.stage) in kept],
            due=due if job.due is None else job.due,
            in_objective=False,
        )
        for job in (earlier.jobs if earlier else ())
        if job.name in dropped
    ]
    instance = replace(instance, jobs=[*instance.jobs, *known])
    if unknown := [key for key in kept if key[0] not in {job.name for job in known}]:
        instance = with_guessed_operations(instance, rows, unknown, until)
    pinned = {key: rows[key] for key in (*begun, *unknown)}
    jobs = [
        replace(job, operations=[_fixed(instance, job, op, pinned) for op in job.operations])
        for job in instance.jobs
    ]
    notes = [f"{job} is cancelled, but has begun, so it stays in the plan." for job in dropped]
    freeze = max(until, instance.freeze_until)
    return replace(instance, jobs=jobs, freeze_until=freeze), sorted(notes)


def _fixed(instance: Instance, job: Job, operation: Operation, rows: Rows) -> Operation:
    if (row := rows.get((job.name, operation.stage))) is None:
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
