"""The guards round CP-SAT."""

import pytest
from known import first_problem
from ortools.sat.python import cp_model
from shops import random_objective, random_shop, ruled_shop

import hfsolve
from hfsolve.core.objectives import score
from hfsolve.models.formulations.cuts import CpSatWithCuts
from hfsolve.models.problem import LowerBound, Settings
from hfsolve.models.solvers import cpsat


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("draw", [random_shop, ruled_shop])
def test_the_hint_is_a_whole_solution(draw, seed):
    document = draw(seed, jobs=6)
    if "bins" in document and draw is random_shop:
        document["bins"].append({"name": "spare", "count": 3})
    problem = first_problem(hfsolve.Instance.from_dict(document), random_objective(seed))
    model, solver = CpSatWithCuts(problem).model, cp_model.CpSolver()
    assert list(model.proto.solution_hint.vars) == list(range(len(model.proto.variables)))
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == score(problem.shop, problem.criteria, problem.best_plan)[-1]


def test_no_bound_comes_from_a_run_that_never_searched():
    reports = []
    problem = first_problem(hfsolve.read("small-mill"), "max-lateness")
    cpsat.minimise(problem, Settings(0, 1, 0), reports.append)
    assert not [bound for bound in reports if isinstance(bound, LowerBound) and bound.value > -1]
