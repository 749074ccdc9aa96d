"""Running HiGHS on a Pyomo model."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hfsolve.core.errors import SolverError
from hfsolve.core.runtime.interruption import interruptibly
from hfsolve.models.formulations.mip import Mip, Values
from hfsolve.models.problem import Ending, Settings

_OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
_INFEASIBLE = TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded
# Sub-MIPs, restarts and strong branching each solve many LPs, and cost more than they save there.
_FOR_LARGE_LPS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def solve(
    built: Mip,
    settings: Settings,
    on_solution: Callable[[Values], None],
    on_bound: Callable[[float], None],
) -> Ending:
    deadline = time.monotonic() + settings.seconds
    solver = _loaded(built.model)
    # Pyomo has no callbacks, and without them a run that is cut short would lose all it had found.
    highs, columns = solver._solver_model, solver._pyomo_var_to_solver_var_map

    def found(solution: Sequence[float]) -> None:
        on_solution(lambda x: float(solution[columns[id(x)]]) if id(x) in columns else 0)

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))
    highs.HandleUserInterrupt = built.problem.extensible
    set_option(highs, "random_seed", settings.seed)
    if settings.formulation == "time-indexed":
        for option, value in _FOR_LARGE_LPS.items():
            set_option(highs, option, value)
    run = partial(
        _solved,
        solver,
        built.model,
        deadline,
        threads=settings.workers,
        rel_gap=0,
        abs_gap=0,
        warmstart_discrete_vars=not built.problem.extensible,
    )
    results = interruptibly(run, highs.cancelSolve) if built.problem.extensible else run()
    ending = results.termination_condition
    if ending in (_OPTIMAL, TerminationCondition.maxTimeLimit):
        if results.incumbent_objective is not None:
            found(highs.getSolution().col_value)
            on_bound(results.objective_bound)
            if built.problem.extensible:  # Its owner may want to read the variables.
                results.solution_loader.load_solution()
    elif ending not in _INFEASIBLE:
        return Ending(failure=ending.name)
    return Ending(max(highs.getInfo().mip_node_count, 0), infeasible=ending in _INFEASIBLE)


def relaxed_optimum(model: Any, deadline: float) -> float | None:
    """Turns the model into its linear relaxation, and solves that. None if the time runs out."""
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    results = _solved(_loaded(model), model, deadline)
    return float(results.incumbent_objective) if results.termination_condition == _OPTIMAL else None


def set_option(highs: Any, name: str, value: object) -> None:
    """HiGHS would ignore a wrong option in silence."""
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolverError(f"HiGHS refused the option {name} = {value}")


def _loaded(model: Any) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # Otherwise a change of `threads` fails the run.
    solver = Highs()
    solver.set_instance(model)
    for check in solver.config.auto_updates:  # The model has only just been read.
        solver.config.auto_updates[check] = False
    return solver


def _solved(solver: Any, model: Any, deadline: float, **options: object) -> Any:
    return solver.solve(
        model,
        time_limit=max(deadline - time.monotonic(), 0.001),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **options,
    )
