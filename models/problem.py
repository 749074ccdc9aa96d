"""What an exact model is asked, what it answers, and the time windows that follow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hfsolve.core.lags import earliest_completions, heads_and_tails
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Plan, Shop


class Problem(NamedTuple):
    """Minimise the last of `criteria`, with none of them worse than it is in `incumbent`."""

    shop: Shop
    criteria: Sequence[Criterion]
    incumbent: Plan
    floor: int | None = None  # a lower bound that is already proven
    window: frozenset[int] | None = None  # if given, other tasks keep their places and their order
    open_starts: Sequence[list[list[int]]] | None = None  # by task: where any better plan has it


class Settings(NamedTuple):
    seconds: float
    workers: int
    seed: int


# A model reports each better plan, each better lower bound, and any note for the user.
Report = Callable[[Plan | int | str], None]


class Windows(NamedTuple):
    """By task. Some optimal schedule lies within them, and so does the incumbent."""

    earliest_start: list[int]
    latest_end: list[int]


def windows(problem: Problem) -> Windows:
    shop = problem.shop
    heads, tails = heads_and_tails(shop)
    soonest = earliest_completions(shop, heads, tails)
    completions = shop.completions(problem.incumbent)
    deadlines = [max(shop.horizon(), *completions)] * len(shop.jobs)
    for criterion in problem.criteria:
        ceiling = criterion.value(shop, completions)
        spare = ceiling - criterion.value(shop, soonest)
        for j, job in enumerate(shop.jobs):
            allowance = criterion.cost(job, soonest[j]) + spare if criterion.summed else ceiling
            weight, origin = criterion.weight(job), criterion.origin(job)
            if criterion.measure != "late" and weight:
                deadlines[j] = min(deadlines[j], origin + allowance // weight)
            elif allowance < weight:
                deadlines[j] = min(deadlines[j], origin)
    return Windows(heads, [deadlines[t.job] - tails[n] for n, t in enumerate(shop.tasks)])
