"""Johnson's rule for two machines, and its extension to more by Campbell, Dudek and Smith."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from hfsolve.core.rules import keeps_to
from hfsolve.core.shop import Shop


def johnsons_order(times: Sequence[tuple[int, int]]) -> list[int]:
    """F2 || Cmax in O(n log n), given each job's two durations.

    Jobs that are shorter on the first machine go first, by rising first duration. The others
    follow, by falling second duration.

    >>> johnsons_order([(4, 5), (4, 1), (30, 4), (6, 30), (2, 3)])
    [4, 0, 3, 2, 1]
    """

    def key(job: int) -> tuple[int, int]:
        first, second = times[job]
        return (0, first) if first < second else (1, -second)

    return sorted(range(len(times)), key=key)


def johnsons_orders(shop: Shop) -> Iterator[list[int]]:
    """For each k, the order with a flow line's first k machines as one, and its last k as one."""
    sums = [[0, *accumulate(shop.tasks[t].shortest for t in job.tasks)] for job in shop.jobs]
    for k in range(1, max(len(shop.stages), 2)):
        yield johnsons_order([(done[k], done[-1] - done[-1 - k]) for done in sums])


def johnson_is_exact(shop: Shop) -> bool:
    """Whether that order has the least makespan in this flow line, even if jobs may overtake."""
    return (
        len(shop.stages) <= 2
        and len({job.release for job in shop.jobs}) == 1
        and keeps_to(shop, ("several stages", "the permutation rule"))
    )
