"""Instances from bare numbers: jobs J1, J2, …, stages S1, S2, …, and machines M1.1, M1.2, …."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hfsolve.core.errors import give_note
from hfsolve.core.formats.text.lines import Lines, check_machines
from hfsolve.core.parts import Job, Operation, Stage

Matrix = Sequence[Sequence[float]]


class Contents(NamedTuple):
    """What a layout gives of an instance, and any bounds that it states on the makespan."""

    stages: Sequence[Stage]
    jobs: Sequence[Job]
    lower: float | None = None
    upper: float | None = None


def matrix(lines: Lines) -> Matrix:
    return [line.values() for line in lines]


def transposed(lines: Lines) -> Matrix:
    return list(zip(*matrix(lines), strict=True))


def numbered_stages(counts: Sequence[int]) -> list[Stage]:
    check_machines(sum(counts))
    return [
        Stage(f"S{k}", [f"M{k}.{i}" for i in range(1, count + 1)])
        for k, count in enumerate(counts, start=1)
    ]


def operation_on(stage: Stage, durations: Mapping[str, float]) -> Operation:
    """In its plainest form, so that a shop has one hash in every layout."""
    if len(alike := set(durations.values())) != 1:
        return Operation(stage.name, durations)
    restricted = len(durations) < len(stage.machines)
    return Operation(stage.name, alike.pop(), machines=list(durations) if restricted else None)


def numbered_jobs(stages: Sequence[Stage], routes: Sequence[Sequence[Operation]]) -> Contents:
    return Contents(stages, [Job(f"J{j}", route) for j, route in enumerate(routes, start=1)])


def numbered_shop(
    durations: Matrix,
    *,
    counts: Sequence[int] | None = None,
    details: Sequence[Mapping[str, Any]] | None = None,
) -> Contents:
    """`durations` has a row for each job, with 0 at a stage that it skips.

    `counts` has the machines of each stage, and `details` each job's due date and the like.
    """
    stages = numbered_stages(counts or [1] * len(durations[0]))
    jobs = []
    for j, row in enumerate(durations):
        route = [Operation(stage.name, p) for stage, p in zip(stages, row, strict=True) if p]
        jobs.append(Job(f"J{j + 1}", route, **(details[j] if details else {})))
    return Contents(stages, jobs)


def note_zeros(durations: Matrix) -> None:
    """For the layouts of permutation flow shops, whose papers let no job skip a stage."""
    if not all(map(all, durations)):
        give_note(
            "a duration of 0 is read as a skipped stage; a paper in which such a job still waits "
            "its turn there may have a larger optimum"
        )
