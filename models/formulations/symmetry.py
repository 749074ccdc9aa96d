"""Of identical machines or bins, the i-th task that could use them may use only the first i.

Any schedule fits this rule once they are renamed in order of first use, as the incumbent is here.
An added rule could tell them apart, so a model that is to be extended keeps every option.
"""

from hfsolve.core.shop import Slot
from hfsolve.models.pools import bin_pools, identical_machines, usable_pools
from hfsolve.models.problem import Problem

Options = dict[int, list[int]]  # by task


def machine_options(problem: Problem) -> tuple[Options, list[int]]:
    """Each task's machines, and the one that it has in the incumbent."""
    shop, plan = problem.shop, problem.best_plan
    options: Options = {t: [] for t in range(len(shop.tasks))}
    machine = list(plan.machine)
    for alike in identical_machines(shop):
        users = [t for t, task in enumerate(shop.tasks) if alike[0] in task.durations]
        renamed: dict[int, int] = {}
        for rank, t in enumerate(users, start=1):
            options[t] += alike if problem.extensible else alike[:rank]
            if plan.machine[t] in alike:
                machine[t] = alike[renamed.setdefault(plan.machine[t], len(renamed))]
    return options, machine


def bin_options(problem: Problem) -> tuple[list[Slot], Options, list[Slot | None]]:
    """The copies of bins; each hand-over's numbers among them; and its copy in the incumbent."""
    shop, plan = problem.shop, problem.best_plan
    pools = bin_pools(shop, merge=not problem.extensible)
    usable = {a: set(usable_pools(shop, pools, a)) for a, _ in shop.hand_overs()} if pools else {}
    copies: list[Slot] = []
    options: Options = {a: [] for a in usable}
    slot = list(plan.slot)
    for p, pool in enumerate(pools):
        users = [a for a in usable if p in usable[a]]
        own = pool.slots[: 1 if pool.unlimited else len(users)]
        numbers = list(range(len(copies), len(copies) + len(own)))
        copies += own
        bins = {each.bin for each in pool.slots}
        renamed: dict[Slot, int] = {}
        for rank, a in enumerate(users, start=1):
            options[a] += numbers if problem.extensible else numbers[:rank]
            if (used := plan.slot[a]) and used.bin in bins:
                slot[a] = own[0 if pool.unlimited else renamed.setdefault(used, len(renamed))]
    return copies, options, slot
