"""Reading an instance, in whichever format its file has."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from hfsolve import data
from hfsolve.core.clock import to_clock
from hfsolve.core.errors import InputError
from hfsolve.core.formats import conversion, files
from hfsolve.core.formats.detection import is_json, is_table, text_of
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.literature import parse_literature
from hfsolve.core.formats.plant import orders
from hfsolve.core.formats.plant.description import Plant
from hfsolve.core.formats.tables import instances
from hfsolve.core.formats.tables.table import Dialect, has_header, read_table
from hfsolve.core.instance import Instance
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.schema import Many, validated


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

    Args:
        source: A file's path, or a name that `hfsolve examples` lists.
        layout: Of a text instance, such as "job-rows". By default it is told from the file.
        shop: A JSON or TOML file with a table's stages, flow and bins.
        plant: A plant's TOML file, or a bundled plant's name. The table then holds orders.
        begin: The date and time at which work on the orders can start.
        encoding: Of a file that is not Unicode, such as "cp1250".
        decimal: A table's decimal mark, "point" or "comma", where the table leaves it in doubt.
        dates: The order of a table's dates, "dmy" or "mdy", likewise.
        sheet: The name of the sheet to read, in a workbook.
    """
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    if files.is_bundled(name := os.fspath(source), "example", data.EXAMPLES):
        source, example = data.path(name), data.EXAMPLES[name]
        plant, begin = plant or example.plant, begin or example.begin
    if (plant and shop) or (begin and not plant):
        raise InputError("--plant takes the place of --shop, and --begin needs --plant")
    described = _read_plant(plant, encoding) if plant else None
    stages = _read_shop(shop, encoding) if shop else None
    stem = Path(source).stem
    title = stem if stem.strip() and stem.isprintable() else None
    with files.about(source):
        text = text_of(source, encoding)
        if described:
            table = read_table(source, text, orders.COLUMNS, dialect)
            return orders.instance_from(table, described, _clock(begin), title)
        if text is None or is_table(source, text, instances.COLUMNS):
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
        if is_json(source, text):
            return Instance.from_dict(files.parse_json(text))
        return parse_literature(text, layout, name=title)


def read_entry(source: FilePath, **reading: Any) -> Entry:
    """As `read`, with what the file says about the instance."""
    return Entry(read(source, **reading))


def read_all(source: FilePath, **reading: Any) -> list[Entry]:
    """Every instance in the file. The keywords are those of `read`."""
    return [read_entry(source, **reading)]


def _clock(begin: str | datetime | None) -> str | None:
    try:
        return None if begin is None else to_clock(begin)
    except ValueError as error:
        raise InputError(f"--begin {error}") from None


def _read_plant(source: FilePath, encoding: str | None) -> Plant:
    if files.is_bundled(name := os.fspath(source), "plant", data.PLANTS):
        source, encoding = data.plant_path(name), None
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
