"""Lower bounds, and their witnesses: right proofs beside wrong ones."""

import copy
import json
import math
import random

import pytest
from known import CASES, ITS_LEAST_FLOW, NEEDS_SEARCH, STORED, stage, tiny, true_optimum
from shops import OBJECTIVES, feasible_shop, plain_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage
from hfsolve.core.numbers import exact
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.shop import build_shop
from hfsolve.heuristics.construction import first_plans
from hfsolve.models.bounds import all_bounds, prices
from hfsolve.validation.witnesses.facts import WitnessError
from hfsolve.validation.witnesses.proof import prove


def every_bound(instance, objective):
    """As (method, value, witness)."""
    shop, criterion = build_shop(instance), CRITERIA[objective]
    found = all_bounds.bounds_in_turn(
        shop, criterion, next(first_plans(shop, (criterion,))), lambda: False
    )
    return [(name, b.value * criterion.unit(shop), b.witness.to_dict()) for name, b in found if b]


@pytest.mark.parametrize("seed", seeds(600, quick=60))
def test_no_bound_passes_the_optimum_and_the_verifier_agrees(seed, monkeypatch):
    monkeypatch.setattr(prices, "_MOST_CELLS", 100 if seed % 4 == 3 else 10**6)  # a coarse clock
    instance, objective = tiny(seed), OBJECTIVES[seed // 5 % 14 % 10]
    if (optimum := true_optimum(instance, objective)) is None:
        assert hfsolve.bound(instance, objective).value is None
        return
    for _, value, witness in every_bound(instance, objective):
        assert value == prove(instance, objective, json.loads(json.dumps(witness))).bound <= optimum


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["operations"]], ids=lambda c: c["instance"]["name"]
)
def test_no_bound_passes_a_known_optimum(case):
    bounds = hfsolve.bound(Instance.from_dict(case["instance"]), case["objective"])
    assert bounds.value == max(entry.value for entry in bounds.entries if entry.value is not None)
    assert bounds.value <= case["optimum"]


def forgery(instance, rng):
    """Any witness at all, in the right form."""
    stage, step = rng.choice(instance.stages), instance.time_step
    machines = rng.choice([stage.machines, rng.sample(stage.machines, 1)])

    def time(low, high):
        return float(rng.randint(low, high) * step)

    def some(items):
        return [item for item in items if rng.random() < 0.85]

    batches = [[job.name, op.stage] for job in instance.jobs for op in job.operations[:-1]]

    def row():
        return [rng.choice([0, 5, 5, 9]) for _ in range(rng.randint(0, 25))]

    groups = [
        {
            "machines": [m],
            "prices": row(),
            "families": rng.choice([None, {}, {"x": row(), "y": row()}]),
        }
        for other in some(instance.stages)
        for m in other.machines
    ]
    kind = rng.choice(["stage", "bins", "energy", "queue", "prices", "prices"])
    bins = some([bin.name for bin in instance.bins or ()])
    if kind == "prices":
        limited = [bin.name for bin in instance.bins or () if bin.count != "unlimited"]
        bins = instance.bins and [{"bins": [name], "prices": row()} for name in some(limited)]
    return {
        "kind": kind,
        "machines": machines,
        "jobs": some([job.name for job in instance.jobs]),
        "changeovers": True,
        "before": rng.choice([None, instance.stages[0].name]),
        "after": rng.choice([None, instance.stages[-1].name]),
        "bins": bins,
        "batches": some(batches),
        "rule": rng.choice(["shortest-first", "busy-time", "overload"]),
        "from": time(0, 8),
        "to": time(5, 25),
        "refutes": time(-5, 30),
        "start": time(-2, 0),
        "block": time(1, 3),
        "scale": rng.choice([2, 10, 10**30]),
        "groups": groups,
    }


