"""The exact algorithms of Mills (2002) chapter 5 as methods of `solve`."""

from contextlib import closing
from functools import partial
from typing import NamedTuple

from hfsolve.core.errors import SolverError, UnsupportedError
from hfsolve.core.graph.numbering import selection_from
from hfsolve.core.graph.selection import earliest_plan
from hfsolve.core.objectives import Objective, objective_name
from hfsolve.core.sequences import Sequences
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.one_stage.parallel import only_stage, stage_of
from hfsolve.heuristics.one_stage.unit_table import ALGORITHMS, cheapest
from hfsolve.models.problem import Problem, Report, Settings
from hfsolve.models.solvers.worker import findings
from hfsolve.solving.incumbent import Incumbent

EXACT_METHODS = ("unit", *ALGORITHMS)

# A larger matching takes long enough that it must be possible to stop it.
_MOST_JOBS_UNSTOPPABLY = 400


class Theorem(NamedTuple):
    """An algorithm of chapter 5, and the objective to run it for."""

    algorithm: str
    objective: str
    slow: bool

    def plan(self, shop: Shop) -> Plan:
        problem = stage_of(shop, only_stage(shop))
        return plan_from_sequences(shop, ALGORITHMS[self.algorithm].run(problem, self.objective))


def theorem_for(shop: Shop, objective: Objective, method: str) -> Theorem:
    """The algorithm that a method stands for. Raises UnsupportedError."""
    stage, name = only_stage(shop), objective_name(objective)
    if len(objective) > 1:
        raise UnsupportedError(f"this algorithm minimises one criterion, not {name}")
    if method not in ALGORITHMS:
        method, name = cheapest(stage_of(shop, stage), name)
    elif name not in (objectives := ALGORITHMS[method].objectives):
        raise UnsupportedError(f"this algorithm minimises {', '.join(objectives)}, not {name}")
    slow = method in ("horn", "matching", "lateness-search")
    return Theorem(method, name, slow and len(shop.jobs) > _MOST_JOBS_UNSTOPPABLY)


def optimum_in_time(incumbent: Incumbent, theorem: Theorem, settings: Settings) -> Plan | None:
    problem = Problem(incumbent.shop, incumbent.objective, incumbent.plan)
    with closing(findings(partial(_report_optimum, theorem), problem, settings)) as stream:
        return next((plan for plan in list(stream) if isinstance(plan, Plan)), None)


def _report_optimum(theorem: Theorem, problem: Problem, _: Settings, report: Report) -> None:
    report(theorem.plan(problem.shop))


def plan_from_sequences(shop: Shop, sequences: Sequences) -> Plan:
    selection, flaws = selection_from(shop, sequences)
    if flaws:
        raise SolverError(f"an algorithm's sequences are wrong: {flaws[0].message}")
    return earliest_plan(shop, selection)
