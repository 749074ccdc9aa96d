"""Bipartite graphs of jobs and slots (Mills 2002, figures 5.3 and 5.4), and their matchings.

The textbook graph has n slots on each machine, and up to n²m arcs. These have about n² at most,
because a job is joined only to the slots that it can need.
"""

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from hfsolve.core.errors import TooLargeError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.heuristics.one_stage.parallel import ParallelJob, ParallelMachines

MAX_JOBS = 4000  # about 2 GB

Integers = NDArray[np.int64]
Indices = NDArray[np.int32]
Window = Callable[[ParallelJob, str], range]  # the positions on a machine that a job can need


class SlotGraph(NamedTuple):
    """Arc a joins `job[a]` to `slot[a]`. Slot s is at `position[s]` on `machine[s]`."""

    problem: ParallelMachines
    job: Indices
    slot: Indices
    machine: Indices
    position: Integers

    def sequences(self, arcs: NDArray[np.intp]) -> Sequences:
        """The matching that these arcs form, in order of position."""
        on: dict[str, list[str]] = {machine: [] for machine in self.problem.machines}
        for arc in arcs[np.argsort(self.slot[arcs])]:
            machine = self.problem.machines[self.machine[self.slot[arc]]]
            on[machine].append(self.problem.jobs[self.job[arc]].name)
        return Sequences(on)


def rivals(problem: ParallelMachines) -> dict[frozenset[str], int]:
    """For a job with each processing set, how many other jobs can use a machine of it."""
    if len(problem.jobs) > MAX_JOBS:
        raise TooLargeError(f"the matchings take {MAX_JOBS:,} jobs, not {len(problem.jobs):,}")
    users = dict.fromkeys(problem.machines, 0)  # as bitmaps of jobs
    for number, job in enumerate(problem.jobs):
        for machine in job.machines:
            users[machine] |= 1 << number
    counts = {}
    for machines in problem.sets:
        together = 0
        for machine in machines:
            together |= users[machine]
        counts[machines] = together.bit_count() - 1
    return counts


def slot_graph(problem: ParallelMachines, window: Window) -> SlotGraph:
    jobs, slots, machines, positions = [], [], [], []
    first = 0
    for number, machine in enumerate(problem.machines):
        users = [j for j, job in enumerate(problem.jobs) if machine in job.machines]
        windows = [window(problem.jobs[j], machine) for j in users]
        fillable = np.fromiter(_fillable(windows), np.int64)
        edges = np.searchsorted(fillable, [(w.start, w.stop) for w in windows]) + first
        for j, (low, high) in zip(users, edges, strict=True):
            jobs.append(np.full(high - low, j, np.int32))
            slots.append(np.arange(low, high, dtype=np.int32))
        machines.append(np.full(len(fillable), number, np.int32))
        positions.append(fillable)
        first += len(fillable)
    return SlotGraph(problem, *map(np.concatenate, (jobs, slots, machines, positions)))


def _fillable(windows: Sequence[range]) -> Iterator[int]:
    """The positions that a machine fills if it takes all it can, the first to expire first.

    No schedule that keeps to the windows, and idles only to wait for a release, fills any other.
    """
    coming = sorted((window for window in windows if window), key=lambda window: -window.start)
    expiries: list[int] = []
    position = 0
    while coming or expiries:
        if not expiries:
            position = max(position, coming[-1].start)
        while coming and coming[-1].start <= position:
            heappush(expiries, coming.pop().stop)
        if heappop(expiries) > position:
            yield position
            position += 1


def cheapest_matching(graph: SlotGraph, costs: Integers) -> Sequences:
    """By minimum-cost flow, in exact integers. The Hungarian method is slower here."""
    jobs, slots = len(graph.problem.jobs), len(graph.position)
    sink, network = jobs + slots, SimpleMinCostFlow()
    add = network.add_arcs_with_capacity_and_unit_cost
    arcs = add(graph.job, graph.slot + jobs, np.ones_like(costs), costs)
    add(np.arange(jobs, sink), np.full(slots, sink), np.ones(slots, int), np.zeros(slots, int))
    network.set_nodes_supplies(np.arange(jobs), np.ones(jobs, int))
    network.set_node_supply(sink, -jobs)
    status = network.solve()
    if status == network.BAD_COST_RANGE:
        raise TooLargeError("the times and weights are too large for a matching in 64 bits")
    assert status == network.OPTIMAL, "the windows hold some optimal schedule"
    return graph.sequences(np.flatnonzero(network.flows(arcs)))


def full_matching(graph: SlotGraph, allowed: NDArray[np.bool_]) -> Sequences | None:
    """A slot for every job over the allowed arcs, if there is one."""
    jobs, slots = len(graph.problem.jobs), len(graph.position)
    source, sink, network = jobs + slots, jobs + slots + 1, SimpleMaxFlow()
    add, chosen = network.add_arcs_with_capacity, np.flatnonzero(allowed)
    arcs = add(graph.job[chosen], graph.slot[chosen] + jobs, np.ones(len(chosen), int))
    add(np.full(jobs, source), np.arange(jobs), np.ones(jobs, int))
    add(np.arange(jobs, source), np.full(slots, sink), np.ones(slots, int))
    network.solve(source, sink)
    if network.optimal_flow() < jobs:
        return None
    return graph.sequences(chosen[network.flows(arcs) > 0])
