"""Chapter 4: the disjunctive graph, and schedules given as sequences."""

import networkx
import pytest
from known import STORED, two_jobs
from shops import feasible_shop, random_shop

import hfsolve
from hfsolve import Bin, Instance, Sequences
from hfsolve.heuristics import DisjunctiveGraph

IN_TURN = {"A": ["x", "y"], "B": ["x", "y"]}
OVERTAKING = {"A": ["x", "y"], "B": ["y", "x"]}


@pytest.mark.parametrize(
    ("flow", "bin", "starts"),  # of x at a and b, then y at a and b
    [
        ("discrete", None, [0, 4, 4, 7]),
        ("discrete", Bin("s", capacity=0), [0, 4, 4, 7]),
        ("continuous", None, [0, 2, 4, 4]),
        ("continuous", Bin("s"), [0, 2, 4, 4]),
    ],
)
def test_earliest_starts_in_the_four_cases(flow, bin, starts):
    sequences = Sequences(IN_TURN, {"s": ["x", "y"]} if bin else {})
    graph = DisjunctiveGraph(two_jobs(flow, bin and [bin]), sequences)
    assert list(graph.starts.values()) == starts


def test_a_bin_and_a_greatest_lag_hold_back_the_machine_before_them():
    order = {"A": ["y", "x"], "B": ["y", "x"]}
    # y drains until 6. With one bin x can't begin to fill before that.
    one = DisjunctiveGraph(two_jobs("continuous", [Bin("s")]), Sequences(order, {"s": ["y", "x"]}))
    assert list(one.starts.values()) == [6, 8, 0, 0]
    # With two it could start at 3, but 12 through a bin of 6 allows a lag of only 6/12 × 4.
    small = two_jobs("continuous", [Bin("s", capacity=6, count=2)])
    two = DisjunctiveGraph(small, Sequences(order, {"s": [["y"], ["x"]]}))
    assert list(two.starts.values()) == [4, 6, 0, 0]
    assert two.critical_path == [("y", "a"), ("y", "b"), ("x", "b")]


def test_tails_and_float_of_a_partial_selection():
    graph = DisjunctiveGraph(two_jobs(), {"machines": {"A": ["y", "x"]}})
    assert (graph.length, graph.critical_path) == (4, [("y", "a"), ("x", "a"), ("x", "b")])
    assert list(graph.tails.values()) == [-3, -5, 1, -20]
    assert list(graph.floats.values()) == [0, 0, 0, 15]
    assert DisjunctiveGraph(two_jobs(), objective="makespan").length == 9
    with pytest.raises(hfsolve.InputError, match="x at b is on no machine"):
        graph.schedule()


def test_a_positive_cycle_is_reported_as_its_operations():
    instance, sequences = two_jobs(bins=[Bin("s", count="unlimited", capacity=0)]), OVERTAKING
    graph = DisjunctiveGraph(instance, Sequences(sequences, {"s": ["x", "y"]}))
    first = graph.cycle.index(("x", "a"))
    in_order = graph.cycle[first:] + graph.cycle[:first]
    assert in_order == [("x", "a"), ("y", "a"), ("y", "b"), ("x", "b")]
    with pytest.raises(hfsolve.CycleError, match="y at a → y at b"):
        _ = graph.floats
    assert networkx.path_weight(graph.to_networkx(), [*in_order, in_order[0]], "weight") == 9
    certificate = hfsolve.certify(instance, {"machines": sequences, "bins": {"s": ["x", "y"]}})
    assert (certificate.verdict, [v.rule for v in certificate.violations]) == ("invalid", ["cycle"])


def sequences_of(instance, operations):
    ops = sorted(operations, key=lambda op: op.start)
    machines, bins, counts = {}, {}, {bin.name: bin.count for bin in instance.bins or ()}
    order = {stage.name: k for k, stage in enumerate(instance.stages)}

    def stay(op):
        after = (o for o in ops if o.job == op.job and order[o.stage] > order[op.stage])
        following = min(after, key=lambda o: order[o.stage])
        return following.end if instance.flow == "continuous" else (op.end, following.start)

    for op in ops:
        machines.setdefault(op.machine, []).append(op.job)
    for op in sorted((op for op in ops if op.bin), key=stay):
        copies = bins.setdefault(op.bin, [[] for _ in range(3 if counts[op.bin] == 3 else 2)])
        copies[(op.bin_copy or 1) - 1].append({"job": op.job, "stage": op.stage})
    return Sequences(machines, {b: c[0] if counts[b] == 1 else c for b, c in bins.items()})


