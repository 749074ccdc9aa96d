"""The branch and bound for permutation flow shops, held against enumeration."""

from itertools import permutations

import pytest
from known import true_optimum
from shops import RULE_SETS, flow_shop, seeds

from hfsolve import Instance
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.shop import Plan, build_shop
from hfsolve.heuristics.construction import job_by_job
from hfsolve.models.permutation.branch_and_bound import OrderTree
from hfsolve.models.problem import LowerBound, Problem

OBJECTIVES = ["makespan", "max-lateness", "total-completion", "makespan", "total-flow"]


def drawn(seed, jobs, stages):
    rules = ["permutation", *RULE_SETS[seed % len(RULE_SETS)]]
    document = flow_shop(seed, rules, jobs=jobs, stages=stages, releases=seed % 3 == 0)
    if "tables" not in rules and seed % 2:
        document["stages"][-1]["changeover"] = 3
    if "tables" in rules and seed % 2:  # With no time of 0, the least changeovers join the bounds.
        for stage in document["stages"]:
            for table in stage.get("changeover_tables", ()):
                table["times"] = [[time + 4 for time in row] for row in table["times"]]
    instance = Instance.from_dict(document)
    return instance, build_shop(instance), CRITERIA[OBJECTIVES[seed % 5]]


def value_of(shop, criterion, order):
    return criterion.value(shop, shop.completions(job_by_job(shop, order)))


def assert_proves(shop, criterion, optimum):
    """From nothing, and from just above the optimum, with a valid bound wherever it is stopped."""
    problem = Problem(shop, (criterion,), job_by_job(shop, range(len(shop.jobs))))
    for lower, upper in ((criterion.least(shop) - 1, 10**6), (optimum, optimum + 1)):
        tree = OrderTree(problem._replace(floor=lower), threads=1)
        tree.upper, tree.nodes_per_burst = upper, 3  # So it must find an order of its own.
        findings = list(tree.bursts())
        *_, plan = (finding for finding in findings if isinstance(finding, Plan))
        assert max(f.value for f in findings if isinstance(f, LowerBound)) == optimum
        assert criterion.value(shop, shop.completions(plan)) == optimum


@pytest.mark.parametrize("seed", seeds(165, quick=22))
def test_it_agrees_with_the_enumerator(seed):
    instance, shop, criterion = drawn(seed, jobs=1 + seed % 4, stages=1 + seed // 4 % 4)
    assert_proves(shop, criterion, true_optimum(instance, criterion.name))


@pytest.mark.parametrize("seed", seeds(220, quick=5))
def test_it_agrees_with_trying_every_order(seed):
    _, shop, criterion = drawn(seed, jobs=6, stages=1 + seed % 4)
    optimum = min(value_of(shop, criterion, order) for order in permutations(range(6)))
    assert_proves(shop, criterion, optimum)
