"""Whether one heuristic beats another on the same instances: Wilcoxon's signed-rank test."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import erfc, sqrt
from statistics import mean
from typing import NamedTuple

from hfsolve.validation.gaps.audit.rows import VERDICTS, AuditRow
from hfsolve.validation.gaps.audit.summary import by_heuristic, by_instance, deviation, is_relative

_MOST_EXACT = 300  # differences


class PairedTest(NamedTuple):
    """On the instances where every run of both is valid, with each one's mean over its seeds.

    `first` is `better`, `equal` or `worse` on so many. `p_value` is two-sided, and `p_adjusted`
    allows for all the pairs tested, by Holm's method.
    """

    first: str
    second: str
    better: int
    equal: int
    worse: int
    p_value: float
    p_adjusted: float


def paired_tests(rows: Sequence[AuditRow], objective: str) -> list[PairedTest]:
    relative = is_relative(rows, objective)
    scores = {
        name: {
            instance: mean(deviation(row, row.upper_bound, relative=relative) for row in runs)
            for instance, runs in by_instance(own).items()
            if all(row.status in VERDICTS for row in runs)
        }
        for name, own in by_heuristic(rows).items()
    }
    differences = {
        (first, second): [
            x - scores[second][i] for i, x in scores[first].items() if i in scores[second]
        ]
        for first, second in combinations(scores, 2)
    }
    p_values = list(map(signed_rank_p, differences.values()))
    return [
        PairedTest(
            *pair,
            sum(x < 0 for x in xs),
            xs.count(Fraction(0)),
            sum(x > 0 for x in xs),
            p,
            adjusted,
        )
        for (pair, xs), p, adjusted in zip(
            differences.items(), p_values, holm(p_values), strict=True
        )
    ]


def signed_rank_p(differences: Sequence[Fraction]) -> float:
    """Zeros are dropped, and ties share their mean rank. Only a large sample is approximated.

    SciPy's test is exact only without ties, which heuristics on small instances often have.
    """
    import numpy as np

    doubled_rank, below = {}, 0
    for size, count in sorted(Counter(abs(x) for x in differences if x).items()):
        doubled_rank[size], below = 2 * below + count + 1, below + count
    ranks = [doubled_rank[abs(x)] for x in differences if x]
    positive = sum(doubled_rank[x] for x in differences if x > 0)
    smaller = min(positive, sum(ranks) - positive)
    if len(ranks) > _MOST_EXACT:
        return erfc((sum(ranks) - 2 * smaller) / sqrt(2 * sum(rank**2 for rank in ranks)))
    chance = np.zeros(smaller + 1)  # of each sum of ranks, if every sign is a coin's toss
    chance[0] = 1
    for rank in ranks:
        chance[rank:] = chance[rank:] + chance[:-rank]
        chance /= 2
    return min(2 * float(chance.sum()), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, greatest = list(p_values), 0.0
    for earlier, place in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        greatest = max(greatest, (len(p_values) - earlier) * p_values[place])
        adjusted[place] = min(greatest, 1.0)
    return adjusted
