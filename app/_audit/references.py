"""The best that is known of each instance, kept on disk by its hash."""

import math
from contextlib import suppress
from pathlib import Path

from hfsolve._api import verify
from hfsolve._solve import solve
from hfsolve.core import files
from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import Result

REFERENCE_FORMAT = "hfsolve-reference/1"


def reference(
    instance: Instance,
    objective: str,
    time_limit: float | None,
    workers: int | None,
    folder: Path | None,
) -> Result:
    """A stored result serves if it passes `verify`, and is proven or had as much time."""
    path = folder and folder / f"{instance.hash.removeprefix('sha256:')}-{objective}.json"
    stored, seconds = _stored(path, instance, objective) if path else (None, 0)
    wanted = math.inf if time_limit is None else time_limit
    if stored and (stored.status != "feasible" or seconds >= wanted):
        return stored
    result = solve(instance, objective, time_limit=time_limit, workers=workers, start=stored)
    if result.interrupted:
        raise KeyboardInterrupt
    if path:
        entry = {"format": REFERENCE_FORMAT, "time_limit": time_limit, "result": result.to_dict()}
        files.write_text(path, files.format_json(entry))
    return result


def _stored(path: Path, instance: Instance, objective: str) -> tuple[Result | None, float]:
    with suppress(InputError, OSError, KeyError, TypeError, ValueError):
        entry = files.parse_json(files.read_text(path))
        if entry["format"] == REFERENCE_FORMAT and verify(instance, entry["result"]).ok:
            result = Result.from_dict(entry["result"])
            if result.objective == objective:
                return result, float(entry["time_limit"] or 0)
    return None, 0


def cache_folder(cache: bool | files.FilePath) -> Path | None:
    """A folder that was asked for must be usable. The default one may be done without."""
    if cache is False:
        return None
    folder = files.cache_home() / "optima" if cache is True else Path(cache)
    try:
        with files.about(folder):
            folder.mkdir(parents=True, exist_ok=True)
        files.check_writable(folder / "entry")
    except InputError:
        if cache is not True:
            raise
        return None
    return folder
