"""A matrix of changeovers for each machine, with a row for the job before and a column for the job
after. Each job is then a family of its own."""

from collections.abc import Sequence
from dataclasses import replace

from hfsolve.core.errors import give_note
from hfsolve.core.formats.text.lines import Line, Lines
from hfsolve.core.formats.text.numbered import Contents
from hfsolve.core.parts import ChangeoverTable


def with_changeovers(contents: Contents, rows: Lines) -> Contents:
    """`rows` are those of all the matrices, one stage after another."""
    names = [job.name for job in contents.jobs]
    times, diagonal = zip(*(_row(line, k % len(names)) for k, line in enumerate(rows)), strict=True)
    if max(diagonal) > 0:
        note = "the changeovers on the diagonal are not used, and a machine's first job needs none"
        give_note(note)
    tables = (times[start : start + len(names)] for start in range(0, len(times), len(names)))
    stages = [
        replace(stage, changeover_tables=[ChangeoverTable(names, table)])
        for stage, table in zip(contents.stages, tables, strict=True)
    ]
    jobs = [
        replace(job, operations=[replace(op, family=job.name) for op in job.operations])
        for job in contents.jobs
    ]
    return Contents(stages, jobs)


def _row(line: Line, job: int) -> tuple[Sequence[float], float]:
    """With 0 on the diagonal, as no job follows itself; and what the file has there."""
    (diagonal,) = line.only(slice(job, job + 1)).values(signed=True)
    return Line(line.number, [*line.words[:job], "0", *line.words[job + 1 :]]).values(), diagonal
