"""Reduced-cost fixing: the starts that prices on machine time leave open to a better schedule.

A schedule costs at least the price bound, plus what each job pays beyond its cheapest way. So a
start that makes its job pay more than the gap is in no schedule better than the best one known.
"""

import numpy as np

from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Shop
from hfsolve.core.witnesses import PricesWitness
from hfsolve.models.bounds import price_kernel
from hfsolve.models.bounds.prices import Lagrangian
from hfsolve.models.bounds.relaxation import Relaxation


def open_starts(
    shop: Shop, criterion: Criterion, witness: PricesWitness, value: int
) -> list[list[list[int]]] | None:
    """For each task, intervals that hold its start in every schedule with a sum below `value`.

    None unless the witness has a price for every step.
    """
    if witness.block != shop.time(1) or witness.scale is None:
        return None
    rows = {group.machines[0]: group.prices for group in witness.groups}
    scale = witness.scale // (shop.weight_step.denominator if criterion.weighted else 1)
    end = min(job.release for job in shop.jobs) + max(map(len, rows.values()), default=1)
    lagrangian = Lagrangian(Relaxation(shop, criterion), end, block=1, scale=scale)
    paid = np.zeros((len(lagrangian.groups), lagrangian.horizon + 1), np.int64)
    for row, group in zip(paid, lagrangian.groups, strict=True):
        prices = rows.get(shop.machine_names[group[0]], [])
        row[1 : len(prices) + 1] = prices
    np.cumsum(paid, axis=1, out=paid)

    costs = [price_kernel.costs_through(lagrangian.chains, j, paid) for j in range(len(shop.jobs))]
    cheapest = [int(table[0].min()) for table in costs]
    gap = (value - 1) * scale - (sum(cheapest) - int(paid[:, -1] @ lagrangian.sizes[:, 0]))
    starts = []
    for job, table, least in zip(shop.jobs, costs, cheapest, strict=True):
        for task, row in zip(job.tasks, table, strict=True):
            head = lagrangian.start + int(lagrangian.chains.head[task])
            edges = np.flatnonzero(np.diff(row - least <= gap, prepend=False, append=False))
            spans = (edges.reshape(-1, 2) + np.array([head, head - 1])).tolist()
            if (
                spans and spans[-1][1] == head + len(row) - 1
            ):  # The last delay stands for all above.
                spans[-1][1] = price_kernel.IMPOSSIBLE
            starts.append(spans)
    return starts
