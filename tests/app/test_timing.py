"""Answers with no times, under waits, transport, changeovers that need the job and shared bins."""

import random
from collections import defaultdict

import pytest
from shops import seeds, waiting_shop

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Permutation, Sequences, Stage
from hfsolve.core.forms.recognition import recognised
from hfsolve.heuristics import DisjunctiveGraph
from hfsolve.timing import timed


def runs(instance, schedule):
    operations, violations = timed(instance, schedule)
    assert violations == [] == hfsolve.check(instance, operations).violations
    return {(op.job, op.machine): op.start for op in operations}


def with_setups(machines, times, setups):
    """As Naderi, Ruiz and Zandieh state a shop: 0 skips, and the diagonal is for a first job."""
    names = list(times)
    stages = [
        {
            "name": f"S{k}",
            "machines": own,
            "changeover_needs_job": True,
            "changeover_tables": [
                {"families": names, "times": rows, "first": [r[j] for j, r in enumerate(rows)]}
            ],
        }
        for k, (own, rows) in enumerate(zip(machines, setups, strict=True))
    ]
    jobs = [
        {
            "name": name,
            "operations": [
                {"stage": f"S{k}", "duration": p, "family": name} for k, p in enumerate(row) if p
            ],
        }
        for name, row in times.items()
    ]
    return Instance.from_dict({"stages": stages, "jobs": jobs})


SETUPS = [[[1, 2, 5], [3, 2, 1], [4, 4, 9]], [[2, 1, 1], [6, 3, 1], [1, 4, 2]]]


@pytest.mark.filterwarnings("ignore:each stage's jobs")
def test_a_permutation_with_setups_and_a_skipped_stage_by_hand():
    instance = with_setups(
        [["A", "B"], ["C", "D"]], {"x": [6, 2], "y": [2, 3], "z": [0, 4]}, SETUPS
    )
    assert runs(instance, ["x", "y", "z"]) == {
        ("x", "A"): 1,
        ("y", "B"): 2,  # Behind x it would start at 7 + 2.
        ("z", "C"): 2,  # It is there at 0, and ends at 6.
        ("y", "D"): 7,  # It arrives at 4, and D takes 3 to set up. On C it would start at 6 + 4.
        ("x", "C"): 8,  # It arrives at 7, and only then does C's setup of 1 begin.
    }
    by_stage = {"stages": [["x", "y"], ["z", "y", "x"]]}
    assert runs(instance, by_stage) == runs(instance, ["x", "y", "z"])


def test_a_job_that_skips_goes_ahead_even_with_one_machine_a_stage():
    instance = with_setups([["A"], ["C"]], {"x": [6, 2], "y": [2, 3], "z": [0, 4]}, SETUPS)
    assert hfsolve.check(instance, ["x", "y", "z"]).decoding == "first-come"
    expected = {("x", "A"): 1, ("y", "A"): 9, ("z", "C"): 2, ("x", "C"): 8, ("y", "C"): 12}
    assert runs(instance, ["x", "y", "z"]) == expected


def two_stages(first, x, y, **more):
    """x and y take 2 and 3 on the `first` machines, with these further keys, and 4 each on C."""
    jobs = [
        {
            "name": name,
            "operations": [{"stage": "a", "duration": p, **own}, {"stage": "b", "duration": 4}],
        }
        for name, p, own in (("x", 2, x), ("y", 3, y))
    ]
    stages = [{"name": "a", "machines": list(first)}, {"name": "b", "machines": ["C"]}]
    return {"stages": stages, "jobs": jobs, **more}


@pytest.mark.parametrize(
    "slow_x",
    [
        two_stages("AB", {"min_wait": 3}, {}),
        two_stages("AB", {}, {}, transport=[{"from": "A", "to": "C", "time": 3}]),
    ],
)
def test_a_stage_takes_the_jobs_as_they_arrive_and_not_as_they_leave_the_last(slow_x):
    expected = {("x", "A"): 0, ("y", "B"): 0, ("y", "C"): 3, ("x", "C"): 7}
    assert runs(Instance.from_dict(slow_x), ["x", "y"]) == expected


