"""The rows of an audit."""

from dataclasses import dataclass, field

from hfsolve.core.schedule import Value

VERDICTS = ("optimal", "suboptimal", "undecided")
# These say nothing against the heuristic.
SKIPPED = ("infeasible-instance", "bad-instance")


@dataclass(frozen=True, kw_only=True)
class AuditRow:
    """One run on one instance. `gap` is to the optimum if `proven`, and else to `lower_bound`.

    `known_lower` and `known_upper` are published bounds, from `known_source`, on which no verdict
    rests. `overtaking` marks a permutation that is held against an optimum in which jobs may
    overtake each other. Where proofs were asked for, `verified` says whether the optimum has one.
    `lines` says which part of a longer output was judged, and `unseen` what counted that the
    heuristic's input lacked.
    """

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
    heuristic: str | None = None
    seed: int | None = None
    jobs: int | None = None
    stages: int | None = None
    known_lower: float | None = None
    known_upper: float | None = None
    decoding: str | None = None
    overtaking: bool | None = None
    verified: bool | None = None
    lines: str | None = None
    unseen: str | None = None
    known_source: str | None = None
