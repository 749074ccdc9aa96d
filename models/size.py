"""Refusing a model that would be too large, before it is built and with no solver loaded."""

from collections import Counter
from math import comb

from hfsolve.core.errors import TooLargeError
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Shop
from hfsolve.models.pools import bin_pools, identical_machines, usable_pools

MAX_MIP_ROWS = 500_000
MAX_CPSAT_PARTS = 1_000_000
# CP-SAT reports its bound as a float, which holds whole numbers exactly up to here.
MAX_CPSAT_VALUE = 2**53


def check_mip_size(shop: Shop) -> None:
    on_machine = Counter(machine for task in shop.tasks for machine in task.durations)
    rows = sum(2 * comb(users, 2) for users in on_machine.values())
    if rows <= MAX_MIP_ROWS:
        pools, in_pool = bin_pools(shop), Counter[int]()
        for a, b in shop.hand_overs():
            for p in usable_pools(shop, pools, a):
                in_pool[p] += 1
                copies = 1 if pools[p].unlimited else min(len(pools[p].slots), in_pool[p])
                rows += copies * len(shop.tasks[a].durations) * len(shop.tasks[b].durations)
                rows += 0 if pools[p].unlimited else 2 * copies * (in_pool[p] - 1)
    if rows > MAX_MIP_ROWS:
        raise TooLargeError(
            f"the instance is too large for mip: about {rows:,} constraints could need many GB of "
            f"memory, and the limit is {MAX_MIP_ROWS:,}; use cpsat"
        )


def check_cpsat_size(shop: Shop, objective: Objective) -> None:
    firsts = {alike[0] for alike in identical_machines(shop)}
    options = [
        len(t.durations if shop.stages[t.stage].changeover else t.durations.keys() & firsts)
        for t in shop.tasks
    ]
    members = Counter((t.stage, t.family) for t in shop.tasks if t.family)
    families = Counter(stage for (stage, _), count in members.items() if count > 1)
    parts = sum(
        count * (1 + (families[task.stage] if shop.stages[task.stage].changeover else 0))
        for task, count in zip(shop.tasks, options, strict=True)
    )
    pools, bins = bin_pools(shop), shop.bins or ()
    for a, b in shop.hand_overs() if pools else ():
        for p in usable_pools(shop, pools, a):
            capacity = bins[pools[p].bin].capacity
            tight = capacity is not None and capacity < shop.tasks[a].size
            parts += 2 + tight * options[a] * options[b]
        if parts > MAX_CPSAT_PARTS:
            break
    if parts > MAX_CPSAT_PARTS:
        raise TooLargeError(
            f"the instance is too large for cpsat: more than {MAX_CPSAT_PARTS:,} intervals and "
            "constraints could need many GB of memory"
        )
    for criterion in objective:
        reach = shop.horizon() + max(abs(criterion.origin(job)) for job in shop.jobs)
        weights = sum(map(criterion.weight, shop.jobs)) if criterion.summed else 1
        if (
            max(weights * (1 if criterion.measure == "late" else reach), reach * parts // 500)
            > MAX_CPSAT_VALUE
        ):
            raise TooLargeError(
                f"the numbers of {criterion.name} are too large for cpsat to be exact; "
                "use fewer decimals, smaller weights or a larger unit of time"
            )
