"""Each MIP formulation, held against enumeration."""

import random

import pytest
from known import agrees_with_enumeration, flow_shop
from shops import OBJECTIVES, plain_shop, random_objective, random_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage
from hfsolve.modelling.building import problem_of
from hfsolve.models.solvers import choice
from hfsolve.models.solvers.size import MIP_ROWS

pytestmark = pytest.mark.usefixtures("weak_bounds")


@pytest.mark.parametrize("seed", seeds(120, quick=8))
@pytest.mark.parametrize("formulation", ["disjunctive", "time-indexed"])
def test_any_shop(formulation, seed):
    instance = Instance.from_dict(random_shop(1000 + seed, longest=4))
    assert agrees_with_enumeration(instance, random_objective(seed), formulation=formulation)


@pytest.mark.parametrize("seed", seeds(100, quick=5))
def test_positions_on_one_stage(seed):
    instance = Instance.from_dict(random_shop(seed, jobs=5, stages=1))
    assert agrees_with_enumeration(instance, random_objective(seed), formulation="positional")


@pytest.mark.parametrize("seed", seeds(40, quick=12))
def test_positions_in_a_flow_shop(seed):
    rng = random.Random(seed)
    stages, released, objective = [
        (3, False, "makespan"),
        (2, True, "makespan"),
        (2, False, OBJECTIVES[seed // 4]),
        (2, False, random_objective(seed)),
    ][seed % 4]
    rows = [[rng.randint(1, 9) for _ in range(stages)] for _ in range(4)]
    instance = flow_shop(rows, [rng.randint(0, 9) for _ in rows] if released else None)
    assert agrees_with_enumeration(instance, objective, formulation="positional")


@pytest.mark.parametrize(
    ("instance", "objective", "optimum"),
    [
        # In one order the makespan is 14. It is 12 if the jobs swap after the second stage.
        (flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", 12),
        # In one order the jobs end at 25 and 26, or at 7 and 31. If J1 overtakes, at 7 and 27.
        (flow_shop([[5, 20], [1, 1]], releases=[0, 5]), "total-completion", 34),
    ],
)
def test_positions_refuse_a_shop_in_which_jobs_must_overtake(instance, objective, optimum):
    assert hfsolve.solve(instance, objective, "mip").value == optimum
    with pytest.raises(hfsolve.UnsupportedError, match="may need jobs to overtake"):
        hfsolve.solve(instance, objective, formulation="positional")


@pytest.mark.parametrize(
    ("instance", "obstacle"),
    [
        (hfsolve.read("small-mill"), "parallel machines"),
        (hfsolve.read("thesis-table-4.2"), "skipped stages"),
        (flow_shop([[1, 2], [2, 1]], flow="continuous"), "continuous flow"),
        (flow_shop([[1, 2], [2, 1]], bins=[Bin("B")]), "bins"),
    ],
)
def test_positions_name_what_is_in_their_way(instance, obstacle):
    with pytest.raises(hfsolve.UnsupportedError, match=f"can't take {obstacle}"):
        hfsolve.solve(instance, "makespan", formulation="positional")


@pytest.mark.parametrize(
    ("formulation", "instance"),
    [
        ("time-indexed", flow_shop([[10**6, 1], [2, 10**6], [10**6, 10**6]])),
        ("positional", Instance.from_dict(plain_shop(2000, 1))),
    ],
)
def test_too_large_is_said_before_building(formulation, instance, monkeypatch):
    monkeypatch.setattr(hfsolve.solving.exact, "findings", None)
    with pytest.raises(hfsolve.TooLargeError, match=f"constraints in the {formulation} form"):
        hfsolve.solve(instance, "total-completion", formulation=formulation)


@pytest.mark.parametrize("seed", seeds(30, quick=3))
def test_the_size_that_is_foreseen_is_about_right(seed):
    document = random_shop(seed, jobs=8)
    document.get("bins", []).append({"name": "spare", "count": 3})
    problem = problem_of(Instance.from_dict(document), OBJECTIVES[seed % 10])
    for name in ("disjunctive", "time-indexed"):
        assert choice.build(name, problem).model.nconstraints() <= 2 * MIP_ROWS[name](problem) + 100


def test_a_far_due_date_is_too_large_only_where_it_is_a_coefficient():
    jobs = [Job(f"J{p}", [Operation("S", p)], due=1 if p < 5 else 10**9) for p in (2, 3, 4, 5)]
    instance = Instance([Stage("S", ["M"])], jobs)
    # The first three end at 2, 5 and 9.
    sure = hfsolve.solve(instance, "total-tardiness", formulation="disjunctive")
    assert (sure.status, sure.value) == ("optimal", 13)
    unsure = hfsolve.solve(instance, "total-tardiness", formulation="positional")
    assert unsure.status == "feasible" and "too large" in unsure.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "timeindexed"}, "did you mean 'time-indexed'"),
        ({"formulation": "disjunctive", "method": "cpsat"}, "is for the method mip"),
        ({"solver": "highs", "method": "edd"}, "is for the method mip"),
        ({"solver": ""}, "must be a name"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hfsolve.InputError, match=message):
        hfsolve.solve(hfsolve.read("no-wait"), **options)


@pytest.mark.parametrize(
    ("instance", "objective", "chosen"),
    [
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "makespan", "positional"),
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "total-flow", "positional"),
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "weighted-flow", "disjunctive"),
        (flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", "disjunctive"),
    ],
)
def test_mip_picks_a_formulation_and_says_which(instance, objective, chosen):
    result = hfsolve.solve(instance, objective, "mip")
    assert (result.status, result.algorithm) == ("optimal", f"formulation={chosen} solver=highs")
