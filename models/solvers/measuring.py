"""Solving with one formulation, and reporting what that took as well as what it found."""

import time
from collections.abc import Callable
from typing import Any

from hfsolve.models.formulations.cpsat import CpSat
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers import cpsat, mip
from hfsolve.models.solvers.choice import build
from hfsolve.models.solvers.highs import relaxed_optimum
from hfsolve.models.solvers.tolerances import distrust


def measure(problem: Problem, settings: Settings, report: Callable[[Any], None]) -> None:
    """Figures are reported as dicts, each as soon as it is known. The LP comes last."""
    began = time.monotonic()

    def left() -> Settings:
        return settings._replace(seconds=began + settings.seconds - time.monotonic())

    if settings.formulation == "cpsat":
        model = CpSat(problem)
        proto = model.model.proto
        report({"variables": len(proto.variables), "constraints": len(proto.constraints)})
        ending = cpsat.run(model, left(), report)
        report({"nodes": ending.nodes, "seconds": time.monotonic() - began})
        return
    built = build(settings.formulation, problem)
    report({"variables": built.model.nvariables(), "constraints": built.model.nconstraints()})
    ending = mip.run(built, left(), report)
    report({"nodes": ending.nodes, "seconds": time.monotonic() - began})
    if not distrust(problem, settings._replace(solver="highs")):
        report({"lp_bound": relaxed_optimum(built.model, time.monotonic() + settings.seconds)})
