"""Reading a schedule, in whichever format its file has."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hfsolve.core.errors import InputError, give_note
from hfsolve.core.formats import files
from hfsolve.core.formats.detection import is_table, text_of
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.schedule_text import answers_in
from hfsolve.core.formats.tables import schedules
from hfsolve.core.formats.tables.run_lists import read_plan
from hfsolve.core.formats.tables.sheets import ways_to_read
from hfsolve.core.formats.tables.table import Dialect, has_header, read_table
from hfsolve.core.forms.permutation import check_decoding
from hfsolve.core.forms.recognition import Recognised, recognised
from hfsolve.core.forms.sequences import Sequences, as_sequences
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import ScheduledOperation, scheduled_operations
from hfsolve.core.schema import describe

_HEADER_WITHIN = 40  # lines, for the reader of tables to find it
_TIME_HEADING = re.compile("start|begin|end|finish|completion", re.IGNORECASE)
_KINDS = (schedules.WITH_STARTS, schedules.WITH_ENDS)


def read_schedule(
    path: FilePath,
    *,
    instance: Instance | None = None,
    decoding: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Sequence[ScheduledOperation] | Sequences | Any:
    """Read a schedule from JSON, a table or text, as its operations, Sequences or a Permutation.

    Args:
        path: The file.
        instance: The schedule's instance. Without it, only whole operations and sequences can be
            read, by name and with no dates.
        decoding: For a permutation, "first-come" or "same-order", as in `Permutation`.
        encoding: Of a file that is not Unicode, such as "cp1250".
        decimal: A table's decimal mark, "point" or "comma", where the table leaves it in doubt.
        dates: The order of a table's dates, "dmy" or "mdy", likewise.
        sheet: The name of the sheet to read, in a workbook.
    """
    check_decoding(decoding)
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    if instance is None:
        with files.about(path):
            return _without_instance(path, dialect)
    schedule, notes = schedule_in_file(path, instance, decoding, dialect)
    for note in notes:
        give_note(f"{path}: {note}")
    return schedule


def schedule_in_file(
    path: FilePath, instance: Instance, decoding: str | None, dialect: Dialect
) -> Recognised:
    with files.about(path):
        text = text_of(path, dialect.encoding)
        if text is None or _has_header(text):
            return recognised(instance, _records(path, text, instance, dialect), decoding)
        try:
            document, notes = _document(text, instance, dialect, has_log=False)
            found = recognised(instance, document, decoding)
        except InputError:
            if is_table(path, text, schedules.COLUMNS):
                _records(path, text, instance, dialect)  # It says what the header lacks.
            raise
        return found._replace(notes=[*notes, *found.notes])


def schedule_in_output(
    text: str, instance: Instance, decoding: str | None, *, by_place: bool
) -> Recognised:
    """The last schedule that a program printed."""
    document, notes = _document(text, instance, Dialect(), has_log=True)
    found = recognised(instance, document, decoding, by_place=by_place)
    return found._replace(notes=[*notes, *found.notes])


def _without_instance(path: FilePath, dialect: Dialect) -> Any:
    text = text_of(path, dialect.encoding)
    if text is None and (plan := _in_run_lists(path, None, dialect)) is not None:
        return scheduled_operations(plan)
    if text is None or is_table(path, text, schedules.COLUMNS):
        table = read_table(path, text, schedules.COLUMNS, dialect)
        return scheduled_operations(schedules.records_from(table, None))
    if not re.match(r"\s*(\{|\[\s*[{\]])", text):
        raise InputError(
            "it is neither JSON of operations nor a table; lists of jobs need instance="
        )
    document = files.parse_json(text)
    return as_sequences(document) or scheduled_operations(document)


def _in_run_lists(path: FilePath, clock: str | None, dialect: Dialect) -> Any:
    return read_plan(path, ways_to_read(path, None, dialect.sheet), clock, dialect)


def _has_header(text: str) -> bool:
    with suppress(InputError):
        return not re.match(r"[\s\[]*\{", text) and any(has_header(text, kind) for kind in _KINDS)
    return False


def _records(path: FilePath, text: str | None, instance: Instance, dialect: Dialect) -> Any:
    if text is None and (plan := _in_run_lists(path, instance.clock, dialect)) is not None:
        return plan
    problems = []
    for columns in (schedules.COLUMNS, *_KINDS):
        try:
            table = read_table(path, text, columns, dialect)
        except InputError as problem:
            problems.append(problem)
        else:
            return schedules.records_from(table, instance.clock)
    only_ends = text and has_header(text, _KINDS[1]) and not has_header(text, _KINDS[0])
    raise problems[2 if only_ends else 1]


def _document(
    text: str, instance: Instance, dialect: Dialect, *, has_log: bool
) -> tuple[Any, list[str]]:
    """The schedule in a JSON form, and notes. A file isn't expected to hold more than one."""
    with suppress(InputError):
        if not isinstance(document := files.parse_json(text), int | float | str):
            return document, []
    table, rest = _last_table(text)
    answers = answers_in(rest, instance, has_log=has_log)
    if table and not answers:
        return _records("", table, instance, dialect), []
    if not answers:
        last = describe(text.strip().rpartition("\n")[2])
        raise InputError(f"it is not JSON, a table or a list of jobs; its last line is {last}")
    answer = answers[-1]
    if isinstance(answer.document, InputError):
        raise InputError(f"line {answer.line}: {answer.document}")
    if (table or len(answers) > 1) and not has_log:
        return answer.document, [f"of several schedules, the one from line {answer.line} is read"]
    return answer.document, []


def _last_table(text: str) -> tuple[str | None, str]:
    """From the last header to the first line that is no row, and the text after that.

    Spaces may part the columns. Blank lines stand for what went before, to keep lines' numbers.
    """
    lines = text.splitlines()
    for at in reversed(range(len(lines))):
        if not _TIME_HEADING.search(lines[at]) or re.search(r'[0-9{]|"\s*:', lines[at]):
            continue
        separator = next((mark for mark in ",;\t|" if mark in lines[at]), None)
        if not _has_header(",".join(header := lines[at].split(separator))):
            continue
        rows = [""] * at
        for line in lines[at:]:
            if not line.strip("-+=|: \t"):
                rows.append("")
            elif len(cells := line.split(separator)) >= len(header) and ":" not in cells[0]:
                rows.append(line if separator else "\t".join(cells))
            else:
                break
        rest = "\n" * len(rows) + "\n".join(lines[len(rows) :])
        return "\n".join(rows if at < _HEADER_WITHIN else rows[at:]), rest
    return None, text
