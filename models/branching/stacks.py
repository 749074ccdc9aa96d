"""Setting a thread to work: at the root, or on children that another thread has not yet tried."""

import numpy as np

from hfsolve.models.bounds.ascent_kernel import Floats
from hfsolve.models.bounds.route_kernel import Remainder
from hfsolve.models.branching.arrays import Stack
from hfsolve.models.branching.search_kernel import DEPTH, UNVISITED


def start_at_root(stack: Stack, prices: Floats, whole_shop: Remainder) -> None:
    levels, progress = stack.levels, stack.progress
    levels.prices[0], levels.low[0], levels.high[0] = prices, whole_shop.low, whole_shop.high
    progress.counters[[DEPTH, UNVISITED]], progress.level[0] = (0, True), 0
    _forget(stack)


def spare_depth(stack: Stack) -> int | None:
    """The least with untried children. It is above the deepest node, so some work is left."""
    depth = max(stack.progress.counters[DEPTH], 0)
    untried = np.flatnonzero(stack.path.cursor[:depth] < stack.path.stop[:depth])
    return int(untried[0]) if len(untried) else None


def share_work(giver: Stack, taker: Stack, depth: int) -> None:
    """The taker gets the later half of the untried children at this depth, and their prices."""
    for own, given in zip(taker.path, giver.path, strict=True):
        own[: depth + 1] = given[: depth + 1]
    for own, given in zip(taker.lists, giver.lists, strict=True):
        own[:] = given
    for kept, lent in zip(taker.levels, giver.levels, strict=True):
        kept[1] = lent[giver.progress.level[depth]]
    middle = (giver.path.cursor[depth] + giver.path.stop[depth]) // 2
    taker.path.stop[:depth], giver.path.stop[depth], taker.path.cursor[depth] = 0, middle, middle
    progress = taker.progress
    progress.counters[[DEPTH, UNVISITED]], progress.level[depth] = (depth, False), 1
    progress.entered[: depth + 1] = -1
    progress.usual[:], progress.pricing[:] = giver.progress.usual, giver.progress.pricing
    _forget(taker)


def _forget(stack: Stack) -> None:
    """Only a node that comes earlier in the tree may dominate, and what was seen before may not."""
    stack.memo.numbers[0] = stack.memo.numbers[1]
