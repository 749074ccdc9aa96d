"""Every tuned number of the sweep along a front."""

from typing import NamedTuple


class Pace(NamedTuple):
    """An attempt is a run of the engines under one limit. Times are in seconds."""

    first_seconds: float = 2  # for an attempt in the first round, at most
    first_share: float = 1 / 12  # of the time limit, likewise
    least_seconds: float = 0.15  # In less, the exact engines don't begin.
    growth: float = 4  # Each attempt starts afresh, so those before it should cost little.
    # Once both ends are proven the rest is likely to be too, so an attempt has this part of the
    # time that is left, up to so long.
    patient_share: float = 1 / 6
    patient_seconds: float = 30
    failures: int = 8  # So many attempts that run out of time end a round.
    widest: float = 0.2  # Where proofs fail, a gap over this part of the front is halved.


PACE = Pace()