@pytest.mark.parametrize("seed", seeds(200, quick=20))
def test_no_witness_whatever_proves_too_much(seed):
    instance, objective, rng = tiny(seed), OBJECTIVES[seed // 5 % 14 % 10], random.Random(seed)
    optimum, accepted = true_optimum(instance, objective), []
    for _ in range(80):
        try:
            accepted.append(prove(instance, objective, forgery(instance, rng)).bound)
        except WitnessError:
            continue
    assert accepted
    assert optimum is None or max(accepted) <= optimum


def line(*jobs, machines, **options):
    """A job is its durations. Stage k is S{k}, with `machines[k]` machines."""
    stages = [Stage(f"S{k}", [f"M{k}{i}" for i in range(m)]) for k, m in enumerate(machines)]
    listed = [
        Job(f"J{j}", [Operation(f"S{k}", p) for k, p in enumerate(times)])
        for j, times in enumerate(jobs)
    ]
    return Instance(stages, listed, **options)


FUNNEL = line((2, 10, 1), (2, 10, 1), (2, 10, 1), machines=(1, 3, 1))
ONE_BIN = line((4, 3), (2, 5), (3, 3), machines=(3, 3), flow="continuous", bins=[Bin("s")])
CHAIN = stage(*[(4, s, {}) for s in ("AB", "AB", "BC", "BC", "AC", "D")], machines="ABCD")
# In the window from 4 to 6, the long job must run 2 however it lies, if all is to end by 10.
SQUEEZE = stage((8, "A", {"due": 10}), (2, "A", {"release": 4, "due": 6}), machines="A")
WEIGHTED = stage((3, "A", {"weight": 1, "due": 3}), (1, "A", {"weight": 2, "due": 3}), machines="A")


@pytest.mark.parametrize(
    ("instance", "objective", "method", "value"),
    [
        (FUNNEL, "makespan", "jobs", 13),
        (FUNNEL, "makespan", "stage", 17),  # 2 + 2 + 2 on the first machine, then 10 + 1
        (ONE_BIN, "makespan", "bins", 12),  # 4 + 5 + 3
        (CHAIN, "makespan", "max-flow", 7),  # 20 on A, B and C
        (stage((2, "A", {}), (3, "A", {}), changeover=4), "makespan", "stage", 9),
        (SQUEEZE, "max-lateness", "stage", 0),
        (SQUEEZE, "max-lateness", "energy", 4),  # Either order ends 4 late.
        (FUNNEL, "total-completion", "one stage", 45),  # 13 + 15 + 17
        (WEIGHTED, "weighted-completion", "one stage", 6),  # 2 × 1 + 1 × 4
        (WEIGHTED, "weighted-late-jobs", "one stage", 1),  # A third of the light job, rounded up.
    ],
)
def test_bounds_worked_by_hand(instance, objective, method, value):
    assert {name: found for name, found, _ in every_bound(instance, objective)}[method] == value


def test_a_narrow_stage_holds_up_the_first_jobs():
    witness = {"kind": "stage", "machines": ["M10", "M11", "M12"], "jobs": ["J0", "J1", "J2"]}
    assert prove(FUNNEL, "makespan", witness).bound == 13
    # The heads are 2, 4 and 6, and the tails 1, 2 and 3.
    assert prove(FUNNEL, "makespan", witness | {"before": "S0", "after": "S2"}).bound == 16


def test_prices_worked_by_hand():
    # Two unit jobs pay 1 + 1 for the first slot, or 2 for the second: 2 + 2 − 1.
    instance = stage((1, "A", {}), (1, "A", {}), machines="A")
    witness = {
        "kind": "prices",
        "start": 0,
        "block": 1,
        "groups": [{"machines": ["A"], "prices": [1]}],
    }
    assert prove(instance, "total-completion", witness | {"scale": 1}).bound == 3
    assert prove(instance, "makespan", witness | {"refutes": 1}).bound == 2
    with pytest.raises(WitnessError, match="no surplus"):
        prove(instance, "makespan", witness | {"refutes": 2})


def test_the_time_indexed_relaxation_beats_the_simpler_bounds():
    instance = Instance.from_dict(plain_shop(12, 4))
    for objective in ("total-completion", "makespan"):
        bounds = hfsolve.bound(instance, objective, time_limit=None)
        assert bounds.witness["kind"] == "prices"
        assert hfsolve.verify(instance, bounds).lower_bound == bounds.value


def test_the_explanation_gives_the_numbers():
    assert hfsolve.bound(hfsolve.read("no-wait")).explanation == (
        "3 jobs can only use M2a, where the work takes 11. That can't begin before 1. After it, "
        "the last job needs 1 more. So some job ends no sooner than 13"
    )


def test_a_bound_that_had_no_time_says_so():
    entries = hfsolve.bound(NEEDS_SEARCH, "total-flow", time_limit=1e-9).entries
    (priced,) = (entry for entry in entries if entry.name == "time-indexed")
    assert priced.value is None
    assert priced.note.startswith("the time ran out")


def test_solvers_bounds_are_listed_apart():
    bounds = hfsolve.bound(NEEDS_SEARCH, "total-flow", solver=True, time_limit=None)
    by_name = {entry.name: entry for entry in bounds.entries}
    assert (by_name["CP-SAT"].rests_on, by_name["LP"].rests_on) == ("CP-SAT", "HiGHS")
    assert by_name["LP"].value < bounds.value < by_name["CP-SAT"].value == ITS_LEAST_FLOW


@pytest.fixture(scope="module")
def proven():
    return hfsolve.solve(FUNNEL).to_dict()


def test_a_schedule_and_a_witness_prove_optimality(proven):
    verdict = hfsolve.verify(FUNNEL, proven)
    assert (verdict.ok, verdict.optimal, verdict.lower_bound, verdict.unverified) == (1, 1, 17, ())


STAGE = {"kind": "stage", "machines": ["M00"], "jobs": ["J0", "J1", "J2"]}
PRICES = {"kind": "prices", "start": 0, "block": 1, "refutes": 16}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"instance_hash": "sha256:0"}, "another instance"),
        ({"value": 16, "lower_bound": 16}, "with makespan 17, not 16"),
        ({"lower_bound": 18}, "proves only 17, not 18"),
        ({"lower_bound": 18, "bound_source": "cpsat"}, "above the schedule's value"),
        ({"lower_bound": 16}, "says optimal"),
        ({"operations": []}, "not valid: J0 at S0 is not scheduled"),
        ({"objective": "late-jobs"}, "no objective 'late-jobs'"),
        ({"status": "infeasible"}, "yet gives a schedule"),
        (
            {"status": "infeasible", "operations": [], "value": None, "lower_bound": None},
            "finds a schedule",
        ),
        ({"witness": None}, "has no witness"),
        ({"witness": "trust me"}, "its kind must be"),
        ({"witness": {"kind": "jobs"}}, "proves only 13"),
        ({"witness": STAGE | {"jobs": ["J0", "J1"]}}, "proves only 15"),
        ({"witness": STAGE | {"jobs": ["J0", "J1", "J1"]}}, "twice"),
        ({"witness": STAGE | {"jobs": ["J0", "J9"]}}, "has no 'J9'"),
        ({"witness": STAGE | {"machines": ["M10"]}}, "J0 can also use M11"),
        ({"witness": STAGE | {"machines": ["M00", "M20"]}}, "more than one stage"),
        ({"witness": STAGE | {"before": "S2"}}, "not a stage on the side"),
        ({"witness": STAGE | {"kind": "queue", "rule": "busy-time"}}, "says nothing of makespan"),
        ({"witness": STAGE | {"kind": "bins", "bins": [], "batches": []}}, "discrete flow"),
        ({"witness": STAGE | {"kind": "energy", "from": 0, "to": 6, "refutes": 17}}, "no overload"),
        ({"witness": STAGE | {"kind": "energy", "from": 6, "to": 0, "refutes": 17}}, "ends before"),
        ({"witness": PRICES | {"groups": [{"machines": ["M00"], "prices": [-1]}]}}, "from 0 up"),
        ({"witness": PRICES | {"groups": [{"machines": ["M00"], "prices": [0.5]}]}}, "whole"),
        ({"witness": PRICES | {"groups": [{"machines": ["M00"], "prices": []}] * 2}}, "in two"),
        ({"witness": PRICES | {"groups": [], "start": 1}}, "first release"),
        ({"witness": PRICES | {"groups": [], "refutes": 0.5}}, "off the time grid"),
    ],
)
def test_a_wrong_proof_fails_with_the_reason(proven, changes, words):
    verdict = hfsolve.verify(FUNNEL, proven | changes)
    assert (verdict.ok, verdict.optimal) == (False, False)
    assert words in " ".join(verdict.failures)


