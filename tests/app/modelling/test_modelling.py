"""Models that a user adds rules to, and models that are exported."""

import itertools
import os
import re
import signal
import subprocess
import threading

import highspy
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from shops import OBJECTIVES, feasible_shop, plain_shop, seeds, slow_unless

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage

KINDS = ["disjunctive", "time-indexed", "cpsat"]
NAMES = itertools.count()

TWO_STAGES = Instance(
    [Stage("a", ["A"]), Stage("b", ["B"])],
    [
        Job(name, [Operation("a", p), Operation("b", q)])
        for name, (p, q) in {"x": (5, 1), "y": (2, 4), "z": (6, 5)}.items()
    ],
)
TWIN_MACHINES = Instance(
    [Stage("s", ["M1", "M2"])], [Job(f"J{p}", [Operation("s", p)]) for p in (3, 4, 5)]
)


def model_of(kind, instance, objective="makespan", **options):
    if kind == "cpsat":
        return hfsolve.CpSatModel(instance, objective, **options)
    return hfsolve.MipModel(instance, objective, formulation=kind, **options)


def add(model, rule):
    if isinstance(model, hfsolve.CpSatModel):
        model.cpsat.add(rule)
    else:
        model.pyomo.add_component(f"mine{next(NAMES)}", pyo.Constraint(expr=rule))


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


def test_an_instance_with_no_schedule_has_no_model(tmp_path):
    instance = Instance(TWO_STAGES.stages, TWO_STAGES.jobs, bins=[])
    with pytest.raises(hfsolve.InfeasibleError, match=r"job [xyz] can't pass from a to b"):
        hfsolve.export(instance, tmp_path / "model.lp")


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_cpsat(path):
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    assert model.proto.parse_text_format(path.read_text(encoding="utf-8"))
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("seed", [slow_unless(seed % 5 == 0, seed) for seed in range(20)])
@pytest.mark.parametrize("formulation", [*KINDS, "positional"])
def test_an_exported_model_has_the_optimum(formulation, seed, tmp_path):
    stages = 1 if formulation == "positional" else 2
    instance = Instance.from_dict(feasible_shop(seed, stages=stages, longest=4))
    objective = OBJECTIVES[seed % 10]
    name = "model.txt" if formulation == "cpsat" else ("model.lp", "model.mps")[seed // 10]
    hfsolve.export(instance, path := tmp_path / name, objective, formulation=formulation)
    found = by_cpsat(path) if formulation == "cpsat" else by_highs(path)
    assert found == pytest.approx(hfsolve.solve(instance, objective, "enumerate").value, abs=1e-4)


AWKWARD = [
    "a b",
    "a_b",
    "a-b",
    "Müller",
    "粉",
    "麦",
    "1e5",
    "x: y <= 3",
    "\\*",
    "c_e_z_",
    "q" * 300,
]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("reader", ["highs", "cbc", "glpk"])
def test_every_solver_reads_awkward_names(reader, suffix, tmp_path, installed):
    stages = [Stage(f"{'long ' * 9}{n}", [f"{'M' * 40}{n}"]) for n in "12"]
    jobs = [
        Job(name, [Operation(stage.name, 0.5) for stage in stages], release=n / 2)
        for n, name in enumerate(AWKWARD)
    ]
    hfsolve.export(
        Instance(stages, jobs, bins=[Bin("end", count=2)]), path := tmp_path / f"m.{suffix}"
    )
    assert path.read_bytes().isascii()
    if reader == "highs":
        found = by_highs(path)
    else:
        installed(reader)
        flag = "--lp" if suffix == "lp" else "--freemps"
        command, pattern = {
            "cbc": (["cbc", path, "solve"], r"Objective value: +(\S+)"),
            "glpk": (["glpsol", flag, path, "-o", "/dev/stdout"], r"objective = (\S+)"),
        }[reader]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert "invalid" not in output.lower()
        found = float(re.search(pattern, output)[1])
    assert found == pytest.approx(6)  # The last job is released at 5.


def test_an_exported_file_reads_like_the_formulation(tmp_path):
    hfsolve.export(hfsolve.read("small-mill"), tmp_path / "mill.lp")
    row = "one_machine(J3,steam): assign(J3,steam,Bok1) + assign(J3,steam,Bok3) = 1"
    assert row in (tmp_path / "mill.lp").read_text().splitlines()
    hfsolve.export(hfsolve.read("small-mill"), tmp_path / "mill.txt")
    text = (tmp_path / "mill.txt").read_text()
    assert 'name: "start(J3,steam)"' in text and 'name: "least_lag"' in text


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_is_written_with_its_added_rules(kind, tmp_path):
    model = model_of(kind, TWO_STAGES)
    add(model, model.start("x", "a") == 0)
    model.write(path := tmp_path / ("mine.txt" if kind == "cpsat" else "mine.lp"))
    assert (by_cpsat if kind == "cpsat" else by_highs)(path) == pytest.approx(18)
    assert model.solve().value == 18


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
