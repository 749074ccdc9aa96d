"""The time-indexed MIP: a binary for whether each task starts on each machine at each time.

It needs no big M, so its LP is strong, but it grows with the horizon. Running totals of those
binaries keep the strong form of precedence short. Identical machines are pooled as in CP-SAT, and
so are identical bins: m and k are pools. τ is a time.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import pyomo.environ as pyo

from hfsolve.core.graph.lags import lags
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Plan
from hfsolve.models.formulations.mip import Expression, Mip, Values, chosen, pairs
from hfsolve.models.pools import Pools
from hfsolve.models.problem import Problem
from hfsolve.models.solvers.size import MOST_TERMS


class TimeIndexed(Mip):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.pools = Pools(self.shop, merge=not problem.extensible)
        for t in range(len(self.shop.tasks)):
            fitting = (m for m in self.pools.for_task(t) if self.last(t, m) >= self.earliest[t])
            self.machines[t] = list(fitting)
        self.slots = [pool.slots[0] for pool in self.pools.bins]
        if self.shop.bins is not None:
            self.bins = {a: self.pools.for_hand_over(a) for a, _ in self.shop.hand_overs()}

        self.decisions()
        self.one_machine()
        self.one_start()
        self.running_total()
        self.machine_capacity()
        self.changeovers()
        self.least_lag()
        self.least_wait()
        self.greatest_wait()
        self.one_bin()
        self.bin_connections()
        self.greatest_lag()
        self.bin_capacity()
        if not self.shop.continuous:
            self.passing_through()
        self.objective()

    def decisions(self) -> None:
        hint, pools = self.hint, self.pools
        on = {(t, m): pools.of_machine[hint.machine[t]] == m for t, m in pairs(self.machines)}
        self.assign = self.variables("assign[t,m]", on)
        self.starts_at = self.variables(
            "starts_at[t,m,τ]",
            {(t, m, τ): on[t, m] and hint.start[t] == τ for t, m in on for τ in self.times(t, m)},
        )
        totalled = [(t, m) for t, m in on if self.needs_totals(t, m)]
        self.totals = self.shares(
            "started[t,m,τ]", ((t, m, τ) for t, m in totalled for τ in self.times(t, m)[:-1])
        )
        self.store = self.variables(
            "store[a,k]", {(a, k): pools.of_slot(hint.slot[a]) == k for a, k in pairs(self.bins)}
        )

    def duration(self, t: int, m: int) -> int:
        return self.shop.tasks[t].durations[m]

    def last(self, t: int, m: int) -> int:
        """The latest start."""
        return self.latest[t] - self.duration(t, m)

    def times(self, t: int, m: int) -> range:
        return range(self.earliest[t], self.last(t, m) + 1)

    def needs_totals(self, t: int, m: int) -> bool:
        task = self.shop.tasks[t]
        longest = self.duration(t, m) + self.shop.idle_between_families(task.stage)
        return len(self.shop.jobs[task.job].tasks) > 1 or longest > MOST_TERMS

    def started(self, t: int, m: int, τ: int) -> Expression:
        if τ < self.earliest[t]:
            return 0
        return self.totals[t, m, τ] if τ < self.last(t, m) else self.assign[t, m]

    def has_started(self, t: int, τ: int) -> Expression:
        return sum(self.started(t, m, τ) for m in self.machines[t])

    def has_ended(self, t: int, τ: int) -> Expression:
        return sum(self.started(t, m, τ - self.duration(t, m)) for m in self.machines[t])

    def running(self, t: int, m: int, τ: int, padding: int = 0) -> Expression:
        if (length := self.duration(t, m) + padding) > MOST_TERMS:
            return self.started(t, m, τ) - self.started(t, m, τ - length)
        return sum(self.starts_at.get((t, m, τ - ago), 0) for ago in range(length))

    def start(self, t: int) -> Expression:
        return sum(τ * self.starts_at[t, m, τ] for m in self.machines[t] for τ in self.times(t, m))

    def one_start(self) -> None:
        """A task starts once, on its own machine."""
        rows = {
            (t, m): sum(self.starts_at[t, m, τ] for τ in self.times(t, m)) == assigned
            for (t, m), assigned in self.assign.items()
        }
        self.constrain("one_start[t,m]", rows)

    def running_total(self) -> None:
        """It has started by τ if it had by τ − 1, or starts at τ."""
        rows = {
            (t, m, τ): total == self.started(t, m, τ - 1) + self.starts_at[t, m, τ]
            for (t, m, τ), total in self.totals.items()
        }
        self.constrain("running_total[t,m,τ]", rows)

    def machine_capacity(self) -> None:
        """A pool runs no more tasks at once than it has machines."""
        users = defaultdict(list)
        for t, m in self.assign:
            for τ in range(self.earliest[t], self.latest[t]):
                users[m, τ].append(t)
        rows = {
            (m, τ): sum(self.running(t, m, τ) for t in tasks) <= len(self.pools.machines[m])
            for (m, τ), tasks in sorted(users.items())
            if len(tasks) > len(self.pools.machines[m])
        }
        self.constrain("machine_capacity[m,τ]", rows)

    def changeovers(self) -> None:
        """A task claims its machine until a changeover after it, and only one family may."""
        shop, claims = self.shop, {}
        first_of: dict[object, int] = {}  # A family goes by its first task.
        for t, m in self.assign:
            task = shop.tasks[t]
            if idle := shop.idle_between_families(task.stage):
                u = first_of.setdefault((task.stage, task.family) if task.family else t, t)
                for τ in range(self.earliest[t], self.latest[t] + idle):
                    claims[t, m, τ] = (u, m, τ), self.running(t, m, τ, idle)
        claimed = self.shares("claimed[u,m,τ]", (by for by, _ in claims.values()))
        self.constrain("claiming[t,m,τ]", {i: x <= claimed[by] for i, (by, x) in claims.items()})
        self.constrain("changeovers[m,τ]", {i: x <= 1 for i, x in _summed(claimed).items()})

    def least_lag(self) -> None:
        """No task takes material before it is there."""
        rows, ends = {}, {}
        for a, b in self.shop.hand_overs():
            for τ in range(self.earliest[b], self.latest[a]):
                rows[a, τ] = self.has_started(b, τ) <= self.has_entered(a, τ)
                if self.shop.continuous and any(
                    self.earliest[b] + self.duration(b, n) <= τ for n in self.machines[b]
                ):
                    ends[a, τ] = self.has_ended(b, τ) <= self.has_ended(a, τ)
        self.constrain("least_lag[a,τ]", rows)
        self.constrain("ends_in_order[a,τ]", ends)

    def least_wait(self) -> None:
        """A job waits for its `min_wait`, or for its transport if that takes longer."""
        rows = {}
        for a, b in self.shop.hand_overs():
            for n in self.machines[b]:
                waits = {m: self.shop.least_wait(a, m, n) for m in self.machines[a]}
                for τ in self.times(b, n) if any(waits.values()) else ():
                    arrived = (
                        self.started(a, m, τ - w - self.duration(a, m)) for m, w in waits.items()
                    )
                    rows[a, n, τ] = self.started(b, n, τ) <= sum(arrived)
        self.constrain("least_wait[a,n,τ]", rows)

    def greatest_wait(self) -> None:
        """A job waits no longer than its `max_wait`."""
        rows = {
            (a, m, τ): self.started(a, m, τ) <= self.has_started(b, τ + self.duration(a, m) + most)
            for a, b in self.shop.hand_overs()
            if (most := self.shop.tasks[a].max_wait) is not None
            for m in self.machines[a]
            for τ in self.times(a, m)
        }
        self.constrain("greatest_wait[a,m,τ]", rows)

    def greatest_lag(self) -> None:
        """A batch larger than its bin must be drawn off before the bin overflows."""
        rows = {}
        for (a, k), stored in self.store.items():
            if not self.shop.overflows(a, self.slots[k].bin):
                continue
            b = a + 1
            for m, n in product(self.machines[a], self.machines[b]):
                greatest = lags(self.shop, a, m, n, self.slots[k].bin).greatest
                assert greatest is not None
                for τ in range(self.earliest[a], self.last(b, n) - greatest):
                    waiting = self.assign[b, n] - self.started(b, n, τ + greatest)
                    rows[a, k, m, n, τ] = stored + self.started(a, m, τ) + waiting <= 2
        self.constrain("greatest_lag[a,k,m,n,τ]", rows)

    def has_entered(self, a: int, τ: int) -> Expression:
        """Whether the stay of `a`'s batch in its bin has begun."""
        if self.shop.continuous:
            return self.has_started(a, τ - self.shop.tasks[a].setup)
        return self.has_ended(a, τ)

    def has_left(self, a: int, τ: int) -> Expression:
        return self.has_ended(a + 1, τ) if self.shop.continuous else self.has_started(a + 1, τ)

    def contested(self) -> list[tuple[int, int, int]]:
        """Each (a, k, τ) at which a batch may be in a pool that could run out of bins."""
        moments = []
        for k, pool in enumerate(self.pools.bins):
            users = [a for a, options in self.bins.items() if k in options]
            if not pool.unlimited and len(users) > len(pool.slots):
                moments += [
                    (a, k, τ) for a in users for τ in range(self.earliest[a], self.latest[a + 1])
                ]
        return moments

    def bin_capacity(self) -> None:
        """From τ to τ + 1, a pool holds no more batches than it has bins."""
        held, somewhere = self.shares("held[a,k,τ]", self.contested()), {}
        for a, τ in dict.fromkeys((a, τ) for a, _, τ in held):
            places: list[Expression] = [held.get((a, k, τ), self.store[a, k]) for k in self.bins[a]]
            somewhere[a, τ] = self.has_entered(a, τ) - self.has_left(a, τ) <= sum(places)
        self.constrain("held_somewhere[a,τ]", somewhere)
        self.constrain(
            "held_if_stored[a,k,τ]", {i: x <= self.store[i[:2]] for i, x in held.items()}
        )
        rows = {(k, τ): x <= self.count(k) for (k, τ), x in _summed(held).items()}
        self.constrain("bin_capacity[k,τ]", rows)

    def passing_through(self) -> None:
        """A stay of length zero needs a bin too: one that no batch holds across that instant."""
        across, arrives = {}, {}
        for a, k, τ in self.contested():
            before, elsewhere = self.has_entered(a, τ - 1), 1 - self.store[a, k]
            across[a, k, τ] = before - self.has_left(a, τ) - elsewhere
            arrives[a, k, τ] = self.has_entered(a, τ) - before - elsewhere
        waits = self.shares("waits[a,k,τ]", across)
        arrival = self.shares("arrival[k,τ]", waiting := _summed(waits))
        self.constrain("waiting[a,k,τ]", {i: x <= waits[i] for i, x in across.items()})
        self.constrain("arriving[a,k,τ]", {i: x <= arrival[i[1:]] for i, x in arrives.items()})
        rows = {(k, τ): x + arrival[k, τ] <= self.count(k) for (k, τ), x in waiting.items()}
        self.constrain("passing_through[k,τ]", rows)

    def count(self, k: int) -> int:
        return len(self.pools.bins[k].slots)

    def shares(self, heading: str, keys: Iterable[Any]) -> dict[Any, Any]:
        """Variables from 0 to 1 that follow from the binaries, and so need not be whole."""
        return self.variables(heading, dict.fromkeys(keys), pyo.UnitInterval)

    def costs(self, criterion: Criterion) -> Mapping[tuple[int, ...], Expression]:
        """Any cost is linear here, as each binary has a completion time of its own."""
        return {
            (j,): sum(
                criterion.cost(job, τ + self.duration(t, m)) * self.starts_at[t, m, τ]
                for t in job.tasks[-1:]
                for m in self.machines[t]
                for τ in self.times(t, m)
            )
            for j, job in enumerate(self.shop.jobs)
        }

    def plan(self, value: Values) -> Plan:
        machine = chosen(self.machines, self.assign, value)
        starts = [
            max(self.times(t, m), key=lambda τ: value(self.starts_at[t, m, τ]))
            for t, m in machine.items()
        ]
        bins = chosen(self.bins, self.store, value)
        return self.pools.given_out(list(machine.values()), starts, bins)


def _summed(variables: Mapping[tuple[int, int, int], Any]) -> dict[tuple[int, ...], Expression]:
    """Summed over their first index."""
    terms = defaultdict(list)
    for key, variable in variables.items():
        terms[key[1:]].append(variable)
    return {key: sum(terms[key]) for key in sorted(terms)}
