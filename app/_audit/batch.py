"""`audit`: one heuristic, certified on many instances."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from hfsolve._audit.attempts import Attempt
from hfsolve._audit.references import cache_folder, store_reference, stored_reference
from hfsolve._audit.report import Audit, AuditRow
from hfsolve._audit.subjects import (
    Heuristic,
    Recipe,
    kept_subject,
    recipe_for,
    subject_for,
)
from hfsolve._files import read
from hfsolve._race import checked_settings
from hfsolve._runner import Lost, run_tasks
from hfsolve._solve import solve
from hfsolve._timing import check
from hfsolve.core import files
from hfsolve.core.errors import InputError, SolverError, TooLargeError
from hfsolve.core.files import FilePath
from hfsolve.core.generator import Family, generate
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA, objective_name, parse_criteria, parse_objective
from hfsolve.core.schedule import Result, Value
from hfsolve.core.shop import build_shop
from hfsolve.core.tables.sheets import SUFFIXES
from hfsolve.validation.certification import difference, relative_gap

Instances = Family | FilePath | Iterable[Instance]
_Source = tuple[str, Callable[[], Instance]]

# Other files in a folder, such as notes and known bounds, are passed over.
_SUFFIXES = (".json", ".txt", ".dat", "", *SUFFIXES)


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
    sources, folder = _sources(instances, count, seed, reading), cache_folder(cache)
    recipe, run, interrupted = recipe_for(heuristic, timeout), uuid.uuid4().hex, False
    rows: dict[int, AuditRow] = {}

    def trials() -> Iterator[_Trial]:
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
                recipe
                if recipe.kind != "folder"
                else subject_for(recipe).attempt(label, instance, name)
            )
            known = stored_reference(instance, name, time_limit, folder)
            yield _Trial(place, label, instance, name, given, run, *known, time_limit)

    try:
        with closing(run_tasks(_carry_out, trials(), workers, scheduler)) as outcomes:
            for trial, outcome in outcomes:
                if isinstance(outcome, Lost):
                    outcome = (
                        AuditRow(instance=trial.label, status="crashed", message=outcome.cause),
                        None,
                    )
                rows[trial.place], found = outcome
                if found and folder:
                    store_reference(found, time_limit, folder)
                if progress:
                    progress(len(rows), len(sources))
    except KeyboardInterrupt:
        interrupted = True
    in_order = [rows[place] for place in sorted(rows)]
    return Audit(recipe.name, name or next(iter(CRITERIA)), in_order, interrupted)


class _Trial(NamedTuple):
    place: int
    label: str
    instance: Instance
    objective: str
    heuristic: Recipe | Attempt
    run: str
    stored: Result | None
    good_enough: bool
    time_limit: float | None


def _carry_out(trial: _Trial) -> tuple[AuditRow, Result | None]:
    """The row, and the reference if it is new."""
    _, label, instance, objective, heuristic, run, best, good_enough, time_limit = trial
    if isinstance(heuristic, Recipe):
        attempt = partial(kept_subject(heuristic, run).attempt, label, instance, objective)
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


def _sources(
    instances: Instances, count: int, seed: int, reading: Mapping[str, Any]
) -> list[_Source]:
    if isinstance(instances, Family):
        if not (isinstance(count, Integral) and count >= 1):
            raise InputError(f"count must be a whole number from 1 up, not {count!r}")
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


def judged_row(
    label: str, instance: Instance, best: Result, attempt: Callable[[], Attempt]
) -> AuditRow:
    row = partial(AuditRow, instance=label, instance_hash=instance.hash)
    if best.status == "infeasible":
        return row(status="infeasible-instance", message=best.reason)
    made = attempt()
    row = partial(
        row, seconds=round(made.seconds, 4), lower_bound=best.lower_bound, upper_bound=best.value
    )
    values, failure, message = checked_values(instance, best.objective, made)
    if failure:
        return row(status=failure, message=message)
    value: Value = values if len(values) > 1 else values[0]
    lower, upper = _listed(best.lower_bound), _listed(best.value)
    if values < lower:
        raise SolverError(
            f"{label}: a valid schedule has {value}, below the bound {best.lower_bound}"
        )
    gap = difference(value, best.lower_bound)
    return row(
        status="optimal" if values == lower else "suboptimal" if values > upper else "undecided",
        value=value,
        upper_bound=value if values < upper else best.value,
        proven=lower in (upper, values),
        gap=gap,
        relative_gap=relative_gap(best.objective, gap, best.lower_bound),
    )


def checked_values(
    instance: Instance, objective: str, attempt: Attempt
) -> tuple[list[float], str | None, str | None]:
    """The schedule's value for each criterion; or no values, a failure and its message."""
    if attempt.schedule is None:
        return [], attempt.failure, attempt.message
    try:
        verdict = check(instance, attempt.schedule)
    except InputError as error:
        return [], "unreadable", str(error)
    if not verdict.ok:
        more = len(verdict.violations) - 1
        return [], "invalid", f"{verdict.violations[0]}{f' (+{more})' * bool(more)}"
    return [verdict.values[name] for name in objective.split(",")], None, None


def _listed(value: Value | None) -> list[float]:
    assert value is not None
    return value if isinstance(value, list) else [value]
