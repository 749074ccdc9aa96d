"""One solve, from a first schedule to a checked result."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

from hfsolve._race import Progress, Race, run_enumerator, run_solver
from hfsolve.core.errors import InputError, SolverError, TooLargeError, unknown
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import Objective, objective_name, parse_objective
from hfsolve.core.routes import blame
from hfsolve.core.schedule import Result, Schedule, ScheduledOperation, scheduled_operations
from hfsolve.core.selection import left_shifted
from hfsolve.core.shop import Plan, Shop, build_shop, operations_of, plan_of
from hfsolve.heuristics.construction import NoRouteError, first_plans
from hfsolve.models.bounds import quick_bound
from hfsolve.models.pools import with_bin_copies
from hfsolve.models.problem import Settings
from hfsolve.models.size import check_cpsat_size, check_mip_size
from hfsolve.validation import enumerator
from hfsolve.validation.checker import check

METHODS = ("auto", "cpsat", "mip", "enumerate")


def solve(
    instance: Instance,
    objective: str | Sequence[str] | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    *,
    start: Schedule | None = None,
    cross_check: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Find the best schedule and lower bound within `time_limit` seconds, or until Ctrl-C.

    `start` is a valid schedule to improve on. With `cross_check`, CP-SAT and the MIP each prove
    the answer unaided, and SolverError is raised if they differ. `progress` is called with the
    value and the bound whenever either improves.
    """
    began = time.monotonic()
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; see hfsolve.read and Instance.from_dict")
    settings = _settings(method, time_limit, workers, seed)
    shop = build_shop(instance)
    criteria = parse_objective(shop, objective)
    _check_size(shop, criteria, ["cpsat", "mip", method] if cross_check else [method])
    result = partial(
        Result,
        objective=objective_name(criteria),
        method=method,
        instance_hash=instance.hash,
        seed=settings.seed,
        versions=dict(_versions()),
    )
    # Checking the answer takes about as long as all the above, and must fit in the limit too.
    deadline = began + settings.seconds - (time.monotonic() - began)

    plans = first_plans(shop, criteria)
    try:
        first = next(plans) if start is None else _plan_from(instance, shop, start)
    except NoRouteError as error:
        reason = _confirmed_blame(shop, error.job)
        return result(status="infeasible", reason=reason, seconds=_since(began))
    bounds = [quick_bound(shop, criterion) for criterion in criteria]
    values, witnesses = [b.value for b in bounds], [b.witness for b in bounds]
    race = Race(shop, criteria, first, values, witnesses, ["witness"] * len(bounds), progress)
    pace = time.monotonic() - began

    def left() -> Settings:
        return settings._replace(seconds=deadline - time.monotonic())

    interrupted, opinions = False, None
    try:
        while not race.proven and left().seconds > 4 * pace and (plan := next(plans, None)):
            race.offer(plan)
        if cross_check:
            opinions = _cross_check(instance, race, left())
        if method == "enumerate":
            run_enumerator(race, deadline)
        elif method != "auto":
            run_solver(race, method, left())
        elif not race.proven and left().seconds > 0:
            _run_auto(race, left())
    except KeyboardInterrupt:
        interrupted = True

    race.plan = left_shifted(shop, race.plan)
    operations = _checked_operations(instance, race)
    race.check_bounds(race.score)
    source = next((source for source in race.sources if source != "witness"), "witness")
    witness = witnesses if len(witnesses) > 1 else witnesses[0]
    return result(
        status="optimal" if race.proven else "feasible",
        value=race.value(race.score),
        lower_bound=race.value(race.bounds),
        bound_source=source,
        witness=witness if source == "witness" else None,
        interrupted=interrupted,
        notes=tuple(dict.fromkeys(race.notes)),
        cross_check=opinions,
        operations=operations,
        seconds=_since(began),
    )


def _since(began: float) -> float:
    return round(time.monotonic() - began, 3)


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("hfsolve", "ortools", "pyomo", "highspy")}


