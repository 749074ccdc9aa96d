"""Iterated greedy and the branch and bound, at work side by side on a flow line.

Each engine works in short bursts, in a thread, and meets the incumbent between them. A burst is a
count of steps and not a time, so that a run on one core repeats.
"""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Protocol

from hfsolve.core.objectives import score
from hfsolve.core.runtime.interruption import POLL_SECONDS
from hfsolve.heuristics.permutation.insertion import IteratedGreedy, Orders
from hfsolve.models.permutation.branch_and_bound import BranchAndBound
from hfsolve.solving.incumbent import Incumbent

# A burst of iterated greedy times about so many operations, which takes some 20 ms.
_VISITS_PER_BURST = 10_000_000


class Engine(Protocol):
    def burst(self) -> None: ...

    def meet(self, incumbent: Incumbent) -> None: ...

    def stop(self) -> None: ...


class Greedy:
    """One chain. With a number of `iterations` it keeps to itself, and so repeats."""

    def __init__(
        self, incumbent: Incumbent, orders: Orders, seed: int, iterations: int | None = None
    ) -> None:
        self.orders, self.left = orders, iterations
        self.chain = IteratedGreedy(orders, orders.order(incumbent.plan), seed)
        self.known = incumbent.score
        jobs = len(incumbent.shop.jobs)
        moves = 3 * jobs * (1 + jobs // 16 if orders.criterion.summed else 2)
        self.per_burst = max(_VISITS_PER_BURST // (moves * (len(incumbent.shop.tasks) + 50)), 1)

    def burst(self) -> None:
        iterations = self.per_burst if self.left is None else min(self.per_burst, self.left)
        self.chain.run(iterations)
        if self.left is not None:
            self.left -= iterations

    def meet(self, incumbent: Incumbent) -> None:
        if self.chain.value < incumbent.score[0]:
            incumbent.offer(self.orders.plan(self.chain.best))
        elif self.left is None and incumbent.score < min(self.known, (self.chain.value,)):
            order = self.orders.order(incumbent.plan)
            (value,) = score(incumbent.shop, incumbent.objective, self.orders.plan(order))
            self.chain.go_to(order, value)
        self.known = incumbent.score

    def stop(self) -> None:
        self.chain.stop()


class Tree:
    """For a shop in which no job can overtake, as it tries only one order on all machines."""

    def __init__(self, incumbent: Incumbent, orders: Orders) -> None:
        shop, self.orders = incumbent.shop, orders
        self.search = BranchAndBound(shop, orders.criterion, *incumbent.bounds, *incumbent.score)

    def burst(self) -> None:
        self.search.run(self.search.nodes_per_burst)

    def meet(self, incumbent: Incumbent) -> None:
        search = self.search
        if search.order is not None and search.value < incumbent.score[0]:
            incumbent.offer(self.orders.plan(search.order))
        incumbent.raise_bound(0, search.bound, "branch-and-bound")
        (search.bound,), (search.value,) = incumbent.bounds, incumbent.score

    def stop(self) -> None:
        """Its bursts are always short."""


class Team:
    """Engines that take turns on the cores that they are given."""

    def __init__(self, incumbent: Incumbent, engines: Iterable[Engine]) -> None:
        self.incumbent, self.resting = incumbent, deque(engines)
        self.working: dict[Future[None], Engine] = {}
        self.threads = ThreadPoolExecutor(len(self.resting))

    def poll(self, cores: int) -> None:
        """Keep so many engines at work, and wait a little for one to end its burst."""
        while self.resting and len(self.working) < cores:
            engine = self.resting.popleft()
            self.working[self.threads.submit(engine.burst)] = engine
        done, _ = wait(self.working, POLL_SECONDS / 5, FIRST_COMPLETED)
        self._meet(done)

    def close(self) -> None:
        for engine in self.working.values():
            engine.stop()
        self.threads.shutdown()
        self._meet(list(self.working))

    def _meet(self, bursts: Iterable[Future[None]]) -> None:
        for burst in bursts:
            engine = self.working.pop(burst)
            burst.result()
            engine.meet(self.incumbent)
            self.resting.append(engine)
