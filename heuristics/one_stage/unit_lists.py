"""List algorithms for jobs of equal length: Mills (2002) chapter 5.

Each takes an instance of one stage, and returns optimal sequences. Outside its conditions it raises
UnsupportedError. All need one release date for every job, and no changeovers.
"""

from collections.abc import Iterable, Sequence
from heapq import heapify, heapreplace
from itertools import groupby

from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.processing_sets import nested_order
from hfsolve.heuristics.one_stage.conditions import unit_jobs
from hfsolve.heuristics.one_stage.parallel import OneStage, ParallelJob, ParallelMachines, due_of


def list_scheduling(problem: OneStage) -> Sequences:
    """Pm | p_j = 1 | Cmax, and ΣC_j: any order is optimal. O(n); §5.3 and §5.4.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date and one processing set.

    >>> list_scheduling(hfsolve.read("unit-jobs")).machines
    {'M1': ['A', 'C', 'E'], 'M2': ['B', 'D']}
    """
    problem = unit_jobs(problem, sets="none")
    return _deal(problem, problem.jobs)


def largest_weight_first(problem: OneStage) -> Sequences:
    """Pm | p_j = 1 | Σw_jC_j. O(n log n); table 5.2.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date and one processing set.

    >>> largest_weight_first(hfsolve.read("unit-jobs")).machines
    {'M1': ['E', 'C', 'A'], 'M2': ['D', 'B']}
    """
    problem = unit_jobs(problem, sets="none")
    return _deal(problem, _heaviest_first(problem.jobs))


def unit_edd(problem: OneStage) -> Sequences:
    """Pm | p_j = 1 | Lmax, and ΣT_j: earliest due date first. O(n log n); table 5.2.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date, one processing set and due dates.

    >>> unit_edd(hfsolve.read("unit-jobs")).machines
    {'M1': ['B', 'D', 'A'], 'M2': ['C', 'E']}
    """
    problem = unit_jobs(problem, sets="none")
    return _deal(problem, sorted(problem.jobs, key=due_of))


def lfj(problem: OneStage) -> Sequences:
    """Pm | p_j = 1, M_j nested | Cmax: least flexible job first. O(n log m); §5.3.1.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date and nested processing sets.

    >>> lfj(hfsolve.read("unit-jobs-nested")).machines
    {'M1': ['D', 'E', 'C'], 'M2': ['A', 'B']}
    """
    problem = unit_jobs(problem, sets="nested")
    return _on_first_free_machine(problem, sorted(problem.sets, key=len))


def spsf(problem: OneStage) -> Sequences:
    """Pm | p_j = 1, M_j nested | ΣC_j: smallest processing set first. O(n log m); §5.4.2.

    It allows any order that puts a set after its subsets, and LFJ's is one.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date and nested processing sets.

    >>> spsf(hfsolve.read("unit-jobs-nested")).machines
    {'M1': ['D', 'E', 'C'], 'M2': ['A', 'B']}
    """
    problem = unit_jobs(problem, sets="nested")
    return _on_first_free_machine(problem, nested_order(problem.sets))


def monma(problem: OneStage) -> Sequences:
    """Pm | p_j = 1 | ΣU_j: each job takes its last free slot that is on time. Almost O(n); §5.7.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date, one processing set and due dates.

    >>> monma(hfsolve.read("unit-jobs")).machines  # D is late.
    {'M1': ['B', 'E', 'A', 'D'], 'M2': ['C']}
    """
    problem = unit_jobs(problem, sets="none")
    return in_latest_slots(problem, problem.jobs)[0]


def sw_list(problem: OneStage) -> Sequences:
    """Pm | p_j = 1 | Σw_jU_j: Monma's algorithm, largest weight first. O(n log n); §5.8.1.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date, one processing set and due dates.

    >>> sw_list(hfsolve.read("unit-jobs")).machines  # B is late.
    {'M1': ['D', 'E', 'A', 'B'], 'M2': ['C']}
    """
    problem = unit_jobs(problem, sets="none")
    return in_latest_slots(problem, _heaviest_first(problem.jobs))[0]


def sps_list(problem: OneStage) -> Sequences:
    """Pm | p_j = 1, M_j nested | ΣU_j: Monma's algorithm, smallest set first. O(nm); §5.7.1.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, one
            release date, nested processing sets and due dates.

    >>> sps_list(hfsolve.read("unit-jobs-nested")).machines  # C is late.
    {'M1': ['D', 'E', 'A', 'C'], 'M2': ['B']}
    """
    problem = unit_jobs(problem, sets="nested")
    return in_latest_slots(problem, smallest_sets_first(problem))[0]


def smallest_sets_first(problem: ParallelMachines) -> list[ParallelJob]:
    return [job for machines in nested_order(problem.sets) for job in problem.sets[machines]]


def _heaviest_first(jobs: Iterable[ParallelJob]) -> list[ParallelJob]:
    return sorted(jobs, key=lambda job: -job.weight)


def _deal(problem: ParallelMachines, jobs: Sequence[ParallelJob]) -> Sequences:
    """With no processing sets, the machines come free in turn."""
    machines, names = problem.in_order(jobs[0].machines), [job.name for job in jobs]
    return Sequences({machine: names[i :: len(machines)] for i, machine in enumerate(machines)})


def _on_first_free_machine(problem: ParallelMachines, sets: Iterable[frozenset[str]]) -> Sequences:
    on: dict[str, list[str]] = {machine: [] for machine in problem.machines}
    for machines in sets:
        free = [(len(on[m]), rank, m) for rank, m in enumerate(problem.in_order(machines))]
        heapify(free)
        for job in problem.sets[machines]:
            time, rank, machine = free[0]
            on[machine].append(job.name)
            heapreplace(free, (time + 1, rank, machine))
    return Sequences(on)


def in_latest_slots(
    problem: ParallelMachines, jobs: Sequence[ParallelJob], grace: int = 0
) -> tuple[Sequences, int]:
    """Steps 2 and 3 of SPS-List, with each due date put off by `grace`. Also counts the late.

    A set of machines is a bitmap, as in §7.8.2. No job needs a slot past the nth, so a due date
    may be as large as it likes. Pointers past full slots stand in for the free space tree.
    """
    bit = {machine: 1 << number for number, machine in enumerate(problem.machines)}
    busy = [0] * (len(jobs) + 1)  # by slot; slot 0 stands for "late"
    on: dict[int, list[tuple[int, str]]] = {machine: [] for machine in bit.values()}
    late = 0
    for machines, group in groupby(jobs, key=lambda job: job.machines):
        usable = sum(bit[machine] for machine in machines)
        earlier: dict[int, int] = {}
        for job in group:
            slot = max(0, min((due_of(job) + grace - job.release) // job.duration, len(jobs)))
            full = []
            while slot and not usable & ~busy[slot]:
                full.append(slot)
                slot = earlier.get(slot, slot - 1)
            for passed in full:
                earlier[passed] = slot
            free = usable & ~busy[slot] if slot else usable
            lowest = free & -free
            busy[slot] |= lowest
            late += not slot
            on[lowest].append((slot or len(jobs) + late, job.name))
    return Sequences({m: [name for _, name in sorted(on[bit[m]])] for m in bit}), late
