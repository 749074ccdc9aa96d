"""The open nodes of the tree, in a fixed amount of memory, and how threads share them."""

from collections.abc import Sequence

import numpy as np

from hfsolve.core.errors import TooLargeError
from hfsolve.models.bounds.lanes_kernel import LANES
from hfsolve.models.windows.bounding_kernel import LABEL
from hfsolve.models.windows.fit import NAME
from hfsolve.models.windows.node_kernel import Array, Node
from hfsolve.models.windows.search_kernel import ROOM

_HAND = 96  # A thread is dealt up to so many open nodes for a burst, and as many free slots.
_CROWDED = 0.8  # With this share of the slots taken, the deepest nodes go first, which frees some.


class Frontier:
    """Each node has a slot. The system lends the memory of a slot only once it is used."""

    def __init__(self, root: Node, slots: int) -> None:
        self.nodes = Node(*(np.zeros((slots, *part.shape), part.dtype) for part in root))
        self.labels = np.zeros(slots, LABEL)
        self.restart(root)

    def restart(self, root: Node) -> None:
        for parts, part in zip(self.nodes, root, strict=True):
            parts[0] = part
        self.labels[:] = 0
        self.labels["is_open"][0] = True
        self.open = np.zeros(1, np.int64)  # the slots of the open nodes
        self.used = 1  # No later slot has been dealt.

    def root(self, width: int) -> Node:
        """A copy of the first node, with its rows of times cut to that length."""
        starts, ends, may, prices, choices = (parts[0].copy() for parts in self.nodes)
        return Node(starts[:, : width // LANES].copy(), ends, may, prices[:, :width], choices)

    @property
    def is_crowded(self) -> bool:
        return len(self.open) > _CROWDED * len(self.labels)

    @property
    def bounds(self) -> Array:
        return self.labels["bound"][self.open]

    def prune(self, limit: int) -> None:
        """Close the nodes whose bounds are above the limit, and list those that are left."""
        labels = self.labels[: self.used]
        labels["is_open"] &= labels["bound"] <= limit
        self.open = np.flatnonzero(labels["is_open"])

    def deal(self, diving: Sequence[int]) -> list[Array]:
        """A hand of slots for each thread, with the one in which it is `diving`, if any.

        The most urgent nodes go round like cards, and no slot is in two hands.
        """
        if not diving:
            return []
        threads, is_open = len(diving), self.labels["is_open"]
        keys = -self.labels["depth"][self.open] if self.is_crowded else self.bounds
        count = min(threads * _HAND, len(keys))
        urgent = np.argpartition(keys, count - 1)[:count]
        urgent = self.open[urgent[np.lexsort((urgent, keys[urgent]))]]
        urgent = urgent[~np.isin(urgent, diving)]
        free = np.flatnonzero(is_open[: len(self.open) + threads * _HAND] == 0)[: threads * _HAND]
        if len(free) < threads * ROOM:
            raise TooLargeError(f"{NAME} has run out of room for its open nodes")
        self.used = max(self.used, int(free[-1]) + 1)
        hands = []
        for thread, slot in enumerate(diving):
            # A thread that has sat out some bursts may name a slot that is now another's.
            is_own = slot >= 0 and is_open[slot] and slot not in diving[:thread]
            own = np.array([slot] if is_own else [], np.int64)
            hands.append(np.concatenate([own, urgent[thread::threads], free[thread::threads]]))
        return hands
