"""Models as files, read by the solvers themselves."""

import re
import subprocess

import highspy
import pytest
from open_models import KINDS, TWO_STAGES, add, model_of
from ortools.sat.python import cp_model
from shops import OBJECTIVES, feasible_shop, slow_unless

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage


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
