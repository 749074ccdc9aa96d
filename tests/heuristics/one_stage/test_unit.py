"""Chapter 5: the exact algorithms for one stage, and `confirm`."""

import random

import networkx
import pytest
from known import CASES, stage
from shops import seeds
from typer.testing import CliRunner

import hfsolve
from hfsolve import Instance, Job, Operation, Stage, heuristics
from hfsolve.cli.commands import app
from hfsolve.heuristics.one_stage import unit_table
from hfsolve.models.solvers import worker
from hfsolve.solving import theorems
from hfsolve.validation.gaps.unit_instances import Cell, every_instance

SUMS = {
    "weighted-completion": lambda job, end: job.weight * end,
    "total-flow": lambda job, end: end - job.release,
    "weighted-tardiness": lambda job, end: job.weight * max(end - job.due, 0),
    "late-jobs": lambda job, end: int(end > job.due),
    "weighted-late-jobs": lambda job, end: job.weight * (end > job.due),
}


def crowd(seed, *, lengths=(1,), count=24):
    """Large enough that the matchings leave out most slots."""
    rng = random.Random(seed)
    sets = rng.choice([["ABCD"], ["A", "AB", "C", "ABCD"], ["A", "AB", "BC", "CD", "ABD"]])
    latest = rng.choice([0, 0, 3, 30]) if len(lengths) == 1 else 0
    jobs = [
        (
            rng.choice(lengths),
            rng.choice(sets),
            {"release": rng.randint(0, latest), "due": rng.randint(-1, 9), "weight": weight},
        )
        for weight in rng.choices(range(10), k=count)
    ]
    return stage(*jobs, machines="ABCD")


def textbook(instance, cost):
    """The thesis's whole graph, by NetworkX. An arc with no cost is left out."""
    jobs, graph = instance.jobs, networkx.DiGraph()
    graph.add_node("sink", demand=len(jobs))
    for job in jobs:
        graph.add_node(job.name, demand=-1)
        for machine in job.operations[0].machines:
            for t in range(job.release + 1, job.release + len(jobs) + 1):
                graph.add_edge(job.name, (machine, t), weight=cost(job, t))
                graph.add_edge((machine, t), "sink", capacity=1)
    return networkx.min_cost_flow_cost(graph)


@pytest.mark.parametrize("seed", seeds(30, quick=10))
def test_sums_equal_the_textbook_matching(seed):
    instance, objective = crowd(seed), list(SUMS)[seed % len(SUMS)]
    optimum = textbook(instance, SUMS[objective])
    for algorithm in (heuristics.unit, heuristics.matching):
        assert hfsolve.check(instance, algorithm(instance, objective)).values[objective] == optimum


@pytest.mark.parametrize("seed", seeds(16, quick=6))
def test_no_matching_beats_the_maxima(seed):
    instance, objective = crowd(seed), ["makespan", "max-lateness"][seed % 2]
    value = hfsolve.check(instance, heuristics.unit(instance, objective)).values[objective]
    assert textbook(instance, lambda job, end: int(end - (seed % 2) * job.due >= value)) > 0


@pytest.mark.parametrize("seed", range(8))
def test_horn_equals_the_textbook_matching(seed):
    instance = crowd(seed, lengths=(1, 2, 5, 40))
    optimum = textbook(instance, lambda job, k: k * job.operations[0].duration)
    assert hfsolve.check(instance, heuristics.horn(instance)).values["total-completion"] == optimum


@pytest.mark.parametrize("seed", range(20))
def test_horn_on_unrelated_machines(seed):
    rng = random.Random(seed)
    times = [{m: rng.choice([1, 2, 9]) for m in rng.sample("ABC", 2)} for _ in range(6)]
    jobs = [Job(f"J{j}", [Operation("S", p)], release=3) for j, p in enumerate(times)]
    instance = Instance([Stage("S", list("ABC"))], jobs)
    optimum = hfsolve.solve(instance, "total-flow", "enumerate").value
    assert hfsolve.solve(instance, "total-flow", "horn").value == optimum


@pytest.mark.parametrize(
    ("objective", "algorithms"),
    [
        ("makespan", ["list-scheduling", "lfj", "max-flow"]),
        ("total-flow", ["list-scheduling", "spsf", "horn"]),
        ("weighted-completion", ["largest-weight-first", "matching", "matching"]),
        ("late-jobs", ["monma", "sps-list", "matching"]),
        ("weighted-late-jobs", ["sw-list", "matching", "matching"]),
        ("max-lateness", ["unit-edd", "lateness-search", "lateness-search"]),
    ],
)
def test_unit_and_auto_pick_the_cheapest_for_any_equal_length(objective, algorithms):
    shapes = [["ABC"] * 4, ["A", "A", "AB", "ABC"], ["AB", "BC", "A", "A"]]
    for sets, algorithm in zip(shapes, algorithms, strict=True):
        jobs = [(2.5, s, {"release": 1, "due": 6 - w, "weight": w}) for w, s in enumerate(sets)]
        instance = stage(*jobs, machines="ABC")
        optimum = hfsolve.solve(instance, objective, "enumerate").value
        for method in ("unit", "auto", algorithm):
            result = hfsolve.solve(instance, objective, method)
            found = result.status, result.value, result.algorithm, result.bound_source
            assert found == ("optimal", optimum, algorithm, "theorem")


