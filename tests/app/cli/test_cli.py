"""The commands, run as a user runs them."""

import json
import os
import subprocess
import sys

import pytest

import hfsolve


@pytest.fixture
def run(tmp_path):
    def run(*arguments, flags=()):
        command = [sys.executable, *flags, "-m", "hfsolve", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_solve_then_check_then_certify(run, tmp_path):
    solved = run("solve", "no-wait", "-o", "best.json", "--json")
    assert (solved.returncode, solved.stderr) == (0, "")
    result = json.loads(solved.stdout)
    saved = json.loads((tmp_path / "best.json").read_text())
    assert saved.pop("plan")["instance"] == hfsolve.read("no-wait").to_dict()  # for `replan`
    assert result == saved
    assert (result["status"], result["value"]) == ("optimal", 13)
    assert run("check", "no-wait", "best.json").stdout.split()[:3] == ["valid", "makespan", "13"]

    late = [op | {"start": op["start"] + 13, "end": None} for op in result["operations"]]
    (tmp_path / "late.json").write_text(json.dumps({"operations": late}))
    certified = run("certify", "no-wait", "late.json", "--cross-check")
    assert certified.returncode == 0
    for words in ("suboptimal", "13 (100.00%)", "Cross-checked", "a better schedule"):
        assert words in certified.stdout


def test_the_framework_takes_flags_and_traces_on_standard_error(run):
    flags = ["--preset=fast", "--order=reverse", "--backtracking=fixed-depth", "--depth=1"]
    done = run("solve", "small-mill", "--method=decomposition", *flags, "--trace", "--json")
    chosen = "decomposition=stage order=reverse subproblem=edd backtracking=fixed-depth depth=1"
    assert json.loads(done.stdout)["algorithm"] == chosen
    actions = [line.split()[0] for line in done.stderr.splitlines()]
    assert actions == ["solve", "solve", "re-solve", "solve", "re-solve", "allocate"]


def test_solve_continues_from_a_file(run, tmp_path):
    (tmp_path / "order.json").write_text('{"machines": {"M1a": ["J1"], "M1b": ["J2"]}}')
    done = run("solve", "jps-and-nj-fail", "--method=jps", "--start=order.json", "--json")
    assert json.loads(done.stdout)["value"] == 0


@pytest.mark.slow
def test_bound_then_verify(run, tmp_path):
    assert (
        "total-flow is at least"
        in run("bound", "small-mill", "--objective=total-flow", "-o", "b.json").stdout
    )
    done = run("verify", "small-mill", "b.json", flags=["-X", "importtime"])
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "verified")
    assert not [name for name in ("ortools", "pyomo", "highspy", "numba") if name in done.stderr]
    done = run("verify", "no-wait", "b.json")
    assert (done.returncode, "another instance" in done.stdout) == (1, True)


@pytest.mark.slow
def test_certify_takes_sequences(run, tmp_path):
    (tmp_path / "order.json").write_text('{"machines": {"M1a": ["J2", "J1"]}}')
    done = run("certify", "jps-and-nj-fail", "order.json")
    assert done.stdout.split()[:6] == ["valid,", "suboptimal", "max-lateness", "9", "optimum", "0"]


@pytest.mark.slow
def test_negative_verdicts_exit_with_1(run, tmp_path):
    (tmp_path / "none.json").write_text('{"operations": []}')
    for command in ("check", "certify"):
        done = run(command, "no-wait", "none.json")
        assert (done.returncode, done.stdout.splitlines()[0]) == (1, "invalid: 9 violations")
    hfsolve.write(
        hfsolve.Instance.from_dict(hfsolve.read("no-wait").to_dict() | {"bins": []}),
        tmp_path / "stuck.json",
    )
    done = run("solve", "stuck.json")
    assert done.returncode == 1
    assert "infeasible: job" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "smal-mill"], "did you mean 'small-mill'"),
        pytest.param(["solve", "lost.json"], "lost.json: no such file", marks=pytest.mark.slow),
        pytest.param(["solve", "."], "is a directory", marks=pytest.mark.slow),
        (["solve", "no-wait", "-o", "lost/best.json"], "folder does not exist"),
        (["solve", "no-wait", "--time-limit", "-1"], "time limit"),
    ],
)
def test_bad_input_gets_one_line_and_exits_with_2(run, arguments, words):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert words in line


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["check", "no-wait", "none.json"]])
def test_no_solver_is_loaded(run, tmp_path, arguments):
    (tmp_path / "none.json").write_text("[]")
    imports = run(*arguments, flags=["-X", "importtime"]).stderr
    assert "hfsolve.validation.checker" in imports
    assert not [name for name in ("ortools", "pyomo", "highspy", "numpy") if name in imports]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "shop.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(hfsolve.InputError, match="no space"):
        hfsolve.write(hfsolve.read("no-wait"), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_compare_export_and_a_chosen_formulation(run, tmp_path):
    rows = json.loads(run("compare", "unit-jobs-nested", "--json").stdout)["rows"]
    assert [(row["status"], row["value"]) for row in rows] == [("optimal", 1)] * 4
    assert "LP bound" in run("compare", "no-wait").stdout
    assert run("export", "no-wait", "--formulation=time-indexed", "-o", "m.lp").returncode == 0
    assert "running_total(J1,S1,M1a,0):" in (tmp_path / "m.lp").read_text()
    result = json.loads(run("solve", "small-mill", "--formulation=time-indexed", "--json").stdout)
    assert (result["method"], result["status"], result["value"]) == ("mip", "optimal", -1)


def test_version(run):
    done = run("--version")
    assert (done.returncode, done.stdout) == (0, f"hfsolve {hfsolve.__version__}\n")


@pytest.mark.slow
def test_a_missing_solver_is_one_line_of_error(run):
    done = run("solve", "no-wait", "--solver=no-such-solver")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
