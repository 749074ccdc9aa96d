"""MIP solvers other than HiGHS: CBC and GLPK themselves, and stand-ins for the rest."""

import json
import os
import shutil
import subprocess
import sys
import time

import pyomo.environ as pyo
import pytest
from known import agrees_with_enumeration, first_problem, johnson
from pyomo.opt import SolutionStatus, SolverResults, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from shops import plain_shop, random_objective, random_shop, seeds

import hfsolve
from hfsolve import Instance
from hfsolve.core.shop import Plan
from hfsolve.models.problem import Note, Settings
from hfsolve.models.solvers import choice, mip, other_solvers, plugin_options, tolerances

pytestmark = pytest.mark.usefixtures("weak_bounds")


@pytest.mark.parametrize("seed", seeds(20, quick=3))
@pytest.mark.parametrize("solver", ["cbc", "glpk"])
def test_another_solver(solver, seed, installed):
    installed(solver)
    formulation = list(choice.FORMULATIONS)[seed % 3]
    document = random_shop(seed, stages=1 if formulation == "positional" else 2, longest=4)
    options = {"formulation": formulation, "solver": solver}
    assert agrees_with_enumeration(Instance.from_dict(document), random_objective(seed), **options)


@pytest.mark.parametrize("solver", ["cbc", "glpk"])
@pytest.mark.slow
def test_another_solver_that_runs_out_of_time_proves_nothing(solver, installed):
    installed(solver)
    instance = Instance.from_dict(plain_shop(12, 4))
    result = hfsolve.solve(instance, "total-flow", time_limit=3, solver=solver)
    assert (result.status, result.bound_source) == ("feasible", "witness")
    assert result.algorithm.endswith(f"solver={solver}") and result.versions[solver][0].isdigit()


def test_a_solver_of_unknown_tolerances_gives_a_schedule_and_no_bound():
    assert "appsi_highs" not in tolerances.KNOWN_SOLVERS
    result = hfsolve.solve(hfsolve.read("thesis-table-4.2"), solver="appsi_highs")
    assert (result.status, result.value, result.bound_source) == ("feasible", 20, "witness")
    assert "No bound is taken from appsi_highs" in result.notes[0]


def test_a_missing_solver_is_named(capfd):
    assert not shutil.which("no-such-solver")
    with pytest.raises(hfsolve.InputError, match="Pyomo finds no solver 'no-such-solver'"):
        hfsolve.solve(hfsolve.read("no-wait"), solver="no-such-solver")
    assert capfd.readouterr() == ("", "")


class Plugin:
    """Stands in for a plugin of the older kind, which takes any keyword."""

    def __init__(self, answer):
        self.answer, self.given = answer, None

    def version(self):
        return (1, 0)

    def solve(self, model, **given):
        self.given = given
        return self.answer(model)


def ending_in(condition, after=0):
    def answer(model):
        time.sleep(after)
        results = SolverResults()
        results.solver.termination_condition = TerminationCondition[condition]
        return results

    return answer


def no_licence(model):
    raise KeyError("no licence")


@pytest.fixture
def run(monkeypatch):
    """Solves with the plugin under a name, and gives the notes and the other findings."""

    def run(name, plugin, seconds=100):
        monkeypatch.setattr(other_solvers, "_found", lambda name: plugin)
        found, settings = [], Settings(seconds, 1, 0, solver=name)
        mip.minimise(first_problem(johnson(), "makespan"), settings, found.append)
        notes = " ".join(note.text for note in found if isinstance(note, Note))
        return notes, [finding for finding in found if not isinstance(finding, Note)]

    return run


@pytest.mark.parametrize(
    ("names", "option"),
    [
        ("gurobi gurobi_direct gurobi_persistent", "TimeLimit"),
        ("cplex_direct cplex_persistent xpress xpress_direct xpress_persistent", "timelimit"),
        ("mosek mosek_direct mosek_persistent", "dparam.optimizer_max_time"),
        ("baron", "MaxTime"),
        ("cuopt", "time_limit"),
        ("sas", "maxtime"),
    ],
)
def test_a_solver_gets_the_time_limit_as_its_own_option(names, option, run):
    for name in names.split():
        assert name in pyo.SolverFactory
        notes, _ = run(name, plugin := Plugin(ending_in("maxTimeLimit")))
        assert 1 <= plugin.given["options"][option] <= 100
        assert "time limit" not in notes and "failed" not in notes
        run(name, plugin, seconds=float("inf"))
        assert plugin.given == {"load_solutions": False}


