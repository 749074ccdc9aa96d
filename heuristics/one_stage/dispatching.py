"""Heuristics for Pm | r_j, M_j | Lmax, with jobs of any length: Mills (2002) chapter 6.

Each takes an instance of one stage, or a sub-problem of the framework, and returns sequences. They
allow for changeovers and machine-dependent durations, but make no effort to save on them.
"""

from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace

from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.processing_sets import nested_order
from hfsolve.heuristics.one_stage.conditions import require_sets
from hfsolve.heuristics.one_stage.parallel import (
    Machines,
    OneStage,
    ParallelJob,
    ParallelMachines,
    as_parallel,
    due_of,
)


def edd(problem: OneStage) -> Sequences:
    """The first machine to be free takes the earliest due date, and waits if it must. §6.1.1.

    O(n log n + nQ), with Q distinct processing sets.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Every job needs a due date.

    >>> edd(hfsolve.read("jps-and-nj-fail")).machines
    {'M1a': ['J2', 'J1'], 'M1b': []}
    """
    problem = as_parallel(problem)
    jobs, machines = _by_urgency(problem), Machines(problem)
    queues: dict[frozenset[str], list[int]] = {}  # of places in `jobs`, the first at the end
    for rank in reversed(range(len(jobs))):
        queues.setdefault(jobs[rank].machines, []).append(rank)
    serves = _sets_by_machine(problem)
    clock = [(0, number, machine) for number, machine in enumerate(problem.machines)]
    while clock:
        _, number, machine = clock[0]
        if heads := [queue[-1] for usable in serves[machine] if (queue := queues[usable])]:
            job = jobs[min(heads)]
            queues[job.machines].pop()
            heapreplace(clock, (machines.place(job, machine), number, machine))
        else:
            heappop(clock)
    return machines.sequences()


def jackson(problem: OneStage) -> Sequences:
    """The first machine to be free takes the released job that is due first. §6.1.2.

    It takes no processing sets, and is JPS without them. O(n log n), and O(nm) of idling.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Every job needs a due date, and
            all need the same processing set.

    >>> jackson(hfsolve.read("unit-jobs")).machines
    {'M1': ['B', 'D', 'A'], 'M2': ['C', 'E']}
    """
    problem = as_parallel(problem)
    require_sets(problem, "none")
    return jps(problem)


def jps(problem: OneStage) -> Sequences:
    """Jackson for processing sets: Jackson's rule, among the jobs that the machine can run. §6.1.3.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Every job needs a due date.

    >>> jps(hfsolve.read("jps-and-nj-fail")).machines
    {'M1a': ['J2', 'J1'], 'M1b': []}
    """
    problem = as_parallel(problem)
    machines, placed = Machines(problem), set[str]()
    for job, machine in _jackson_choices(problem, machines, placed):
        machines.place(job, machine)
        placed.add(job.name)
    return machines.sequences()


def nested_jackson(problem: OneStage) -> Sequences:
    """JPS on each processing set, smallest first; a job keeps the machine it first gets. §6.1.4.

    Q runs of JPS. It is meant for nested sets, and takes others in the same order.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Every job needs a due date.

    >>> nested_jackson(hfsolve.read("jps-and-nj-fail")).machines
    {'M1a': ['J2', 'J1'], 'M1b': []}
    """
    problem = as_parallel(problem)
    jobs = {job.name: job for job in problem.jobs}
    only = {machine: frozenset([machine]) for machine in problem.machines}
    on = dict(Machines(problem).sequences().machines)
    for usable in nested_order(problem.sets):
        inside = [job for job in jobs.values() if job.machines <= usable]
        found = jps(ParallelMachines(problem.in_order(usable), inside, problem.changeover)).machines
        on.update(found)
        for machine, names in found.items():
            jobs.update((name, jobs[name]._replace(machines=only[machine])) for name in names)
    return Sequences(on)


