"""The guards round the solvers."""

import highspy
import pytest
from ortools.sat.python import cp_model
from shops import random_objective, random_shop

import hfsolve
from hfsolve.core.objectives import parse_objective, score
from hfsolve.core.shop import build_shop
from hfsolve.heuristics.construction import first_plans
from hfsolve.models.formulations.cpsat import CpSat
from hfsolve.models.problem import LowerBound, Problem, Settings
from hfsolve.models.solvers import cpsat, highs, mip


def problem_of(instance, objective):
    shop = build_shop(instance)
    criteria = parse_objective(shop, objective)
    return Problem(shop, criteria, next(first_plans(shop, criteria)))


@pytest.mark.parametrize("seed", range(40))
def test_the_hint_is_a_whole_solution(seed):
    document = random_shop(seed, jobs=6)
    if "bins" in document:
        document["bins"].append({"name": "spare", "count": 3})
    problem = problem_of(hfsolve.Instance.from_dict(document), random_objective(seed))
    model, solver = CpSat(problem).model, cp_model.CpSolver()
    assert list(model.proto.solution_hint.vars) == list(range(len(model.proto.variables)))
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == score(problem.shop, problem.criteria, problem.best_plan)[-1]


def test_no_bound_comes_from_a_run_that_never_searched():
    reports = []
    problem = problem_of(hfsolve.read("small-mill"), "max-lateness")
    cpsat.minimise(problem, Settings(0, 1, 0), reports.append)
    assert not [bound for bound in reports if isinstance(bound, LowerBound) and bound.value > -1]


def test_highs_survives_a_change_of_threads():
    for workers in (1, 2, 1):
        reports = []
        problem = problem_of(hfsolve.read("no-wait"), "makespan")
        mip.minimise(problem, Settings(60, workers, 0), reports.append)
        assert max(bound.value for bound in reports if isinstance(bound, LowerBound)) == 13


def test_a_misspelt_highs_option_is_an_error():
    with pytest.raises(hfsolve.SolverError, match="random_sed"):
        highs.set_option(highspy.Highs(), "random_sed", 1)
