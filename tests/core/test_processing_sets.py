"""Nested processing sets: Mills (2002) §3.5.3."""

import itertools

import pytest

import hfsolve
from hfsolve import heuristics


def test_nested_sets_of_the_thesis():
    sets = [{1}, {2, 3}, {5, 6}, {7}, {1, 2, 3, 4}, {5, 6, 7}]
    tree = heuristics.nesting_tree(sets)
    assert [tree[frozenset(s)] for s in sets] == [sets[4], sets[4], sets[5], sets[5], None, None]
    with pytest.raises(hfsolve.InputError, match=r"\{1, 2, 3, 4\} and \{4, 5\} are not nested"):
        heuristics.nesting_tree([*sets[:2], sets[4], {4, 5}])


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_recognition_and_theorem_1_on_every_family(m):
    subsets = [set(s) for k in range(1, m + 1) for s in itertools.combinations(range(m), k)]
    largest = 0
    for size in range(1, 2 * m + 1):
        for family in itertools.combinations(subsets, size):
            pairs = itertools.combinations(family, 2)
            nested = all(a <= b or b <= a or not a & b for a, b in pairs)
            assert heuristics.is_nested(family) == nested
            largest = size if nested else largest
    assert largest == heuristics.most_nested_sets(m)
