"""What a schedule's file holds, in whichever format. `hfsolve.answers` picks the answer from it."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.formats.answers.printed import Candidate, Printed
from hfsolve.core.formats.answers.tables import heads_operations
from hfsolve.core.formats.answers.text import printed_in
from hfsolve.core.formats.detection import is_table, text_of
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables import schedules
from hfsolve.core.formats.tables.run_lists import read_plan
from hfsolve.core.formats.tables.sheets import SUFFIXES, ways_to_read
from hfsolve.core.formats.tables.table import Dialect, has_header, read_table
from hfsolve.core.forms.sequences import as_sequences
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import scheduled_operations

_KINDS = (schedules.WITH_STARTS, schedules.WITH_ENDS)


def in_file(path: FilePath, instance: Instance, dialect: Dialect) -> Printed:
    """A table is the whole schedule. Any other text may be a saved log."""
    text = text_of(path, dialect.encoding)
    if text is None or is_one_table(path, text):
        return Printed([Candidate(1, 1, _records(path, text, instance, dialect))])
    printed = printed_in(text, instance, partial(_table, instance, dialect), has_log=False)
    if printed.lines and len(printed.candidates) < 2:
        unread = all(isinstance(x.document, InputError) or not x.plain for x in printed.candidates)
        if unread and (heads_operations(text) or is_table(path, text, schedules.COLUMNS)):
            # It reads more forms of table, and says what a header lacks.
            return Printed([Candidate(1, 1, _records(path, text, instance, dialect))])
    return printed


def is_one_table(path: FilePath, text: str) -> bool:
    return Path(path).suffix.lower() in SUFFIXES and heads_operations(text)


def in_output(text: str, instance: Instance) -> Printed:
    return printed_in(text, instance, partial(_table, instance, Dialect()), has_log=True)


def _table(instance: Instance, dialect: Dialect, text: str) -> Any:
    return _records("", text, instance, dialect)


def without_instance(path: FilePath, dialect: Dialect) -> Any:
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


def _in_run_lists(path: FilePath, instance: Instance | None, dialect: Dialect) -> Any:
    clock = instance.clock if instance else None
    return read_plan(path, ways_to_read(path, None, dialect.sheet), clock, dialect, instance)


def _records(path: FilePath, text: str | None, instance: Instance, dialect: Dialect) -> Any:
    if text is None and (plan := _in_run_lists(path, instance, dialect)) is not None:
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
