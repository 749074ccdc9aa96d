"""Criticality measures, and the execution sets that follow from them: Mills (2002) §7.5.

Workloads are in steps of the grid, and count a job's shortest duration.
"""

from fractions import Fraction

from hfsolve.core.graph.load_balancing import balance
from hfsolve.heuristics.one_stage.parallel import OneStage, ParallelMachines, as_parallel


def mean_stage_workload(stage: OneStage) -> Fraction:
    """MSW: the work for each machine, were there no processing sets. §7.5.1.

    Args:
        stage: An instance of one stage, or a ParallelMachines.

    >>> mean_stage_workload(hfsolve.read("unit-jobs-nested"))
    Fraction(5, 2)
    """
    stage = as_parallel(stage)
    return Fraction(sum(job.duration for job in stage.jobs), len(stage.machines))


def tmpsw(stage: OneStage) -> dict[str, Fraction]:
    """Total mean processing set workload: a machine's even share of each set it is in. §7.5.2.

    Args:
        stage: An instance of one stage, or a ParallelMachines.

    >>> tmpsw(hfsolve.read("unit-jobs-nested"))
    {'M1': Fraction(7, 2), 'M2': Fraction(3, 2)}
    """
    stage = as_parallel(stage)
    workloads = dict.fromkeys(stage.machines, Fraction(0))
    for machines, work in _work_by_set(stage).items():
        for machine in machines:
            workloads[machine] += Fraction(work, len(machines))
    return workloads


def nlbw(stage: OneStage) -> dict[frozenset[str], Fraction]:
    """Nested load-balanced workload: for each set, the work confined to it, by machine. §7.5.3.

    Args:
        stage: An instance of one stage, or a ParallelMachines.

    >>> nlbw(hfsolve.read("unit-jobs-nested"))[frozenset(["M1"])]
    Fraction(2, 1)
    """
    work = _work_by_set(as_parallel(stage))
    return {
        machines: Fraction(sum(w for inner, w in work.items() if inner <= machines), len(machines))
        for machines in work
    }


def balanced_workload(stage: OneStage) -> tuple[int, frozenset[str]]:
    """The least whole load that any sets allow, and the machines that force it. §7.5.2.

    Args:
        stage: An instance of one stage, or a ParallelMachines.

    >>> load, bottleneck = balanced_workload(hfsolve.read("unit-jobs-nested"))
    >>> load, sorted(bottleneck)
    (3, ['M1', 'M2'])
    """
    found = balance(_work_by_set(as_parallel(stage)))
    return found.load, found.bottleneck


def whole_stage(stage: OneStage) -> list[frozenset[str]]:
    """Decomposition by stage: all its machines form one sub-problem. §7.4.

    Args:
        stage: An instance of one stage, or a ParallelMachines.
    """
    return [frozenset(as_parallel(stage).machines)]


def execution_sets(stage: OneStage) -> list[frozenset[str]]:
    """Each processing set, from the highest NLBW down, less the machines of those before. §7.5.3.

    Of two sets with equal workloads the larger comes first, which leaves its jobs their choice.

    Args:
        stage: An instance of one stage, or a ParallelMachines.

    >>> [sorted(machines) for machines in execution_sets(hfsolve.read("unit-jobs-nested"))]
    [['M1', 'M2']]
    """
    workloads, taken, sets = nlbw(stage), frozenset[str](), []
    for machines in sorted(workloads, key=lambda machines: (-workloads[machines], -len(machines))):
        if machines - taken:
            sets.append(machines - taken)
            taken |= machines
    return sets


def _work_by_set(stage: ParallelMachines) -> dict[frozenset[str], int]:
    return {machines: sum(job.duration for job in jobs) for machines, jobs in stage.sets.items()}
