"""A table with a row for each job and a column for each stage, or the other way round."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError, give_note
from hfsolve.core.formats.tables.cells import is_number
from hfsolve.core.formats.tables.instances import COLUMNS
from hfsolve.core.formats.tables.sheets import Sheet, Unusable
from hfsolve.core.formats.tables.table import HEADER_WITHIN, Dialect, Row, Table, check_one_sheet

_DETAILS = ("due", "release", "weight", "size", "family")  # what else a job may have
_JOB = re.compile(r"(j|job|order)[\W_]*\d+", re.IGNORECASE)
_STAGE = re.compile(
    r"((p|pt|time|duration|proc\w*)[\W_]*)?(m|mc|machine|s|stage|station|step|op|operation)[\W_]*\d+"
    r"( *[(\[].*)?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(totals?|sum)\b.*", re.IGNORECASE)
_SKIPPED = ("", "-", "–", "—")
_ROW_IS_JOB = {
    "job-rows": True,
    "flow-shop": True,
    "stage-rows": False,
    "flow-shop-stage-rows": False,
}


class _Cell(NamedTuple):
    value: Any
    row: int
    heading: Any

    def error(self, cause: str) -> InputError:
        return InputError(f"row {self.row}, column {str(self.heading)!r}: {cause}")


_Grid = Sequence[Sequence[_Cell]]  # Its first row and its first column hold names.


class _Operation(Row):
    """One duration with its job's details. An error names the cell that a value came from."""

    def __init__(self, table: Table, cells: dict[str, _Cell]) -> None:
        super().__init__(table, cells["duration"].row, {k: cell.value for k, cell in cells.items()})
        self.cells = cells

    def error(self, column: str, cause: str) -> InputError:
        return self.cells[column].error(cause)


class WideTable(Table):
    """The same table with a row for each operation. `shop` has its stages, of one machine each."""

    def __init__(self, grid: _Grid, separator: str | None, dialect: Dialect) -> None:
        """`grid` has a row for each job."""
        (_, *header), *body = grid
        details, stages = _sort_columns(header, body)
        operations = [
            [
                {"job": job, "stage": header[k], "duration": row[k]}
                | {name: row[place] for name, place in details.items()}
                for k in stages
            ]
            for job, *row in body
        ]
        names = ["job", "stage", "duration", *details]
        flat = [cells for job in operations for cells in job]
        rows = ((0, [cells[name].value for name in names]) for cells in flat)
        super().__init__(Sheet(None, separator, rows), 0, names, COLUMNS, dialect)
        timed = [*stages, *(details[name] for name in ("due", "release") if name in details)]
        self.headings |= {str(k): str(header[k].value) for k in timed}
        self.check_one_unit([str(k) for k in timed])
        every = [[_Operation(self, cells) for cells in job] for job in operations]
        _check_distinct([job[0] for job in every], "job")
        _check_distinct(every[0], "stage")
        self.rows = [operation for job in every for operation in _visits(job)]
        named = [operation.text("stage") for operation in every[0]]
        self.shop = {"stages": [{"name": name, "machines": [name]} for name in named]}


def _visits(job: Sequence[_Operation]) -> list[Row]:
    visits: list[Row] = [
        op for op in job if op.values["duration"] not in _SKIPPED and op.amount("duration")
    ]
    if not visits:
        raise job[0].error("job", "this job has no duration at any stage")
    return visits


def _check_distinct(operations: Sequence[_Operation], column: str) -> None:
    first: dict[str, _Operation] = {}
    for operation in operations:
        if first.setdefault(name := operation.text(column), operation) is not operation:
            raise operation.error(column, f"the {column} {name!r} appears twice")


def _sort_columns(header: Sequence[_Cell], body: _Grid) -> tuple[dict[str, int], list[int]]:
    """The places of the jobs' details, and of the stages. A column with no number is neither."""
    details: dict[str, int] = {}
    stages, unused = [], []
    for place, cell in enumerate(header):
        values = [row[place + 1].value for row in body]
        if (name := COLUMNS.find(cell.value)) in details:
            raise cell.error(f"{header[details[name or '']].value!r} gives the {name} too")
        if name in _DETAILS:
            details[name or ""] = place
        elif name == "setup":
            raise cell.error("setups need a table with a row for each operation")
        elif not any(is_number(value) or isinstance(value, Unusable) for value in values):
            unused.append(cell.value)
        elif (name := COLUMNS.resembling(cell.value)) in _DETAILS:
            raise cell.error(f"{cell.value!r} is unknown; did you mean {name!r}?")
        else:
            stages.append(place)
    if not stages:
        raise header[0].error("no stage has any durations")
    others = [header[k] for k in stages if not _STAGE.fullmatch(str(header[k].value))]
    if others and len(others) < len(stages) - 1:
        raise others[0].error(
            f"{others[0].value!r} is not named like the stages, and is none of "
            f"{', '.join(_DETAILS)}; rename it, or take it out"
        )
    if unused:
        give_note(f"not used: {', '.join(map(repr, unused))}")
    return details, stages


