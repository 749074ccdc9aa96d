"""The plans that none found dominates, and what is proven about the schedules not found.

Of the two criteria, x is the one that is limited, and y the one that is minimised.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hfsolve.core.errors import SolverError
from hfsolve.core.graph.selection import left_shifted
from hfsolve.core.objectives import Objective, objective_name, score
from hfsolve.core.shop import Plan, Shop

Point = tuple[int, int]


class Gap(NamedTuple):
    """A box in which a schedule may lie that no plan found equals or dominates.

    Its edges belong to it. The upper ones are whole numbers, or infinite at the ends of the front.
    """

    least_x: int
    most_x: float
    least_y: int
    most_y: float


class Archive:
    """Every claim about a front follows from `plans`, `least_x` and `bounds`, in this one place."""

    def __init__(self, shop: Shop, criteria: Objective, least_x: int, least_y: int) -> None:
        self.shop, self.criteria, self.least_x = shop, criteria, least_x
        self.plans: dict[Point, Plan] = {}
        # For each limit, a lower bound on y in the schedules whose x keeps it.
        self.bounds: dict[float, int] = {math.inf: least_y}

    @property
    def points(self) -> list[Point]:
        """With x rising, and so with y falling."""
        return sorted(self.plans)

    def offer(self, plan: Plan) -> None:
        if self._is_new(*score(self.shop, self.criteria, plan)):
            x, y = score(self.shop, self.criteria, plan := left_shifted(self.shop, plan))
            kept = {point: own for point, own in self.plans.items() if point[0] < x or point[1] < y}
            self.plans = kept | {(x, y): plan}

    def _is_new(self, x: int, y: int) -> bool:
        return all(x < other_x or y < other_y for other_x, other_y in self.plans)

    def best_within(self, limit: float) -> Plan:
        return self.plans[max(point for point in self.plans if point[0] <= limit)]

    def raise_bound(self, limit: float, bound: int) -> None:
        self.bounds[limit] = max(bound, self.bounds.get(limit, bound))

    def least_y(self, limit: float) -> int:
        """A bound under one limit holds under every tighter one."""
        return max(bound for own, bound in self.bounds.items() if own >= limit)

    def has_none(self, most_x: float, most_y: float) -> bool:
        """Whether it is proven that no schedule keeps both limits."""
        return most_x < self.least_x or most_y < self.least_y(most_x)

    def is_proven(self, point: Point) -> bool:
        x, y = point
        return self.has_none(x, y - 1) and self.has_none(x - 1, y)

    def gaps(self) -> Iterator[Gap]:
        """From left to right: before the first point, and then below each, up to the next."""
        lefts = [(self.least_x, math.inf), *self.points]
        nexts = [*(x for x, _ in self.points), math.inf]
        for (x, y), next_x in zip(lefts, nexts, strict=True):
            if not self.has_none(next_x - 1, y - 1):
                yield Gap(x, next_x - 1, self.least_y(next_x - 1), y - 1)

    def check_bounds(self) -> None:
        """A plan where none was to be is a fault, and is never passed over."""
        for point in self.plans:
            if self.has_none(*point):
                raise SolverError(
                    f"a bound ruled out {point} for {objective_name(self.criteria)}, counted in "
                    "steps, but a schedule has those values"
                )
