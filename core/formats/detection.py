"""Telling a workbook, a table and JSON apart."""

import re
from contextlib import suppress
from pathlib import Path

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables import sheets
from hfsolve.core.formats.tables.table import Columns, has_header


def text_of(path: FilePath, encoding: str | None) -> str | None:
    """None for a workbook."""
    return None if sheets.is_workbook(path) else files.read_text(path, encoding)


def is_json(path: FilePath, text: str) -> bool:
    return text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json"


def starts_with_number(text: str) -> bool:
    """After any comments, as the literature's text does."""
    rows = (row.partition("#")[0].split() for row in text.splitlines())
    return bool(re.fullmatch(r"[\d.]+", next(filter(None, rows), ["0"])[0]))


def is_table(path: FilePath, text: str, columns: Columns) -> bool:
    """By its content. A name ending in .csv counts only where the content says nothing."""
    start = text.lstrip()
    if start.startswith("{") or start.removeprefix("[").lstrip().startswith("{"):
        return False
    with suppress(InputError):
        if has_header(text, columns):
            return True
    named = Path(path).suffix.lower() in sheets.SUFFIXES
    return named and not (start[0] in "[#" or start.split()[0].isdigit())
