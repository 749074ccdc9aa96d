"""The local search."""

from contextlib import closing

import pytest
from known import CASES, IN_NAME_ORDER, johnson
from shops import (
    OBJECTIVES,
    feasible_shop,
    plain_shop,
    random_objective,
    random_shop,
    seeds,
)

import hfsolve
from hfsolve import Family, Instance
from hfsolve.core.objectives import parse_objective, score, user_value
from hfsolve.core.shop import build_shop, operations_of
from hfsolve.heuristics.construction import first_plans
from hfsolve.heuristics.search.annealing import Annealing

FEASIBLE = [case for case in CASES if case["operations"]]


@pytest.mark.parametrize("seed", seeds(300, quick=100))
def test_every_plan_that_the_kernels_find_is_valid_and_worth_what_they_say(seed):
    jobs = [3, 6, 15][seed % 3]
    unlimited = {key: value for key, value in random_shop(seed, jobs=jobs).items() if key != "bins"}
    instance = Instance.from_dict(feasible_shop(seed, jobs=jobs) if seed % 2 else unlimited)
    shop = build_shop(instance)
    objective = parse_objective(
        shop, random_objective(seed) if seed % 5 else OBJECTIVES[seed // 10 % 2]
    )
    worst = max(first_plans(shop, objective), key=lambda plan: score(shop, objective, plan))
    late = worst._replace(start=[start + 100 for start in worst.start])  # So there is a better.
    with closing(Annealing(shop, objective, late, seed, chains=1)) as search:
        best = late
        for best in filter(None, search.for_moves(400, lambda: [-(10**9)] * len(objective))):
            verdict = hfsolve.check(instance, operations_of(shop, best))
            assert verdict.violations == []
            values = [verdict.values[criterion.name] for criterion in objective]
            assert user_value(shop, objective, search.best) in (values, values[0])
    assert best is not late or score(shop, objective, late) == score(shop, objective, worst)


@pytest.mark.slow
def test_the_search_alone_finds_nearly_every_known_optimum():
    gaps = []
    for case in FEASIBLE:
        instance = Instance.from_dict(case["instance"])
        result = hfsolve.solve(instance, case["objective"], "search", workers=1, iterations=10_000)
        gaps.append(result.value - case["optimum"])
    assert min(gaps) == 0
    assert gaps.count(0) >= 0.9 * len(gaps)


def test_many_identical_machines_are_pooled_too():
    instance = hfsolve.generate(Family(jobs=40, jobs_per_machine=4, selection=0))
    assert min(len(stage.machines) for stage in instance.stages) > 5
    first = hfsolve.solve(instance, "total-flow", time_limit=0)
    assert hfsolve.solve(instance, "total-flow", "search", iterations=2000).value < first.value


@pytest.mark.slow
@pytest.mark.parametrize("bins", [0, 3])
@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_and_an_iteration_limit_repeat_exactly(bins, workers):
    instance = hfsolve.generate(Family(jobs=30, bins=bins, tight=True, weights=True))

    def run(seed):
        options = {"workers": workers, "seed": seed, "iterations": 3000, "time_limit": None}
        return hfsolve.solve(instance, "weighted-tardiness", "search", **options).operations

    assert run(1) == run(1) != run(2)


def test_the_search_continues_from_any_schedule():
    result = hfsolve.solve(johnson(), "makespan", "search", start=IN_NAME_ORDER, iterations=200)
    assert (result.status, result.value) == ("optimal", 14)


def test_the_search_is_the_frameworks_last_phase():
    instance = Instance.from_dict(plain_shop(20, 4))
    plain, polished = (
        hfsolve.solve(instance, method="decomposition", iterations=n) for n in (None, 500)
    )
    assert polished.history[0].value == plain.value > polished.value


def test_iterations_are_never_ignored():
    with pytest.raises(hfsolve.InputError, match="not for cpsat"):
        hfsolve.solve(johnson(), method="cpsat", iterations=5)
