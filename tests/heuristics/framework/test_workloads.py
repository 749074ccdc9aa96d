"""The criticality measures of Mills (2002) §7.5."""

import itertools
import random

import pytest
from known import stage

from hfsolve import heuristics


def test_workloads_of_the_example_in_section_7_5_2():
    n = 6
    instance = stage((2, "AB", {}), *[(2, "B", {})] * (n - 1))
    assert heuristics.mean_stage_workload(instance) == n
    assert heuristics.tmpsw(instance) == {"A": 1, "B": 2 * n - 1}
    assert heuristics.nlbw(instance) == {frozenset("AB"): n, frozenset("B"): 2 * n - 2}
    assert heuristics.balanced_workload(instance) == (2 * n - 2, {"B"})
    assert heuristics.execution_sets(instance) == [{"B"}, {"A"}]


@pytest.mark.parametrize("seed", range(30))
def test_balanced_workload_is_that_of_the_busiest_subset(seed):
    rng = random.Random(seed)
    jobs = [(rng.randint(1, 20), rng.sample("ABCD", rng.randint(1, 3)), {}) for _ in range(6)]

    def load(machines):
        work = sum(p for p, usable, _ in jobs if set(usable) <= set(machines))
        return -(-work // len(machines))

    subsets = [s for k in range(1, 5) for s in itertools.combinations("ABCD", k)]
    least, bottleneck = heuristics.balanced_workload(stage(*jobs, machines="ABCD"))
    assert least == load(bottleneck) == max(map(load, subsets))
