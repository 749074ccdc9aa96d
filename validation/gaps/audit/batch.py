"""`audit`: one heuristic, certified on many instances."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError, TooLargeError
from hfsolve.core.formats.files import FilePath
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA, objective_name, parse_criteria, parse_objective
from hfsolve.core.runtime.runner import Lost, run_tasks
from hfsolve.core.schedule import Result
from hfsolve.core.shop import build_shop
from hfsolve.solving.arguments import checked_settings
from hfsolve.solving.solve import solve
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.judging import judged_row
from hfsolve.validation.gaps.audit.loading import (
    Heuristic,
    HeuristicSpec,
    load_heuristic,
    load_once,
    spec_of,
)
from hfsolve.validation.gaps.audit.references import cache_folder, store_reference, stored_reference
from hfsolve.validation.gaps.audit.report import Audit, AuditRow
from hfsolve.validation.gaps.audit.sources import Instances, sources_of


def audit(
    heuristic: Heuristic,
    instances: Instances,
    objective: str | Sequence[str] | None = None,
    *,
    count: int = 20,
    seed: int = 0,
    timeout: float = 60,
    time_limit: float | None = 10,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool | FilePath = True,
    progress: Callable[[int, int], None] | None = None,
    **reading: Any,
) -> Audit:
    """Certify a heuristic on a folder of instances, a list of them, or `count` of a Family.

    The heuristic is a function of an Instance, a built-in method's name, "module:function", a
    command, or a folder of saved schedules. It has `timeout` seconds for an instance, and the
    solver has `time_limit`. Optima are kept in the folder `cache`. Instances are shared among
    `workers` processes, or sent to the Dask `scheduler`. Ctrl-C keeps the rows so far.
    Other keywords are those of `read`.
    """
    workers = checked_settings(time_limit, workers, seed).workers
    check_timeout(timeout)
    name = None if objective is None else objective_name(parse_criteria(objective))
    sources, folder = sources_of(instances, count, seed, reading), cache_folder(cache)
    spec, run, interrupted = spec_of(heuristic, timeout), uuid.uuid4().hex, False
    rows: dict[int, AuditRow] = {}

    def tasks() -> Iterator[_Task]:
        """All files are read here, so a worker on another machine needs none of them."""
        nonlocal name
        for place, (label, load) in enumerate(sources):
            try:
                instance = load()
                name = objective_name(parse_objective(build_shop(instance), name))
            except InputError as error:
                rows[place] = AuditRow(instance=label, status="bad-instance", message=str(error))
                continue
            given = (
                spec
                if spec.kind != "folder"
                else load_heuristic(spec).attempt(label, instance, name)
            )
            known = stored_reference(instance, name, time_limit, folder)
            yield _Task(place, label, instance, name, given, run, *known, time_limit)

    try:
        with closing(run_tasks(_carry_out, tasks(), workers, scheduler)) as outcomes:
            for task, outcome in outcomes:
                if isinstance(outcome, Lost):
                    outcome = (
                        AuditRow(instance=task.label, status="crashed", message=outcome.cause),
                        None,
                    )
                rows[task.place], found = outcome
                if found and folder:
                    store_reference(found, time_limit, folder)
                if progress:
                    progress(len(rows), len(sources))
    except KeyboardInterrupt:
        interrupted = True
    in_order = [rows[place] for place in sorted(rows)]
    return Audit(spec.name, name or next(iter(CRITERIA)), in_order, interrupted)


class _Task(NamedTuple):
    place: int
    label: str
    instance: Instance
    objective: str
    heuristic: HeuristicSpec | Attempt
    run: str
    stored: Result | None
    good_enough: bool
    time_limit: float | None


def _carry_out(task: _Task) -> tuple[AuditRow, Result | None]:
    """The row, and the reference if it is new."""
    _, label, instance, objective, heuristic, run, best, good_enough, time_limit = task
    if isinstance(heuristic, HeuristicSpec):
        attempt = partial(load_once(heuristic, run).attempt, label, instance, objective)
    else:
        attempt = partial(Attempt._make, heuristic)
    try:
        if not (best and good_enough):
            best = solve(instance, objective, time_limit=time_limit, workers=1, start=best)
    except TooLargeError as error:
        return AuditRow(instance=label, status="bad-instance", message=str(error)), None
    return judged_row(label, instance, best, attempt), None if good_enough else best


def check_timeout(timeout: object) -> None:
    if not (isinstance(timeout, Real) and float(timeout) > 0):
        raise InputError(f"the timeout must be above 0 seconds, not {timeout!r}")
