"""Running a MIP, and deciding which of its solver's claims to pass on."""

import math
import time
from contextlib import suppress

from hfsolve.core.errors import SolverError
from hfsolve.core.graph.paths import PositiveCycle
from hfsolve.models.formulations.mip import Mip, Values
from hfsolve.models.problem import Ending, LowerBound, Note, Problem, Report, Settings
from hfsolve.models.solvers import highs, other_solvers
from hfsolve.models.solvers.choice import build
from hfsolve.models.solvers.tolerances import distrust, whole


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline = time.monotonic() + settings.seconds
    built = build(settings.formulation, problem)
    run(built, settings._replace(seconds=deadline - time.monotonic()), report)


def run(built: Mip, settings: Settings, report: Report) -> Ending:
    if doubt := distrust(built.problem, settings):
        report(Note(doubt))
    best_bound = -math.inf

    def on_solution(value: Values) -> None:
        with suppress(PositiveCycle):
            report(built.plan(value))

    def on_bound(bound: float) -> None:
        nonlocal best_bound
        if not doubt and math.isfinite(bound) and whole(bound) > best_bound:
            report(LowerBound(best_bound := whole(bound)))

    solve = highs.solve if settings.solver == "highs" else other_solvers.solve
    ending = solve(built, settings, on_solution, on_bound)
    if doubt:
        return ending._replace(infeasible=False)
    if ending.failure:
        raise SolverError(f"{settings.solver} ended with {ending.failure}")
    if ending.infeasible and not built.problem.extensible:
        raise SolverError(f"{settings.solver} found no solution, though a checked schedule exists")
    return ending