@pytest.mark.parametrize("seed", range(40))
def test_the_sequences_of_an_optimum_are_optimal(seed):
    document = feasible_shop(seed) if seed % 2 else random_shop(seed, features=["continuous"])
    instance = Instance.from_dict(document)
    best = hfsolve.solve(instance, "max-lateness", "enumerate")
    sequences = sequences_of(instance, best.operations)
    assert hfsolve.check(instance, sequences.to_dict()).values["max-lateness"] == best.value
    graph = DisjunctiveGraph(instance, sequences)
    assert (graph.length, graph.cycle) == (best.value, [])
    assert {graph.floats[node] for node in graph.critical_path} == {0}
    assert min(graph.floats.values()) == 0


def test_certify_and_solve_take_sequences():
    certificate = hfsolve.certify(two_jobs(), {"machines": OVERTAKING})
    assert (certificate.verdict, certificate.value, certificate.optimum) == ("suboptimal", 10, 1)
    assert hfsolve.solve(two_jobs(), start=Sequences(IN_TURN), time_limit=0).value == 1


@pytest.mark.parametrize(
    ("machines", "bins", "rules"),
    [
        ({"A": ["x", "y"], "B": ["x"]}, {"s": ["x"]}, ["missing"]),
        ({"A": ["x", "y", "x"], "B": ["x", "y"]}, {}, ["duplicate"]),
        (IN_TURN | {"C": []}, {}, ["unknown-machine"]),
        (IN_TURN | {"B": ["x", "y", "z"]}, {}, ["unknown-operation"]),
        (IN_TURN, {"s": ["x"]}, ["no-bin"]),
        (IN_TURN, {"t": ["x"]}, ["unknown-bin"]),
        (IN_TURN, {"s": [["x"], ["y"]]}, ["bin-copy"]),
        (IN_TURN, {"s": ["x", "y", "x"]}, ["duplicate"]),
        (IN_TURN, {"s": [{"job": "x", "stage": "b"}]}, ["needless-bin"]),
        (IN_TURN, {"other": ["x"]}, ["bin-connection"]),
        (OVERTAKING, {"s": ["x", "y"]}, ["cycle"]),
    ],
)
def test_broken_sequences_are_violations(machines, bins, rules):
    instance = two_jobs(bins=[Bin("s"), Bin("other", families=["rye"])])
    assert [v.rule for v in hfsolve.check(instance, Sequences(machines, bins)).violations] == rules


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"machines": ["x"]}, "machines: must be an object"),
        ({"machines": {"A": "xy"}}, "machines.A: must be a list"),
        ({"machines": {"A": [None]}}, r"machines.A\[0\]: must be a name"),
        ({"machine": {}}, "did you mean 'machines'"),
        ({"machines": {}, "bin": {}}, "did you mean 'bins'"),
        ({"machines": {}, "format": "hfsolve-sequences/2"}, "expected 'hfsolve-sequences/1'"),
        ({"machines": {}, "bins": {"s": ["x", ["y"]]}}, "not both"),
        ({"machines": {}, "bins": {"s": ["x"]}}, "give a list for each"),
        ({"machines": IN_TURN | {"C": ["x"]}, "bins": {"s": [["x"]]}}, "after a or b; say which"),
    ],
)
def test_sequences_in_the_wrong_form(document, words):
    with pytest.raises(hfsolve.InputError, match=words):
        hfsolve.check(two_jobs(bins=[Bin("s", count=2)], stages="abc"), document)


def test_stored_sequences_open_whole(tmp_path):
    stored = STORED / "sequences-1.json"
    instance = two_jobs(bins=[Bin("s", count=2), Bin("t", from_=["B"])], stages="abc")
    assert hfsolve.check(instance, hfsolve.read_schedule(stored)).values["makespan"] == 14
    hfsolve.write(hfsolve.read_schedule(stored), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == stored.read_text()
