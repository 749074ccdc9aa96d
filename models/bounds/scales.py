"""How prices, which are whole numbers, stand to the objective."""

from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Shop


def greatest_scale(shop: Shop, criterion: Criterion, end: int) -> int:
    """The most that 1 of a sum can be worth in prices, with no overflow."""
    reach = end + 2 * shop.horizon() + max(abs(criterion.origin(job)) for job in shop.jobs)
    return 2**57 // (sum(map(criterion.weight, shop.jobs)) * reach + 1)


def scale_for(shop: Shop, criterion: Criterion, end: int) -> int:
    """What 1 of a sum is worth in prices: much, so that whole prices are fine enough."""
    return min(
        1000 * (end if criterion.measure == "late" else 1), greatest_scale(shop, criterion, end)
    )