def test_a_greatest_wait_puts_off_the_operation_before_it():
    instance = Instance.from_dict(two_stages("AB", {}, {"max_wait": 1}))
    assert runs(instance, ["x", "y"])["y", "B"] == 2  # to end at 5, as C is free at 6
    assert runs(instance, Sequences({"A": ["x"], "B": ["y"], "C": ["x", "y"]}))["y", "B"] == 2
    with pytest.raises(hfsolve.InputError, match="this shop has greatest waits; use same-order"):
        hfsolve.check(instance, Permutation(["x", "y"], "first-come"))
    with pytest.raises(hfsolve.InputError, match="give a list for each machine"):
        hfsolve.check(instance, {"stages": [["x", "y"], ["y", "x"]]})


def test_a_changeover_that_outlasts_a_wait_is_a_fault_only_if_no_machine_was_chosen():
    def stuck(first):
        document = two_stages(first, {}, {"max_wait": 1})
        document["stages"][1] |= {"changeover": 2, "changeover_needs_job": True}
        return Instance.from_dict(document)

    assert hfsolve.check(stuck("A"), ["y", "x"]).ok
    (violation,) = hfsolve.check(stuck("A"), ["x", "y"]).violations
    assert violation.rule == "changeover-needs-job"
    with pytest.raises(hfsolve.InputError, match="takes longer than its job may wait"):
        hfsolve.check(stuck("AB"), ["x", "y"])


def sharing_two_places():
    """Each job takes 1 on A and 5 on B, and w needs no bin."""
    jobs = [Job(name, [Operation("a", 1), Operation("b", 5)], size=4) for name in "xyz"]
    stages, bins = [Stage("a", ["A"]), Stage("b", ["B"])], [Bin("s", capacity=8, sharing="any")]
    return Instance(stages, [Job("w", [Operation("b", 9)]), *jobs], bins=bins)


def test_a_batch_enters_a_shared_bin_when_any_other_has_made_room():
    sequences = Sequences({"A": list("xyz"), "B": list("wyxz")}, {"s": list("xyz")})
    starts = runs(sharing_two_places(), sequences)
    assert [starts[job, "A"] for job in "xyz"] == [0, 1, 8]  # y came second, and leaves first, at 9
    assert [starts[job, "B"] for job in "yxz"] == [9, 14, 19]


@pytest.mark.parametrize(("second", "entry"), [("wzxy", "xyz"), ("wxyz", "yxz")])
def test_an_order_of_entry_that_the_machines_forbid_is_a_cycle(second, entry):
    sequences = Sequences({"A": list("xyz"), "B": list(second)}, {"s": list(entry)})
    assert [v.rule for v in hfsolve.check(sharing_two_places(), sequences).violations] == ["cycle"]


def test_a_batch_in_no_list_has_no_bin():
    sequences = Sequences({"A": list("xyz"), "B": list("wxyz")}, {"s": list("xy")})
    (violation,) = hfsolve.check(sharing_two_places(), sequences).violations
    assert (violation.rule, violation.jobs) == ("no-bin", ("z",))


def sequences_of(instance, operations):
    machines, stays = defaultdict(list), []
    given = {(job.name, op.stage): op for job in instance.jobs for op in job.operations}
    for op, following in zip(operations, [*operations[1:], None], strict=True):
        if op.bin and instance.flow == "continuous":
            stays.append((round(op.start + given[op.job, op.stage].setup, 6), following.end, op))
        elif op.bin:
            stays.append((op.end, following.start, op))
    for op in sorted(operations, key=lambda op: op.start):
        machines[op.machine].append(op.job)
    counts = {bin.name: 1 if bin.count == "unlimited" else bin.count for bin in instance.bins or ()}
    bins = {name: [[] for _ in range(count)] for name, count in counts.items()}
    for *_, op in sorted(stays, key=lambda stay: stay[:2]):
        bins[op.bin][(op.bin_copy or 1) - 1].append({"job": op.job, "stage": op.stage})
    return Sequences(machines, bins)


