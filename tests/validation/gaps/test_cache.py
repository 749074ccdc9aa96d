"""What an audit takes from its cache.

The instance has jobs of 3, 1 and 2.5 on one machine. Shortest first, they end at 1, 3.5 and 6.5,
which is 11 in all. The saved schedule has 15, and the cache says that CP-SAT proved that optimal.
"""

import json
import shutil
from pathlib import Path

import pytest
from known import INPUTS
from typer.testing import CliRunner

import hfsolve
from hfsolve.cli.commands import app
from hfsolve.solving.choices import versions
from hfsolve.validation.gaps.audit.references import stored_reference

OBJECTIVE = "total-completion"


@pytest.fixture(autouse=True)
def entry(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(INPUTS / "faults/stale-cache", tmp_path / "copy"))
    return next(Path("cache").iterdir())


def change(entry, time_limit=10, **changes):
    document = json.loads(entry.read_text())
    document |= {"time_limit": time_limit, "result": document["result"] | changes}
    entry.write_text(json.dumps(document))


def stored():
    """The value and bound of what is taken, and whether it spares a solve."""
    result, spares = stored_reference(
        hfsolve.read("instances/a.json"), OBJECTIVE, 10, Path("cache")
    )
    return (result.value, result.lower_bound if spares else "a start") if result else None


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["cache", "cache-no-bound"])
def test_a_stale_entry_is_solved_again(cache):
    options = "--objective", OBJECTIVE, "--cache", cache, "--max-gap=0", "--json"
    done = CliRunner().invoke(app, ["audit", "schedules", "instances", *options])
    (row,) = json.loads(done.stdout)["rows"]
    assert (done.exit_code, row["lower_bound"], row["gap"], row["proven"]) == (1, 11, 4, True)


def test_a_solvers_word_counts_only_from_the_same_versions(entry):
    assert stored() == (15, "a start")
    change(entry, versions=versions())
    assert stored() == (15, 15)
    change(entry, status="feasible", lower_bound=12)
    assert stored() == (15, 12)
    change(entry, versions=versions() | {"ortools": "9.0"})
    assert stored() == (15, "a start")


def test_what_a_witness_proves_counts_from_any_version(entry):
    starts = {"B": 0, "C": 1, "A": 3.5}
    operations = [{"job": j, "stage": "S", "machine": "M", "start": t} for j, t in starts.items()]
    change(entry, value=11, lower_bound=11, operations=operations)
    assert stored() == (11, 11)


@pytest.mark.parametrize(
    ("damage", "taken"),
    [
        ({"status": "feasible", "lower_bound": None}, (15, "a start")),
        ({"status": "feasible"}, (15, "a start")),
        ({"status": "unknown", "lower_bound": 11}, (15, "a start")),
        ({"status": "unknown", "value": None, "operations": []}, None),
        ({"status": "infeasible", "value": None, "lower_bound": None, "operations": []}, None),
        ({"time_limit": "long"}, None),
        ({"versions": 7}, None),
        ({"value": [15, 15]}, None),
        ({"bound_source": "oracle"}, None),
    ],
)
def test_a_damaged_entry_spares_no_solve(entry, damage, taken):
    change(entry, **{"versions": versions()} | damage)
    assert stored() == taken


@pytest.mark.parametrize("content", [b"", b"[]", b"null", b"\xff\xfe\x00", b"[" * 9999], ids=len)
def test_an_entry_that_is_no_entry_is_passed_over(entry, content):
    entry.write_bytes(content)
    assert stored() is None


@pytest.mark.slow
def test_an_entry_that_cannot_be_read_or_replaced_costs_no_row(entry):
    entry.unlink()
    entry.mkdir()
    assert hfsolve.audit("schedules", "instances", OBJECTIVE, cache="cache").rows[0].gap == 4


@pytest.mark.slow
def test_a_stored_bound_that_the_heuristic_beats_is_solved_again(entry):
    change(entry, versions=versions())
    hfsolve.write(hfsolve.Sequences({"M": [*"BAC"]}), "schedules/a.json")  # 1 + 4 + 6.5
    (row,) = hfsolve.audit("schedules", "instances", OBJECTIVE, cache="cache").rows
    assert (row.status, row.lower_bound, row.gap) == ("suboptimal", 11, 0.5)