def find(
    ways: Sequence[Sheet], layout: str | None, dialect: Dialect, surely: bool
) -> WideTable | None:
    """None if no way to read the file shows a wide table. `surely` means that it is some table."""
    found = [(grid, sheet) for sheet in ways if (grid := _grid(sheet, surely))]
    if not found:
        return None
    check_one_sheet([sheet for _, sheet in found])
    grid, sheet = max(found, key=lambda way: len(way[0][0]))
    row_is_job = _ROW_IS_JOB[layout] if layout in _ROW_IS_JOB else _row_is_job(grid)
    if row_is_job is None:
        raise InputError(
            "nothing says whether a row of this table is a job or a stage; give --layout job-rows "
            "or --layout stage-rows, or write job or stage in its corner"
        )
    grid = _without_totals(grid if row_is_job else list(zip(*grid, strict=True)))
    table = WideTable(grid, sheet.separator, dialect)
    stages = ", ".join(stage["name"] for stage in table.shop["stages"])
    note = f"read with a {'row' if row_is_job else 'column'} for each job, and the stages {stages}"
    give_note(note)
    return table


def _filled_rows(sheet: Sheet) -> Iterator[tuple[int, Sequence[Any]]]:
    return ((number, row) for number, row in sheet.peek() if any(cell != "" for cell in row))


def _extent(row: Sequence[Any]) -> int:
    return max(place for place, cell in enumerate(row) if cell != "") + 1


def _grid(sheet: Sheet, surely: bool) -> _Grid | None:
    """The header is the first row of several names that has numbers under it."""
    top = list(islice(_filled_rows(sheet), HEADER_WITHIN))
    for place, ((at, header), (_, below)) in enumerate(pairwise(top)):
        if _extent(header) > 1 and any(map(is_number, below[1:])):
            if not _is_header([cell for cell in header if cell != ""], header[0] == "", surely):
                return None
            rows = islice(_filled_rows(sheet), place + 1, None)
            body = [(number, row) for number, row in rows if list(row) != list(header)]
            return _with_names(_cells([(at, header), *body], sheet.separator is not None))
    return None


def _is_header(names: Sequence[Any], empty_corner: bool, surely: bool) -> bool:
    first, *others = map(COLUMNS.find, names)
    if {"stage", "duration", "machines"} & set(others) or first == "duration":
        return False  # It is a table with a row for each operation, and lacks a column.
    if first in ("job", "stage", "machines") or "job" in others or _kinds(names[1:]):
        return True
    return surely and (empty_corner or not any(map(is_number, names)))


def _cells(rows: Sequence[tuple[int, Sequence[Any]]], is_text: bool) -> _Grid:
    """Without the empty columns."""
    header = rows[0][1]
    width = _extent(header)
    for number, row in rows:
        if len(row) < width or (is_text and _extent(row) > width):
            raise InputError(f"row {number}: the header has {width} cells, and this row {len(row)}")
    used = [k for k in range(width) if any(row[k] != "" for _, row in rows)]
    return [[_Cell(row[k], number, header[k]) for k in used] for number, row in rows]


def _with_names(grid: _Grid) -> _Grid:
    """Bring the rows' names to the first column, or number the rows if they have none."""
    corner = str(grid[0][0].value)
    named = [COLUMNS.find(cell.value) for cell in grid[0]]
    if "job" in named[1:] and named[0] != "job":
        place, start = named.index("job"), int(corner == "")  # A data frame's index has no heading.
        return [[row[place], *row[start:place], *row[place + 1 :]] for row in grid]
    by_job = bool(_STAGE.fullmatch(corner)) or named[0] in _DETAILS
    if not by_job and not _JOB.fullmatch(corner):
        if corner and not named[0]:
            _check_names([row[0] for row in grid])
        return grid
    names = ["", *(f"{'J' if by_job else 'S'}{k}" for k in range(1, len(grid)))]
    return [[_Cell(name, row[0].row, ""), *row] for name, row in zip(names, grid, strict=True)]


def _check_names(column: Sequence[_Cell]) -> None:
    """Numbers under an unknown heading are names only if they count the rows."""
    values = [str(cell.value) for cell in column[1:]]
    counting = [[str(first + k) for k in range(len(values))] for first in (0, 1)]
    if all(map(is_number, values)) and values not in counting:
        raise column[0].error(
            "its numbers could be names or durations; call it job, or put names in front of it"
        )


def _kinds(names: Sequence[Any]) -> set[str]:
    """What the names along one side show that side to list."""
    jobs = all(_JOB.fullmatch(str(name)) or _TOTAL.fullmatch(str(name)) for name in names)
    stages = any(_STAGE.fullmatch(str(name)) or COLUMNS.find(name) in _DETAILS for name in names)
    return {kind for kind, shown in (("jobs", names and jobs), ("stages", stages)) if shown}


def _row_is_job(grid: _Grid) -> bool | None:
    """By the names along the sides, or else by the corner."""
    across = _kinds([cell.value for cell in grid[0][1:]])
    down = _kinds([row[0].value for row in grid[1:]])
    by_job, by_stage = "stages" in across or "jobs" in down, "jobs" in across or "stages" in down
    corner = COLUMNS.find(grid[0][0].value) or ""
    # Jobs may be called S1 or M1, so such names alone don't overrule the corner.
    if by_job != by_stage and (corner != "job" or by_job or "jobs" in across):
        return by_job
    if corner == "job" and by_stage and not by_job:
        return None
    return {"job": True, "stage": False, "machines": False}.get(corner)


def _without_totals(grid: _Grid) -> _Grid:
    """A last row or column of totals is no job and no stage."""
    last_row, last_column = (
        bool(_TOTAL.fullmatch(str(cell.value))) for cell in (grid[-1][0], grid[0][-1])
    )
    if last_row or last_column:
        give_note("the totals are not used")
    rows = [row[: len(row) - last_column] for row in grid[: len(grid) - last_row]]
    if len(rows) < 2 or len(rows[0]) < 2:
        raise InputError("the table has nothing but totals")
    return rows