def look_ahead(problem: OneStage) -> Sequences:
    """JPS, with a look at the job that each choice would hold up. O(n² + nm).

    §8.3 names a look-ahead heuristic and never defines it; this definition is hfsolve's. Where JPS
    would start a job on a machine, the rival is the other job, due first, that can use the machine
    and is released before the job would end. Three moves are compared: JPS's own, the job on its
    best other machine, and the rival on its best machine. After each, the other of the two goes
    where it ends first. The move that makes the later of the two least late is taken.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Every job needs a due date.

    >>> look_ahead(hfsolve.read("jps-and-nj-fail")).machines
    {'M1a': ['J1'], 'M1b': ['J2']}
    """
    problem = as_parallel(problem)
    machines, placed = Machines(problem), set[str]()
    waiting = {job.name: job for job in _by_urgency(problem)}
    usable = {machines: problem.in_order(machines) for machines in problem.sets}

    def best_machine(job: ParallelJob, but: str | None = None) -> str | None:
        others = (machine for machine in usable[job.machines] if machine != but)
        return min(others, key=lambda machine: machines.end(job, machine), default=None)

    def lateness(first: ParallelJob, machine: str, second: ParallelJob) -> int:
        free, end = machines.free[machine], machines.place(first, machine)
        other_end = min(machines.end(second, m) for m in usable[second.machines])
        machines.free[machine] = free
        machines.jobs[machine].pop()
        return max(end - due_of(first), other_end - due_of(second))

    for job, machine in _jackson_choices(problem, machines, placed):
        end = machines.end(job, machine)
        held_up = (k for k in waiting.values() if k.release < end and machine in k.machines)
        if rival := next((k for k in held_up if k is not job), None):
            moves = [
                (job, machine, rival),
                (job, best_machine(job, but=machine) or machine, rival),
                (rival, best_machine(rival) or machine, job),
            ]
            job, machine, _ = min(moves, key=lambda move: lateness(*move))
        machines.place(job, machine)
        placed.add(waiting.pop(job.name).name)
    return machines.sequences()


def _by_urgency(problem: ParallelMachines) -> list[ParallelJob]:
    """For makespan, all due dates at the last stage tie. Then the first to arrive goes first."""
    return sorted(problem.jobs, key=lambda job: (due_of(job), job.release))


def _sets_by_machine(problem: ParallelMachines) -> dict[str, list[frozenset[str]]]:
    sets: dict[str, list[frozenset[str]]] = {machine: [] for machine in problem.machines}
    for usable in problem.sets:
        for machine in usable:
            sets[machine].append(usable)
    return sets


def _jackson_choices(
    problem: ParallelMachines, machines: Machines, placed: set[str]
) -> Iterator[tuple[ParallelJob, str]]:
    """The job and machine that JPS would take next. After each, the caller places some job."""
    jobs, serves = _by_urgency(problem), _sets_by_machine(problem)
    # For each set, places in `jobs`: of those to come, the next at the end, and a heap of the rest.
    coming: dict[frozenset[str], list[int]] = {usable: [] for usable in problem.sets}
    released: dict[frozenset[str], list[int]] = {usable: [] for usable in problem.sets}
    for rank in sorted(range(len(jobs)), key=lambda rank: -jobs[rank].release):
        coming[jobs[rank].machines].append(rank)
    clock = [(0, number, machine) for number, machine in enumerate(problem.machines)]
    while len(placed) < len(jobs):
        now, number, machine = clock[0]
        if machines.free[machine] > now:
            heapreplace(clock, (machines.free[machine], number, machine))
            continue
        available, next_releases = [], []
        for usable in serves[machine]:
            later, ready = coming[usable], released[usable]
            while later and jobs[later[-1]].release <= now:
                heappush(ready, later.pop())
            while ready and jobs[ready[0]].name in placed:
                heappop(ready)
            if ready:
                available.append(ready[0])
            elif later:
                next_releases.append(jobs[later[-1]].release)
        if available:
            yield jobs[min(available)], machine
        elif next_releases:
            heapreplace(clock, (min(next_releases), number, machine))
        else:
            heappop(clock)  # No unscheduled job can use it.


RULES = {
    "edd": edd,
    "jackson": jackson,
    "jps": jps,
    "nj": nested_jackson,
    "look-ahead": look_ahead,
}
