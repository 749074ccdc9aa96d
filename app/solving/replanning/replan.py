"""One replanning, from an earlier plan to a checked result."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats.times import Outage, Time, time_in, with_outages
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.instance import Instance, check_instance
from hfsolve.core.numbers import exact, plain
from hfsolve.core.objectives import score
from hfsolve.core.schedule import Result, Schedule, ScheduledOperation, scheduled_operations
from hfsolve.core.shop import build_shop, operations_of
from hfsolve.models.pools import with_bin_copies
from hfsolve.solving.choices import checked_choices
from hfsolve.solving.context import Options
from hfsolve.solving.incumbent import Incumbent, Progress
from hfsolve.solving.replanning.changes import Replanned, with_changes
from hfsolve.solving.replanning.freezing import Rows, frozen
from hfsolve.solving.replanning.repair import places_in, repaired
from hfsolve.solving.replanning.settling import Settling
from hfsolve.solving.solve import solve_shop
from hfsolve.timing import timed
from hfsolve.validation.checker import check

_SHARE_FOR_THE_OBJECTIVE, _SHARE_BEFORE_CHECK = 0.6, 0.95


def replan(
    instance: Instance,
    plan: Schedule | Sequences,
    freeze_until: Time,
    objective: str | Sequence[str] | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    *,
    down: Iterable[Outage] = (),
    start: Schedule | Sequences | None = None,
    cross_check: bool = False,
    progress: Progress | None = None,
    iterations: int | None = None,
    formulation: str | None = None,
    solver: str | None = None,
) -> Replanned:
    """Plan again, and keep what has begun. Of equally good plans, one that moves least is sought.

    Args:
        instance: The shop and today's jobs, which may have been added to, changed or cancelled.
        plan: The plan that has been followed so far. Jobs are matched with it by name.
        freeze_until: Operations of the plan that start before this time keep their machine, start
            and bin. All others start at or after it. With a clock, it may be a date.
        objective: As in `solve`.
        method: As in `solve`. It must take fixed operations.
        time_limit: In seconds, or None for no limit. Up to 60% of it goes to the objective.
        workers: How many cores to use. The default is all of them.
        seed: For the methods that draw random numbers.
        down: More outages, each a Downtime or (machine, from, to). The times may be dates.
        start: A schedule to improve on, which keeps the freeze and the outages.
        cross_check: As in `solve`.
        progress: Called with the value and the bound whenever either improves.
        iterations: For the method "search", as in `solve`.
        formulation: Of the MIP, as in `solve`.
        solver: For the MIP, as in `solve`.
    """
    check_instance(instance)
    options = Options(iterations=iterations, formulation=formulation, solver=solver)
    choices = checked_choices(method, time_limit, workers, seed, cross_check, options)
    began, settings, rows = time.monotonic(), choices.settings, _rows_of(instance, plan)
    listed, until = with_outages(instance, down), _on_grid(instance, freeze_until)
    earlier = plan._instance if isinstance(plan, Result) else None
    instance, notes = frozen(listed, earlier, rows, until)
    shop = build_shop(instance)
    criteria, places = choices.objective_for(shop, objective), places_in(shop, rows)
    mended = repaired(shop, criteria, places)
    starts = [each for each in mended if check(instance, operations_of(shop, each))]

    def settle(incumbent: Incumbent) -> None:
        seconds = began + settings.seconds * _SHARE_BEFORE_CHECK - time.monotonic()
        settling = Settling(incumbent, places, settings._replace(seconds=seconds))
        settling.run(starts[:1])
        if settling.moved == settling.least > 0:
            incumbent.notes.append("No plan with this value moves fewer operations.")
        copies = {t: (rows[shop.names(t)].bin_copy or 1) - 1 for t in places}
        incumbent.offer(with_bin_copies(shop, incumbent.plan, copies), anyway=True)

    if start is None and starts:
        start = operations_of(shop, min(starts, key=partial(score, shop, criteria)))
    share = settings._replace(seconds=settings.seconds * _SHARE_FOR_THE_OBJECTIVE)
    choices = choices._replace(settings=share)
    result = solve_shop(instance, shop, criteria, choices, began, start, progress, settle)
    return with_changes(replace(result, notes=(*notes, *result.notes)), instance, rows)


def _operations_of(instance: Instance, plan: Any) -> Sequence[ScheduledOperation]:
    """Names are taken as they stand: with J0 cancelled, J0 to J2 must not be read as J1 to J3."""
    with suppress(InputError):
        operations = scheduled_operations(plan)
        if {row.stage for row in operations} & {stage.name for stage in instance.stages}:
            return operations
    operations, violations = timed(instance, plan)
    for violation in violations:
        raise InputError(f"the plan has no times: {violation}")
    return operations


def _rows_of(instance: Instance, plan: Schedule | Sequences) -> Rows:
    operations = _operations_of(instance, plan)
    rows = {(row.job, row.stage): row for row in operations}
    if len(rows) < len(operations):
        twice = next(row for row in operations if rows[row.job, row.stage] is not row)
        raise InputError(f"the plan lists {twice.job} at {twice.stage} twice")
    if not {job for job, _ in rows} & {job.name for job in instance.jobs}:
        raise InputError(f"the plan has none of the instance's {instance.units.job}s")
    return rows


def _on_grid(instance: Instance, freeze_until: Time) -> float:
    """No start lies between a time and the next one on the grid."""
    try:
        until = max(time_in(freeze_until, instance.clock, up=True), 0)
    except InputError as error:
        raise InputError(f"the time to freeze until: {error}") from None
    return plain(ceil(exact(until) / Fraction(instance.time_step)) * instance.time_step)
