"""From the starts, options and stores that the search has found, to a plan."""

from collections import defaultdict
from collections.abc import Sequence

from hfsolve.core.errors import SolverError
from hfsolve.core.graph.selection import left_shifted, stay
from hfsolve.core.shop import Plan, Shop
from hfsolve.models.pools import colour
from hfsolve.models.windows.arrays import Arrays
from hfsolve.models.windows.node_kernel import NONE, Array


def plan_from(arrays: Arrays, steps: Array, known: Plan) -> Plan:
    """The jobs that were dropped come last, one after another, each as it is in a `known` plan."""
    shop, network = arrays.shop, arrays.network
    machines, starts, slots = list(known.machine), list(known.start), list(known.slot)
    plan = Plan(machines, starts, slots)
    on_group, in_pool = defaultdict(list), defaultdict(list)
    placed = [t for t in range(len(shop.tasks)) if steps[t]["option"] != NONE]
    for t in placed:
        start, option, store = steps[t].tolist()
        starts[t], machines[t] = start + arrays.origin, arrays.options[option].machine
        on_group[machines[t]].append(t)
        if store != NONE and arrays.ways.pools[store] != NONE:
            in_pool[arrays.ways.pools[store]].append(t - 1)
    for group in network.machines:
        _name_machines(shop, plan, machines, group, on_group[group[0]])
    for pool, fillers in in_pool.items():
        _, copies, unlimited = network.pools[pool]
        for a, number in colour({a: stay(shop, plan, a) for a in fillers}):
            slots[a] = copies[0 if unlimited else number % len(copies)]
    idle = max(map(shop.longest_idle, range(len(shop.stages))))
    end = max((shop.end(plan, t) for t in placed), default=0)
    for job in shop.jobs:
        if steps[job.tasks[0]]["option"] == NONE:
            delay = max(end + idle - starts[job.tasks[0]], 0)
            for t in job.tasks:
                starts[t] += delay
            end = shop.end(plan, job.tasks[-1])
    return left_shifted(shop, plan)


def _name_machines(
    shop: Shop, plan: Plan, machines: list[int], group: Sequence[int], tasks: Sequence[int]
) -> None:
    """Each task takes the machine that came free last, among those that are ready for it.

    That leaves the machines which have changed over for the families that need them.
    """
    last: dict[int, int] = {}
    for t in sorted(tasks, key=plan.start.__getitem__):
        ready = [
            m for m, a in last.items() if shop.end(plan, a) + shop.idle_time(a, t) <= plan.start[t]
        ]
        ready.sort(key=lambda m: -shop.end(plan, last[m]))
        ready += [m for m in group if m not in last]
        if not ready:
            raise SolverError(f"branching on windows left no machine for {shop.label(t)}")
        machines[t], last[ready[0]] = ready[0], t
