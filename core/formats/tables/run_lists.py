"""A plan as a workbook for the floor: the whole schedule, the orders, and a run list a machine.

The schedule is there twice, and either copy may be edited. The workbook keeps a digest of what was
written, which tells on reading which of the two has changed.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables import schedules, sheets
from hfsolve.core.formats.tables.schedules import time_cell
from hfsolve.core.formats.tables.sheets import Page, Sheet
from hfsolve.core.formats.tables.table import Dialect, names_all, table_in
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show
from hfsolve.core.orders import end_of, orders_in
from hfsolve.core.schedule import ScheduledOperation
from hfsolve.core.schema import to_name

RUN_LISTS_FORMAT = "hfsolve-run-lists/1"

_TITLE = "Run list"
_COLUMNS = schedules.COLUMNS._replace(
    synonyms={
        **schedules.COLUMNS.synonyms,
        "bin": "to bin",
        "product": "family",
        "tonnes": "size",
        "from_bin": "",  # These are for the reader.
    },
    needed=("job", "start"),
)

Record = Mapping[str, Any]


def write_plan(
    path: FilePath, instance: Instance, operations: Sequence[ScheduledOperation]
) -> None:
    pages = [
        Page("Schedule", schedules.rows_of(operations, instance.clock)),
        Page("Orders", _orders(instance, operations)),
        *_run_lists(instance, operations),
    ]
    sheets.write_workbook(path, pages, _digest([vars(operation) for operation in operations]))


def _first_headings(instance: Instance) -> list[str]:
    return ["order", "product", "tonnes"] if instance.clock else ["job", "family", "size"]


def _orders(instance: Instance, operations: Sequence[ScheduledOperation]) -> list[list[object]]:
    lateness = "lateness (hours)" if instance.clock else "lateness"
    rows: list[list[object]] = [[*_first_headings(instance), "due", "complete", lateness, "late"]]
    for order in orders_in(instance, operations):
        late = (
            round(order.lateness / 60, 2) if order.lateness and instance.clock else order.lateness
        )
        times = time_cell(instance.clock, order.due), time_cell(instance.clock, order.complete)
        rows.append([*order[:3], *times, late, "late" if order.is_late else None])
    return rows


def _run_lists(instance: Instance, operations: Sequence[ScheduledOperation]) -> Iterator[Page]:
    placed = {(operation.job, operation.stage): operation for operation in operations}
    copies = any(bin.count not in (1, "unlimited") for bin in instance.bins or ())
    runs: dict[str, list[tuple[float, list[object]]]] = defaultdict(list)
    for job in instance.jobs:
        visits = [(op, row) for op in job.operations if (row := placed.get((job.name, op.stage)))]
        sources = {row: before.bin for (_, before), (_, row) in pairwise(visits)}
        for op, row in visits:
            times = (
                time_cell(instance.clock, row.start),
                time_cell(instance.clock, end_of(instance, op, row)),
            )
            cells = [job.name, op.family, op.size or job.size, sources.get(row), row.bin, *times]
            runs[row.machine].append((row.start, cells + [row.bin_copy] * copies))
    heading = [*_first_headings(instance), "from bin", "to bin", "start", "end", *["copy"] * copies]
    for stage in instance.stages:
        for machine in stage.machines:
            rows = [cells for _, cells in sorted(runs[machine], key=lambda run: run[0])]
            yield Page(machine, [[_TITLE, machine, stage.name], heading, *rows], headings=2)


def _digest(records: Sequence[Record]) -> str:
    """Copies of bins and ends follow from the rest, so the two forms may differ in them."""
    rows = sorted(
        (row["job"], row["stage"] or "", row["machine"] or "", show(row["start"]), row["bin"] or "")
        for row in records
    )
    return f"{RUN_LISTS_FORMAT} {hashlib.sha256(repr(rows).encode()).hexdigest()}"


def read_plan(
    path: FilePath, ways: Sequence[Sheet], clock: str | None, dialect: Dialect
) -> list[Record] | None:
    """Each operation in the JSON format. None if the workbook has no run lists."""
    titles = {sheet.name: next(sheet.peek(), (1, [""]))[1] for sheet in ways}
    lists = [sheet for sheet in ways if titles[sheet.name][0] == _TITLE]
    if not lists:
        return None
    from_lists = [
        record for sheet in lists for record in _records(sheet, titles[sheet.name], clock, dialect)
    ]
    whole = [s for s in ways if s not in lists and names_all(s, schedules.COLUMNS)]
    if not whole:
        return from_lists
    from_whole: list[Record] = [
        *schedules.records_from(table_in(whole, schedules.COLUMNS, dialect), clock)
    ]
    if _digest(from_lists) == _digest(from_whole):
        return from_whole
    if _digest(from_lists) == (written := sheets.workbook_identifier(path)):
        return from_whole
    if _digest(from_whole) == written:
        return from_lists
    raise InputError(
        f"the sheet {whole[0].name!r} and the run lists differ, and both seem to have been "
        "changed; delete whichever is out of date"
    )


def _records(
    sheet: Sheet, title: Sequence[Any], clock: str | None, dialect: Dialect
) -> list[Record]:
    if not any(cell != "" for _, row in islice(sheet.peek(), 2, None) for cell in row):
        return []
    try:
        if "" in (names := [*title[1:3], "", ""][:2]):
            raise InputError(f"row 1 must name the machine and its stage, after {_TITLE!r}")
        place = dict(zip(("machine", "stage"), map(to_name, names), strict=True))
        records = schedules.records_from(table_in([sheet], _COLUMNS, dialect), clock)
    except ValueError as error:
        raise InputError(f"sheet {sheet.name!r}: {error}") from None
    return [record | place for record in records]
