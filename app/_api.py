"""The public verbs that join the layers: reading, writing, certifying and verifying."""

import os
import time
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from hfsolve import data
from hfsolve._race import Progress
from hfsolve._solve import solve
from hfsolve._timing import timed
from hfsolve.core import files
from hfsolve.core.errors import InputError, unknown
from hfsolve.core.files import FilePath
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import objective_name, parse_objective
from hfsolve.core.schedule import Result, Schedule, ScheduledOperation, scheduled_operations
from hfsolve.core.sequences import Sequences, as_sequences
from hfsolve.core.shop import build_shop
from hfsolve.validation import enumerator
from hfsolve.validation.certification import Certificate, judge
from hfsolve.validation.verification import Verification, verify_document

_ROUTE_SEARCH_SECONDS = 5


class Document(Protocol):
    """Anything of hfsolve's that has a JSON format."""

    def to_dict(self) -> dict[str, Any]: ...


def read(source: FilePath, *, layout: str | None = None) -> Instance:
    """Read an instance from JSON or the literature's text, or by a bundled example's name."""
    name = os.fspath(source)
    if name in data.EXAMPLES and not os.path.isfile(name):
        return files.read_instance(data.path(name))
    if not os.path.exists(name) and not {".", os.sep} & set(name):
        raise InputError(f"{name}: no such file, and an {unknown('example', name, data.EXAMPLES)}")
    return files.read_instance(source, layout)


def read_schedule(path: FilePath) -> Sequence[ScheduledOperation] | Sequences:
    """Read the operations of a saved result, or a schedule from elsewhere in either form."""
    with files.about(path):
        document = files.parse_json(files.read_text(path))
        return as_sequences(document) or scheduled_operations(document)


def write(item: Document, path: FilePath) -> None:
    """Save as JSON. The file is either written whole or left as it was."""
    files.write_text(path, files.format_json(item.to_dict()))


def certify(
    instance: Instance,
    schedule: Schedule | Sequences,
    objective: str | Sequence[str] | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    cross_check: bool = False,
    progress: Progress | None = None,
) -> Certificate:
    """Check a schedule, and find how far it is from optimal. The options are those of `solve`."""
    name = objective_name(parse_objective(build_shop(instance), objective))

    def improve(start: Schedule) -> Result:
        return solve(
            instance,
            name,
            method,
            time_limit,
            workers,
            seed,
            start=start,
            cross_check=cross_check,
            progress=progress,
        )

    operations, violations = timed(instance, schedule)
    if violations:
        return Certificate(verdict="invalid", objective=name, violations=violations)
    return judge(instance, operations, name, improve)


def verify(instance: Instance, result: Document | Mapping[str, Any]) -> Verification:
    """Recheck a result's schedule, value and witness, or a saved bound, with no solver."""

    def feasible() -> bool | None:
        shop, deadline = build_shop(instance), time.monotonic() + _ROUTE_SEARCH_SECONDS
        try:
            return all(enumerator.passes_alone(shop, j, deadline) for j in range(len(shop.jobs)))
        except (TimeoutError, RecursionError):
            return None

    if not isinstance(instance, Instance):
        raise InputError("verify takes an Instance; see hfsolve.read and Instance.from_dict")
    document = result.to_dict() if hasattr(result, "to_dict") else result
    return verify_document(instance, document, feasible)
