"""`auto`, and its engines."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from known import CASES, ITS_LEAST_FLOW, NEEDS_SEARCH, flow_shop, name
from shops import (
    feasible_shop,
    plain_shop,
    random_objective,
    seeds,
    slow_unless,
)

import hfsolve
from hfsolve import Family, Instance, Job, Operation, Stage
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.shop import build_shop, operations_of
from hfsolve.core.witnesses import JobsWitness
from hfsolve.heuristics.construction import first_plans
from hfsolve.models.bounds import all_bounds
from hfsolve.solving import kernels
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.portfolio import branching_turns
from hfsolve.solving.portfolio import methods as portfolio
from hfsolve.solving.portfolio.solver_turns import SolverTurns


def test_numbers_too_large_for_the_kernels_are_refused_and_auto_does_without():
    jobs = [
        Job(f"J{p}", [Operation("a", p), Operation("b", 9 - p)], weight=p * 10**18)
        for p in (2, 5, 7)
    ]
    instance = Instance([Stage("a", ["A"]), Stage("b", ["B"])], jobs)
    with pytest.raises(hfsolve.TooLargeError, match="64 bits"):
        hfsolve.solve(instance, "weighted-flow", "search")
    result = hfsolve.solve(instance, "weighted-flow")
    assert (result.status, result.notes[0][:17]) == ("feasible", "No search was run")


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


@pytest.mark.parametrize("seed", seeds(6, quick=1))
def test_a_window_gives_a_valid_better_schedule_and_no_bound(seed, monkeypatch):
    monkeypatch.setattr("hfsolve.solving.portfolio.solver_turns._WINDOW_TASKS", 8)
    monkeypatch.setattr("hfsolve.solving.portfolio.solver_turns._WINDOW_SECONDS", 60)
    family = Family(jobs=12, bins=2 * (seed % 2), speeds=seed > 3, flow="continuous")
    instance, objective = hfsolve.generate(family, seed), (CRITERIA["total-flow"],)
    shop = build_shop(instance)
    incumbent = Incumbent.opening(shop, objective, [*first_plans(shop, objective)][-1])
    before, bounds, solver = incumbent.score, [*incumbent.bounds], SolverTurns(incumbent, seed)
    for _ in range(3):
        solver.start_window(60, workers=1)
        while solver.poll(0.05):
            pass
    assert (incumbent.score < before, incumbent.bounds) == (True, bounds)
    assert hfsolve.check(instance, operations_of(shop, incumbent.plan)).ok


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_brings_the_solver_to_a_large_shop(workers, monkeypatch):
    monkeypatch.setattr(portfolio, "_FEW_TASKS", 0)
    monkeypatch.setattr(branching_turns, "_MOST_TASKS", 0)
    result = hfsolve.solve(NEEDS_SEARCH, "total-flow", workers=workers)
    assert (result.status, result.value, result.bound_source) == (
        "optimal",
        ITS_LEAST_FLOW,
        "cpsat",
    )


@pytest.mark.parametrize(
    ("claim", "words"), [(90, "proves 52, not the 90"), (999, "claimed a lower")]
)
def test_auto_believes_no_false_bound(claim, words, monkeypatch):
    false = all_bounds.NamedBound("jobs", all_bounds.Bound(claim, JobsWitness()))
    monkeypatch.setattr(
        "hfsolve.solving.portfolio.witness_thread.bounds_in_turn", lambda *_, **__: [false]
    )
    with pytest.raises(hfsolve.SolverError, match=words):
        hfsolve.solve(hfsolve.read("small-mill"), "total-flow", workers=1)


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_auto_branches_on_any_number_of_cores(workers, monkeypatch):
    monkeypatch.setattr(SolverTurns, "refusal", "it is left out of this test")
    result = hfsolve.solve(NEEDS_SEARCH, "total-flow", workers=workers)
    assert (result.value, result.status) == (ITS_LEAST_FLOW, "optimal")
    assert result.bound_source == "branch-and-bound"


def test_auto_brings_in_sat_where_the_others_do_not_close_a_small_gap(monkeypatch):
    monkeypatch.setattr(branching_turns, "_MOST_TASKS", 0)
    monkeypatch.setattr(portfolio, "_SAT_WAITS", 0)
    monkeypatch.setattr(portfolio._Portfolio, "find_witnesses", lambda _: None)
    monkeypatch.setattr(SolverTurns, "start_whole", lambda *_: None)
    monkeypatch.setattr("hfsolve.solving.portfolio.solver_turns._SAT_GAP", 100)
    # In one order the makespan is 14. It is 12 if the jobs swap after the second stage.
    result = hfsolve.solve(flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", workers=2)
    assert (result.value, result.status, result.bound_source) == (12, "optimal", "sat")


def test_auto_on_one_core_repeats_a_run_that_ends_in_a_proof():
    instance = Instance.from_dict(plain_shop(8, 3))
    first, second = (hfsolve.solve(instance, "total-flow", workers=1) for _ in range(2))
    assert (first.status, first.operations) == ("optimal", second.operations)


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


def test_an_easy_instance_compiles_nothing(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "hfsolve", "solve", "no-wait"]
    environment = os.environ | {"HFSOLVE_CACHE": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "optimal: makespan 13" in done.stdout
    assert ("numba" in done.stderr, list(tmp_path.glob("*/*/*"))) == (False, [])


def test_a_hard_instance_starts_the_compiler_and_says_so(monkeypatch):
    started = []
    monkeypatch.setattr(portfolio, "_EASY_SECONDS", 0)
    monkeypatch.setattr(kernels, "is_compiled", lambda part: bool(started))
    monkeypatch.setattr(kernels, "compile_in_background", lambda first: started.append(1) or True)
    result = hfsolve.solve(hfsolve.read("small-mill"), "total-flow")
    assert (result.status, result.value, started) == ("optimal", 90, [1])
    assert "compiled once" in result.notes[0]
