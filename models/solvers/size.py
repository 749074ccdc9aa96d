"""Refusing a model that would be too large, before it is built and with no solver loaded."""

from collections import Counter, defaultdict
from math import comb

from hfsolve.core.errors import TooLargeError
from hfsolve.core.flow_lines.lines import is_permutation_flow_line, never_waits
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Shop
from hfsolve.models.pools import Pools, bin_pools, chained_machines, loads, usable_pools
from hfsolve.models.problem import Problem, windows

MAX_MIP_ROWS = 500_000
# In a time-indexed capacity, HiGHS does several times better with a task's start binaries than with
# their running totals, until they are more than so many.
MOST_TERMS = 25
MAX_CPSAT_PARTS = 1_000_000
# CP-SAT reports its bound as a float, which holds whole numbers exactly up to here.
MAX_CPSAT_VALUE = 2**53


def _disjunctive_rows(problem: Problem) -> int:
    shop = problem.shop
    on_machine = Counter(machine for task in shop.tasks for machine in task.durations)
    chained = chained_machines(shop)
    rows = sum(2 * comb(users, 2) * (1 + (m in chained)) for m, users in on_machine.items())
    rows += sum(on_machine.values()) * bool(shop.transport)
    rows += 2 * comb(len(shop.jobs), 2) * shop.permutation
    rows += sum(2 * on_machine[m] * len(outages) for m, outages in shop.downtime.items())
    if rows <= MAX_MIP_ROWS:
        pools, in_pool = bin_pools(shop, merge=not problem.extensible), Counter[int]()
        for a, b in shop.hand_overs():
            for p in usable_pools(shop, pools, a):
                in_pool[p] += 1
                copies = 1 if pools[p].unlimited else min(len(pools[p].slots), in_pool[p])
                rows += copies * len(shop.tasks[a].durations) * len(shop.tasks[b].durations)
                rows += 0 if pools[p].unlimited else 2 * copies * (in_pool[p] - 1)
                rows += 4 * (in_pool[p] - 1) if shop.bin(pools[p].bin).sharing else 0
    return rows


def _time_indexed_rows(problem: Problem) -> int:
    shop, (earliest, latest) = problem.shop, windows(problem)
    pools = Pools(shop, merge=not problem.extensible)
    options = [len(pools.for_task(t)) for t in range(len(shop.tasks))]
    rows = 0
    for t, task in enumerate(shop.tasks):
        idle, width = shop.idle_between_families(task.stage), latest[t] - earliest[t]
        terms = min(task.shortest + idle, MOST_TERMS)
        rows += width + options[t] * (width + (width + idle) * bool(idle)) * (1 + terms // 4)
        waits = bool(task.min_wait or shop.transport) + (task.max_wait is not None)
        rows += waits * options[t] * width
    for a, b in shop.hand_overs() if pools.bins and rows <= MAX_MIP_ROWS else ():
        for pool in map(pools.bins.__getitem__, pools.for_hand_over(a)):
            at_each_time = shop.overflows(a, pool.bin) * options[a] * options[b]
            at_each_time += 0 if pool.unlimited else 2 if shop.continuous else 4
            rows += at_each_time * (latest[b] - earliest[a])
    return rows


def _positional_rows(problem: Problem) -> int:
    shop = problem.shop
    on_machine = Counter(machine for task in shop.tasks for machine in task.durations)
    dense = problem.needs_job_times or shop.idle_between_families(0) > 0
    return sum(users**2 * (2 + dense * users // 2) for users in on_machine.values())


# Rough counts of each formulation's constraints. In a long one, every four terms count as one.
MIP_ROWS = {
    "disjunctive": _disjunctive_rows,
    "time-indexed": _time_indexed_rows,
    "positional": _positional_rows,
}


def check_mip_size(formulation: str, problem: Problem) -> None:
    if (rows := MIP_ROWS[formulation](problem)) > MAX_MIP_ROWS:
        coarser = ", another formulation or a coarser unit of time" * (
            formulation == "time-indexed"
        )
        raise TooLargeError(
            f"the instance is too large for mip: about {rows:,} constraints in the {formulation} "
            f"formulation could need many GB of memory, and the limit is {MAX_MIP_ROWS:,}; "
            f"use cpsat{coarser}"
        )


def check_cpsat_size(shop: Shop, objective: Objective, horizon: int | None = None) -> None:
    """With a `horizon`, the model is one that a user may extend."""
    pools, chained = Pools(shop, merge=horizon is None, chains=True), chained_machines(shop)
    options = [len(task.durations.keys() & pools.machines.keys()) for task in shop.tasks]
    members = Counter((t.stage, t.family) for t in shop.tasks if t.family)
    families = Counter(stage for (stage, _), count in members.items() if count > 1)
    parts = sum(
        count * (1 + (families[task.stage] if shop.idle_between_families(task.stage) else 0))
        for task, count in zip(shop.tasks, options, strict=True)
    )
    on_machine = Counter(machine for task in shop.tasks for machine in task.durations)
    parts += sum(on_machine[m] ** 2 * (shop.permutation + (m in chained)) for m in pools.machines)
    if never_waits(shop) and is_permutation_flow_line(shop):
        parts += len(shop.jobs) ** 2  # It may be solved as a circuit.
    sharers: dict[int, list[int]] = defaultdict(list)  # by copy of a shared bin
    for a, b in shop.hand_overs() if pools.bins else ():
        for p in pools.for_hand_over(a):
            bin = pools.bins[p].bin
            parts += 2 + shop.overflows(a, bin) * options[a] * options[b]
            if sharing := shop.bin(bin).sharing:
                parts += 2 + len(sharers[p]) * (sharing == "family")
                sharers[p].append(a)
        if parts > MAX_CPSAT_PARTS:
            break
    if parts > MAX_CPSAT_PARTS:
        raise TooLargeError(
            f"the instance is too large for cpsat: more than {MAX_CPSAT_PARTS:,} intervals and "
            "constraints could need many GB of memory"
        )
    horizon = horizon or shop.horizon()
    for p, users in sharers.items():
        # A copy's cumulative multiplies its room by time, on a clock with a tick for each batch.
        room, _ = loads(shop, bin := pools.bins[p].bin, users)
        if horizon * len(users) * max(room, parts // 500) > MAX_CPSAT_VALUE:
            raise TooLargeError(
                f"the sizes and times in bin {shop.bin(bin).name} are too large for cpsat to be "
                "exact; give the sizes fewer decimals, or use a larger unit of time"
            )
    for criterion in objective:
        reach = horizon + max(abs(criterion.origin(job)) for job in shop.jobs)
        weights = sum(map(criterion.weight, shop.jobs)) if criterion.summed else 1
        if (
            max(weights * (1 if criterion.measure == "late" else reach), reach * parts // 500)
            > MAX_CPSAT_VALUE
        ):
            raise TooLargeError(
                f"the numbers of {criterion.name} are too large for cpsat to be exact; "
                "use fewer decimals, smaller weights or a larger unit of time"
            )
