"""The exact algorithms of Mills (2002) chapter 5 as methods of `solve`."""

from contextlib import closing
from functools import partial
from typing import NamedTuple

from hfsolve.core.errors import SolverError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.graph.numbering import selection_from
from hfsolve.core.graph.selection import earliest_plan
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.one_stage.parallel import only_stage, stage_of
from hfsolve.heuristics.one_stage.unit_table import ALGORITHMS, cheapest
from hfsolve.models.problem import Problem, Report, Settings
from hfsolve.models.solvers.worker import findings
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Incumbent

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


def run_theorem(context: Context) -> None:
    """The algorithm that the method names, or else the quickest that applies."""
    incumbent = context.incumbent
    with context.building_a_schedule():
        theorem = _theorem_for(incumbent.shop, incumbent.objective[0].name, context.method)
        if optimal := _optimum_in_time(incumbent, theorem, context.left):
            incumbent.settle(optimal, "theorem", anyway=not context.has_start)
            context.algorithm = theorem.algorithm


def _theorem_for(shop: Shop, objective: str, method: str) -> Theorem:
    if method not in ALGORITHMS:
        method, objective = cheapest(stage_of(shop, only_stage(shop)), objective)
    slow = method in ("horn", "matching", "lateness-search")
    return Theorem(method, objective, slow and len(shop.jobs) > _MOST_JOBS_UNSTOPPABLY)


def _optimum_in_time(incumbent: Incumbent, theorem: Theorem, settings: Settings) -> Plan | None:
    if not theorem.slow:
        return theorem.plan(incumbent.shop)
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
