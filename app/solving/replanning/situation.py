"""From what `replan` is given, files included, to one situation on one clock."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

from hfsolve.core.background import Background
from hfsolve.core.clock import WEEK, minutes_between
from hfsolve.core.closures import STAGES, without_stand_ins
from hfsolve.core.errors import InputError
from hfsolve.core.formats.plans.record import SavedPlan
from hfsolve.core.formats.times import Outage, Time, check_machine_or_bin, outages_in, time_in
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import Downtime
from hfsolve.core.schedule import Result, Solution, scheduled_operations
from hfsolve.solving.replanning.calendar import Calendar, in_words, without
from hfsolve.solving.replanning.rolling import shifted, shifted_outages
from hfsolve.timing import timed


class Situation(NamedTuple):
    """What a replan is asked, on one clock. The instance has no outages; the calendar has them."""

    instance: Instance
    plan: SavedPlan
    until: Exact
    calendar: Calendar
    begin: Exact = 0  # to where the clock is to move on


def as_saved(instance: Instance, plan: Any) -> SavedPlan:
    """Names are taken as they stand: with J0 cancelled, J0 to J2 must not be read as J1 to J3."""
    if isinstance(plan, SavedPlan):
        return plan
    if isinstance(plan, Result | Solution):
        return SavedPlan(plan.operations, plan._instance, plan.objective)
    if isinstance(plan, Mapping) and "plan" in plan:
        return SavedPlan.in_result(plan)
    with suppress(InputError):
        bare = (
            SavedPlan.in_result(plan)
            if isinstance(plan, Mapping)
            else SavedPlan(scheduled_operations(plan))
        )
        if {row.stage for row in bare.planned} & {stage.name for stage in instance.stages}:
            return bare
    operations, violations = timed(instance, plan)
    for violation in violations:
        raise InputError(f"the plan has no times: {violation}")
    return SavedPlan(operations)


def situation_of(
    instance: Instance,
    plan: SavedPlan,
    freeze_until: Time,
    down: Iterable[Outage],
    up: Iterable[Outage],
) -> tuple[Situation, list[str]]:
    """With notes on what the plan has carried over."""
    _check_rows(instance, plan)
    try:
        until = exact(time_in(freeze_until, instance.clock, up=True))
    except InputError as error:
        raise InputError(f"the time to freeze until: {error}") from None
    instance = without_stand_ins(instance)
    own = instance.background.outages
    added = [*own, *outages_in(instance, down)]
    for outage in added:
        check_machine_or_bin(instance, outage.machine)
    instance = replace(
        instance, downtime=[x for x in instance.downtime or () if x not in own] or None
    )
    up = [up] if isinstance(up, str | Downtime) else list(up)
    names = [name.strip() for name in up if isinstance(name, str) and "," not in name]
    times = outages_in(instance, [x for x in up if not isinstance(x, str) or "," in x])

    instance, plan, by = _on_one_clock(instance, plan)
    step, notes = instance.time_step, []
    until = max(ceil(Fraction(until + by, step)) * step, exact(instance.freeze_until))
    if plan.instance and until < exact(plan.instance.freeze_until):
        until = exact(plan.instance.freeze_until)
        notes.append(
            f"The plan was already frozen until {instance.units.moment(until)}, and stays so."
        )

    calendar, said = _calendar(instance, plan, until, names, shifted_outages(times, by))
    given = dict.fromkeys([*calendar.given, *shifted_outages(added, by)])
    calendar = replace(calendar, given=list(given))
    return Situation(replace(instance, downtime=None), plan, until, calendar, by), notes + said


def _calendar(
    instance: Instance, plan: SavedPlan, until: Exact, names: list[str], times: list[Downtime]
) -> tuple[Calendar, list[str]]:
    """The plan's outages, less those that are taken back by name or by time. With notes."""
    earlier, notes = plan.instance.background if plan.instance else Background(), []
    places = {machine for stage in instance.stages for machine in stage.machines}
    places |= {bin.name for bin in instance.bins or ()}
    carried = [outage for outage in earlier.outages if outage.machine in places]
    calendar = Calendar(instance.downtime or (), carried, earlier.overtime)
    for name in names:
        check_machine_or_bin(instance, name)
        if not (ahead := [x for x in carried if x.machine == name and exact(x.end) > until]):
            raise InputError(
                f"the plan has no outage of {name} after the freeze to take back; for closed "
                "hours, give the times too, as MACHINE,FROM,TO"
            )
        rest = [replace(outage, start=max(outage.start, plain(until))) for outage in ahead]
        calendar = replace(calendar, given=without(calendar.given, rest))
        notes += [f"Taken back: the outage of {in_words(instance, x)}." for x in rest]
    calendar = calendar.taken_back(instance, times)
    notes += [f"Taken back: any outage of {in_words(instance, time)}." for time in times]
    if kept := [in_words(instance, x) for x in calendar.given if exact(x.end) > until]:
        notes.append(f"The plan's outages are kept: {'; '.join(kept)}.")
    return calendar, notes


