"""Reading and writing instances and schedules, in whichever format a file has."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from hfsolve import data
from hfsolve.core import conversion, files
from hfsolve.core.clock import to_clock
from hfsolve.core.errors import InputError, InputNote, unknown
from hfsolve.core.files import FilePath
from hfsolve.core.instance import Instance, Job, Operation, Stage
from hfsolve.core.literature import parse_literature
from hfsolve.core.numbers import show
from hfsolve.core.plant import orders
from hfsolve.core.plant.description import Plant
from hfsolve.core.schedule import Result, ScheduledOperation, Solution, scheduled_operations
from hfsolve.core.schema import Many, as_dict, validated
from hfsolve.core.sequences import Sequences, as_sequences
from hfsolve.core.tables import instances, schedules, sheets
from hfsolve.core.tables.table import Columns, Dialect, has_header, read_table

TABLES = ("csv", "tsv", "xlsx")
FORMATS = ("json", *TABLES, "text", "fjsplib")


class Document(Protocol):
    """Anything of hfsolve's that has a JSON format."""

    def to_dict(self) -> dict[str, Any]: ...


def read(
    source: FilePath,
    *,
    layout: str | None = None,
    shop: FilePath | None = None,
    plant: FilePath | None = None,
    begin: str | datetime | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read an instance from JSON, a table or the literature's text, or a bundled one by its name.

    `shop` is a file with a table's stages, flow and bins. With `plant`, the table holds orders,
    and work can start at `begin`. The other options settle what a file leaves in doubt.
    """
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    if (name := os.fspath(source)) in data.EXAMPLES and not os.path.isfile(name):
        source, example = data.path(name), data.EXAMPLES[name]
        plant, begin = plant or example.plant, begin or example.begin
    elif not os.path.exists(name) and not {".", os.sep} & set(name):
        raise InputError(f"{name}: no such file, and an {unknown('example', name, data.EXAMPLES)}")
    if (plant and shop) or (begin and not plant):
        raise InputError("--plant takes the place of --shop, and --begin needs --plant")
    described = _read_plant(plant, encoding) if plant else None
    stages = _read_shop(shop, encoding) if shop else None
    stem = Path(source).stem
    title = stem if stem.strip() and stem.isprintable() else None
    with files.about(source):
        text = _text_of(source, encoding)
        if described:
            table = read_table(source, text, orders.COLUMNS, dialect)
            return orders.instance_from(table, described, _clock(begin), title)
        if text is None or _is_table(source, text, instances.COLUMNS):
            if (
                text
                and not has_header(text, instances.COLUMNS)
                and has_header(text, orders.COLUMNS)
            ):
                raise InputError("these look like orders, which need --plant")
            table = read_table(source, text, instances.COLUMNS, dialect)
            return instances.instance_from(table, stages, title)
        if shop:
            raise InputError("--shop is for a table, and this file has stages of its own")
        if _is_json(source, text):
            return Instance.from_dict(files.parse_json(text))
        return parse_literature(text, layout, name=title)


def read_schedule(
    path: FilePath,
    *,
    instance: Instance | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Sequence[ScheduledOperation] | Sequences:
    """Read a saved result's operations, or a schedule from elsewhere, as JSON or as a table.

    A table whose times are dates needs its `instance`.
    """
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    with files.about(path):
        text = _text_of(path, encoding)
        if text is None or _is_table(path, text, schedules.COLUMNS):
            table = read_table(path, text, schedules.COLUMNS, dialect)
            return schedules.schedule_from(table, instance.clock if instance else None)
        document = files.parse_json(text)
        return as_sequences(document) or scheduled_operations(document)


def _text_of(path: FilePath, encoding: str | None) -> str | None:
    """None for a workbook."""
    return None if sheets.is_workbook(path) else files.read_text(path, encoding)


def _is_json(path: FilePath, text: str) -> bool:
    return text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json"


def _is_table(path: FilePath, text: str, columns: Columns) -> bool:
    """By its content. A name ending in .csv counts only where the content says nothing."""
    start = text.lstrip()
    if start.startswith("{") or start.removeprefix("[").lstrip().startswith("{"):
        return False
    with suppress(InputError):
        if has_header(text, columns):
            return True
    named = Path(path).suffix.lower() in sheets.SUFFIXES
    return named and not (start[0] in "[#" or start.split()[0].isdigit())


def _clock(begin: str | datetime | None) -> str | None:
    try:
        return None if begin is None else to_clock(begin)
    except ValueError as error:
        raise InputError(f"--begin {error}") from None


def _read_plant(source: FilePath, encoding: str | None) -> Plant:
    if (name := os.fspath(source)) in data.PLANTS and not os.path.isfile(name):
        source, encoding = data.plant_path(name), None
    elif not os.path.exists(name) and not {".", os.sep} & set(name):
        raise InputError(f"{name}: no such file, and an {unknown('plant', name, data.PLANTS)}")
    with files.about(source):
        return Plant.from_dict(files.parse_toml(files.read_text(source, encoding)))


def _read_shop(path: FilePath, encoding: str | None) -> Mapping[str, Any]:
    """An instance's JSON, or the same in TOML. Any jobs in it are passed over."""
    with files.about(path):
        text = files.read_text(path, encoding)
        document = (
            files.parse_json(text) if text.lstrip().startswith("{") else files.parse_toml(text)
        )
        stages = validated(Many[Stage], document.get("stages"), "stages", {"stages": Stage})
        stand_in = [
            Job("any", [Operation(stage.name, document.get("resolution") or 1) for stage in stages])
        ]
        return conversion.shop_of(Instance.from_dict({**document, "jobs": stand_in}))


def write(
    item: Document | Sequence[ScheduledOperation],
    path: FilePath,
    *,
    format: str | None = None,
    instance: Instance | None = None,
    shop: FilePath | None = None,
    drop: bool = False,
) -> None:
    """Save as JSON, or as a table if the name ends so. The file is written whole or not at all.

    `format` may also be "text" or "fjsplib". An instance that would lose a feature is refused,
    unless `drop`; for a table, what it can't hold can go to the file `shop`. A table of a schedule
    has dates if its `instance` has a clock.
    """
    suffix = Path(path).suffix.lower().removeprefix(".")
    if (kind := format or (suffix if suffix in TABLES else "json")) not in FORMATS:
        raise InputError(unknown("format", kind, FORMATS))
    if shop and not (isinstance(item, Instance) and kind in TABLES):
        raise InputError("a shop file goes only with an instance that is written as a table")
    if kind == "json":
        document = (
            item.to_dict() if hasattr(item, "to_dict") else {"operations": list(map(as_dict, item))}
        )
        files.write_text(path, files.format_json(document))
    elif isinstance(item, Instance):
        _write_instance(item, path, kind, shop, drop)
    elif kind in TABLES and isinstance(item, Result | Solution | Sequence):
        clock = instance.clock if instance else None
        sheets.write_rows(path, schedules.rows_of(scheduled_operations(item), clock), kind)
    else:
        raise InputError(f"{path}: this can't be written as {kind}; use a name that ends in .json")


def _write_instance(
    instance: Instance, path: FilePath, kind: str, shop: FilePath | None, drop: bool
) -> None:
    if kind in TABLES and (name := conversion.unwritable_name(instance)):
        raise InputError(f"{path}: a table would change the name {name!r}")
    lost = [] if shop else conversion.lost_in(instance, kind)
    if lost and not drop:
        advice = "--write-shop FILE to keep, or --drop" if kind in TABLES else "--drop"
        raise InputError(f"{path}: {kind} can't hold {'; '.join(lost)}. Give {advice} to lose that")
    notes = [f"dropped: {'; '.join(lost)}"] * bool(lost)
    if kind in TABLES:
        if shop:
            files.check_writable(path)
            files.write_text(shop, files.format_json(conversion.shop_of(instance)))
        sheets.write_rows(path, instances.rows_of(instance), kind)
    else:
        as_text = conversion.literature_text if kind == "text" else conversion.fjsplib_text
        files.write_text(path, as_text(instance))
        notes.append(f"{kind} has no names, so jobs and machines are numbered in their order")
        if kind == "fjsplib" and instance.time_step != 1:
            notes.append(f"its durations are whole steps of {show(instance.time_step)}")
    for note in notes:
        warnings.warn(note, InputNote, stacklevel=3)
