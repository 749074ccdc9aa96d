"""NEH and iterated greedy, for a flow line and one criterion."""

import math
import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfsolve.core.flow_lines.arrays import latest_origin, line_of
from hfsolve.core.flow_lines.line_kernel import BLOCKING, UNLIMITED, Integers
from hfsolve.core.flow_lines.lines import line_decisions
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.permutation import insertion_kernel
from hfsolve.heuristics.permutation.insertion_kernel import Chain, Costs, Partial
from hfsolve.heuristics.search.goal import measure_of
from hfsolve.heuristics.search.goal_kernel import LINEAR, NEVER

_JOBS_REGARDLESS = 50  # NEH places so many in less time than it took to load.


class _Tuning(NamedTuple):
    removed: int  # jobs in each iteration
    heat: float  # in mean durations, or for late jobs in jobs


_CLASSIC = _Tuning(4, 0.04)  # that of Ruiz and Stützle
_WITHOUT_STORAGE, _FOR_SUMS, _FOR_LATE_JOBS = _Tuning(8, 0.1), _Tuning(8, 1), _Tuning(4, 0.2)


class Orders:
    """What the heuristics know of a flow line."""

    def __init__(self, shop: Shop, criterion: Criterion) -> None:
        self.shop, self.criterion, self.line = shop, criterion, line_of(shop, criterion)
        measure = measure_of(criterion)
        weight = np.array([criterion.weight(job) for job in shop.jobs], np.int64)
        origin = np.array([criterion.origin(job) for job in shop.jobs], np.int64)
        # A job that waits for its release may not feel a delay before it at all.
        feels_delays = measure == LINEAR and len({job.release for job in shop.jobs}) == 1
        self.costs = Costs(measure, origin, weight, weight * feels_delays)
        self.offset = 0 if criterion.summed else latest_origin(shop, criterion)

    def empty(self, *, breaks_ties: bool) -> Partial:
        jobs, machines = self.line.duration.shape[1:]
        return Partial(
            order=np.zeros(jobs, np.int64),
            size=np.zeros(1, np.int64),
            leaves=np.zeros((2, jobs + 1, machines), np.int64),
            cost=np.zeros((2, jobs + 1), np.int64),
            timed=np.zeros(2, np.int64),
            trial=np.zeros(machines, np.int64),
            breaks_ties=breaks_ties,
        )

    def plan(self, order: Sequence[int] | Integers) -> Plan:
        jobs, machines = self.line.duration.shape[1:]
        leaves = np.zeros((jobs + 1, machines), np.int64)
        insertion_kernel.departures(self.line, np.array(order, np.int64), leaves)
        start = leaves[:-1] - self.line.duration[0]
        if self.line.storage == BLOCKING:
            start[:, 1:] = leaves[:-1, :-1]
        machine, slot = line_decisions(self.shop)
        return Plan(machine, start.ravel().tolist(), slot)

    def order(self, plan: Plan) -> Integers:
        """That of the first machine."""
        return np.argsort(plan.start[:: len(self.shop.stages)])


def neh(orders: Orders, deadline: float = math.inf) -> Integers | None:
    """The heuristic of Nawaz, Enscore and Ham: put each job in turn at its first best place.

    The jobs are taken longest first for makespan, by due date where the criterion has due dates,
    and otherwise by work for each unit of weight. It takes O(n²m) for makespan and maximum
    lateness, and O(n³m) for a sum. None if `time.monotonic` passes the deadline first.
    """
    criterion, work = orders.criterion, orders.line.duration[0].sum(axis=1)
    if criterion.needs_due_dates:
        keys = orders.costs.origin
    else:
        keys = work / np.maximum(orders.costs.weight, 1e-9) if criterion.summed else -work
    partial = orders.empty(breaks_ties=False)
    for job in np.argsort(keys, kind="stable").tolist():
        if partial.size[0] >= _JOBS_REGARDLESS and time.monotonic() > deadline:
            return None
        insertion_kernel.insert(orders.line, orders.costs, partial, job, 0, NEVER)
    return partial.order


class IteratedGreedy:
    """One chain of the method of Ruiz and Stützle. It depends on the seed, and not on the clock."""

    def __init__(self, orders: Orders, order: Integers, seed: int) -> None:
        self.orders, self.partial, jobs = orders, orders.empty(breaks_ties=True), len(order)
        tuning, unit = _CLASSIC, float(orders.line.duration.mean())
        if orders.criterion.measure == "late":
            tuning, unit = _FOR_LATE_JOBS, 1
        elif orders.criterion.summed:
            tuning = _FOR_SUMS
        elif orders.line.storage != UNLIMITED:
            tuning = _WITHOUT_STORAGE
        self.chain = Chain(
            current=order.copy(),
            best=order.copy(),
            values=np.full(2, NEVER, np.int64),
            turns=np.arange(jobs, dtype=np.int64),
            removed=np.zeros(min(tuning.removed, jobs), np.int64),
            state=np.array([random.Random(seed).getrandbits(64) | 1], np.uint64),
        )
        self.stopped = np.zeros(1, np.int64)
        self.temperature = tuning.heat * unit * float(orders.costs.weight.mean())

    @property
    def best(self) -> Integers:
        return self.chain.best

    @property
    def value(self) -> int:
        return int(self.chain.values[1]) - self.orders.offset

    def go_to(self, order: Integers, value: int) -> None:
        self.chain.current[:] = self.chain.best[:] = order
        self.chain.values[:] = value + self.orders.offset

    def run(self, iterations: int) -> None:
        orders = self.orders
        work = orders.line, orders.costs, self.partial, self.chain
        insertion_kernel.iterate(*work, iterations, self.temperature, self.stopped)

    def stop(self) -> None:
        """For another thread to call. The run ends after the move that it is making."""
        self.stopped[0] = 1