def _check_rows(instance: Instance, plan: SavedPlan) -> None:
    job = instance.units.job
    for row in plan.added:
        twice = any((x.job, x.stage) == (row.job, row.stage) for x in plan.planned)
        cause = "is there twice" if twice else f"was added; add the {job} to the {job}s instead"
        raise InputError(f"in the plan, the row of {row.job} at {row.stage} {cause}")
    for name, stage in plan.deleted:
        raise InputError(
            f"in the plan, the row of {name} at {stage} was deleted; put it back, and take the "
            f"{job} out of the {job}s if it is done or cancelled"
        )
    rows = {(row.job, row.stage): row for row in plan.planned}
    for row in (row for row in plan.planned if rows[row.job, row.stage] is not row):
        raise InputError(f"the plan lists {row.job} at {row.stage} twice")
    if not rows:
        raise InputError("the plan has no operations")
    # A plan that carries its instance can roll on until none of its jobs is left.
    names, stages = {name for name, _ in rows}, {stage for _, stage in rows}
    if not (names & {own.name for own in instance.jobs} or plan.instance):
        raise InputError(f"the plan has none of the instance's {job}s")
    if not stages & {stage.name for stage in instance.stages}:
        raise InputError("the plan has none of the instance's stages")


def _on_one_clock(instance: Instance, plan: SavedPlan) -> tuple[Instance, SavedPlan, Exact]:
    """That which begins first, with no stand-ins; and how much the instance's times have grown."""
    earlier, ahead = plan.instance and without_stand_ins(plan.instance), exact(0)
    if earlier and bool(earlier.clock) != bool(instance.clock):
        has, lacks = ("plan", "instance") if earlier.clock else ("instance", "plan")
        raise InputError(f"the {has} has a clock, and the {lacks} has none")
    if earlier and earlier.clock and instance.clock:
        ahead = minutes_between(instance.clock, earlier.clock)
    starts = [exact(row.start) + ahead for row in (*plan.planned, *plan.operations)]
    by = ceil(-min(0, ahead, *starts)) if instance.clock else 0
    for (job, stage), edit in plan.edits.items() if instance.clock else ():
        if edit.get("start", 0) < min(row.start for row in plan.planned) - WEEK:
            raise InputError(f"{job} at {stage} is said to start over a week before the plan does")

    def moved(edit: Mapping[str, Any]) -> dict[str, Any]:
        times = {k: x for k, x in edit.items() if k in ("start", "end") and x is not None}
        return {**edit, **{name: plain(exact(time) + ahead + by) for name, time in times.items()}}

    plan = replace(
        plan,
        planned=[row.shifted(ahead + by) for row in plan.planned if row.stage not in STAGES],
        instance=earlier and shifted(earlier, ahead + by),
        edits={key: moved(edit) for key, edit in plan.edits.items()},
    )
    for job, stage in plan.edits:
        if stage in STAGES:
            raise InputError(f"the row of {job} was changed; give or take back an outage instead")
    return shifted(instance, by), plan, by
