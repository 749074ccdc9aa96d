"""Published values, from a known.csv or from the instance's own file. No verdict rests on them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from hfsolve.core.errors import InputError, give_note
from hfsolve.core.formats import files
from hfsolve.core.formats.detection import text_of
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables.table import Columns, Dialect, read_table
from hfsolve.core.numbers import exact, show
from hfsolve.validation.gaps.audit.rows import AuditRow
from hfsolve.validation.gaps.audit.sources import short_names

_COLUMNS = Columns(
    {
        "instance": "name,file,problem",
        "objective": "",
        "lower": "lower bound,lb",
        "upper": "upper bound,ub,best known,best,bks,optimum",
    },
    needed=("instance",),
    numeric=("lower", "upper"),
)


class Known(NamedTuple):
    known_lower: float | None = None
    known_upper: float | None = None


Published = Mapping[tuple[str, str | None], Known]  # by instance and objective


def known_values(path: FilePath | None, instances: object) -> Published:
    """A table that was asked for must be sound. One that only lies there may be done without."""
    if path is not None:
        return _read(path)
    if not (isinstance(instances, str | os.PathLike) and os.path.exists(instances)):
        return {}
    beside = (Path(instances) if os.path.isdir(instances) else Path(instances).parent) / "known.csv"
    try:
        return _read(beside) if beside.is_file() else {}
    except InputError as error:
        give_note(f"{error}; the file is not used")
        return {}


def _read(path: FilePath) -> Published:
    published: dict[tuple[str, str | None], Known] = {}
    with files.about(path):
        table = read_table(path, text_of(path, None), _COLUMNS, Dialect())
        if not {"lower", "upper"} & table.headings.keys():
            raise InputError("the header has no column 'upper' or 'lower'")
        for row in table.rows:
            objective = row.text("objective")
            key = row.text("instance"), objective and objective.lower()
            known = Known(row.amount("lower"), row.amount("upper"))
            if published.setdefault(key, known) != known:
                raise row.error("instance", f"{key[0]} has other values in an earlier row")
    return published


def known_for(published: Published, label: str, entry: Entry, objective: str) -> Known:
    """The table comes before the file's own bounds, which are older as a rule."""
    for name in short_names(label) if "," not in objective else ():
        for key in ((name, objective), (name, None)):
            if key in published:
                return published[key]
    return Known(entry.lower, entry.upper) if stated_bounds_apply(entry, objective) else Known()


def note_if_unused(published: Published, labels: Iterable[str]) -> None:
    names = [short_names(label) for label in labels]
    if published and names and {name for name, _ in published}.isdisjoint(chain(*names)):
        words = f"the known values name none of the instances, such as {names[0][1]}"
        give_note(words)


def stated_bounds_apply(entry: Entry, objective: str) -> bool:
    """A file's bounds are on the makespan of a shop with unlimited storage."""
    return objective == "makespan" and entry.instance.bins is None and not entry.instance.blocking


def contradictions(rows: Sequence[AuditRow]) -> Iterator[str]:
    """Published values that can't be right for the problem as it was posed here."""
    clashes = {row.instance: words for row in rows if (words := _clash(row))}
    for instance, words in list(clashes.items())[:1]:
        more = f" The same goes for {len(clashes) - 1} more." * (len(clashes) > 1)
        yield f"On {instance}, {words}: it may be for other rules.{more}"


def _clash(row: AuditRow) -> str | None:
    lower, upper = row.lower_bound, row.upper_bound
    if not (isinstance(lower, int | float) and isinstance(upper, int | float)):
        return None
    if row.known_upper is not None and exact(row.known_upper) < exact(lower):
        return f"the known value {show(row.known_upper)} is below our bound of {show(lower)}"
    if row.known_lower is not None and exact(row.known_lower) > exact(upper):
        return f"the known bound {show(row.known_lower)} is above a schedule of {show(upper)}"
    return None
