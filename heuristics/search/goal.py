"""An objective as the kernels take it."""

import numpy as np

from hfsolve.core.errors import TooLargeError
from hfsolve.core.objectives import Criterion, Objective
from hfsolve.core.shop import Shop
from hfsolve.heuristics.search import goal_kernel
from hfsolve.heuristics.search.goal_kernel import NEVER, Goal

# Of two criteria, the first guides the search so many times as strongly.
_PRECEDENCE = 20


def goal_of(shop: Shop, objective: Objective) -> Goal:
    duration = sum(task.shortest for task in shop.tasks) / len(shop.tasks)
    weights = [[criterion.weight(job) for job in shop.jobs] for criterion in objective]
    origins = [[criterion.origin(job) for job in shop.jobs] for criterion in objective]
    reach = shop.horizon() + max(abs(origin) for row in origins for origin in row)
    if max(len(shop.jobs), *map(sum, weights)) * reach >= NEVER:
        raise TooLargeError("the times and weights are too large for the search's 64 bits")
    worth = [
        (1 if criterion.measure == "late" else 1 / duration)
        / max(sum(row) / len(row), 1e-9)
        * float(_PRECEDENCE) ** (len(objective) - 1 - rank)
        for rank, (criterion, row) in enumerate(zip(objective, weights, strict=True))
    ]
    measures = np.array(list(map(measure_of, objective)), np.int64)
    leads = [j if job.lead is None else job.lead for j, job in enumerate(shop.jobs)]
    lead = np.array(leads if shop.split_orders else [], np.int64)
    origin, weight = np.array([origins, weights], np.int64)
    return Goal(measures, origin, weight, np.array(worth), duration, lead)


def measure_of(criterion: Criterion) -> int:
    if not criterion.summed:
        return goal_kernel.LARGEST
    sums = {"tardiness": goal_kernel.TARDINESS, "late": goal_kernel.LATE}
    return sums.get(criterion.measure, goal_kernel.LINEAR)
