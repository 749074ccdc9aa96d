"""Solving with one formulation, and reporting what that took as well as what it found."""

import time
from dataclasses import replace

from hfsolve.models.formulations.cuts import CpSatWithCuts
from hfsolve.models.problem import Effort, Problem, Report, Settings
from hfsolve.models.solvers import cpsat, mip
from hfsolve.models.solvers.choice import build
from hfsolve.models.solvers.highs import relaxed_optimum
from hfsolve.models.solvers.tolerances import distrust


def measure(problem: Problem, settings: Settings, report: Report) -> None:
    """The effort is reported again as each figure becomes known. The LP comes last."""
    began = time.monotonic()

    def left() -> Settings:
        return settings._replace(seconds=began + settings.seconds - time.monotonic())

    if settings.formulation == "cpsat":
        model = CpSatWithCuts(problem)
        proto = model.model.proto
        report(effort := Effort(len(proto.variables), len(proto.constraints)))
        ending = cpsat.run(model, left(), report)
        report(replace(effort, nodes=ending.nodes, seconds=time.monotonic() - began))
        return
    built = build(settings.formulation, problem)
    report(effort := Effort(built.model.nvariables(), built.model.nconstraints()))
    ending = mip.run(built, left(), report)
    report(effort := replace(effort, nodes=ending.nodes, seconds=time.monotonic() - began))
    if not distrust(problem, settings._replace(solver="highs")):
        optimum = relaxed_optimum(
            built.model, time.monotonic() + settings.seconds, cautious=settings.cautious
        )
        report(replace(effort, lp_bound=optimum))
