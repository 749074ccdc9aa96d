"""A heuristic's attempt, checked and held against the best that is known."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from hfsolve.core.errors import InputError, SolverError
from hfsolve.core.forms.claims import notes_on
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values, plain_value, show_value
from hfsolve.core.schedule import Result, ScheduledOperation
from hfsolve.core.shop import Shop
from hfsolve.core.translation import build_shop
from hfsolve.timing import Timing, check_timing, timing_of_form
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.rows import AuditRow
from hfsolve.validation.gaps.certificate import difference, relative_gap
from hfsolve.validation.gaps.overtaking import is_permutation_without_rule


def judged_rows(
    label: str,
    instance: Instance,
    best: Result,
    attempts: Sequence[Callable[[], Attempt]],
    *,
    verified: bool | None = None,
) -> list[AuditRow]:
    """A schedule that beats the solver's counts for every row, so all share one reference."""
    blank = AuditRow(
        instance=label,
        status="infeasible-instance",
        instance_hash=instance.hash,
        jobs=len(instance.jobs),
        stages=len(instance.stages),
    )
    if not best.operations:
        status = "infeasible-instance" if best.status == "infeasible" else "bad-instance"
        return [replace(blank, status=status, message=best.reason)] * len(attempts)
    shop, made = build_shop(instance), [attempt() for attempt in attempts]
    outcomes = [_checked(instance, best.objective, attempt, shop) for attempt in made]
    lower = exact_values(best.lower_bound)
    upper = min([exact_values(best.value), *(exact_values(o.values) for o in outcomes if o.values)])
    if upper < lower:
        raise SolverError(
            f"{label}: a valid schedule has {show_value(plain_value(upper))}, "
            f"below the bound {show_value(best.lower_bound)}"
        )

    def row(attempt: Attempt, outcome: _Outcome) -> AuditRow:
        base = replace(
            blank,
            seconds=round(attempt.seconds, 4),
            lower_bound=best.lower_bound,
            upper_bound=plain_value(upper),
            message=outcome.message,
            decoding=outcome.timing.decoding,
            lines=attempt.lines,
            unseen=attempt.unseen,
        )
        if outcome.failure:
            return replace(base, status=outcome.failure)
        values = exact_values(outcome.values)
        optimal, gap = values == lower, difference(plain_value(values), best.lower_bound)
        return replace(
            base,
            status="optimal" if optimal else "suboptimal" if values > upper else "undecided",
            value=plain_value(values),
            proven=lower == upper,
            verified=verified,
            gap=gap,
            relative_gap=relative_gap(best.objective, gap, best.lower_bound),
            overtaking=is_permutation_without_rule(shop, outcome.timing, optimal=optimal),
        )

    return list(map(row, made, outcomes))


def best_schedule(
    instance: Instance, objective: str, attempts: Sequence[Callable[[], Attempt]]
) -> Sequence[ScheduledOperation]:
    """Of those that are valid. It is empty if none is."""
    outcomes = (_checked(instance, objective, attempt(), None) for attempt in attempts)
    valid = [outcome for outcome in outcomes if outcome.values]
    return min(valid, key=lambda own: exact_values(own.values)).timing.operations if valid else ()


class _Outcome(NamedTuple):
    values: list[float]
    failure: str | None
    message: str | None
    timing: Timing = Timing((), [])


def checked_values(
    instance: Instance, objective: str, attempt: Attempt
) -> tuple[list[float], str | None, str | None]:
    """The schedule's value for each criterion; or no values, a failure and its message."""
    return _checked(instance, objective, attempt, None)[:3]


def _checked(instance: Instance, objective: str, attempt: Attempt, shop: Shop | None) -> _Outcome:
    if attempt.schedule is None:
        return _Outcome([], attempt.failure, attempt.message)
    try:
        timing = timing_of_form(instance, attempt.schedule, shop)
        verdict = check_timing(instance, timing)
    except InputError as error:
        return _Outcome([], "unreadable", str(error))
    if not verdict.ok:
        more = len(verdict.violations) - 1
        message = f"{verdict.violations[0]}{f' (+{more})' * bool(more)}"
        return _Outcome([], "invalid", ": ".join(filter(None, [attempt.lines, message])), timing)
    values = [verdict.values[name] for name in objective.split(",")]
    remarks = [attempt.message, *notes_on(attempt.claims, verdict.values, objective)]
    return _Outcome(values, None, "; ".join(filter(None, remarks)) or None, timing)
