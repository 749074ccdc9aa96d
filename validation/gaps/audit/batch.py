"""`audit`: one heuristic, certified on many instances."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import lru_cache, partial
from numbers import Real
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError, SolverError, TooLargeError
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
    """Certify a heuristic on many instances. Ctrl-C keeps the rows so far.

    Args:
        heuristic: A function from an Instance to a schedule, a built-in method's name,
            "module:function", a command as one string or as a list of its words, or a folder of
            saved schedules.
        instances: A folder of instances, one file, a list of them, or a Family to generate.
        objective: What it is judged by, as in `solve`. The default is the first instance's.
        count: How many instances of a Family to generate.
        seed: Of the first of those. The others have the seeds that follow.
        timeout: The seconds that the heuristic has for one instance.
        time_limit: The seconds that the solver has for one instance, or None for no limit.
        workers: How many processes share the instances. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of those processes.
        cache: The folder in which optima are kept; True for the default one, False for none.
        progress: Called with the number of instances done, and their total.
        **reading: Options of `read`, for the instances' files.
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
    attempt_once = lru_cache(attempt)
    if best and good_enough:
        with suppress(SolverError):  # The heuristic has beaten a stored bound, which is damaged.
            return judged_row(label, instance, best, attempt_once), None
    try:
        best = solve(instance, objective, time_limit=time_limit, workers=1, start=best)
    except TooLargeError as error:
        return AuditRow(instance=label, status="bad-instance", message=str(error)), None
    return judged_row(label, instance, best, attempt_once), best


def check_timeout(timeout: object) -> None:
    if not (isinstance(timeout, Real) and float(timeout) > 0):
        raise InputError(f"the timeout must be above 0 seconds, not {timeout!r}")
