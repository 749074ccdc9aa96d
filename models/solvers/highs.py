"""Running HiGHS on a Pyomo model."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hfsolve.core.errors import SolverError
from hfsolve.core.runtime.interruption import interruptibly
from hfsolve.models.formulations.mip import Mip, Values
from hfsolve.models.problem import Ending, Settings

_OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
_OUT_OF_TIME = TerminationCondition.maxTimeLimit
_INFEASIBLE = TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded
# Sub-MIPs, restarts and strong branching each solve many LPs, and cost more than they save there.
_FOR_LARGE_LPS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
# After a failure: the model as it stands, with none of the steps that rewrite it.
_CAUTIOUS = {"presolve": "off", "mip_detect_symmetry": False, "mip_allow_restart": False}


class HighsFailure(RuntimeError):
    """HiGHS gave up. It is no HfsolveError, so it counts as a crash and HiGHS is run again."""


class _Inside(NamedTuple):
    """What Pyomo keeps private. It has no callbacks, and they can be had only through these."""

    highs: Any
    columns: Mapping[int, int]  # by the `id` of a variable


def solve(
    built: Mip,
    settings: Settings,
    on_solution: Callable[[Values], None],
    on_bound: Callable[[float], None],
) -> Ending:
    """Raises HighsFailure."""
    began, extensible = time.monotonic(), built.problem.extensible
    solver = _loaded(built.model)
    if inside := _inside(solver, built):
        _subscribe(inside, on_solution, on_bound)
        inside.highs.HandleUserInterrupt = extensible
    options: dict[str, object] = {"random_seed": settings.seed}
    if settings.formulation == "time-indexed":
        options |= _FOR_LARGE_LPS
    run = partial(
        _solved,
        solver,
        built.model,
        # With no callbacks it must end in good time, as a run that is cut short loses everything.
        began + settings.seconds * (1 if inside else 0.9),
        options | (_CAUTIOUS if settings.cautious else {}),
        threads=1 if settings.cautious else settings.workers,
        rel_gap=0,
        abs_gap=0,
        warmstart_discrete_vars=not (extensible or settings.cautious),
    )
    stop = inside.highs.cancelSolve if inside else lambda: None
    results = interruptibly(run, stop) if extensible else run()
    infeasible = results.termination_condition in _INFEASIBLE
    if not infeasible and results.incumbent_objective is not None:
        values = results.solution_loader.get_vars()
        on_solution(lambda variable: float(values.get(variable, 0)))
        on_bound(results.objective_bound)
        if extensible:  # Its owner may want to read the variables.
            results.solution_loader.load_solution()
    return Ending(max(getattr(results.extra_info, "mip_node_count", 0), 0), infeasible)


def relaxed_optimum(model: Any, deadline: float, *, cautious: bool = False) -> float | None:
    """Turns the model into its linear relaxation, and solves that. None if the time runs out."""
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    results = _solved(_loaded(model), model, deadline, _CAUTIOUS if cautious else {})
    return float(results.incumbent_objective) if results.termination_condition == _OPTIMAL else None


def check_options(options: Mapping[str, object]) -> None:
    """Pyomo would pass over a wrong option in silence."""
    highs = highspy.Highs()
    highs.silent()
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name} = {value}")


def _inside(solver: Any, built: Mip) -> _Inside | None:
    """None if a release of Pyomo has dropped either attribute, or changed what it holds."""
    highs = getattr(solver, "_solver_model", None)
    columns = getattr(solver, "_pyomo_var_to_solver_var_map", None)
    if isinstance(highs, highspy.Highs) and isinstance(columns, dict):
        return _Inside(highs, columns) if isinstance(columns.get(id(built.value)), int) else None
    return None


def _subscribe(
    inside: _Inside, on_solution: Callable[[Values], None], on_bound: Callable[[float], None]
) -> None:
    highs, columns = inside

    def found(solution: Sequence[float]) -> None:
        on_solution(lambda x: float(solution[columns[id(x)]]) if id(x) in columns else 0)

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))


def _loaded(model: Any) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # Otherwise a change of `threads` fails the run.
    solver = Highs()
    solver.set_instance(model)
    for check in solver.config.auto_updates:  # The model has only just been read.
        solver.config.auto_updates[check] = False
    return solver


def _solved(
    solver: Any, model: Any, deadline: float, options: Mapping[str, object], **config: object
) -> Any:
    check_options(options)
    results = solver.solve(
        model,
        time_limit=max(deadline - time.monotonic(), 0.001),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=dict(options),
        **config,
    )
    if (ending := results.termination_condition) not in (_OPTIMAL, _OUT_OF_TIME, *_INFEASIBLE):
        raise HighsFailure(f"it stopped with the status {ending.name}")
    return results
