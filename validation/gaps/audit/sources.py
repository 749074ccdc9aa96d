"""The instances of an audit, each with its label and a function that loads it."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.reading import read
from hfsolve.core.formats.tables.sheets import SUFFIXES
from hfsolve.core.generator import Family, generate
from hfsolve.core.instance import Instance
from hfsolve.core.schema import check_whole

Instances = Family | FilePath | Iterable[Instance]

_Source = tuple[str, Callable[[], Instance]]

# Other files in a folder, such as notes and known bounds, are passed over.
_SUFFIXES = (".json", ".txt", ".dat", "", *SUFFIXES)


def sources_of(
    instances: Instances, count: int, seed: int, reading: Mapping[str, Any]
) -> list[_Source]:
    if isinstance(instances, Family):
        check_whole("count", count, 1)
        seeds = range(seed, seed + count)
        return [(f"seed-{s}", partial(generate, instances, s)) for s in seeds]
    if isinstance(instances, str | os.PathLike):
        paths = [Path(instances)]
        if paths[0].is_dir():
            with files.about(instances):
                paths = sorted(filter(_is_instance_file, paths[0].iterdir()))
        else:
            read(instances, **reading)  # A wrong name is an error, not a row.
        if not paths:
            raise InputError(f"{instances}: the folder holds no JSON, table or text file")
        return [(path.name, partial(read, path, **reading)) for path in paths]
    listed = [instances] if isinstance(instances, Instance) else list(instances)
    if not listed or not all(isinstance(item, Instance) for item in listed):
        raise InputError("instances must be a folder, a Family, or at least one Instance")
    return [(item.name or str(k), partial(listed.__getitem__, k)) for k, item in enumerate(listed)]


def _is_instance_file(path: Path) -> bool:
    other = path.name.startswith((".", "~$")) or path.name == "known.csv"
    return path.is_file() and path.suffix.lower() in _SUFFIXES and not other
