"""The table that a paper prints: each heuristic's mean deviations, by size of instance."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from statistics import fmean, mean, stdev
from typing import NamedTuple, TypeVar

from hfsolve.core.numbers import exact_values
from hfsolve.core.schedule import Value
from hfsolve.validation.gaps.audit.rows import VERDICTS, AuditRow
from hfsolve.validation.gaps.certificate import has_ratios

Key = TypeVar("Key")


class Summary(NamedTuple):
    """One heuristic on instances of one size, such as "20x5" for jobs and stages, or on "all".

    `to_optimum` is the mean deviation over the `proven` instances, `to_bound` over the `unproven`
    ones, and `to_known` over those with a `known` value. Each is a ratio if `relative`, and else a
    difference. Runs that `failed` are in no mean, and count as not optimal. Of the
    proven optima, `verified` were asked for a proof, and have one.

    `to_best` is over all the instances, from the best value that is known or was found, and
    `spread` is the standard deviation of that among the instances.
    """

    size: str
    heuristic: str
    instances: int
    failed: int
    proven: int
    to_optimum: float | None
    unproven: int
    to_bound: float | None
    known: int
    to_known: float | None
    share_optimal: float
    seconds: float | None
    relative: bool
    verified: int
    to_best: float | None
    spread: float | None


def grouped(rows: Iterable[AuditRow], key: Callable[[AuditRow], Key]) -> dict[Key, list[AuditRow]]:
    groups: dict[Key, list[AuditRow]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def by_heuristic(rows: Iterable[AuditRow]) -> dict[str, list[AuditRow]]:
    return grouped(rows, lambda row: row.heuristic or "")


def by_instance(rows: Iterable[AuditRow]) -> dict[tuple[str, str | None], list[AuditRow]]:
    return grouped(rows, lambda row: (row.instance, row.instance_hash))


def is_relative(rows: Sequence[AuditRow], objective: str) -> bool:
    """A reference of 0 has no ratio."""
    references = [x for row in rows for x in (row.lower_bound, row.known_upper) if x is not None]
    positive = all(exact_values(reference)[0] > 0 for reference in references)
    return positive and has_ratios(objective.partition(",")[0])


def deviation(row: AuditRow, reference: Value | None, *, relative: bool) -> Fraction:
    """In the first criterion, if there are several."""
    value, base = exact_values(row.value)[0], exact_values(reference)[0]
    return Fraction(value - base, base if relative else 1)


def best_value(row: AuditRow) -> Value | None:
    """Published or found. A published value below the proven bound is for some other problem."""
    known = exact_values(row.known_upper)
    if known and exact_values(row.lower_bound) <= known < exact_values(row.upper_bound):
        return row.known_upper
    return row.upper_bound


def summaries(rows: Sequence[AuditRow], objective: str) -> list[Summary]:
    sizes = grouped(rows, lambda row: (row.jobs or 0, row.stages or 0))
    groups = {f"{n}x{m}" if n else "unknown": sizes[n, m] for n, m in sorted(sizes)}
    if len(groups) > 1:
        groups["all"] = list(rows)
    relative = is_relative(rows, objective)
    return [
        _summary(size, name, own, relative)
        for size, group in groups.items()
        for name, own in by_heuristic(group).items()
    ]


def _summary(size: str, heuristic: str, rows: Sequence[AuditRow], relative: bool) -> Summary:
    valid = [row for row in rows if row.status in VERDICTS]

    def deviations(reference: Callable[[AuditRow], Value | None]) -> list[Fraction]:
        """For each instance that has this reference, the mean over the seeds."""
        return [
            mean(deviation(row, reference(row), relative=relative) for row in runs)
            for runs in by_instance(row for row in valid if reference(row) is not None).values()
        ]

    def mean_to(reference: Callable[[AuditRow], Value | None]) -> tuple[int, float | None]:
        means = deviations(reference)
        return len(means), float(mean(means)) if means else None

    to_best = deviations(best_value)
    return Summary(
        size,
        heuristic,
        len(by_instance(rows)),
        len(rows) - len(valid),
        *mean_to(lambda row: row.lower_bound if row.proven else None),
        *mean_to(lambda row: None if row.proven else row.lower_bound),
        *mean_to(lambda row: row.known_upper),
        fmean(row.status == "optimal" for row in rows),
        fmean(row.seconds or 0 for row in valid) if valid else None,
        relative,
        len(by_instance(row for row in valid if row.verified)),
        float(mean(to_best)) if to_best else None,
        float(stdev(to_best)) if to_best[1:] else None,
    )
