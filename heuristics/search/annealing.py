"""Chains of simulated annealing, one to a core, that run in short bursts and share their best."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from hfsolve.core.moves import Places, count_moved
from hfsolve.core.objectives import Objective, score
from hfsolve.core.runtime.interruption import result_of
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.search.arrays import arrays_of
from hfsolve.heuristics.search.goal import goal_of

# In mean durations. A move changes a sum by more than it changes a maximum.
_HOT, _HOT_FOR_SUMS, _COLD = 0.16, 1.0, 0.015
_NEAR, _LEAST_HEAT, _FEW_TASKS = 0.4, 0.22, 200
# A burst visits about so many tasks, which takes some 10 ms.
_VISITS_PER_BURST = 1_000_000
_LEAST_BURSTS_PER_CYCLE = 4
# So many times in a cycle, every chain goes over to the one that is doing best.
_MEETINGS = 12


class Annealing:
    """What it finds depends on the seed and on the calls made to it, and never on the clock.

    With an `earlier` plan's places, the count of tasks that have moved is one more, last criterion.
    """

    def __init__(
        self,
        shop: Shop,
        objective: Objective,
        plan: Plan,
        seed: int,
        chains: int,
        earlier: Places | None = None,
    ) -> None:
        self.shop, self.objective, self.earlier = shop, objective, earlier or {}
        self.goal = goal_of(shop, objective)
        self.arrays: Any = arrays_of(shop, objective, self.earlier)
        self.hot = (_HOT_FOR_SUMS if objective[0].summed else _HOT) * 5 ** (len(objective) > 1)
        self.hot = _HOT if earlier else self.hot
        self.burst_moves = max(_VISITS_PER_BURST // (self.arrays.visits + 100), 8)
        rng = random.Random(seed)
        self.states = [np.array([rng.getrandbits(64) | 1], np.uint64) for _ in range(chains)]
        self.threads = ThreadPoolExecutor(max(chains - 1, 1))
        self.chains = chains  # how many of them run; the caller may lower it between bursts
        self.restart(plan)

    def restart(self, plan: Plan) -> None:
        """Put every chain at this plan."""
        self.best = score(self.shop, self.objective, plan)
        if self.earlier:
            self.best += (count_moved(plan, self.earlier),)
        draft = self.arrays.draft(plan)
        self.records = [np.array(self.best) for _ in self.states]
        self.drafts = [tuple(_copy(draft) for _ in range(3)) for _ in self.states]

    def for_moves(self, moves: int, floor: Callable[[], Sequence[int]]) -> Iterator[Plan | None]:
        """Cool from hot to cold in so many moves of each chain. Yields after each burst."""
        bursts = max(-(-moves // self.burst_moves), min(_LEAST_BURSTS_PER_CYCLE, moves))
        steps = (
            ((b + 1) / bursts, moves * (b + 1) // bursts - moves * b // bursts)
            for b in range(bursts)
        )
        return self._cycle(steps, floor)

    def for_seconds(
        self, seconds: float, floor: Callable[[], Sequence[int]]
    ) -> Iterator[Plan | None]:
        """Likewise, but by the clock."""

        def steps() -> Iterator[tuple[float, int]]:
            began = time.monotonic()
            while (elapsed := time.monotonic() - began) < seconds:
                yield elapsed / seconds, self.burst_moves * (3 if seconds > 1 else 1)

        return self._cycle(steps(), floor)

    def _cycle(
        self, steps: Iterator[tuple[float, int]], floor: Callable[[], Sequence[int]]
    ) -> Iterator[Plan | None]:
        meetings, heat = 0, self._heat(floor())
        for cooled, moves in steps:
            temperature = heat * self.hot * (_COLD / self.hot) ** cooled
            costs = self._burst(moves, temperature, np.array(floor()))
            if int(cooled * _MEETINGS) > meetings:
                meetings, leader = int(cooled * _MEETINGS), self.drafts[costs.index(min(costs))][0]
                self.drafts = [(_copy(leader), *others) for _, *others in self.drafts]
            yield self._harvest()

    def _heat(self, floor: Sequence[int]) -> float:
        """A large schedule that is nearly down to its bound loses more from heat than it gains."""
        if len(self.shop.tasks) <= _FEW_TASKS or self.objective[1:] or self.objective[0].summed:
            return 1
        return min(max((self.best[0] - floor[0]) / self.goal.duration / _NEAR, _LEAST_HEAT), 1)

    def _burst(self, moves: int, temperature: float, floor: Any) -> list[float]:
        def run(chain: int) -> float:
            own = self.drafts[chain], self.records[chain], aim, floor, self.states[chain]
            return float(self.arrays.anneal(self.arrays.data, self.goal, *own, moves, temperature))

        aim = np.array(self.best)
        others = [self.threads.submit(run, chain) for chain in range(1, self.chains)]
        return [run(0), *(result_of(other) for other in others)]

    def _harvest(self) -> Plan | None:
        record, chain = min((tuple(r.tolist()), c) for c, r in enumerate(self.records))
        if record >= self.best:
            return None
        self.best = record
        plan: Plan = self.arrays.plan(self.drafts[chain][2])
        return plan

    def close(self) -> None:
        self.threads.shutdown()


def _copy(draft: Any) -> Any:
    return type(draft)(*(field.copy() for field in draft))
