"""What an audit of fronts found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from statistics import fmean
from typing import Any, NamedTuple

from hfsolve.core.formats.tables.sheets import format_csv
from hfsolve.validation.gaps.audit.rows import SKIPPED


@dataclass(frozen=True, kw_only=True)
class FrontAuditRow:
    """One run on one instance, with the figures of a FrontCertificate.

    The run gave so many `schedules`, and the reference front has so many `points`.
    """

    instance: str
    status: str
    heuristic: str | None = None
    seed: int | None = None
    schedules: int | None = None
    points: int | None = None
    complete: bool | None = None
    share_found: float | None = None
    hypervolume_ratio: float | None = None
    igd_plus: float | None = None
    reference_point: list[float] | None = None
    seconds: float | None = None
    message: str | None = None
    instance_hash: str | None = field(default=None, repr=False)


class FrontSummary(NamedTuple):
    """A heuristic's means, over its runs against fronts that are `complete`, or are not."""

    heuristic: str | None
    complete: bool
    runs: int
    share_found: float
    hypervolume_ratio: float
    igd_plus: float


@dataclass(frozen=True)
class FrontAudit:
    """A row for each instance, heuristic and seed, and their means."""

    heuristic: str
    objective: str
    rows: Sequence[FrontAuditRow] = field(repr=False)
    notes: Sequence[str] = ()
    interrupted: bool = False

    @property
    def failures(self) -> list[FrontAuditRow]:
        """The runs that gave no schedule, or an invalid one. They are in no mean."""
        fine = ("optimal", "suboptimal", "undecided", *SKIPPED)
        return [row for row in self.rows if row.status not in fine]

    @property
    def table(self) -> list[FrontSummary]:
        """True fronts are kept apart from those that are only the best known."""
        groups: dict[tuple[str | None, bool], list[Any]] = {}
        for row in self.rows:
            if row.share_found is not None and row.status != "invalid":
                figures = row.share_found, row.hypervolume_ratio, row.igd_plus
                groups.setdefault((row.heuristic, bool(row.complete)), []).append(figures)
        return [
            FrontSummary(*key, len(own), *map(fmean, zip(*own, strict=True)))
            for key, own in sorted(groups.items(), key=lambda group: not group[0][1])
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"format": "hfsolve-front-audit/1", **vars(self)} | {
            "failures": len(self.failures),
            "table": [line._asdict() for line in self.table],
            "rows": [dict(vars(row)) for row in self.rows],
        }

    def to_csv(self) -> str:
        columns = [column.name for column in fields(FrontAuditRow)]
        return format_csv([columns, *(vars(row).values() for row in self.rows)])
