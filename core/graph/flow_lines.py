"""Flow lines: shops with one machine a stage, in which every job visits every stage.

Where all the machines of a flow line follow one order of the jobs, that order is the schedule.
"""

from hfsolve.core.shop import Shop


def obstacle_to_flow_line(shop: Shop) -> str | None:
    """What keeps the shop from being a flow line with unlimited storage, blocking or no-wait."""
    obstacles = {
        "parallel machines": any(len(stage.machines) > 1 for stage in shop.stages),
        "skipped stages": len(shop.tasks) < len(shop.jobs) * len(shop.stages),
        "continuous flow": shop.continuous and len(shop.stages) > 1,
        "bins": shop.bins is not None and len(shop.stages) > 1 and not never_waits(shop),
    }
    return next((obstacle for obstacle, present in obstacles.items() if present), None)


def never_waits(shop: Shop) -> bool:
    """Whether the shop is no-wait, by that name or because its only bin is a direct feed."""
    if shop.continuous or shop.bins is None or len(shop.bins) != 1:
        return False
    bin = shop.bins[0]
    limits = bin.count_limit, bin.sources, bin.targets, bin.families
    return bin.capacity == 0 and all(limit is None for limit in limits)


def is_permutation_flow_line(shop: Shop) -> bool:
    """Under blocking or no-wait a job has nowhere to stand aside, so none can overtake."""
    one_order = shop.permutation or shop.blocking or never_waits(shop) or len(shop.stages) == 1
    return one_order and obstacle_to_flow_line(shop) is None
