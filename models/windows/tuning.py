"""The tuned numbers of the search on windows."""

from typing import NamedTuple

EFFORT_PER_SECOND = 200_000_000  # on one core, roughly


class Tuning(NamedTuple):
    """They steer the search, and no verdict rests on them."""

    unit: float  # what a split may hope to gain, in prices
    steps: int = 70  # of the prices, at each node
    pace: float = 55.0  # The first step is as if so many units were to be gained.
    last_pace: float = 0.07  # the last, as a share of the first
    gap_share: float = 0.3  # Near the limit, this share of the gap stands in for the unit.
    momentum: float = 0.94
    together: float = 0.1  # how far the families at a stage move their prices as one
    recency: float = 5.0  # Step n has the weight recency / n in the average of the prices.
    probes: int = 8  # the most choices that are tried at a node
    reliable: int = 4  # After so many probes, a choice's pseudo-cost is trusted.
    least_gain: float = 0.05  # in units: a side that gains less counts as if it gained this
    others_worth: float = 0.02  # Choices of machine and bin gain less than they seem to.
    dive_share: float = 0.1  # of the effort
    rounding_share: float = 0.05
