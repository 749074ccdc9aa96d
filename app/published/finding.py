"""Reading a public instance from a file that could be read in several layouts."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hfsolve.core.errors import InputError, InputNote
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.reading import read_all
from hfsolve.core.formats.text.layouts import LAYOUTS
from hfsolve.core.instance import Instance
from hfsolve.published.values import problems_on


def public_instances_in(path: FilePath, **reading: Any) -> list[Instance]:
    """A square table doesn't tell its layout, but only one reading of it is a public instance."""
    for instances in _readings(path, reading):
        if public := list(filter(problems_on, instances)):
            return public
    return []


def _readings(path: FilePath, reading: dict[str, Any]) -> Iterator[list[Instance]]:
    for layout in [reading["layout"]] if reading.get("layout") else [None, *LAYOUTS]:
        entries = []
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputNote):
            entries = read_all(path, **reading | {"layout": layout})
        yield [entry.instance for entry in entries]
