"""From a problem to the arrays that the kernels work on."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from hfsolve.core.graph.lags import lags, stay_offsets
from hfsolve.models.bounds.lanes_kernel import LANES
from hfsolve.models.bounds.network import Network, Option
from hfsolve.models.problem import Problem, windows
from hfsolve.models.windows import node_kernel as kinds
from hfsolve.models.windows.bounding_kernel import TALLY, Workspace
from hfsolve.models.windows.cheapest_kernel import BUDGET, STEP, Tables
from hfsolve.models.windows.choice_kernel import PseudoCosts
from hfsolve.models.windows.node_kernel import NEVER, NONE, Array, Layout, Node
from hfsolve.models.windows.price_kernel import Ascent
from hfsolve.models.windows.propagation_kernel import Timetable

_ROUTES_KEPT = 60  # A node's choices are judged by the routes at its last so many prices.
# A split hopes to gain this share of what it costs to delay a job by a task, or to make it late.
_UNIT_SHARE = 0.13


class _Way(NamedTuple):
    """A passage, as seen from one option."""

    pool: int
    least: int
    most: int
    targets: int


class Arrays:
    """If only the jobs that are late count, such a job may as well come after all the others. So
    may one of no weight. Unless deadlines forbid it, these are *dropped* from the search."""

    def __init__(self, problem: Problem) -> None:
        shop = self.shop = problem.shop
        self.criterion, self.network = problem.criteria[-1], Network(shop, detail=True)
        self.options = [option for own in self.network.options for option in own]
        self.origin = min(job.release for job in shop.jobs)
        self.mean_duration = sum(task.shortest for task in shop.tasks) / len(shop.tasks)
        self.may_drop = [
            len(problem.criteria) == 1
            and (self.criterion.measure == "late" or not self.criterion.weight(job))
            for job in shop.jobs
        ]
        self.ends = self._first_windows(problem)
        longest = max(o.holds + self.network.rows[o.row].idle for o in self.options)
        self.margin = longest + 3 * LANES  # Lanes may read so far past the last start.
        self.width = self.width_for(self.ends)
        self.pools: list[int] = []  # by store: its pool of bins, or NONE
        self.outlets = 0
        self.last_outlets: list[int] = []  # by job
        soonest = [self._soonest(job.tasks[-1], problem) for job in shop.jobs]
        self.least = self.criterion.value(shop, soonest)  # The kernels' values are above this.
        self.layout = self._layout(soonest, problem.ceiling(self.criterion) - self.least)

    def _soonest(self, t: int, problem: Problem) -> int:
        return self.heads[t] + self.shop.tasks[t].shortest

    def _first_windows(self, problem: Problem) -> Array:
        self.heads, latest = windows(problem)
        horizon = self.shop.horizon()  # The plan itself may idle for longer.
        latest = [min(end, horizon) for end in latest]
        for job, may_drop in zip(self.shop.jobs, self.may_drop, strict=True):
            for t in job.tasks if may_drop else ():
                due = self.criterion.origin(job) if self.criterion.weight(job) else self.origin
                latest[t] = min(latest[t], due)
        ends = [
            (self.heads[o.task] - self.origin, latest[o.task] - o.duration - self.origin)
            for o in self.options
        ]
        return np.array([(a, b) if a <= b else (NEVER, NONE) for a, b in ends], np.int64)

    def width_for(self, ends: Array) -> int:
        """The length of a row of times, for a node with these windows."""
        return (int(ends[:, kinds.LAST].max()) + self.margin) // LANES * LANES

    def _layout(self, soonest: Sequence[int], gap: int) -> Layout:
        shop, network = self.shop, self.network
        parts: dict[str, list[tuple[int, ...]]] = defaultdict(list)
        for j, job in enumerate(shop.jobs):
            entry = self._new_outlet()
            to_all = 2 ** len(network.options[job.tasks[0]]) - 1
            ways: dict[int, Sequence[_Way]] = {entry: (_Way(NONE, 0, NEVER, to_all),)}
            for t in job.tasks:
                self._add_task(parts, t, ways)
                ways = self._add_options(parts, t)
            self.last_outlets += ways
            late = self.criterion.weight(job) - self.criterion.cost(job, soonest[j])
            parts["jobs"].append((job.tasks.start, job.tasks.stop, entry, late * self.may_drop[j]))
        first_rows = [*accumulate(np.bincount([row.group for row in network.rows]), initial=0)]
        backwards = sorted(range(len(shop.tasks)), key=lambda t: -shop.tasks[t].stage)
        return Layout(
            _records(parts["jobs"], kinds.JOB),
            _records(parts["tasks"], kinds.TASK),
            _records(parts["options"], kinds.OPTION),
            _records(parts["passages"], kinds.PASSAGE),
            _records(parts["stores"], kinds.STORE),
            _records(((row.idle,) for row in network.rows), kinds.ROW),
            _records(zip(first_rows, first_rows[1:], network.sizes, strict=False), kinds.GROUP),
            np.array(backwards, np.int64),
            self._costs(soonest),
            *self._scale(gap),
        )

    def _new_outlet(self) -> int:
        self.outlets += 1
        return self.outlets - 1

    def _add_task(
        self, parts: dict[str, list[Any]], t: int, ways: dict[int, Sequence[_Way]]
    ) -> None:
        """With its stores, and the passages that lead to it from these outlets."""
        network, no_row = self.network, len(self.network.rows)
        first_passage, first_store = len(parts["passages"]), len(self.pools)
        pools = sorted({way.pool for own in ways.values() for way in own})
        self.pools += pools
        parts["stores"] += [(t, network.row_of_pool.get(pool, no_row)) for pool in pools]
        for outlet, own in ways.items():
            # An outlet that leads nowhere still has a passage, so that its costs are filled in.
            for pool, least, most, targets in own or [_Way(pools[0], 0, 0, 0)]:
                store, row = first_store + pools.index(pool), network.row_of_pool.get(pool, no_row)
                parts["passages"].append((outlet, store, row, least, most, targets))
        (_, _, *terms, targets), *others = parts["passages"][first_passage:]
        to_all = targets == 2 ** len(network.options[t]) - 1
        parts["tasks"].append(
            (
                self.shop.tasks[t].job,
                *network.first_option[t : t + 2],
                *(first_passage, len(parts["passages"]), first_store, len(self.pools)),
                to_all and not others and terms == [no_row, 0, NEVER],
            )
        )

    def _add_options(self, parts: dict[str, list[Any]], t: int) -> dict[int, Sequence[_Way]]:
        """Gives the ways on from each outlet. Options that have the same ways share one."""
        outlets: dict[Sequence[_Way], int] = {}
        for option in self.network.options[t]:
            hands_over, ways = self._ways_on(option)
            if ways not in outlets:
                outlets[ways] = self._new_outlet()
            frees_bin = option.duration if self.shop.continuous else 0
            parts["options"].append(
                (t, option.row, option.holds, outlets[ways], hands_over, frees_bin)
            )
        return {outlet: ways for ways, outlet in outlets.items()}

    def _ways_on(self, option: Option) -> tuple[int, Sequence[_Way]]:
        """How long after its start the option hands over, and the ways from there."""
        shop, network, a, source = self.shop, self.network, option.task, option.machine
        if a not in network.usable:
            return option.duration, ()
        following = network.options[a + 1]
        if network.has_bins:
            hands_over, _ = stay_offsets(shop, a, source, following[0].machine)
            first = network.first_option[a + 1]
            links = [(x.target - first, x.pool, x.least, x.greatest) for x in network.links(option)]
        else:
            links = [
                (b, NONE, *lags(shop, a, source, o.machine, None)) for b, o in enumerate(following)
            ]
            hands_over = min(least for _, _, least, _ in links)
        targets: dict[tuple[int, int, int], int] = defaultdict(int)
        for b, pool, least, greatest in links:
            most = NEVER if greatest is None else greatest - hands_over
            targets[pool, least - hands_over, most] |= 1 << b
        return hands_over, tuple(_Way(*terms, bits) for terms, bits in sorted(targets.items()))

    def _costs(self, soonest: Sequence[int]) -> Array:
        """Each job's cost rises by its weight: at each step from some time on, or just once."""
        criterion, times = self.criterion, np.arange(self.width)
        costs = np.zeros((len(soonest), self.width), np.int64)
        for j, job in enumerate(self.shop.jobs):
            free_until = max(soonest[j], criterion.origin(job))
            excess = np.maximum(times - min(free_until - self.origin, self.width), 0)
            if criterion.measure == "late":
                excess = np.minimum(excess, int(soonest[j] <= criterion.origin(job)))
            costs[j] = criterion.weight(job) * excess
        return costs

    def _scale(self, gap: int) -> tuple[int, int, int]:
        """The dearest price, and what a cost is worth in prices: as much as 32 bits allow."""
        shop, options = self.shop, self.network.options
        work = max(sum(max(o.holds for o in options[t]) for t in job.tasks) for job in shop.jobs)
        # A route buys its work on machines. Its stays cover its span, and its work once more.
        most = max(BUDGET // (self.width + 2 * work), 1)
        dearest = 2 ** (most.bit_length() - 1)  # which a float holds exactly
        weights = [self.criterion.weight(job) for job in shop.jobs]
        useful = max(weights) if self.criterion.measure == "late" else sum(weights)
        gap, useful = max(gap, 1), max(useful, 1)
        times = min(BUDGET // gap, dearest // useful)
        return dearest, max(times, 1), 1 if times else max(gap // BUDGET, useful // dearest) + 1

    @property
    def unit(self) -> float:
        """What a split may hope to gain, in prices."""
        weight = sum(map(self.criterion.weight, self.shop.jobs)) / len(self.shop.jobs)
        delay = 1 if self.criterion.measure == "late" else self.mean_duration
        return max(_UNIT_SHARE * weight * delay * self.layout.times / self.layout.over, 1.0)

    @property
    def choices(self) -> int:
        layout = self.layout
        return sum(map(len, (layout.tasks, layout.options, layout.stores, layout.jobs)))

    def root(self) -> Node:
        unlimited = Node(
            np.full((len(self.options), self.width // LANES), 2**LANES - 1, np.uint16),
            self.ends,
            np.array([True] * len(self.pools) + self.may_drop, np.uint8),
            np.zeros((len(self.network.rows), self.width), np.float32),
            np.zeros((self.choices, 3), np.float32),
        )
        return narrowed(unlimited, *self.ends.T)

    def pseudo_costs(self) -> PseudoCosts:
        return PseudoCosts(*np.zeros((3, self.choices + 2, 2)))

    def workspace(self, width: int) -> Workspace:
        """For nodes whose rows of times are so long."""
        layout = self.layout
        rows, options, tasks = len(layout.rows), len(layout.options), len(layout.tasks)

        def by_time(count: int, kind: type = np.int32) -> Array:
            return _aligned(count, width, kind)

        onward = by_time(self.outlets)
        in_prices = np.minimum(layout.costs[:, :width], BUDGET * layout.over // layout.times)
        onward[self.last_outlets] = in_prices * layout.times // layout.over
        return Workspace(
            Timetable(
                np.zeros(tasks, kinds.SPAN),
                np.zeros((options, 2), np.int64),
                by_time(2 * rows),
                by_time(rows + 1),
                by_time(2 * rows, np.int64),
                np.zeros(2 * rows, np.int64),
            ),
            Tables(
                by_time(rows + 1),
                by_time(options),
                onward,
                by_time(self.outlets),
                _aligned(1, 3 * width, np.int32),
                np.zeros((tasks, width // LANES), np.uint16),
                np.zeros((options, width // LANES), np.uint16),
                np.zeros(len(layout.jobs), np.int64),
                by_time(rows),
            ),
            Ascent(
                by_time(rows, np.float32),
                by_time(rows, np.float32),
                by_time(rows),
                _aligned(1, 3 * width, np.int32),
            ),
            np.zeros((_ROUTES_KEPT, tasks), STEP),
            np.zeros(self.choices),
            np.zeros(tasks, STEP),
            np.array([(0, 0, 0, 0, 0, NONE)], TALLY),
        )


def narrowed(node: Node, first: Array, last: Array) -> Node:
    """With each option's window cut down to the starts from its `first` to its `last`."""
    bits = np.unpackbits(node.starts.view(np.uint8), axis=1, bitorder="little")
    times = np.arange(bits.shape[1])
    bits &= (first[:, np.newaxis] <= times) & (times <= last[:, np.newaxis])
    ends = np.where(bits, times, NEVER).min(axis=1), np.where(bits, times, NONE).max(axis=1)
    starts = np.packbits(bits, axis=1, bitorder="little").view(np.uint16)
    return node._replace(starts=starts, ends=np.stack(ends, axis=1))


def _records(rows: Iterable[tuple[Any, ...]], kind: np.dtype[Any]) -> Array:
    return np.array(list(rows), kind)


def _aligned(rows: int, width: int, kind: type) -> Array:
    """Zeros, placed so that a word's sixteen entries share a line of the processor's cache."""
    room: Array = np.zeros(rows * width + LANES, kind)
    skip = -room.ctypes.data // room.itemsize % LANES
    return room[skip : skip + rows * width].reshape(rows, width)
