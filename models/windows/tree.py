"""Minimising a sum by branching on time windows, in bursts that several threads can share."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np

from hfsolve.core.errors import SolverError
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA, score
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.runtime.interruption import result_of
from hfsolve.core.shop import Plan, build_shop
from hfsolve.models.bounds.relaxation import ceiling
from hfsolve.models.problem import LowerBound, Problem
from hfsolve.models.windows.arrays import Arrays
from hfsolve.models.windows.fit import NAME, check_windows_fit
from hfsolve.models.windows.frontier import Frontier
from hfsolve.models.windows.node_kernel import NONE, Array
from hfsolve.models.windows.plans import plan_from
from hfsolve.models.windows.search_kernel import Workspace, search
from hfsolve.models.windows.tuning import Tuning

_MEMORY, _MOST_NODES = 400_000_000, 60_000  # bytes; more nodes would be slow to deal
_EFFORT_PER_SECOND = 200_000_000  # on one core
_BURST = _EFFORT_PER_SECOND // 50
_TELLING_EFFORT = 4 * _BURST  # Less says nothing of how the tree grows.
# The root's prices start from nothing. So it is bounded again and again, with these longer steps.
_ROOT_STEPS, _ROOT_PACES = 200, (8, 8, 4, 4, 2, 2, 1, 1, 0.5, 0.5)


class WindowTree:
    """Between bursts its caller may lower `threads`, and let it `learn` what others have found."""

    def __init__(self, problem: Problem, threads: int) -> None:
        check_windows_fit(problem.shop, problem.criteria)
        self.problem, self.threads, self.arrays = problem, threads, Arrays(problem)
        self.executor = ThreadPoolExecutor(max(threads - 1, 1))
        criterion = problem.criteria[-1]
        self.lower, self.upper = problem.least(criterion), problem.ceiling(criterion)
        self.tuning, self.known = Tuning(self.arrays.unit), self.arrays.pseudo_costs()
        self.frontier, self.width = Frontier(self.arrays.root(), 1), self.arrays.width
        self.workspaces: list[Workspace] = []
        self.progress: list[tuple[int, int]] = []  # now and then, the effort and the least bound

    def learn(self, lower: int, upper: int, plan: Plan) -> None:
        """Bounds on the last criterion. The search needs only the value of the `plan`."""
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)

    def bursts(self) -> Iterator[Plan | LowerBound | None]:
        """Yields what each burst of some 20 ms has found, until the bounds meet."""
        for pace in _ROOT_PACES:
            if self.lower < self.upper:
                once = self.tuning._replace(
                    steps=_ROOT_STEPS, pace=pace * self.tuning.pace, probes=0
                )
                yield from self._burst(once, [np.zeros(1, np.int64)], 0)
        if self.lower < self.upper:
            self.width = self.arrays.width_for(self.frontier.nodes.ends[0])
            self.frontier, self.workspaces = (
                self.frontier.widened(self.width, _MEMORY, _MOST_NODES),
                [],
            )
            self.progress.clear()
        while self.lower < self.upper:
            diving = [int(self._workspace(n).tally["diving"][0]) for n in range(self.threads)]
            has_enough = len(self.frontier.open) >= self.threads
            hands = self.frontier.deal(diving)
            yield from self._burst(self.tuning, hands, _BURST if has_enough else 1)

    def _burst(
        self, tuning: Tuning, hands: list[Array], effort: int
    ) -> Iterator[Plan | LowerBound | None]:
        arrays, frontier, upper = self.arrays, self.frontier, self.upper - self.arrays.least
        shared = arrays.layout, tuning, frontier.nodes, frontier.labels, self.known
        workspaces = [self._workspace(number) for number in range(len(hands))]
        for work in workspaces:
            work.tally["upper"] = upper
        own, *others = (
            (*shared, work, hand, effort, frontier.is_crowded)
            for work, hand in zip(workspaces, hands, strict=True)
        )
        futures = [self.executor.submit(search, *arguments) for arguments in others]
        search(*own)
        for future in futures:
            result_of(future)
        findings: list[Plan | LowerBound | None] = []
        best = min(workspaces, key=lambda work: int(work.tally["upper"][0]))
        if best.tally["upper"][0] < upper:
            findings.append(self._take_plan(best))
        if (lower := self._least_open()) > self.lower:
            self.lower = lower
            findings.append(LowerBound(lower))
        yield from findings or [None]

    def _workspace(self, number: int) -> Workspace:
        while len(self.workspaces) <= number:
            self.workspaces.append(self.arrays.workspace(self.width))
            self.workspaces[-1].tally["diving"] = NONE
        return self.workspaces[number]

    def _take_plan(self, work: Workspace) -> Plan:
        shop, criteria, known = self.problem[:3]
        plan = plan_from(self.arrays, work.best, known)
        *earlier, value = score(shop, criteria, plan)
        claimed = int(work.tally["upper"][0]) + self.arrays.least
        if value > claimed or any(map(int.__gt__, earlier, score(shop, criteria, known))):
            raise SolverError(f"{NAME} found a schedule that is worse than it reckoned")
        self.upper = min(self.upper, value)
        return plan

    @property
    def _limit(self) -> int:
        layout = self.arrays.layout
        return (self.upper - 1 - self.arrays.least) * layout.times // layout.over

    def _least_open(self) -> int:
        """A better schedule lies in some open node, and is worth at least its bound."""
        self.frontier.prune(self._limit)
        if not len(self.frontier.open):
            return self.upper
        layout, bound = self.arrays.layout, int(self.frontier.bounds.min())
        if not self.progress or self.effort > 1.1 * self.progress[-1][0]:
            self.progress.append((self.effort, bound))
        return self.arrays.least + ceiling(bound * layout.over, layout.times)

    @property
    def effort(self) -> int:
        """Since the root."""
        return sum(int(work.tally["effort"][0]) for work in self.workspaces)

    @property
    def nodes(self) -> int:
        return sum(int(work.tally["nodes"][0]) for work in self.workspaces)

    @property
    def seconds_to_go(self) -> float:
        """A forecast for one core, as the effort grows about exponentially with the bound."""
        if self.lower >= self.upper:
            return 0.0
        if self.effort < _TELLING_EFFORT:
            return math.inf
        effort, bound = self.progress[-1]
        then, bound_then = min(self.progress, key=lambda at: abs(at[0] - effort / 4))
        if bound <= bound_then:
            return math.inf
        growth = math.log(effort / then) * (self._limit - bound) / (bound - bound_then)
        whole = effort * math.exp(min(growth, 100))
        return max(whole - self.effort, self.effort / 10) / _EFFORT_PER_SECOND

    def close(self) -> None:
        self.executor.shutdown()


def warm_up() -> None:
    """Compile the kernel, or load it."""
    jobs = [Job(name, [Operation("stage", length)]) for name, length in (("a", 2), ("b", 1))]
    shop = build_shop(Instance([Stage("stage", ["machine"])], jobs))
    problem = Problem(shop, (CRITERIA["total-completion"],), Plan([0, 0], [0, 2], [None, None]))
    with closing(WindowTree(problem, 1)) as tree:
        next(tree.bursts())
