"""What an audit found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.formats.tables.sheets import format_csv
from hfsolve.core.numbers import Exact, Rounded, exact, exact_values, show
from hfsolve.core.schedule import Value

VERDICTS = ("optimal", "suboptimal", "undecided")
# These say nothing against the heuristic.
SKIPPED = ("infeasible-instance", "bad-instance")


@dataclass(frozen=True, kw_only=True)
class AuditRow:
    """One instance. `gap` is to the optimum if `proven`, and otherwise to `lower_bound`."""

    instance: str
    status: str
    value: Value | None = None
    lower_bound: Value | None = None
    upper_bound: Value | None = None
    proven: bool | None = None
    gap: Value | None = None
    relative_gap: float | None = None
    seconds: float | None = None
    message: str | None = None
    instance_hash: str | None = field(default=None, repr=False)


class Gaps(NamedTuple):
    """Over some rows. The ratios are None unless every row has one.

    `worst` and `worst_relative` are both those of `worst_instance`. It has the greatest ratio or,
    with no ratios, the greatest gap.
    """

    instances: int
    mean: Value
    worst: Value
    mean_relative: float | None
    worst_relative: float | None
    worst_instance: str


@dataclass(frozen=True)
class Audit:
    """A row for each instance, and their summary."""

    heuristic: str
    objective: str
    rows: Sequence[AuditRow] = field(repr=False)
    interrupted: bool = False

    @property
    def judged(self) -> list[AuditRow]:
        """The rows of instances that have a schedule to find."""
        return [row for row in self.rows if row.status not in SKIPPED]

    @property
    def failures(self) -> list[AuditRow]:
        """The rows with no valid schedule."""
        return [row for row in self.judged if row.status not in VERDICTS]

    @property
    def share_optimal(self) -> float | None:
        """The share proven optimal. A failure counts as not optimal."""
        return fmean(row.status == "optimal" for row in self.judged) if self.judged else None

    @property
    def proven_gaps(self) -> Gaps | None:
        """To proven optima: these are the heuristic's true gaps."""
        return _gaps([row for row in self.rows if row.proven is True])

    @property
    def bound_gaps(self) -> Gaps | None:
        """To lower bounds, where no optimum was proven: the true gaps are at most these."""
        return _gaps([row for row in self.rows if row.proven is False])

    def exceeding(self, max_gap: float | str) -> list[AuditRow]:
        """The rows that are not shown to be within a gap.

        Args:
            max_gap: A difference such as 3, or a share of the lower bound such as "5%".
        """
        limit, relative = parse_gap(max_gap, self.objective)

        def within(row: AuditRow) -> bool:
            if not (isinstance(row.gap, int | float) and isinstance(row.lower_bound, int | float)):
                return row.status == "infeasible-instance"
            if relative and row.gap:
                return row.lower_bound > 0 and limit >= 100 * _ratio(row)
            return limit >= exact(row.gap)

        return [row for row in self.rows if not within(row)]

    def to_dict(self) -> dict[str, Any]:
        gaps = {"proven_gaps": self.proven_gaps, "bound_gaps": self.bound_gaps}
        return {
            "format": "hfsolve-audit/1",
            "heuristic": self.heuristic,
            "objective": self.objective,
            "interrupted": self.interrupted,
            "share_optimal": self.share_optimal,
            "failures": len(self.failures),
            **{key: summary and summary._asdict() for key, summary in gaps.items()},
            "rows": [dict(vars(row)) for row in self.rows],
        }

    def to_csv(self) -> str:
        columns = [column.name for column in fields(AuditRow)]
        return format_csv([columns, *(vars(row).values() for row in self.rows)])


def _gaps(rows: Sequence[AuditRow]) -> Gaps | None:
    if not rows:
        return None
    gaps: list[Any] = [row.gap for row in rows]
    ratios = [row.relative_gap for row in rows if row.relative_gap is not None]
    relative = len(ratios) == len(rows)
    worst = max(rows, key=lambda row: [_ratio(row)] if relative else exact_values(row.gap))
    assert worst.gap is not None
    return Gaps(
        len(rows),
        [*map(fmean, zip(*gaps, strict=True))] if isinstance(gaps[0], list) else fmean(gaps),
        worst.gap,
        fmean(ratios) if relative else None,
        worst.relative_gap if relative else None,
        worst.instance,
    )


def _ratio(row: AuditRow) -> Exact:
    return Fraction(exact_values(row.gap)[0], exact_values(row.lower_bound)[0])


def parse_gap(max_gap: float | str, objective: str | None) -> tuple[Decimal, bool]:
    """The number, and whether it is a percentage."""
    text = show(max_gap) if isinstance(max_gap, Rounded) else str(max_gap).strip()
    try:
        limit = Decimal(text.removesuffix("%"))
    except InvalidOperation:
        limit = Decimal(-1)
    if not (limit.is_finite() and 0 <= limit < 10**30):
        raise InputError(f"the greatest gap is a number such as 3, or 5%, not {max_gap!r}")
    if objective and "," in objective:
        raise InputError("a greatest gap needs an objective with one criterion")
    if objective and text.endswith("%") and ("late" in objective or "tardiness" in objective):
        raise InputError(f"due dates make a percentage of {objective} meaningless; give a number")
    return limit, text.endswith("%")
