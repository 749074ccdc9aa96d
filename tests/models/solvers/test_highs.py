"""The guards round HiGHS. The least total completion of `johnson` is 6 + 8 + 18 = 32."""

from functools import partial

import failing_highs
import pyomo.environ as pyo
import pytest
from failing_highs import Ends, FailsInPresolve, SaysInfeasible
from known import first_problem, johnson
from pyomo.contrib.solver.solvers.highs import Highs

import hfsolve
from hfsolve.core.shop import Plan
from hfsolve.models.problem import LowerBound, Note, Settings
from hfsolve.models.solvers import choice, highs, mip, worker
from hfsolve.solving import exact

pytestmark = pytest.mark.usefixtures("weak_bounds")


def best_bound(findings):
    return max(bound.value for bound in findings if isinstance(bound, LowerBound))


def test_highs_survives_a_change_of_threads():
    for workers in (1, 2, 1):
        reports = []
        problem = first_problem(hfsolve.read("no-wait"), "makespan")
        mip.minimise(problem, Settings(60, workers, 0), reports.append)
        assert best_bound(reports) == 13


def test_a_misspelt_highs_option_is_an_error():
    with pytest.raises(hfsolve.SolverError, match="random_sed"):
        highs.check_options({"random_sed": 1})


def solved_by(stand_in, monkeypatch):
    engine = partial(failing_highs.minimise, stand_in, "mip")
    monkeypatch.setattr(exact, "findings", lambda _, *rest: worker.findings(engine, *rest))
    return hfsolve.solve(johnson(), "total-completion", "mip", workers=1)


@pytest.mark.slow
def test_after_a_failure_highs_is_run_again_with_safer_settings(monkeypatch):
    result = solved_by(FailsInPresolve, monkeypatch)
    assert (result.status, result.value, result.bound_source) == ("optimal", 32, "mip")
    assert "status error" in result.notes[0] and "safer settings" in result.notes[0]


@pytest.mark.slow
def test_so_is_the_linear_relaxation():
    engine = partial(failing_highs.minimise, FailsInPresolve, "lp")
    problem = first_problem(johnson(), "total-completion")
    note, bound = worker.findings(engine, problem, Settings(60, 1, 0))
    assert isinstance(note, Note) and "safer settings" in note.text
    assert 6 + 6 + 11 <= bound.value <= 32  # Each job takes at least its own length.


@pytest.mark.slow
def test_a_second_failure_leaves_a_checked_schedule_and_no_proof(monkeypatch):
    result = solved_by(Ends, monkeypatch)
    assert (result.status, result.bound_source) == ("feasible", "witness")
    assert "crashed again" in result.notes[-1]


def test_a_contradiction_is_an_error_and_no_mere_failure(monkeypatch):
    with pytest.raises(hfsolve.SolverError, match="though a checked schedule exists"):
        solved_by(SaysInfeasible, monkeypatch)


def test_a_users_model_gets_a_second_try_too(monkeypatch):
    model = hfsolve.MipModel(johnson(), "total-completion")
    monkeypatch.setattr(highs, "Highs", FailsInPresolve)
    solution = model.solve(workers=1)
    assert (solution.status, solution.value) == ("optimal", 32)
    assert "safer settings" in solution.notes[0]
    monkeypatch.setattr(highs, "Highs", Ends)
    with pytest.raises(hfsolve.SolverError, match=r"highs failed .*status error"):
        model.solve(workers=1)


def test_the_installed_pyomo_still_lets_the_callbacks_in():
    built = choice.build("disjunctive", first_problem(johnson(), "makespan"))
    assert highs._inside(highs._loaded(built.model), built)


class Changed:
    """Pyomo's Highs with its public face alone, and whichever private attributes are `kept`."""

    def __init__(self, kept):
        self.real, self.kept = Highs(), kept

    def __getattr__(self, name):
        if not name.startswith("_"):
            return getattr(self.real, name)
        if name not in self.kept:
            raise AttributeError(name)
        return self.kept[name] or getattr(self.real, name)


@pytest.mark.parametrize(
    "kept",
    [
        {},
        {"_solver_model": None},
        {"_pyomo_var_to_solver_var_map": None},
        {"_solver_model": None, "_pyomo_var_to_solver_var_map": {"keyed by name": 0}},
    ],
)
def test_highs_runs_without_pyomos_private_attributes(kept, monkeypatch):
    monkeypatch.setattr(highs, "Highs", partial(Changed, kept))
    problem, reports = first_problem(johnson(), "total-completion"), []
    mip.minimise(problem, Settings(60, 1, 0), reports.append)
    (plan,) = [plan for plan in reports if isinstance(plan, Plan)]
    assert sum(problem.shop.completions(plan)) == best_bound(reports) == 32

    model = hfsolve.MipModel(johnson(), "makespan")
    model.pyomo.x_first = pyo.Constraint(expr=model.start("x", "a") == 0)
    solution = model.solve(workers=1)
    assert (solution.status, solution.value) == ("optimal", 18)
