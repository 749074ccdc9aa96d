"""The bound of a MIP's linear relaxation."""

import time

from hfsolve.models.problem import LowerBound, Note, Problem, Report, Settings
from hfsolve.models.solvers.choice import build
from hfsolve.models.solvers.highs import relaxed_optimum
from hfsolve.models.solvers.tolerances import distrust, whole


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline = time.monotonic() + settings.seconds
    if doubt := distrust(problem, settings):
        report(Note(doubt))
        return
    model = build(settings.formulation, problem).model
    optimum = relaxed_optimum(model, deadline, cautious=settings.cautious)
    if optimum is not None:
        report(LowerBound(whole(optimum)))