def test_a_bin_witness_must_list_every_bin_that_fits():
    witness = hfsolve.bound(ONE_BIN).witness
    roomier = Instance(
        ONE_BIN.stages, ONE_BIN.jobs, flow="continuous", bins=[Bin("s"), Bin("t", capacity=0)]
    )
    with pytest.raises(WitnessError, match="J2 at S0 can also use bin t"):  # It fills as it drains.
        prove(roomier, "makespan", witness)


@pytest.mark.parametrize("seed", range(40))
def test_damage_to_a_witness_never_crashes_the_verifier(seed):
    rng, instance = random.Random(seed), Instance.from_dict(feasible_shop(seed))
    objective = OBJECTIVES[seed % 4]
    ceiling = exact(hfsolve.solve(instance, objective, time_limit=0).value)
    for *_, witness in every_bound(instance, objective):
        for junk in (None, -1, 1e29, 10**40, math.nan, "x", [], [[]], [{}], {}, True):
            damaged = copy.deepcopy(witness)
            holder = rng.choice([damaged, *damaged.get("groups", ())])
            holder[rng.choice(list(holder))] = junk
            try:
                assert prove(instance, objective, damaged).bound <= ceiling
            except WitnessError as error:
                assert str(error)


def test_a_solvers_bound_is_never_called_verified():
    instance = hfsolve.read("small-mill")
    result = hfsolve.solve(instance, "total-flow", "cpsat")
    verdict = hfsolve.verify(instance, result)
    assert (result.status, verdict.ok, verdict.optimal) == ("optimal", True, False)
    assert verdict.lower_bound < verdict.value
    assert "rests on CP-SAT" in verdict.unverified[0]


def test_a_lexicographic_result_has_a_witness_for_each_criterion():
    result = hfsolve.solve(FUNNEL, "makespan,total-completion").to_dict()
    assert hfsolve.verify(FUNNEL, result).lower_bound == result["value"] == [17, 45]
    assert not hfsolve.verify(FUNNEL, result | {"witness": result["witness"][::-1]}).ok


def test_infeasibility_is_verified_by_search():
    stuck = line((1, 1), machines=(1, 1), bins=[])
    for claim in (hfsolve.solve(stuck), hfsolve.bound(stuck)):
        assert "no schedule exists" in hfsolve.verify(stuck, claim).established[0]


def test_stored_witnesses_still_prove_their_bounds():
    for line in (STORED / "bounds-1.jsonl").read_text().splitlines():
        instance, stored = json.loads(line)
        verdict = hfsolve.verify(Instance.from_dict(instance), stored)
        assert (verdict.ok, verdict.lower_bound) == (True, stored["value"])
