"""The search that mends a plan: its plans are valid, and it finds what is known to be there."""

import random

import pytest
from shops import planned_shop, random_objective, seeds

import hfsolve
from hfsolve import Downtime, Instance, Job, Operation, Stage
from hfsolve.core.moves import Place, count_moved, place_of
from hfsolve.core.objectives import parse_objective, score
from hfsolve.core.shop import build_shop, operations_of
from hfsolve.heuristics.construction import NoRouteError, first_plans
from hfsolve.heuristics.mending.fit import can_be_mended, deadlines_for, soonest_completions
from hfsolve.heuristics.mending.mending import Mender, works_of


def mended(shop, earlier, deadlines, start, moves=2000):
    mender = Mender(shop, works_of(shop, earlier, deadlines), seed=0)
    assert mender.start_from(start)
    list(mender.cycle(moves))
    return mender


def test_only_the_job_with_slack_makes_way():
    """Ten jobs fill a machine, each due as it ends but the sixth. An outage displaces the third."""
    dues = [4 * (j + 1) for j in range(10)]
    dues[2], dues[5] = 24, 99
    jobs = [Job(f"J{j}", [Operation("mix", 4)], due=due) for j, due in enumerate(dues)]
    shop = build_shop(Instance([Stage("mix", ["M"])], jobs, downtime=[Downtime("M", 8, 12)]))
    mender = mended(shop, {j: Place(0, 4 * j, None) for j in range(10)}, dues, None)
    assert mender.record.tolist() == [0, 0, 2]
    assert mender.plan().start == [0, 4, 20, 12, 16, 40, 24, 28, 32, 36]


def drawn(seed):
    rng = random.Random(f"mending {seed}")
    while True:
        instance = Instance.from_dict(planned_shop(draw := rng.randrange(10**6), jobs=6))
        objective = parse_objective(shop := build_shop(instance), random_objective(draw))
        try:
            plans = list(first_plans(shop, objective)) if can_be_mended(shop, objective) else []
        except NoRouteError:
            continue
        if plans:
            return instance, shop, objective, plans


@pytest.mark.parametrize("seed", seeds(300, quick=20))
def test_a_mended_plan_is_valid_and_as_good_as_its_deadlines_say(seed):
    instance, shop, objective, plans = drawn(seed)
    earlier = {t: place_of(plans[0], t) for t in range(len(shop.tasks))}
    completions = shop.completions(plans[-1])
    deadlines = deadlines_for(shop, objective, completions, on_time_will_do=False)
    mender = mended(shop, earlier, deadlines, plans[-1], moves=300)
    assert hfsolve.check(instance, operations_of(shop, plan := mender.plan())).violations == []
    assert mender.record[2] == count_moved(plan, earlier)
    assert mender.record[0] == 0
    assert score(shop, objective, plan) <= score(shop, objective, plans[-1])
    assert all(map(int.__le__, soonest_completions(shop), shop.completions(plan)))
