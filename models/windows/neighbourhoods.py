"""Looking for a better schedule near the best one, by searching a small tree of narrow windows.

The whole tree of a hard shop is too deep for its dives to reach a good schedule. Within narrow
windows the bound is tight and its steps are quick. This is large neighbourhood search (Shaw 1998).
It leaves schedules out, so its bounds prove nothing and are never reported.
"""

import random

import numpy as np

from hfsolve.core.shop import Plan
from hfsolve.models.windows.arrays import Arrays, narrowed
from hfsolve.models.windows.frontier import Frontier
from hfsolve.models.windows.node_kernel import NEVER, NONE, Array, Node
from hfsolve.models.windows.search_kernel import search
from hfsolve.models.windows.tuning import EFFORT_PER_SECOND, Tuning
from hfsolve.models.windows.workspace import new_pseudo_costs, new_workspace

_SLOTS = 128
_EFFORT, _EFFORT_TO_DRAW = EFFORT_PER_SECOND // 12, EFFORT_PER_SECOND // 1000  # of each one
_PACES = 4, 2  # The root's prices suit other windows, so they are first mended with longer steps.
_GROWTH, _SHRINKAGE = 1.08, 0.88  # of a kind's size, after one that was searched whole, or wasn't
_PATIENCE = 15  # So many may fail in a row before they get a smaller share of the effort.
_KEEN_SHARE, _LEAST_SHARE = 0.5, 0.1  # of the whole tree's effort


class Neighbourhoods:
    """Two kinds take turns. Their sizes follow what can be searched whole with a fixed effort."""

    def __init__(self, arrays: Arrays, root: Node, plan: Plan) -> None:
        self.arrays, self.root, self.random = arrays, root, random.Random(0)
        self.tree, self.known = Frontier(root, _SLOTS), new_pseudo_costs(arrays)
        self.work = new_workspace(arrays, root.prices.shape[1])
        self.job_of = arrays.layout.tasks["job"]
        self.sizes = {self._stretch: 6.0, self._corridor: 0.5}
        self.kind, self.until = self._stretch, 0
        self.centre_on(plan)

    def centre_on(self, plan: Plan) -> None:
        self.starts, self.failures = np.array(plan.start) - self.arrays.origin, 0

    @property
    def effort(self) -> int:
        return int(self.work.tally["effort"][0])

    def is_due(self, trees_effort: int) -> bool:
        share = _KEEN_SHARE if self.failures < _PATIENCE else _LEAST_SHARE
        return self.effort + _EFFORT_TO_DRAW < share * trees_effort

    def burst(self, tuning: Tuning, effort: int) -> None:
        """What it finds is left in `work`."""
        tuning, stop = tuning._replace(probes=1, dive_share=0.5), self.effort + effort
        while self.effort < stop:
            if self.effort >= self.until:
                self._draw(tuning)
            before = self.effort
            self._search(tuning, min(stop, self.until) - before)
            is_whole = not self.tree.labels["is_open"].any()
            if is_whole or self.effort >= self.until or self.effort == before < stop:
                size = self.sizes[self.kind] * (_GROWTH if is_whole else _SHRINKAGE)
                self.sizes[self.kind], self.until = min(size, len(self.arrays.shop.jobs)), 0
                self.failures += 1

    def _search(self, tuning: Tuning, effort: int) -> None:
        tree, hand = self.tree, np.arange(_SLOTS)
        layout, work = self.arrays.layout, self.work
        search(layout, tuning, tree.nodes, tree.labels, self.known, work, hand, effort, False)

    def _draw(self, tuning: Tuning) -> None:
        self.kind = next(kind for kind in self.sizes if kind != self.kind)
        first, last = self.kind(self.sizes[self.kind])
        tasks = self.arrays.layout.options["task"]
        self.tree.restart(narrowed(self.root, first[tasks], last[tasks]))
        self.work.tally["diving"] = NONE
        self.work.tally["effort"] += _EFFORT_TO_DRAW
        for pace in _PACES:
            if self.tree.labels["is_open"][0]:
                self._search(tuning._replace(probes=0, pace=pace * tuning.pace), 0)
        self.until = self.effort + _EFFORT

    def _stretch(self, size: float) -> tuple[Array, Array]:
        """So many successive jobs may go in any order. Those after them, and the two just before,
        may shift by half a task. The others stay."""
        mean_starts = np.bincount(self.job_of, self.starts) / np.bincount(self.job_of)
        place = np.argsort(np.argsort(mean_starts, kind="stable"))[self.job_of]
        count = max(round(size), 1)
        begin = self.random.randint(-(count // 2), len(mean_starts) - 1 - count // 2)
        shift = np.where(place >= begin - 2, self.arrays.mean_duration / 2, 0)
        is_free = (begin <= place) & (place < begin + count)
        first = np.where(is_free, self.starts[is_free].min(), self.starts)
        last = np.where(is_free, self.starts[is_free].max(), self.starts)
        return first - shift, last + shift

    def _corridor(self, size: float) -> tuple[Array, Array]:
        """One job may go anywhere, and the others may shift by about so many tasks."""
        shift = size * self.arrays.mean_duration * self.random.uniform(0.5, 1.5)
        is_free = self.job_of == self.random.randrange(len(self.arrays.shop.jobs))
        shifts = np.where(is_free, NEVER, shift)
        return self.starts - shifts, self.starts + shifts
