"""CP-SAT's cuts, each on shops that have it, held against enumeration."""

import pytest
from known import agrees_with_enumeration, first_problem, flow_shop
from shops import feasible_shop, random_shop, ruled_shop, seeds

import hfsolve
from hfsolve import Instance
from hfsolve.models.formulations.cuts import CpSatWithCuts

pytestmark = pytest.mark.usefixtures("weak_bounds")


def with_two_sizes_of_bin(seed):
    features = ["continuous"] if seed % 2 else ["sets"]
    document = feasible_shop(seed, jobs=4, stages=2, features=features)
    return document | {"bins": [{"name": "small", "capacity": 6}, {"name": "large"}]}


def with_one_machine_a_stage(seed):
    features = ["families", "continuous"][: seed % 3]
    document = random_shop(seed, jobs=4, stages=2, features=features)
    for stage in document["stages"]:
        del stage["machines"][1:]
    for job in document["jobs"]:
        for operation in job["operations"]:
            del operation["machines"]
    return document


def with_changeovers(seed):
    features = ["families", "continuous", "speeds"][: seed % 3 + 1]
    document = random_shop(seed, jobs=4, stages=2, features=features)
    document["stages"][0]["changeover"] = 3
    return document


def with_like_machines(seed):
    document = ruled_shop(seed, ("permutation",), jobs=4, stages=2, features=["families"])
    document["stages"][0]["machines"] += ["spare", "another"]
    for job in document["jobs"]:
        for operation in job["operations"]:
            del operation["machines"]
    return document | {"permutation": bool(seed % 2)} if seed % 4 else document


SHOPS = {
    "machine_load": (with_changeovers, ["makespan", "max-lateness", "late-jobs,max-lateness"]),
    "waiting": (with_one_machine_a_stage, ["total-completion", "weighted-flow"]),
    "first_use": (with_like_machines, ["makespan", "total-flow", "weighted-tardiness"]),
    "bins_together": (with_two_sizes_of_bin, ["makespan", "total-completion"]),
}


@pytest.mark.parametrize("seed", seeds(40, quick=5))
@pytest.mark.parametrize("cut", SHOPS)
def test_no_cut_loses_the_optimum(cut, seed):
    draw, objectives = SHOPS[cut]
    instance = Instance.from_dict(draw(seed))
    objective = objectives[seed // 3 % len(objectives)]
    assert agrees_with_enumeration(instance, objective, method="cpsat")


@pytest.mark.parametrize("cut", SHOPS)
def test_those_shops_have_their_cut(cut):
    draw, (objective, *_) = SHOPS[cut]
    problems = [first_problem(Instance.from_dict(draw(seed)), objective) for seed in range(10)]
    models = [CpSatWithCuts(problem) for problem in problems]
    assert sum(any(name == cut and added for name, added in m.rules) for m in models) >= 6


@pytest.mark.slow
def test_total_completion_of_nine_jobs_on_two_machines_is_proven():
    rows = [[50, 98], [54, 6], [34, 66], [63, 52], [39, 62], [46, 75], [28, 65], [18, 37], [18, 97]]
    instance = flow_shop(rows)
    proven = hfsolve.solve(instance, "total-completion", "cpsat", time_limit=None, workers=1)
    by_tree = hfsolve.solve(instance, "total-completion", "branch-and-bound", time_limit=None)
    assert (proven.status, proven.value) == ("optimal", by_tree.value)
