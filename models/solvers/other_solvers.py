"""Running any other MIP solver that Pyomo finds. It answers once, when it ends."""

import logging
import math
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.opt import SolutionStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from hfsolve.core.errors import InputError
from hfsolve.models.formulations.mip import Mip, Values
from hfsolve.models.problem import Ending, Note, Report, Settings
from hfsolve.models.solvers.plugin_options import keywords

_PACKAGES = {"cbc": "coinor-cbc", "glpk": "glpk-utils"}  # in Debian
_FINISHED = (
    TerminationCondition.optimal,
    TerminationCondition.globallyOptimal,
    TerminationCondition.locallyOptimal,
)
_WITH_A_SOLUTION = (*_FINISHED, TerminationCondition.feasible, TerminationCondition.maxTimeLimit)
_INFEASIBLE = TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded
# Some plugins have no word of their own for a time-out, so only the clock tells it from a failure.
_MAYBE_OUT_OF_TIME = (
    TerminationCondition.feasible,
    TerminationCondition.intermediateNonInteger,
    TerminationCondition.noSolution,
    TerminationCondition.other,
    TerminationCondition.unknown,
)


def version_of(name: str) -> str:
    """Raises InputError if the solver isn't there."""
    with _quietly():
        return ".".join(map(str, _found(name).version() or ["unknown"]))


def solve(
    built: Mip,
    settings: Settings,
    on_solution: Callable[[Values], None],
    on_bound: Callable[[float], None],
    report: Report,
) -> Ending:
    deadline, name = time.monotonic() + settings.seconds, settings.solver
    with _quietly():
        plugin = _found(name)
        # The model and the answer pass through files, and a solver that is stopped tells nothing.
        seconds = (deadline - time.monotonic()) * 0.9 - built.model.nconstraints() / 10_000
        limit = None if math.isinf(seconds) else max(math.floor(seconds), 1)
        given, limited = keywords(name, plugin, limit)
        if not limited:
            report(Note(f"No way is known to give {name} the time limit, so it may overrun it."))
        began = time.monotonic()
        try:
            if isinstance(plugin, PersistentSolver):
                plugin.set_instance(built.model)
            results = plugin.solve(built.model, load_solutions=False, **given)
            has_solution = _load_solution(results, built.model)
        except subprocess.TimeoutExpired:
            return Ending()
        except Exception as error:  # Each solver's library has errors of its own.
            return Ending(failure=" ".join(f"{type(error).__name__}: {error}".split())[:300])
    ending = results.solver.termination_condition
    if has_solution:
        on_solution(lambda variable: variable.value or 0)
        if ending == TerminationCondition.optimal:
            on_bound(built.value.value)
    out_of_time = limit is not None and time.monotonic() - began >= 0.9 * limit
    return Ending(
        _nodes(results), ending in _INFEASIBLE, _failure(ending, has_solution, out_of_time)
    )


def _failure(ending: Any, has_solution: bool, out_of_time: bool) -> str | None:
    if ending in _FINISHED:
        return None if has_solution else f"it said {ending}, but gave no solution in whole numbers"
    if ending == TerminationCondition.maxTimeLimit or ending in _INFEASIBLE:
        return None
    if ending in _MAYBE_OUT_OF_TIME and out_of_time:
        return None
    return f"it stopped with the status {ending}"


def _load_solution(results: Any, model: Any) -> bool:
    """Puts the solver's solution into the model's variables, and says whether there was one."""
    if not len(results.solution) or not (solution := results.solution(0)).variable:
        return False
    ending = results.solver.termination_condition
    if ending not in _WITH_A_SOLUTION and solution.status != SolutionStatus.feasible:
        return False
    model.solutions.load_from(results)
    return _is_whole(model)


def _nodes(results: Any) -> int | None:
    with suppress(TypeError, ValueError):
        return int(results.solver.statistics.branch_and_bound.number_of_bounded_subproblems)
    return None


def _is_whole(model: Any) -> bool:
    """A solver that runs out of time, or knows no integers, may hand back a relaxation."""
    values = [x.value for x in model.component_data_objects(pyo.Var) if x.is_integer()]
    return all(abs(value - round(value)) < 1e-4 for value in values if value is not None)


def _found(name: str) -> Any:
    solver = pyo.SolverFactory(name)
    with suppress(ApplicationError, ImportError, RuntimeError):
        if solver.available(exception_flag=False):
            return solver
    advice = f"; Debian's package is {_PACKAGES[name]}" if name in _PACKAGES else ""
    raise InputError(
        f"Pyomo finds no solver {name!r}. Install it and put it on the PATH{advice}. "
        "The default, highs, comes with hfsolve"
    )


@contextmanager
def _quietly() -> Iterator[None]:
    """Pyomo logs to standard output, with a traceback for a missing solver."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
