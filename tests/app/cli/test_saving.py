"""No command loses an answer, or a file, when it saves."""

import errno
import json

import pytest
from known import johnson
from typer.testing import CliRunner

import hfsolve
from hfsolve import Family
from hfsolve.cli.commands import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hfsolve.write(johnson(), "shop.json")
    (tmp_path / "saved").mkdir()
    (tmp_path / "saved/shop.txt").write_text("y z x")


def run(command):
    return CliRunner().invoke(app, command.split())


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("solve shop.json -o out.json", "value"),
        ("bound shop.json -o out.json", "value"),
        ("certify shop.json saved/shop.txt -o out.json", "optimum"),
        ("prove shop.json -o out.proof", "value"),
        ("audit saved shop.json --no-cache --workers 1 --table out.md", "lower_bound"),
    ],
)
def test_a_failed_write_loses_no_answer(command, key, monkeypatch):
    monkeypatch.setattr("os.fsync", full_disk)
    done = run(f"{command} --objective makespan")
    assert (done.exit_code, "Saved to" in done.stdout) == (2, False)
    assert "no space left on device" in done.stderr
    assert f'"{key}": 14' in done.stdout.splitlines()[-1]


def test_a_workbook_that_fails_costs_neither_the_json_nor_the_other_files(monkeypatch, tmp_path):
    monkeypatch.setattr("openpyxl.Workbook.save", full_disk)
    done = run("certify shop.json saved/shop.txt --objective makespan --json -o a.xlsx --proof p")
    assert (done.exit_code, json.loads(done.stdout)["optimum"]) == (2, 14)
    assert done.stderr == "error: a.xlsx: no space left on device\n"
    assert (tmp_path / "p").exists()


def test_a_second_family_is_generated_beside_the_first(tmp_path):
    for jobs in (4, 5, 4, 5):
        assert run(f"generate --jobs {jobs} --skew 0.25 --count 1 -o made").exit_code == 0
    second = tmp_path / "made/jobs5-stages3-skew0_25-seed-0.json"
    assert {path: hfsolve.read(path) for path in (tmp_path / "made").iterdir()} == {
        tmp_path / "made/seed-0.json": hfsolve.generate(Family(jobs=4, skew=0.25)),
        second: hfsolve.generate(Family(jobs=5, skew=0.25)),
    }
    second.write_text("edited")
    assert "holds something else" in str(run("generate --jobs 5 --skew 0.25 -o made").exception)
    assert second.read_text() == "edited"