@pytest.mark.parametrize(
    "name", ["cplex", "scip", "appsi_gurobi", "gurobi_direct_v2", "scip_direct"]
)
def test_a_plugin_that_heeds_pyomos_keyword_gets_that(name):
    with other_solvers._quietly():
        plugin = pyo.SolverFactory(name)
    assert plugin_options.keywords(name, plugin, 7) == ({"timelimit": 7}, True)


def test_gams_gets_the_limit_in_its_own_language_and_nothing_else():
    assert plugin_options.keywords("gams", None, 7) == ({"add_options": ["option reslim=7;"]}, True)


def test_a_note_says_when_the_limit_cannot_be_passed(run):
    plugin = Plugin(ending_in("maxTimeLimit"))
    assert "No way is known to give mine the time limit" in run("mine", plugin)[0]
    assert "time limit" not in run("mine", plugin, seconds=float("inf"))[0]


def test_a_persistent_plugin_is_given_the_model_first(run):
    class Persistent(Plugin, PersistentSolver):
        def set_instance(self, model):
            self.answer = ending_in("maxTimeLimit")

    assert "failed" not in run("gurobi_persistent", Persistent(no_licence))[0]


@pytest.mark.parametrize("name", ["cbc", "gurobi"])
@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (no_licence, "KeyError: 'no licence'"),
        (ending_in("error"), "status error"),
        (ending_in("licensingProblems"), "status licensingProblems"),
        (ending_in("unbounded"), "status unbounded"),
        (ending_in("other"), "status other"),
        (ending_in("optimal"), "gave no solution"),
    ],
)
def test_a_failure_is_not_taken_for_a_time_out(name, answer, cause, run):
    notes, findings = run(name, Plugin(answer))
    assert f"{name} failed" in notes and cause in notes
    assert findings == []
    with pytest.raises(hfsolve.SolverError, match=f"{name} failed .*{cause}"):
        hfsolve.MipModel(johnson()).solve(solver=name)


def test_a_vague_ending_at_the_limit_is_a_time_out(run):
    assert run("glpk", Plugin(ending_in("other", after=1)), seconds=1) == ("", [])


def test_a_schedule_from_a_solver_that_stops_early_is_kept(run):
    def answer(model):
        results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
        results.solver.termination_condition = TerminationCondition.other
        results.solution(0).status = SolutionStatus.feasible
        return results

    notes, (plan,) = run("cbc", Plugin(answer))
    assert "cbc failed" in notes
    assert isinstance(plan, Plan) and max(plan.start) == 13  # The last job takes 1, and ends at 14.


@pytest.mark.parametrize("name", ["cbc", "glpk", "gurobi"])
@pytest.mark.parametrize("condition", ["infeasible", "infeasibleOrUnbounded"])
def test_infeasible_is_only_the_solvers_word(name, condition, run):
    notes, _ = run(name, Plugin(ending_in(condition)))
    assert f"{name} called the model infeasible, but a checked schedule satisfies it" in notes
    solution = hfsolve.MipModel(johnson()).solve(solver=name)
    assert solution.status == "unknown"
    assert f"{name} called the model infeasible, but nothing confirms that." in solution.notes


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")
def test_a_program_that_dies_leaves_the_user_a_schedule_and_its_cause(tmp_path):
    """In a process of its own, as both Pyomo and the solvers' processes remember the PATH."""
    program = tmp_path / "glpsol"
    program.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo "GLPK LP/MIP Solver 5.0" && exit\n'
        'echo "$@" > arguments\nexit 3\n'
    )
    program.chmod(0o755)
    command = "solve small-mill --objective total-flow --solver glpk --time-limit 50 --json"
    done = subprocess.run(
        [sys.executable, "-m", "hfsolve", *command.split()],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        check=True,
    )
    result = json.loads(done.stdout)
    assert result["status"] == "feasible"
    assert "glpk failed" in result["notes"][0] and "did not exit normally" in result["notes"][0]
    assert 1 <= int((tmp_path / "arguments").read_text().split("--tmlim")[1].split()[0]) <= 50
