"""`auto`, and its engines."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from known import CASES, INPUTS, ITS_LEAST_FLOW, NEEDS_SEARCH, flow_shop, johnson, name
from shops import (
    feasible_shop,
    plain_shop,
    random_objective,
    seeds,
    slow_unless,
)

import hfsolve
from hfsolve import Instance, Job, Operation, Stage
from hfsolve.core.witnesses import JobsWitness
from hfsolve.models.bounds import all_bounds
from hfsolve.models.solvers.pool import pool
from hfsolve.solving import kernels
from hfsolve.solving.portfolio import compiler, methods
from hfsolve.solving.portfolio.engines import searches, solvers, witnesses
from hfsolve.solving.portfolio.tuning import TUNING


def test_numbers_too_large_for_the_kernels_are_refused_and_auto_does_without():
    jobs = [
        Job(f"J{p}", [Operation("a", p), Operation("b", 9 - p)], weight=p * 10**18)
        for p in (2, 5, 7)
    ]
    instance = Instance([Stage("a", ["A"]), Stage("b", ["B"])], jobs)
    with pytest.raises(hfsolve.TooLargeError, match="64 bits"):
        hfsolve.solve(instance, "weighted-flow", "search")
    result = hfsolve.solve(instance, "weighted-flow")
    assert result.status == "feasible"
    assert result.notes[0].startswith("The search dropped out, because the times and weights")


@pytest.mark.parametrize(
    "case", [slow_unless(n % 4 == 0, c) for n, c in enumerate(CASES)], ids=name
)
def test_auto_proves_every_case(case):
    instance = Instance.from_dict(case["instance"])
    result = hfsolve.solve(instance, case["objective"], workers=2)
    assert result.value == result.lower_bound == case["optimum"]
    assert hfsolve.verify(instance, result).ok


@pytest.mark.parametrize("seed", seeds(80, quick=12))
def test_auto_agrees_with_enumeration(seed):
    instance, objective = Instance.from_dict(feasible_shop(seed)), random_objective(seed)
    result = hfsolve.solve(instance, objective, workers=1 + seed % 2)
    optimum = hfsolve.solve(instance, objective, "enumerate").value
    assert (result.status, result.value) == ("optimal", optimum)


def only(monkeypatch, *kinds):
    monkeypatch.setattr(methods, "AUTO", kinds)


@pytest.mark.parametrize("workers", [1, 2])
def test_cpsat_proves_in_runs_of_growing_length(workers, monkeypatch):
    only(monkeypatch, searches.Search, solvers.CpSat)
    monkeypatch.setattr(solvers, "TUNING", TUNING._replace(first_run=0.001, run_per_task=0))
    result = hfsolve.solve(NEEDS_SEARCH, "total-flow", workers=workers)
    assert (result.status, result.value) == ("optimal", ITS_LEAST_FLOW)
    assert result.bound_source == "cpsat"


@pytest.mark.parametrize(
    ("claim", "words"), [(90, "proves 52, not the 90"), (999, "claimed a lower")]
)
def test_auto_believes_no_false_bound(claim, words, monkeypatch):
    false = all_bounds.NamedBound("jobs", all_bounds.Bound(claim, JobsWitness()))
    monkeypatch.setattr(
        "hfsolve.solving.portfolio.engines.witnesses.bounds_in_turn", lambda *_, **__: [false]
    )
    only(monkeypatch, searches.Search, witnesses.Prices)
    with pytest.raises(hfsolve.SolverError, match=words):
        hfsolve.solve(hfsolve.read("small-mill"), "total-flow", workers=1)


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_auto_branches_on_any_number_of_cores(workers, monkeypatch):
    only(monkeypatch, *methods.SEARCHES, *methods.EXACT)
    result = hfsolve.solve(NEEDS_SEARCH, "total-flow", workers=workers)
    assert (result.value, result.status) == (ITS_LEAST_FLOW, "optimal")
    assert result.bound_source == "branch-and-bound"


REPEAT = """
import hfsolve
instance = hfsolve.generate(hfsolve.Family(jobs=8, stages=3), 3)
for objective in ("makespan", "total-flow"):
    first, second = (hfsolve.solve(instance, objective, workers=1) for _ in range(2))
    print(first.status, first.operations == second.operations)
