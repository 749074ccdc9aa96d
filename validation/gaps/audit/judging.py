"""A heuristic's attempt, checked and held against the best that is known."""

from collections.abc import Callable
from functools import partial

from hfsolve.core.errors import InputError, SolverError
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values, plain_value, show_value
from hfsolve.core.schedule import Result
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.report import AuditRow
from hfsolve.validation.gaps.certificate import difference, relative_gap
from hfsolve.validation.timing import check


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
    numbers, failure, message = checked_values(instance, best.objective, made)
    if failure:
        return row(status=failure, message=message)
    values, lower, upper = map(exact_values, (numbers, best.lower_bound, best.value))
    value = plain_value(values)
    if values < lower:
        raise SolverError(
            f"{label}: a valid schedule has {show_value(value)}, "
            f"below the bound {show_value(best.lower_bound)}"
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
