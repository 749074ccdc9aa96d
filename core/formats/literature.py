"""The text files of the scheduling literature.

A file gives the number of jobs and of stages, then perhaps a line of machine counts, then a table
of durations. It doesn't say which way round the table is, so the shape of the lines has to.
"""

import re
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.instance import Instance
from hfsolve.core.limits import MAX_MACHINES, MAX_OPERATIONS
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.schema import describe


class Layout(NamedTuple):
    machine_counts: bool
    row_per_job: bool

    def widths(self, jobs: int, stages: int) -> list[int]:
        """How many numbers each line holds."""
        table = [stages] * jobs if self.row_per_job else [jobs] * stages
        return [stages, *table] if self.machine_counts else table


LAYOUTS = {
    "job-rows": Layout(machine_counts=True, row_per_job=True),
    "stage-rows": Layout(machine_counts=True, row_per_job=False),
    "flow-shop": Layout(machine_counts=False, row_per_job=True),
    "flow-shop-stage-rows": Layout(machine_counts=False, row_per_job=False),
}

_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{0,20})?")


class _Line(NamedTuple):
    number: int
    words: list[str]

    def values(self) -> list[float]:
        for word in self.words:
            if not _NUMBER.fullmatch(word):
                raise InputError(
                    f"line {self.number}: expected a number that is not negative, "
                    f"found {describe(word)}"
                )
        return [float(word) if "." in word else int(word) for word in self.words]

    def counts(self, what: str) -> list[int]:
        values = self.values()
        if any(value < 1 or value != int(value) for value in values):
            raise InputError(f"line {self.number}: {what} must be whole numbers from 1 up")
        return [int(value) for value in values]


def parse_literature(text: str, layout: str | None, name: str | None) -> Instance:
    if layout is not None and layout not in LAYOUTS:
        raise InputError(unknown("layout", layout, LAYOUTS))
    rows = text.splitlines()
    if layout is None and (stated := rows[0].removeprefix("# layout: ").strip()) in LAYOUTS:
        layout = stated
    if len(rows) > 10 * MAX_OPERATIONS:
        raise InputError(f"{len(rows):,} lines are too many for {MAX_OPERATIONS:,} operations")
    lines = [
        _Line(number, words)
        for number, row in enumerate(rows, start=1)
        if (words := row.partition("#")[0].split())
    ]
    jobs, stages, body = _split_header(lines)
    chosen = LAYOUTS[_choose_layout(body, jobs, stages, layout)]
    counts = body.pop(0).counts("machine counts") if chosen.machine_counts else [1] * stages
    if sum(counts) > MAX_MACHINES:
        raise InputError(f"{sum(counts):,} machines are more than the limit of {MAX_MACHINES:,}")
    table: list[Sequence[float]] = [line.values() for line in body]
    by_job = table if chosen.row_per_job else list(zip(*table, strict=True))
    return Instance(
        stages=[
            Stage(f"S{k}", [f"M{k}.{i}" for i in range(1, count + 1)])
            for k, count in enumerate(counts, start=1)
        ],
        jobs=[
            Job(f"J{j}", [Operation(f"S{k}", p) for k, p in enumerate(row, start=1) if p])
            for j, row in enumerate(by_job, start=1)
        ],
        name=name,
    )


def _split_header(lines: list[_Line]) -> tuple[int, int, list[_Line]]:
    """The numbers of jobs and of stages, which stand on one line or two, and the other lines."""
    length = 2 if lines and len(lines[0].words) == 1 else 1
    header = lines[:length]
    words = [word for line in header for word in line.words]
    if len(words) != 2 or not all(_NUMBER.fullmatch(word) for word in words):
        raise InputError(
            f"line {header[0].number if header else 1}: expected JSON, or the number of jobs and "
            f"the number of stages, but found {describe(' '.join(words))}"
        )
    jobs, stages = (n for line in header for n in line.counts("the numbers of jobs and stages"))
    if jobs * stages > MAX_OPERATIONS:
        raise InputError(
            f"line {header[0].number}: {jobs:,} jobs on {stages:,} stages are more than the limit "
            f"of {MAX_OPERATIONS:,} operations"
        )
    return jobs, stages, lines[length:]


def _choose_layout(body: list[_Line], jobs: int, stages: int, asked: str | None) -> str:
    found = [len(line.words) for line in body]
    expected = {
        name: LAYOUTS[name].widths(jobs, stages) for name in ([asked] if asked else LAYOUTS)
    }
    fitting = [name for name, widths in expected.items() if widths == found]
    if not fitting:
        raise _misfit(body, jobs, stages, expected)
    if len(fitting) > 1 and jobs * stages > 1:
        options = " or ".join(f"--layout {name}" for name in fitting)
        raise InputError(
            f"the layout is ambiguous: with {jobs} jobs and {stages} stages, a row could be a job "
            f"or a stage; give {options}"
        )
    if not asked and fitting[0] == "flow-shop" and _starts_with_machine_counts(body):
        raise InputError(
            f"the layout is ambiguous: if line {body[0].number} holds machine counts, the file is "
            f"truncated by one job; if it holds durations, give --layout flow-shop"
        )
    return fitting[0]


def _starts_with_machine_counts(body: list[_Line]) -> bool:
    """A file that has lost its last job looks like a flow shop with a small first row."""
    first, *others = (line.values() for line in body)
    if not others or not all(1 <= value <= 10 for value in first):
        return False
    return 2 * fmean(first) < fmean(map(fmean, others))


def _misfit(
    body: list[_Line], jobs: int, stages: int, expected: dict[str, list[int]]
) -> InputError:
    """Complain about the first wrong line of the layout that fits for longest."""

    def fitting_lines(name: str) -> int:
        pairs = list(zip(body, expected[name], strict=False))
        return next((i for i, (line, n) in enumerate(pairs) if len(line.words) != n), len(pairs))

    name = max(expected, key=fitting_lines)
    widths, good = expected[name], fitting_lines(name)
    shape = f"{jobs} jobs and {stages} stages in the layout {name}"
    if good == len(body):
        return InputError(
            f"the file seems to be truncated: {shape} need {len(widths)} lines after the header, "
            f"and it has {good}"
        )
    line = body[good]
    if good == len(widths):
        return InputError(f"line {line.number}: {shape} end before this line")
    return InputError(
        f"line {line.number}: {shape} need {widths[good]} numbers here, not {len(line.words)}"
    )
