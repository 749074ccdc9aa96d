"""HiGHS made to fail. This is a module of its own so that a child process can import it."""

from unittest.mock import patch

from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hfsolve.models.solvers import highs, lp, mip


class Ends(Highs):
    """Ends in an error, with nothing found, in each run that `fails` picks."""

    ending = TerminationCondition.error

    def fails(self, options):
        return True

    def solve(self, model, **config):
        if not self.fails(config["solver_options"]):
            return super().solve(model, **config)
        results = Highs().solve(model, **config)
        results.termination_condition = self.ending
        return results


class FailsInPresolve(Ends):
    def fails(self, options):
        return options.get("presolve") != "off"


class SaysInfeasible(Ends):
    ending = TerminationCondition.provenInfeasible


def minimise(stand_in, engine, problem, settings, report):
    with patch.object(highs, "Highs", stand_in):
        {"mip": mip, "lp": lp}[engine].minimise(problem, settings, report)
