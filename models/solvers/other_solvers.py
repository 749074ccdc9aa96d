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
from pyomo.opt import TerminationCondition

from hfsolve.core.errors import InputError, SolverError
from hfsolve.models.formulations.mip import Mip, Values
from hfsolve.models.problem import Ending, Settings

_PACKAGES = {"cbc": "coinor-cbc", "glpk": "glpk-utils"}  # in Debian
_NO_GAP = {"cbc": {"ratioGap": 0, "allowableGap": 0}, "glpk": {"mipgap": 0}}
_WITH_A_SOLUTION = (
    TerminationCondition.optimal,
    TerminationCondition.locallyOptimal,
    TerminationCondition.feasible,
    TerminationCondition.maxTimeLimit,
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
) -> Ending:
    deadline, name = time.monotonic() + settings.seconds, settings.solver
    with _quietly():
        solver = _found(name)
        # The model and the answer pass through files, and a solver that is stopped tells nothing.
        seconds = (deadline - time.monotonic()) * 0.9 - built.model.nconstraints() / 10_000
        limit = None if math.isinf(seconds) else max(math.floor(seconds), 1)
        try:
            results = solver.solve(
                built.model, load_solutions=False, timelimit=limit, options=_NO_GAP.get(name, {})
            )
        except subprocess.TimeoutExpired:
            return Ending()
        except (ApplicationError, ValueError, OSError) as error:
            raise SolverError(f"{name} failed: {error}") from None
        ending = results.solver.termination_condition
        if ending in _WITH_A_SOLUTION and len(results.solution):
            built.model.solutions.load_from(results)
            if _is_whole(built.model):
                on_solution(lambda variable: variable.value or 0)
                if ending == TerminationCondition.optimal:
                    on_bound(built.value.value)
    nodes = None
    with suppress(TypeError, ValueError):
        nodes = int(results.solver.statistics.branch_and_bound.number_of_bounded_subproblems)
    return Ending(nodes, infeasible=ending == TerminationCondition.infeasible)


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