@pytest.mark.parametrize("seed", seeds(200, quick=12))
def test_the_sequences_of_an_optimal_schedule_are_timed_validly_and_no_later(seed):
    rules = ["sharing"] if seed % 2 else None
    instance = Instance.from_dict(waiting_shop(seed, rules, jobs=3))
    if operations := hfsolve.solve(instance, "total-completion", "enumerate").operations:
        starts = runs(instance, sequences_of(instance, operations))
        assert all(starts[op.job, op.machine] <= op.start for op in operations)


@pytest.mark.parametrize("seed", seeds(200, quick=12))
def test_any_permutation_is_a_schedule_unless_a_job_cannot_pass_or_be_put_off(seed):
    rules = random.Random(seed).choice([["sharing"], ["needs_job", "transport"], ["max_wait"]])
    document = waiting_shop(seed, [*rules, "min_wait"], features={"sets", "speeds"}, jobs=7)
    for bin in document.get("bins", ()):
        bin["capacity"] = 18  # Every batch can wait in it.
        bin.pop("families", None)
    instance = Instance.from_dict(document)
    order = random.Random(seed).sample([job.name for job in instance.jobs], 7)
    assert hfsolve.check(instance, order).violations == []


@pytest.mark.parametrize("seed", seeds(60, quick=4))
def test_the_disjunctive_graph_has_the_waits(seed):
    rules = ["min_wait", "max_wait", "transport", "needs_job"]
    instance = Instance.from_dict(waiting_shop(seed, rules, features={"speeds"}, jobs=3))
    if (best := hfsolve.solve(instance, "makespan", "enumerate")).operations:
        graph = DisjunctiveGraph(instance, sequences_of(instance, best.operations), "makespan")
        assert graph.length == hfsolve.check(instance, graph.schedule()).values["makespan"]
        assert DisjunctiveGraph(instance, None, "makespan").length <= graph.length == best.value


def test_like_machines_are_inferred_under_waits_but_not_under_transport():
    rows = [("x", "a", 0), ("y", "a", 0), ("y", "b", 3), ("x", "b", 7)]
    rows = [dict(zip(("job", "stage", "start"), row, strict=True)) for row in rows]
    assert hfsolve.check(Instance.from_dict(two_stages("AB", {"min_wait": 3}, {})), rows).ok
    far = two_stages("AB", {}, {}, transport=[{"from": "A", "to": "C", "time": 3}])
    with pytest.raises(hfsolve.InputError, match="can't be inferred"):
        hfsolve.check(Instance.from_dict(far), rows)


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize(
    "order", [[4, 3, 1, 2], [3, 0, 1, 2], [4, 1, 2], [3, 0, 1], [3, 1, 2], ["J4", "J1", "J2", "J3"]]
)
def test_a_job_that_was_left_out_of_its_file_may_still_be_listed(order):
    jobs = [Job(f"J{j}", [Operation("S", j)]) for j in (1, 2, 4)]
    expected = {("J4", "M"): 0, ("J1", "M"): 4, ("J2", "M"): 5}
    assert runs(Instance([Stage("S", ["M"])], jobs), order) == expected


def test_but_not_by_a_program_that_was_shown_only_the_other_jobs():
    instance = Instance([Stage("S", ["M"])], [Job(f"J{j}", [Operation("S", j)]) for j in (1, 2, 4)])
    order = recognised(instance, [4, 3, 1, 2], by_place=True).schedule
    assert order.jobs == ["4", "J4", "J1", "J2"]


SLOW_TO_BEGIN = hfsolve.ChangeoverTable(["x"], [[0]], first=[50], machines=["B1"])


@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
@pytest.mark.parametrize(
    ("tables", "downtime"), [([SLOW_TO_BEGIN], None), (None, [hfsolve.Downtime("B1", 0, 50)])]
)
def test_a_stages_list_passes_over_a_machine_that_is_not_ready(tables, downtime):
    """B1 can't begin until 50. On B2, J2 runs from 2 to 5, and J1 from 5 to 8."""
    stages = [Stage("a", ["A"]), Stage("b", ["B1", "B2"], changeover_tables=tables)]
    route = [Operation("a", 1), Operation("b", 3, family="x")]
    instance = Instance(stages, [Job("J1", route), Job("J2", route)], downtime=downtime)
    lists = {"stages": [["J1", "J2"], ["J2", "J1"]]}
    assert hfsolve.check(instance, lists).values["makespan"] == 8