def _settings(method: str, time_limit: Any, workers: Any, seed: Any) -> Settings:
    if method not in METHODS:
        raise InputError(unknown("method", str(method), METHODS))
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit!r}")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= int(workers) <= 1024):
        raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}")
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**31):
        raise InputError(f"the seed must be a whole number from 0 to {2**31 - 1}, not {seed!r}")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    seconds = math.inf if time_limit is None else float(time_limit)
    return Settings(seconds, int(workers or cores or 1), int(seed))


def _check_size(shop: Shop, objective: Objective, methods: Sequence[str]) -> None:
    if "mip" in methods:
        check_mip_size(shop)
    if "cpsat" in methods:
        check_cpsat_size(shop, objective)
    if "enumerate" in methods:
        enumerator.check_size(shop)


def _run_auto(race: Race, settings: Settings) -> None:
    began = time.monotonic()
    try:
        check_cpsat_size(race.shop, race.objective)
    except TooLargeError as error:
        race.notes.append(f"No solver was run, because {error}.")
    else:
        run_solver(race, "cpsat", settings._replace(seconds=settings.seconds - _since(began)))


def _plan_from(instance: Instance, shop: Shop, schedule: Schedule) -> Plan:
    if not (verdict := check(instance, schedule)).ok:
        raise InputError(f"the schedule to start from is not valid: {verdict.violations[0]}")
    return with_bin_copies(shop, plan_of(shop, scheduled_operations(schedule)))


def _confirmed_blame(shop: Shop, job: int) -> str:
    """Infeasible is a claim like any other, so the enumerator has a moment to refute it."""
    with suppress(TimeoutError, RecursionError):
        if enumerator.passes_alone(shop, job, time.monotonic() + 0.5):
            raise SolverError(f"two searches differ on whether job {shop.jobs[job].name} can run")
    return blame(shop, job)


def _checked_operations(instance: Instance, race: Race) -> tuple[ScheduledOperation, ...]:
    operations = operations_of(race.shop, race.plan)
    verdict = check(instance, operations)
    if not verdict.ok:
        raise SolverError(f"the checker rejected the schedule found: {verdict.violations[0]}")
    values = [verdict.values[criterion.name] for criterion in race.objective]
    if (claimed := race.value(race.score)) not in (values, values[0]):
        raise SolverError(f"the schedule found is worth {values}, not the {claimed} claimed")
    return operations


def _cross_check(instance: Instance, race: Race, settings: Settings) -> dict[str, Any]:
    """Run each solver with neither the other's findings nor the quick bounds, and compare."""
    deadline = time.monotonic() + settings.seconds
    # With every job complete at time 0, each criterion is at its least. One less proves nothing.
    nothing = [c.value(race.shop, [0] * len(race.shop.jobs)) - 1 for c in race.objective]
    rivals = {
        engine: replace(race, bounds=list(nothing), sources=[engine] * len(nothing), progress=None)
        for engine in ("cpsat", "mip")
    }
    try:
        for share, (engine, rival) in zip((0.5, 1), rivals.items(), strict=True):
            seconds = (deadline - time.monotonic()) * share
            run_solver(rival, engine, settings._replace(seconds=seconds), use_bounds=False)
    finally:
        for rival in rivals.values():
            _checked_operations(instance, rival)
            race.offer(rival.plan)
        for engine, rival in rivals.items():
            try:
                rival.check_bounds(race.score)
            except SolverError as error:
                raise SolverError(f"cross-check failed: {error}") from None
            for level, bound in enumerate(rival.bounds):
                race.raise_bound(level, bound, engine)
    opinions: dict[str, Any] = {"confirmed": all(rival.proven for rival in rivals.values())}
    for engine, rival in rivals.items():
        lower = None if rival.bounds == nothing else rival.value(rival.bounds)
        opinions[engine] = {"value": rival.value(rival.score), "lower_bound": lower}
        if not rival.proven:
            race.notes.append(f"The cross-check is incomplete: {engine} proved no optimum.")
    return opinions
