"""The disjunctive MIP. Each M is the least that its own pair of time windows allows.

Tasks are t, u, a and b; machines are m and n; k is one copy of a bin.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any

import pyomo.environ as pyo

from hfsolve.core.lags import lags
from hfsolve.core.objectives import Criterion
from hfsolve.core.selection import Selection, stay
from hfsolve.core.shop import Plan, Slot
from hfsolve.models.pools import bin_pools, identical_machines, usable_pools
from hfsolve.models.problem import Problem, windows

Expression = Any


class MipModel:
    def __init__(self, problem: Problem) -> None:
        self.shop = problem.shop
        self.model = pyo.ConcreteModel()
        self.earliest, self.latest = windows(problem)
        self.machines: dict[int, list[int]] = defaultdict(list)  # the options of each task
        self.copies: dict[int, list[int]] = defaultdict(list)  # the options of each hand-over
        self.slots: list[Slot] = []  # by k
        self.exclusive: set[int] = set()  # the k that hold one batch at a time
        self.hint = self.break_symmetry(problem.incumbent)

        self.variables()
        self.one_machine()
        self.machine_capacity()
        self.least_lag()
        self.one_bin()
        self.bin_connections()
        self.greatest_lag()
        self.bin_capacity()
        self.objective(problem)

    def break_symmetry(self, plan: Plan) -> Plan:
        """Of identical machines or bins, the i-th task that could use them may use the first i.

        Any schedule fits this rule once they are renamed in order of first use, as `plan` is here.
        """
        shop = self.shop
        machine, slot = list(plan.machine), list(plan.slot)
        for alike in identical_machines(shop):
            users = [t for t, task in enumerate(shop.tasks) if alike[0] in task.durations]
            renamed: dict[object, int] = {}
            for rank, t in enumerate(users, start=1):
                self.machines[t] += alike[:rank]
                if plan.machine[t] in alike:
                    machine[t] = alike[renamed.setdefault(plan.machine[t], len(renamed))]
        pools = bin_pools(shop)
        usable = {a: set(usable_pools(shop, pools, a)) for a, _ in shop.hand_overs()}
        for p, pool in enumerate(pools):
            users = [a for a in usable if p in usable[a]]
            slots = pool.slots[: 1 if pool.unlimited else len(users)]
            copies = list(range(len(self.slots), len(self.slots) + len(slots)))
            self.slots += slots
            self.exclusive.update(() if pool.unlimited else copies)
            bins, renamed = {each.bin for each in pool.slots}, {}
            for rank, a in enumerate(users, start=1):
                self.copies[a] += copies[:rank]
                if (used := plan.slot[a]) and used.bin in bins:
                    slot[a] = slots[0 if pool.unlimited else renamed.setdefault(used, len(renamed))]
        return Plan(machine, plan.start, slot)

    def variables(self) -> None:
        """Each starts at its value in the incumbent, which is the warm start."""
        shop, model, hint = self.shop, self.model, self.hint
        model.start = pyo.Var(
            range(len(shop.tasks)),
            bounds=lambda _, t: (self.earliest[t], self.latest[t] - shop.tasks[t].shortest),
            initialize=lambda _, t: hint.start[t],
        )
        model.assign = _binaries({(t, m): hint.machine[t] == m for t, m in _pairs(self.machines)})
        model.store = _binaries(
            {(a, k): hint.slot[a] == self.slots[k] for a, k in _pairs(self.copies)}
        )
        model.runs_before = _binaries(
            {
                (t, u): hint.start[t] < hint.start[u]
                for tasks in shop.tasks_by_stage()
                for t, u in combinations(tasks, 2)
                if self.common_machines(t, u)
            }
        )
        model.stays_before = _binaries(
            {
                (a, b): stay(shop, hint, a) <= stay(shop, hint, b)
                for a, b in combinations(sorted(self.copies), 2)
                if self.common_copies(a, b)
            }
        )

    def common_machines(self, t: int, u: int) -> list[int]:
        return [m for m in self.machines[t] if m in self.machines[u]]

    def common_copies(self, a: int, b: int) -> list[int]:
        return [k for k in self.copies[a] if k in self.exclusive and k in self.copies[b]]

    def end(self, t: int) -> Expression:
        durations = self.shop.tasks[t].durations
        return self.model.start[t] + sum(
            durations[m] * self.model.assign[t, m] for m in self.machines[t]
        )

    def constrain(self, name: str, rows: Mapping[Any, Expression]) -> None:
        if rows:
            self.model.add_component(name, pyo.Constraint(list(rows), rule=dict(rows)))

    def one_machine(self) -> None:
        """Each task runs on one machine of its processing set, and ends within its window."""
        assign = self.model.assign
        self.constrain(
            "one_machine",
            {t: sum(assign[t, m] for m in ms) == 1 for t, ms in self.machines.items()},
        )
        self.constrain("window", {t: self.end(t) <= self.latest[t] for t in self.machines})

    def machine_capacity(self) -> None:
        """Of two tasks on one machine, the second starts after the first and any changeover."""
        model, rows = self.model, {}
        for t, u, out_of_order in _both_orders(model.runs_before):
            idle = self.shop.changeover(t, u)
            big_m = max(self.latest[t] + idle - self.earliest[u], 0)
            for m in self.common_machines(t, u):
                excused = out_of_order + 2 - model.assign[t, m] - model.assign[u, m]
                rows[t, u, m] = self.end(t) + idle <= model.start[u] + big_m * excused
        self.constrain("machine_capacity", rows)

    def least_lag(self) -> None:
        """No task takes material before it is there."""
        start, tasks, pairs = self.model.start, self.shop.tasks, list(self.shop.hand_overs())
        if self.shop.continuous:
            self.constrain(
                "least_lag", {a: start[b] >= start[a] + tasks[a].setup for a, b in pairs}
            )
            self.constrain("ends_in_order", {a: self.end(b) >= self.end(a) for a, b in pairs})
        else:
            self.constrain("least_lag", {a: start[b] >= self.end(a) for a, b in pairs})

    def one_bin(self) -> None:
        """Each hand-over passes through one bin."""
        store = self.model.store
        self.constrain(
            "one_bin", {a: sum(store[a, k] for k in ks) == 1 for a, ks in self.copies.items()}
        )

    def bin_connections(self) -> None:
        """The bin is fed by the machine before it, and feeds the machine after it."""
        model, rows = self.model, {}
        for a, k in model.store:
            bin = (self.shop.bins or ())[self.slots[k].bin]
            for t, linked in ((a, bin.fed_by), (a + 1, bin.feeds)):
                if barred := [model.assign[t, m] for m in self.machines[t] if not linked(m)]:
                    rows[a, k, t] = model.store[a, k] + sum(barred) <= 1
        self.constrain("bin_connections", rows)

    def greatest_lag(self) -> None:
        """A batch larger than its bin must be drawn off before the bin overflows."""
        model, rows = self.model, {}
        for a, k in model.store:
            b = a + 1
            widest = self.latest[b] - self.shop.tasks[b].shortest - self.earliest[a]
            for m, n in product(self.machines[a], self.machines[b]):
                greatest = lags(self.shop, a, m, n, self.slots[k].bin).greatest
                if greatest is not None and greatest < widest:
                    excused = 3 - model.store[a, k] - model.assign[a, m] - model.assign[b, n]
                    lag = model.start[b] - model.start[a]
                    rows[a, k, m, n] = lag <= greatest + (widest - greatest) * excused
        self.constrain("greatest_lag", rows)

    def bin_capacity(self) -> None:
        """Of two stays in one bin, the second begins no sooner than the first ends."""
        model, tasks, rows = self.model, self.shop.tasks, {}
        for a, b, out_of_order in _both_orders(model.stays_before):
            if self.shop.continuous:
                leaves, enters = self.end(a + 1), model.start[b] + tasks[b].setup
                margin = tasks[b].setup
            else:
                leaves, enters = model.start[a + 1], self.end(b)
                margin = tasks[a + 1].shortest + tasks[b].shortest
            big_m = max(self.latest[a + 1] - self.earliest[b] - margin, 0)
            for k in self.common_copies(a, b):
                excused = out_of_order + 2 - model.store[a, k] - model.store[b, k]
                rows[a, b, k] = leaves <= enters + big_m * excused
        self.constrain("bin_capacity", rows)

    def objective(self, problem: Problem) -> None:
        for criterion in problem.criteria:
            name, costs = criterion.name.replace("-", "_"), self.costs(criterion)
            ceiling = criterion.value(self.shop, self.shop.completions(self.hint))
            floor = problem.floor if criterion is problem.criteria[-1] else None
            value = pyo.Var(domain=pyo.Integers, bounds=(floor, ceiling), initialize=ceiling)
            self.model.add_component(name, value)
            covered = [sum(costs)] if criterion.summed else costs
            self.constrain(f"{name}_covers", {j: value >= cost for j, cost in enumerate(covered)})
        self.model.objective = pyo.Objective(expr=value)

    def costs(self, criterion: Criterion) -> list[Expression]:
        jobs, name = self.shop.jobs, criterion.name.replace("-", "_")
        costs = [self.end(job.tasks[-1]) - criterion.origin(job) for job in jobs]
        if criterion.measure in ("tardiness", "late"):
            scales = [1] * len(jobs)
            if criterion.measure == "late":
                ends = self.shop.completions(self.hint)
                over = _binaries({j: ends[j] > criterion.origin(job) for j, job in enumerate(jobs)})
                scales = [
                    max(self.latest[job.tasks[-1]] - criterion.origin(job), 1) for job in jobs
                ]
            else:
                over = pyo.Var(range(len(jobs)), domain=pyo.NonNegativeReals)
            self.model.add_component(f"{name}_of", over)
            self.constrain(f"{name}_due", {j: costs[j] <= scales[j] * over[j] for j in over})
            costs = list(over.values())
        return [criterion.weight(job) * cost for job, cost in zip(jobs, costs, strict=True)]

    def selection(self, value: Any) -> Selection:
        """Only the decisions of a solution. Its times are floats, and are worked out afresh."""
        model, tasks = self.model, range(len(self.shop.tasks))
        machine = [max(self.machines[t], key=lambda m: value(model.assign[t, m])) for t in tasks]
        copy = {a: max(ks, key=lambda k: value(model.store[a, k])) for a, ks in self.copies.items()}
        shared = {a: k for a, k in copy.items() if k in self.exclusive}
        on_machine = _sequences(dict(enumerate(machine)), model.runs_before, value)
        in_bin = _sequences(shared, model.stays_before, value)
        if not self.shop.continuous:
            # Stays of length zero at one instant may be "before" one another in a ring.
            for sequence in in_bin.values():
                sequence.sort(key=lambda a: self.middle_of_stay(a, machine[a], value))
        slot = [self.slots[copy[t]] if t in copy else None for t in tasks]
        return Selection(machine, slot, on_machine, {self.slots[k]: s for k, s in in_bin.items()})

    def middle_of_stay(self, a: int, m: int, value: Any) -> float:
        enters = value(self.model.start[a]) + self.shop.tasks[a].durations[m]
        return float(round((enters + value(self.model.start[a + 1])) / 2, 3))


def _binaries(initial: Mapping[Any, bool]) -> Any:
    values = {index: int(value) for index, value in initial.items()}
    return pyo.Var(list(values), domain=pyo.Binary, initialize=values)


def _pairs(options: Mapping[int, Iterable[int]]) -> Iterator[tuple[int, int]]:
    return ((item, option) for item, choices in options.items() for option in choices)


def _both_orders(before: Any) -> Iterator[tuple[int, int, Expression]]:
    """Each ordered pair, with an expression that is 0 if it is the order chosen and 1 if not."""
    for (first, second), variable in before.items():
        yield first, second, 1 - variable
        yield second, first, variable


def _sequences(chosen: Mapping[int, int], before: Any, value: Any) -> dict[int, list[int]]:
    """The items on each resource, by how many of the others come before them."""
    users: dict[int, list[int]] = defaultdict(list)
    for item in sorted(chosen):
        users[chosen[item]].append(item)

    def ordered(items: Sequence[int]) -> list[int]:
        ahead = dict.fromkeys(items, 0)
        for first, second in combinations(items, 2):
            ahead[second if value(before[first, second]) > 0.5 else first] += 1
        return sorted(items, key=ahead.__getitem__)

    return {resource: ordered(items) for resource, items in users.items()}