"""


@pytest.mark.slow
def test_on_one_core_a_new_process_repeats_a_run_that_ends_in_a_proof():
    done = subprocess.run([sys.executable, "-c", REPEAT], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["optimal True"] * 2


@pytest.mark.parametrize("method", ["auto", "branch-and-bound"])
@pytest.mark.parametrize("rule", ["permutation", "blocking", "no_wait"])
def test_a_rule_that_binds_nothing_changes_nothing(method, rule):
    instance = hfsolve.read(INPUTS / "crashes/one-stage-permutation.json")
    result = hfsolve.solve(instance.with_rules(**{rule: True}), "total-flow", method, workers=1)
    assert (result.status, result.value) == ("optimal", 319)


@pytest.mark.parametrize("due", [0, -5])
@pytest.mark.parametrize("objective", ["late-jobs", "weighted-late-jobs"])
def test_jobs_that_are_due_before_they_can_begin_are_all_late(due, objective):
    instance = hfsolve.read(INPUTS / "crashes/due-at-zero.json")
    instance = replace(instance, jobs=[replace(job, due=due) for job in instance.jobs])
    result = hfsolve.solve(instance, objective, "branch-and-bound", cross_check=True)
    assert (result.value, result.cross_check["confirmed"]) == (2, True)


def test_a_solvers_refusal_does_not_end_the_run(monkeypatch):
    only(monkeypatch, solvers.Refuter, solvers.CpSat)
    result = hfsolve.solve(johnson(10**7), "total-completion", workers=1)
    assert (result.status, result.value) == ("optimal", 32 * 10**7)  # y, x, z end at 6, 8 and 18.
    assert result.notes[0].startswith("CaDiCaL dropped out, because")


def test_a_lone_part_of_an_order_gets_a_schedule():
    instance = hfsolve.read(INPUTS / "crashes/lone-part-of.json")
    result = hfsolve.solve(instance, workers=2, time_limit=0.5)
    assert (hfsolve.check(instance, result).ok, result.notes) == (True, ())


def test_the_history_is_what_the_callback_saw_and_only_improves():
    seen, instance = [], Instance.from_dict(plain_shop(9, 3))
    result = hfsolve.solve(
        instance, "total-flow", time_limit=1, progress=lambda *now: seen.append(now)
    )
    assert [moment[1:] for moment in result.history] == seen
    assert seen[-1] == (result.value, result.lower_bound)
    for before, after in itertools.pairwise(result.history):
        assert before.seconds <= after.seconds
        assert before.lower_bound <= after.lower_bound <= after.value <= before.value
    assert hfsolve.Result.from_dict(result.to_dict()) == replace(result, history=())


@pytest.mark.slow
def test_an_easy_instance_compiles_nothing(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "hfsolve", "solve", "no-wait"]
    environment = os.environ | {"HFSOLVE_CACHE": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "optimal: makespan 13" in done.stdout
    assert ("numba" in done.stderr, list(tmp_path.glob("*/*/*"))) == (False, [])


def test_a_hard_instance_starts_the_compiler_and_says_so(monkeypatch):
    asked = []
    monkeypatch.setattr(compiler, "TUNING", TUNING._replace(easy=0))
    monkeypatch.setattr(kernels, "is_compiled", lambda part: bool(asked))
    monkeypatch.setattr(kernels, "compile_in_background", lambda parts: asked.append(parts) or True)
    result = hfsolve.solve(hfsolve.read("small-mill"), "total-flow")
    assert (result.status, result.value, asked[0][0]) == ("optimal", 90, "event-search")
    assert "compiled once" in result.notes[0]


@pytest.mark.parametrize(("head_start", "source"), [(True, "cpsat"), (False, "branch-and-bound")])
def test_only_a_command_lets_cpsat_try_a_tiny_shop_first(head_start, source, monkeypatch):
    only(monkeypatch, *methods.EXACT)
    monkeypatch.setattr(methods, "TUNING", TUNING._replace(opening=100))
    monkeypatch.setattr(pool(), "has_head_start", head_start)
    result = hfsolve.solve(flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", "auto", None, 2)
    assert (result.value, result.bound_source, pool().has_head_start) == (12, source, False)
