"""Table 5.2 of Mills (2002): which exact algorithm solves which problem of one stage."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from hfsolve.core.errors import UnsupportedError, unknown
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.objectives import CRITERIA
from hfsolve.heuristics.one_stage import unit_lists as lists
from hfsolve.heuristics.one_stage import unit_networks as networks
from hfsolve.heuristics.one_stage.conditions import unit_jobs
from hfsolve.heuristics.one_stage.parallel import OneStage, ParallelMachines, Structure, as_parallel


class Algorithm(NamedTuple):
    """An algorithm, the objectives that it is exact for, and where the thesis has it."""

    run: Callable[[ParallelMachines, str], Sequences]
    objectives: tuple[str, ...]
    source: str


def _algorithm(
    algorithm: Callable[[OneStage], Sequences], source: str, *objectives: str
) -> Algorithm:
    return Algorithm(lambda problem, _: algorithm(problem), objectives, source)


_TOTAL = ("total-completion", "total-flow")
_WEIGHTED = ("weighted-completion", "weighted-flow")

ALGORITHMS = {
    "list-scheduling": _algorithm(lists.list_scheduling, "§5.3", "makespan", *_TOTAL),
    "largest-weight-first": _algorithm(lists.largest_weight_first, "table 5.2", *_WEIGHTED),
    "unit-edd": _algorithm(lists.unit_edd, "table 5.2", "max-lateness", "total-tardiness"),
    "monma": _algorithm(lists.monma, "§5.7", "late-jobs"),
    "sw-list": _algorithm(lists.sw_list, "§5.8.1", "weighted-late-jobs"),
    "lfj": _algorithm(lists.lfj, "§5.3.1", "makespan"),
    "spsf": _algorithm(lists.spsf, "§5.4.2", *_TOTAL),
    "sps-list": _algorithm(lists.sps_list, "§5.7.1", "late-jobs"),
    "max-flow": _algorithm(networks.max_flow, "§5.3.2", "makespan"),
    "horn": _algorithm(networks.horn, "§5.4.1", *_TOTAL),
    "matching": Algorithm(networks.matching, networks.SUMS, "§5.5.1"),
    "lateness-search": Algorithm(networks.lateness_search, networks.MAXIMA, "§5.9"),
}


def _row(none: str, nested: str, general: str) -> Mapping[Structure, str]:
    return {"none": none, "nested": nested, "general": general}


TABLE = {
    "makespan": _row("list-scheduling", "lfj", "max-flow"),
    "total-completion": _row("list-scheduling", "spsf", "horn"),
    "weighted-completion": _row("largest-weight-first", "matching", "matching"),
    "total-tardiness": _row("unit-edd", "matching", "matching"),
    "weighted-tardiness": _row("matching", "matching", "matching"),
    "late-jobs": _row("monma", "sps-list", "matching"),
    "weighted-late-jobs": _row("sw-list", "matching", "matching"),
    "max-lateness": _row("unit-edd", "lateness-search", "lateness-search"),
}

_UNWEIGHTED = {
    "weighted-completion": "total-completion",
    "weighted-tardiness": "total-tardiness",
    "weighted-late-jobs": "late-jobs",
}


def cheapest(problem: ParallelMachines, objective: str) -> tuple[str, str]:
    """The cheapest algorithm that applies, and the row of the table to run it for."""
    if objective not in CRITERIA:
        raise UnsupportedError(unknown("objective", objective, CRITERIA))
    row = objective.replace("flow", "completion")
    if len({job.weight for job in problem.jobs}) == 1:
        row = _UNWEIGHTED.get(row, row)
    together = len({job.release for job in problem.jobs}) == 1
    try:
        unit_jobs(problem, sets="general", releases=True)
    except UnsupportedError:
        if row == "total-completion" and together:
            return "horn", row
        raise
    if together:
        return TABLE[row][problem.structure], row
    return "matching" if CRITERIA[row].summed else "lateness-search", row


def unit(problem: OneStage, objective: str) -> Sequences:
    """Optimal sequences by the cheapest algorithm of chapter 5 that applies.

    Args:
        problem: An instance of one stage, or a ParallelMachines. Its jobs need one length, and
            release dates that are whole lengths apart. For total completion or flow time with one
            release date, any lengths will do.
        objective: One criterion, such as "makespan".

    >>> unit(hfsolve.read("unit-jobs-nested"), "makespan").machines
    {'M1': ['D', 'E', 'C'], 'M2': ['A', 'B']}
    """
    problem = as_parallel(problem)
    name, row = cheapest(problem, objective)
    return ALGORITHMS[name].run(problem, row)
