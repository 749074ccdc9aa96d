"""The best that is known of each instance, kept on disk by its hash."""

import math
from contextlib import suppress
from pathlib import Path

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.runtime.cache import cache_home
from hfsolve.core.schedule import Result
from hfsolve.validation.verify import verify

REFERENCE_FORMAT = "hfsolve-reference/1"


def _path(folder: Path, instance_hash: str, objective: str) -> Path:
    return folder / f"{instance_hash.removeprefix('sha256:')}-{objective}.json"


def stored_reference(
    instance: Instance, objective: str, time_limit: float | None, folder: Path | None
) -> tuple[Result | None, bool]:
    """Any stored result that passes `verify`; and whether it is proven or had as much time."""
    if folder is None:
        return None, False
    with suppress(InputError, OSError, KeyError, TypeError, ValueError):
        entry = files.parse_json(files.read_text(_path(folder, instance.hash, objective)))
        if entry["format"] == REFERENCE_FORMAT and verify(instance, entry["result"]).ok:
            result, wanted = (
                Result.from_dict(entry["result"]),
                math.inf if time_limit is None else time_limit,
            )
            if result.objective == objective:
                return result, result.status != "feasible" or (entry["time_limit"] or 0) >= wanted
    return None, False


def store_reference(result: Result, time_limit: float | None, folder: Path) -> None:
    limit = None if time_limit == math.inf else time_limit
    entry = {"format": REFERENCE_FORMAT, "time_limit": limit, "result": result.to_dict()}
    files.write_text(
        _path(folder, result.instance_hash, result.objective), files.format_json(entry)
    )


def cache_folder(cache: bool | files.FilePath) -> Path | None:
    """A folder that was asked for must be usable. The default one may be done without."""
    if cache is False:
        return None
    folder = cache_home() / "optima" if cache is True else Path(cache)
    try:
        with files.about(folder):
            folder.mkdir(parents=True, exist_ok=True)
        files.check_writable(folder / "entry")
    except InputError:
        if cache is not True:
            raise
        return None
    return folder
