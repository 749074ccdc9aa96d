"""Models that a user adds rules to."""

import os
import signal
import threading

import pytest
from open_models import KINDS, TWO_STAGES, add, model_of
from shops import OBJECTIVES, feasible_shop, plain_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage

TWIN_MACHINES = Instance(
    [Stage("s", ["M1", "M2"])], [Job(f"J{p}", [Operation("s", p)]) for p in (3, 4, 5)]
)


def placed(solution):
    return {(op.job, op.stage): op for op in solution.operations}


@pytest.mark.parametrize("kind", KINDS)
def test_a_rule_may_make_the_optimum_worse_than_the_first_schedule(kind):
    model = model_of(kind, TWO_STAGES)
    assert model.solve().value == 14
    add(model, model.start("x", "a") == 0)
    solution = model.solve()
    # x, y, z ends at 18, and x, z, y at 20.
    assert (solution.status, solution.value, solution.lower_bound) == ("optimal", 18, 18)
    assert hfsolve.certify(TWO_STAGES, solution, "makespan").gap == 4


@pytest.mark.parametrize("kind", [*KINDS, "positional"])
def test_a_rule_may_tell_identical_machines_apart(kind):
    model = model_of(kind, TWIN_MACHINES)
    add(model, model.runs_on("J3", "s", "M2") + model.runs_on("J5", "s", "M2") == 2)
    solution = model.solve()
    assert (solution.value, placed(solution)["J3", "s"].machine) == (8, "M2")


@pytest.mark.parametrize("kind", KINDS)
def test_a_rule_may_tell_identical_bins_apart(kind):
    instance = Instance(TWO_STAGES.stages, TWO_STAGES.jobs, bins=[Bin("P"), Bin("Q")])
    model = model_of(kind, instance)
    add(model, model.passes_through("x", "a", "Q") == 1)
    assert placed(model.solve())["x", "a"].bin == "Q"


@pytest.mark.parametrize("kind", [*KINDS, "positional"])
def test_an_operation_that_a_rule_holds_back_stays_back(kind):
    model = model_of(kind, TWIN_MACHINES, "total-completion")
    add(model, 2 * model.start("J3", "s") >= 13)
    solution = model.solve()
    assert (solution.value, placed(solution)["J3", "s"].start) == (4 + 5 + 10, 7)


@pytest.mark.parametrize("kind", [*KINDS, "positional"])
def test_infeasible_is_said_of_the_horizon(kind):
    for horizon, answer in ((None, ("infeasible", None)), (30, ("optimal", 23))):
        model = model_of(kind, TWIN_MACHINES, horizon=horizon)
        add(model, model.start("J3", "s") + model.end("J3", "s") >= 43)
        solution = model.solve()
        assert (solution.status, solution.value) == answer
        assert horizon or solution.reason == "no schedule that ends by 12 keeps every rule"


@pytest.mark.parametrize("seed", seeds(20, quick=5))
@pytest.mark.parametrize("kind", KINDS)
def test_with_no_rule_added_the_optimum_is_the_instances(kind, seed):
    instance = Instance.from_dict(feasible_shop(seed, jobs=3, stages=2, longest=4))
    objective = OBJECTIVES[seed % 10]
    solution = model_of(kind, instance, objective).solve(workers=1)
    optimum = hfsolve.solve(instance, objective, "enumerate").value
    assert (solution.status, solution.value) == ("optimal", optimum)


def test_a_saved_solution_claims_nothing(tmp_path):
    model = model_of("cpsat", TWO_STAGES)
    add(model, model.start("x", "a") == 0)
    for name in ("mine.json", "mine.csv"):
        hfsolve.write(model.solve(), tmp_path / name)
        assert "optimal" not in (tmp_path / name).read_text()
        saved = hfsolve.read_schedule(tmp_path / name)
        assert hfsolve.check(TWO_STAGES, saved).values["makespan"] == 18


def test_the_variables_can_be_read_by_name():
    model = model_of("disjunctive", TWO_STAGES)
    model.solve()
    assert round(model.pyomo.start["z", "a"].value) == 2


@pytest.mark.parametrize("kind", ["disjunctive", "time-indexed"])
def test_the_checker_catches_a_rule_that_was_dropped(kind):
    model = model_of(kind, TWO_STAGES)
    model.pyomo.machine_capacity.deactivate()
    with pytest.raises(hfsolve.SolverError, match="the checker rejected"):
        model.solve()


def test_a_changed_objective_is_refused():
    mip, cpsat = model_of("disjunctive", TWO_STAGES), model_of("cpsat", TWO_STAGES)
    mip.pyomo.objective.expr = mip.end("x", "b")
    cpsat.cpsat.minimize(cpsat.end("x", "b"))
    for model in (mip, cpsat):
        with pytest.raises(hfsolve.InputError, match="objective was changed"):
            model.solve()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda model: model.start("w", "a"), "unknown job 'w'"),
        (lambda model: model.end("x", "c"), "visits a, b, and not 'c'"),
        (lambda model: model.runs_on("x", "a", "B"), "can use only A"),
        (lambda model: model.passes_through("x", "a", "P"), "unknown bin"),
        (lambda model: model.steps(0.5), "not a time on the grid"),
        (lambda model: model.write("model.txt"), "ends in .lp or .mps"),
        (lambda _: hfsolve.MipModel(TWO_STAGES, horizon=10), "takes until 11"),
        (lambda _: hfsolve.CpSatModel(TWO_STAGES, "makespan,total-flow"), "one criterion"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(hfsolve.InputError, match=message):
        use(model_of("disjunctive", TWO_STAGES))


@pytest.mark.parametrize("kind", [pytest.param("disjunctive", marks=pytest.mark.slow), "cpsat"])
def test_ctrl_c_stops_a_model_and_leaves_it_usable(kind, request):
    # A test run that was started in the background would ignore the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    model = model_of(kind, Instance.from_dict(plain_shop(14, 4)), "total-flow")
    threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.solve(time_limit=None, workers=1)
    assert model.solve(time_limit=0.1).status in ("feasible", "unknown")
