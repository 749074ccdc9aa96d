"""Running HiGHS, and deciding which of its claims to pass on. It works in floats."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hfsolve.core.errors import SolverError
from hfsolve.core.paths import PositiveCycle
from hfsolve.core.selection import earliest_plan
from hfsolve.models.mip_model import MipModel
from hfsolve.models.problem import Problem, Report, Settings, windows

# A binary may be 1e-6 from whole, so a big M passes a rule that is broken by 1e-6 M. Within these
# limits that is well under one step of time, and the objective is far from a float's precision.
MAX_PROVEN_TIME = 100_000
MAX_PROVEN_VALUE = 10_000_000
# A bound of 30.0001 may stand for 30, and 29.999999 for 30.
BOUND_TOLERANCE = 0.25
TOO_LARGE_TO_PROVE = "The numbers are too large for HiGHS's floats to prove a bound; cpsat can."


def can_prove(problem: Problem) -> bool:
    shop, latest = problem.shop, windows(problem).latest_end
    completions = [latest[job.tasks[-1]] for job in shop.jobs]
    values = [abs(criterion.value(shop, completions)) for criterion in problem.criteria]
    weights = [criterion.weight(job) for criterion in problem.criteria for job in shop.jobs]
    overdue = [-c.origin(job) for c in problem.criteria for job in shop.jobs]
    idle = [stage.changeover for stage in shop.stages]
    return (
        max(*completions, *overdue, *idle, *weights) <= MAX_PROVEN_TIME
        and max(values) <= MAX_PROVEN_VALUE
    )


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline = time.monotonic() + settings.seconds
    trusted = can_prove(problem)
    if not trusted:
        report(TOO_LARGE_TO_PROVE)
    built = MipModel(problem)
    highspy.Highs.resetGlobalScheduler(True)  # Otherwise a change of `threads` fails the run.
    solver = Highs()
    solver.set_instance(built.model)
    # Pyomo has no callbacks, and without them a run that is cut short would lose all it had found.
    highs, columns = solver._solver_model, solver._pyomo_var_to_solver_var_map
    best_bound = -math.inf

    def report_plan(solution: Sequence[float]) -> None:
        selection = built.selection(lambda variable: solution[columns[id(variable)]])
        with suppress(PositiveCycle):  # Only HiGHS's tolerance let these decisions pass.
            report(earliest_plan(problem.shop, selection))

    def report_bound(bound: float | None) -> None:
        nonlocal best_bound
        if trusted and bound is not None and math.isfinite(bound):
            whole = math.ceil(bound - BOUND_TOLERANCE)
            if whole > best_bound:
                best_bound = whole
                report(whole)

    highs.cbMipImprovingSolution.subscribe(lambda event: report_plan(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: report_bound(event.data_out.mip_dual_bound))
    set_option(highs, "random_seed", settings.seed)
    results = solver.solve(
        built.model,
        time_limit=max(deadline - time.monotonic(), 0.001),
        threads=settings.workers,
        rel_gap=0,
        abs_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        warmstart_discrete_vars=True,
    )
    ending = results.termination_condition
    if ending in (
        TerminationCondition.convergenceCriteriaSatisfied,
        TerminationCondition.maxTimeLimit,
    ):
        if results.incumbent_objective is not None:
            report_plan(highs.getSolution().col_value)
            report_bound(results.objective_bound)
    elif trusted:
        raise SolverError(f"HiGHS ended with {ending.name}, though a checked schedule exists")


def set_option(highs: Any, name: str, value: object) -> None:
    """HiGHS would ignore a wrong option in silence."""
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolverError(f"HiGHS refused the option {name} = {value}")
