"""Flows and matchings for any processing sets: Mills (2002) chapter 5.

Each takes an instance of one stage, and returns optimal sequences. Outside its conditions it raises
UnsupportedError. None takes changeovers. NumPy and OR-Tools are loaded on first use.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING

from hfsolve.core.errors import TooLargeError, UnsupportedError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.graph.load_balancing import balance
from hfsolve.core.objectives import CRITERIA, Criterion
from hfsolve.heuristics.one_stage.conditions import (
    require_no_changeovers,
    require_one_release,
    unit_jobs,
)
from hfsolve.heuristics.one_stage.parallel import (
    OneStage,
    ParallelJob,
    ParallelMachines,
    as_parallel,
    due_of,
)
from hfsolve.heuristics.one_stage.unit_lists import in_latest_slots, smallest_sets_first

if TYPE_CHECKING:
    from hfsolve.heuristics.one_stage.slot_graph import Integers, SlotGraph

SUMS = tuple(name for name, criterion in CRITERIA.items() if criterion.summed)
MAXIMA = ("max-lateness", "makespan")


def max_flow(problem: OneStage) -> Sequences:
    """Pm | p_j = 1, M_j | Cmax: binary search over maximum flows. O(log n) flows; §5.3.2.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length and one
            release date.

    >>> max(map(len, max_flow(hfsolve.read("unit-jobs-nested")).machines.values()))
    3
    """
    problem = unit_jobs(problem, sets="general")
    shares = balance({machines: len(jobs) for machines, jobs in problem.sets.items()}).shares
    waiting = {machines: iter(jobs) for machines, jobs in problem.sets.items()}
    on: dict[str, list[str]] = {machine: [] for machine in problem.machines}
    for (machines, machine), count in shares.items():
        on[machine] += (job.name for job in islice(waiting[machines], count))
    return Sequences(on)


def matching(problem: OneStage, objective: str) -> Sequences:
    """Pm | p_j = 1, r_j, M_j | any sum: a cheapest matching of jobs to time slots.

    An arc costs what its job would, on ending in its slot. About n² arcs; §5.5.1, §5.6, §5.8.2.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, and
            release dates that are whole lengths apart.
        objective: Any criterion that is a sum over the jobs, such as "weighted-tardiness".

    >>> instance = hfsolve.read("unit-jobs-nested")
    >>> hfsolve.check(instance, matching(instance, "total-tardiness")).values["total-tardiness"]
    1
    """
    from hfsolve.heuristics.one_stage.slot_graph import cheapest_matching

    criterion = _criterion(objective, SUMS)
    problem = unit_jobs(problem, sets="general", releases=True)
    graph = _time_slots(problem)
    costs = _excess(graph, criterion)
    if criterion.measure == "tardiness":
        costs = costs.clip(min=0)
    elif criterion.measure == "late":
        costs = costs.clip(0, 1)
    if criterion.weighted:
        costs = _product(costs, [job.weight for job in problem.jobs], graph)
    return cheapest_matching(graph, costs)


def lateness_search(problem: OneStage, objective: str = "max-lateness") -> Sequences:
    """Pm | p_j = 1, r_j, M_j | Lmax: the least z that leaves no job late for d_j + z. §5.9.

    Each z is tried by SPS-List where that applies, else by matching. Makespan is Lmax with every
    due date at 0.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, and
            release dates that are whole lengths apart.
        objective: "max-lateness" or "makespan".

    >>> instance = hfsolve.read("unit-jobs-nested")
    >>> hfsolve.check(instance, lateness_search(instance)).values["max-lateness"]
    1
    """
    criterion = _criterion(objective, MAXIMA)
    problem = unit_jobs(problem, sets="general", releases=True)
    if not criterion.needs_due_dates:
        problem = ParallelMachines(problem.machines, [job._replace(due=0) for job in problem.jobs])
    none_late = _late_test(problem)
    least = max(job.release + job.duration - due_of(job) for job in problem.jobs)
    # No job need wait for more than all the others.
    too_small, enough = least - 1, least + (len(problem.jobs) - 1) * problem.jobs[0].duration
    best = None
    while enough - too_small > 1:
        z = (too_small + enough) // 2
        if sequences := none_late(z):
            enough, best = z, sequences
        else:
            too_small = z
    best = best or none_late(enough)
    assert best
    return best


def horn(problem: OneStage) -> Sequences:
    """Rm | M_j | ΣC_j, for jobs of any length: Horn's matching. About n² arcs; §5.4.1.

    The job that is kth from the end of its machine delays k jobs, so its arc costs k·p_ij.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one release date.

    >>> instance = hfsolve.read("unit-jobs-nested")
    >>> hfsolve.check(instance, horn(instance)).values["total-completion"]
    9
    """
    import numpy as np

    from hfsolve.heuristics.one_stage.slot_graph import cheapest_matching, rivals, slot_graph

    problem = as_parallel(problem)
    require_no_changeovers(problem)
    require_one_release(problem)
    others = rivals(problem)
    speed = {job.name: sum(1 / job.duration_on(m) for m in job.machines) for job in problem.jobs}

    def window(job: ParallelJob, machine: str) -> range:
        """At the front of a machine with L others the job would cost (L + 1)·p, and no less."""
        most = (others[job.machines] + len(job.machines)) / speed[job.name]
        return range(1, int(most / job.duration_on(machine) + 1e-6) + 1)

    graph = slot_graph(problem, window)
    lengths = np.array(
        [
            [job.duration_on(m) if m in job.machines else 0 for m in problem.machines]
            for job in problem.jobs
        ]
    )
    costs = graph.position[graph.slot] * lengths[graph.job, graph.machine[graph.slot]]
    backwards = cheapest_matching(graph, costs).machines
    return Sequences({machine: jobs[::-1] for machine, jobs in backwards.items()})


def _criterion(objective: str, allowed: tuple[str, ...]) -> Criterion:
    if objective not in allowed:
        raise UnsupportedError(f"this algorithm minimises {', '.join(allowed)}, not {objective}")
    return CRITERIA[objective]


def _time_slots(problem: ParallelMachines) -> SlotGraph:
    """Slot t ends t + 1 lengths after the phase that all releases share."""
    from hfsolve.heuristics.one_stage.slot_graph import rivals, slot_graph

    others = rivals(problem)

    def window(job: ParallelJob, machine: str) -> range:
        """A job need only wait while other jobs fill every machine of its set."""
        first = job.release // job.duration
        return range(first, first + others[job.machines] // len(job.machines) + 1)

    return slot_graph(problem, window)


def _excess(graph: SlotGraph, criterion: Criterion) -> Integers:
    """For each arc, how long after its due date, or its release, the job would end."""
    import numpy as np

    jobs = graph.problem.jobs
    length, phase = jobs[0].duration, jobs[0].release % jobs[0].duration
    # Flow time and completion time differ by a constant, and flow time has the smaller numbers.
    origins = np.array([due_of(job) if criterion.needs_due_dates else job.release for job in jobs])
    excess: Integers = (phase + (graph.position + 1) * length)[graph.slot] - origins[graph.job]
    return excess


def _product(costs: Integers, weights: list[int], graph: SlotGraph) -> Integers:
    import numpy as np

    if max(weights) * max(int(costs.max()), 1) >= 2**62:
        raise TooLargeError("the times and weights are too large for a matching in 64 bits")
    return costs * np.array(weights, np.int64)[graph.job]


def _late_test(problem: ParallelMachines) -> Callable[[int], Sequences | None]:
    """A function of z that gives sequences with no job later than z, if there are any."""
    if problem.structure != "general" and len({job.release for job in problem.jobs}) == 1:
        jobs = smallest_sets_first(problem)

        def by_list(z: int) -> Sequences | None:
            sequences, late = in_latest_slots(problem, jobs, grace=z)
            return None if late else sequences

        return by_list

    from hfsolve.heuristics.one_stage.slot_graph import full_matching

    graph = _time_slots(problem)
    lateness = _excess(graph, CRITERIA["max-lateness"])
    return lambda z: full_matching(graph, lateness <= z)
