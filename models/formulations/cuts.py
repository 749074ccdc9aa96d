"""The CP-SAT model with cuts: constraints that lose no optimum, and shorten its proof.

CP-SAT's linear relaxation sees little of a `no_overlap`, and its search tries each naming of like
machines. Each cut here is for a kind of shop on which it was measured to pay.
"""

from collections import defaultdict
from itertools import combinations, pairwise

from hfsolve.core.graph.lags import heads_and_tails
from hfsolve.core.objectives import Criterion
from hfsolve.models.formulations.cpsat import CpSat, Expression, rule
from hfsolve.models.pools import identical_machines
from hfsolve.models.problem import Problem

_MOST_TASKS = 30  # on one machine; the cuts grow with the square of their number


class CpSatWithCuts(CpSat):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        shop, criterion = self.shop, problem.criteria[-1]
        lone = {
            pool: tasks
            for pool, tasks in self.users.items()
            if len(self.pools.machines[pool]) == 1 and len(tasks) <= _MOST_TASKS
        }
        for machine, tasks in lone.items():
            idle = shop.idle_between_families(shop.tasks[tasks[0]].stage)
            compulsory = all(len(self.assign[t]) == 1 for t in tasks)
            if not criterion.summed and idle:
                self.machine_load(machine, tasks, idle, criterion)
            elif criterion.summed and compulsory and criterion.measure in ("completion", "flow"):
                self.waiting(machine, tasks)
        for alike in identical_machines(shop):
            if alike[0] in lone:
                self.first_use(alike, lone[alike[0]])
        self.bins_together()

    @rule
    def machine_load(self, machine: int, tasks: list[int], idle: int, criterion: Criterion) -> None:
        """A machine waits for its first task and does its work. Then its last job has a way to go.

        It changes over at least once for each family but the first.
        """
        shop, (heads, tails) = self.shop, heads_and_tails(self.shop)
        before = min(heads[t] for t in tasks)
        after = min(tails[t] - criterion.origin(shop.jobs[shop.tasks[t].job]) for t in tasks)
        work = sum(shop.tasks[t].durations[machine] * self.assign[t][machine] for t in tasks)
        changeovers = idle * (sum(self.families_on(machine, tasks)) - 1)
        self.model.add(before + work + changeovers + after <= self.value)

    def families_on(self, machine: int, tasks: list[int]) -> list[Expression]:
        """A literal for each family that the machine may run. A task with none is its own."""
        families = defaultdict(list)
        for t in tasks:
            families[self.shop.tasks[t].family or (t,)].append(self.assign[t][machine])
        used = []
        for literals in families.values():
            used.append(self.integer(0, 1, max(map(self.hinted, literals))))
            self.model.add_max_equality(used[-1], literals)
        return used

    @rule
    def waiting(self, machine: int, tasks: list[int]) -> None:
        """A task starts no sooner than all that goes before it on its machine can be done."""
        ahead: dict[int, list[Expression]] = {t: [] for t in tasks}
        for t, u in combinations(tasks, 2):
            before = self.integer(0, 1, int(self.hint.start[t] < self.hint.start[u]))
            for first, second, chosen in ((t, u, before), (u, t, ~before)):
                self.model.add(self.starts[second] >= self.ends[first]).only_enforce_if(chosen)
                ahead[second].append(self.shop.tasks[first].durations[machine] * chosen)
        opens = min(self.windows.earliest_start[t] for t in tasks)
        for t in tasks:
            self.model.add(self.starts[t] >= opens + sum(ahead[t]))

    @rule
    def first_use(self, alike: list[int], tasks: list[int]) -> None:
        """Like machines that aren't pooled are named in the order of their longest tasks.

        Any schedule can be renamed so. The order of the names is the incumbent's.
        """
        tasks = sorted(tasks, key=lambda t: -self.shop.tasks[t].shortest)
        used = [self.hint.machine[t] for t in tasks if self.hint.machine[t] in alike]
        for one, other in pairwise(dict.fromkeys([*used, *alike])):
            for place, t in enumerate(tasks):
                longer = [self.assign[u][one] for u in tasks[:place]]
                self.model.add_bool_or(longer).only_enforce_if(self.assign[t][other])

    @rule
    def bins_together(self) -> None:
        """The batches that are confined to a set of bins need no more of them than there are."""
        for choice in dict.fromkeys(frozenset(store) for store in self.store.values()):
            pools = [self.pools.bins[p] for p in choice]
            count = sum(len(pool.slots) for pool in pools)
            confined = [a for a, store in self.store.items() if store.keys() <= choice]
            if pools[1:] and count < len(confined) and not any(pool.unlimited for pool in pools):
                spans = [(self.stay(a), self.length_of_stay(a)) for a in confined]
                stays = [self.model.new_interval_var(x, size, y, "") for (x, y), size in spans]
                self.at_most(count, stays)
