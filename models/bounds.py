"""Quick lower bounds, each with a witness from which it can be recomputed."""

from bisect import insort
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hfsolve.core.lags import earliest_completions, heads_and_tails
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Shop

# Any sets give a valid bound. With general sets there can be as many as there are jobs.
MAX_SETS_PER_STAGE = 12


class Bound(NamedTuple):
    value: int
    witness: dict[str, Any]


def quick_bound(shop: Shop, criterion: Criterion) -> Bound:
    """The job bound or, for makespan and maximum lateness, a stage bound if that is higher."""
    heads, tails = heads_and_tails(shop)
    soonest = earliest_completions(shop, heads, tails)
    best = Bound(criterion.value(shop, soonest), {"kind": "jobs"})
    if criterion.summed:
        return best
    tails = [q - criterion.origin(shop.jobs[t.job]) for q, t in zip(tails, shop.tasks, strict=True)]
    for machines, tasks in confined_tasks(shop):
        for near, far in ((heads, tails), (tails, heads)):
            value, subset = _stage_bound(shop, len(machines), tasks, near, far)
            if value > best.value:
                witness = {
                    "kind": "stage",
                    "machines": [shop.machine_names[machine] for machine in sorted(machines)],
                    "jobs": [shop.jobs[shop.tasks[task].job].name for task in sorted(subset)],
                }
                best = Bound(int(value), witness)
    return best


def confined_tasks(shop: Shop) -> Iterator[tuple[frozenset[int], list[int]]]:
    """Each whole stage and its commonest processing sets, with the tasks that can't leave them."""
    for tasks in filter(None, shop.tasks_by_stage()):
        sets = [frozenset(shop.tasks[task].durations) for task in tasks]
        common = [machines for machines, _ in Counter(sets).most_common(MAX_SETS_PER_STAGE)]
        for machines in dict.fromkeys([frozenset().union(*sets), *common]):
            yield machines, [task for task, own in zip(tasks, sets, strict=True) if own <= machines]


def _stage_bound(
    shop: Shop, m: int, tasks: Sequence[int], heads: Sequence[int], tails: Sequence[int]
) -> tuple[float, list[int]]:
    """The best of (m least heads + work + m least tails) / m, over the tasks with longest tails.

    A schedule may leave a machine unused. Moving a task on to it delays nothing once the stage is
    relaxed to identical machines, so with m tasks or more all m machines can be counted.
    """
    ordered = sorted(tasks, key=lambda task: -tails[task])
    least_heads: list[int] = []
    work = least_tails = 0
    candidates = []
    for count, task in enumerate(ordered, start=1):
        work += shop.tasks[task].shortest
        least_tails += tails[task] - (tails[ordered[count - m - 1]] if count > m else 0)
        insort(least_heads, heads[task])
        del least_heads[m:]
        if count >= m:
            candidates.append((-(-(sum(least_heads) + work + least_tails) // m), count))
    value, count = max(candidates, default=(float("-inf"), 0))
    return value, ordered[:count]
