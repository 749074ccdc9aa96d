"""The bound of the MIP's linear relaxation."""

import math
import time

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hfsolve.models.mip import BOUND_TOLERANCE, TOO_LARGE_TO_PROVE, can_prove
from hfsolve.models.mip_model import MipModel
from hfsolve.models.problem import Problem, Report, Settings


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline = time.monotonic() + settings.seconds
    if not can_prove(problem):
        report(TOO_LARGE_TO_PROVE)
        return
    model = MipModel(problem).model
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    highspy.Highs.resetGlobalScheduler(True)
    results = Highs().solve(
        model,
        time_limit=max(deadline - time.monotonic(), 0.001),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
        report(math.ceil(results.incumbent_objective - BOUND_TOLERANCE))
