"""The public verbs that join the layers: certifying and verifying."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from hfsolve._files import Document
from hfsolve._race import Progress
from hfsolve._solve import solve
from hfsolve._timing import timed
from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import objective_name, parse_objective
from hfsolve.core.schedule import Result, Schedule
from hfsolve.core.sequences import Sequences
from hfsolve.core.shop import build_shop
from hfsolve.validation import enumerator
from hfsolve.validation.certification import Certificate, judge
from hfsolve.validation.verification import Verification, verify_document

_ROUTE_SEARCH_SECONDS = 5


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
    formulation: str | None = None,
    solver: str | None = None,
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
            formulation=formulation,
            solver=solver,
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