def test_due_dates_may_be_huge_or_negative_and_late_jobs_keep_their_sets():
    dues = [(1, "B", {"due": due}) for due in (10**12, -5, 0, 1, 1)]
    instance = stage(*dues, (1, "AB", {"due": 1}))
    assert hfsolve.solve(instance, "late-jobs", "sps-list").value == 3
    assert hfsolve.solve(instance, "max-lateness", "unit").value == 6


@pytest.mark.parametrize(
    ("method", "objective", "instance", "words"),
    [
        ("unit", None, hfsolve.read("no-wait"), "unit can't take several stages"),
        ("unit", None, stage((1, "A", {}), (2, "A", {})), "unit needs equal lengths"),
        (
            "unit",
            None,
            stage((1, "A", {}), (1, "A", {}), changeover=1),
            "unit can't take changeovers",
        ),
        ("unit", None, stage((2, "A", {}), (2, "A", {"release": 1})), "whole job lengths apart"),
        ("unit", "makespan,total-flow", stage((1, "A", {})), "one criterion"),
        ("spsf", "makespan", stage((1, "A", {})), "total-flow, not makespan"),
        ("lfj", None, stage((1, "A", {}), (1, "A", {"release": 1})), "one release date"),
        ("horn", None, stage((1, "A", {}), (2, "A", {"release": 1})), "one release date"),
        ("lfj", None, stage((1, "AB", {}), (1, "BC", {}), machines="ABC"), "are not nested"),
        ("sw-list", None, hfsolve.read("unit-jobs-nested"), "one processing set for all"),
        ("jackson", None, hfsolve.read("jps-and-nj-fail"), "jackson needs one processing set"),
    ],
)
def test_an_algorithm_refuses_outside_its_conditions(method, objective, instance, words):
    with pytest.raises(hfsolve.UnsupportedError, match=words):
        hfsolve.solve(instance, objective, method)


def test_sw_list_would_be_wrong_with_sets():
    (case,) = (c for c in CASES if c["instance"]["name"] == "sw-list-needs-no-sets")
    result = hfsolve.solve(Instance.from_dict(case["instance"]), case["objective"], "unit")
    assert (result.algorithm, result.value) == ("matching", case["optimum"])


def test_weights_too_large_for_a_matching_are_refused():
    instance = stage((1, "A", {"weight": 10**20}), (1, "AB", {}), (1, "A", {}))
    with pytest.raises(hfsolve.TooLargeError, match="64 bits"):
        hfsolve.solve(instance, "weighted-completion", "unit")


def test_a_large_matching_runs_where_it_can_be_stopped(monkeypatch):
    monkeypatch.setattr(theorems, "_MOST_JOBS_UNSTOPPABLY", 0)
    instance, objective = crowd(0), "weighted-tardiness"
    result = hfsolve.solve(instance, objective, "matching")
    assert (result.status, result.value) == ("optimal", textbook(instance, SUMS[objective]))
    monkeypatch.setattr(worker, "GRACE_SECONDS", 0)
    stopped = hfsolve.solve(instance, objective, "matching", time_limit=0)
    assert (stopped.status, stopped.algorithm) == ("feasible", None)
    assert "stopped" in stopped.notes[0]


def test_instances_are_counted_up_to_symmetry():
    # Two jobs: {A, AB} and {A, B}; on three machines {A, ABC}, {AB, ABC} and {A, BC}.
    assert len(list(every_instance(Cell("makespan", "nested"), 2, 3))) == 5
    # Only {AB, BC}, with the due dates 1 and 1, 1 and 2, or 2 and 2.
    assert len(list(every_instance(Cell("late-jobs", "general"), 2, 3))) == 3


@pytest.mark.slow
def test_confirm_passes():
    outcome = hfsolve.confirm(jobs=2, machines=2, random=3)
    assert (outcome.ok, len(outcome.cells)) == (True, 27)
    assert min(cell.tried for cell in outcome.cells) == 3


@pytest.mark.slow
def test_confirm_catches_a_wrong_algorithm(monkeypatch):
    # Monma's algorithm alone ignores the weights.
    wrong = unit_table.ALGORITHMS["monma"]
    monkeypatch.setitem(unit_table.ALGORITHMS, "sw-list", wrong)
    done = CliRunner().invoke(app, ["confirm", "--jobs=2", "--machines=1", "--random=1"])
    assert (done.exit_code, done.stdout.count("FAILED")) == (1, 1)
    assert "sw-list fails for weighted-late-jobs: it gives 2, and the optimum is 1" in done.stdout
    assert '"format": "hfsolve-instance/1"' in done.stdout
