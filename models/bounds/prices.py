"""The time-indexed relaxation, with its Lagrange multipliers as the witness.

Put a price on each machine's time, and drop the rule that it runs one task at once. Each job then
finds its cheapest way alone. A real schedule pays for no machine's time twice, so

    its objective ≥ the jobs' cheapest costs − the price of all machine time.

For makespan and maximum lateness the jobs pay only for time and must meet deadlines; if the right
side is above 0, no schedule meets them. Good prices are found by subgradient steps with momentum.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.graph.lags import UNPLACED, least_lag
from hfsolve.core.shop import Plan
from hfsolve.core.witnesses import MachinePrices, PricesWitness, StageWitness
from hfsolve.models.bounds import price_kernel
from hfsolve.models.bounds.price_kernel import Chains, Integers
from hfsolve.models.bounds.relaxation import Alarm, Bound, Relaxation, ceiling
from hfsolve.models.pools import identical_machines

Floats = NDArray[np.float64]

# A cell is one option of one task at one start. More would be slow to verify.
_MOST_CELLS, _MOST_PRICES = 30_000_000, 200_000
_QUICK_CELLS = 1_000_000
_REPORT_SECONDS = 0.25


class Lagrangian:
    """The shop on a clock that starts at the first release, and ticks once in `block` steps.

    Times are rounded down to blocks, which keeps any schedule valid on the coarser clock.
    """

    def __init__(self, relaxed: Relaxation, end: int, block: int, scale: int) -> None:
        shop = self.shop = relaxed.shop
        self.start, self.block, self.scale = min(job.release for job in shop.jobs), block, scale
        self.horizon = max(ceiling(end - self.start, block), 1)
        self.groups = identical_machines(shop)
        self.sizes = np.array([len(group) for group in self.groups])[:, None]
        self.criterion = criterion = relaxed.criterion
        group_of = {group[0]: number for number, group in enumerate(self.groups)}
        options: list[list[tuple[int, int, int]]] = []
        heads, excess = [], []
        for job in shop.jobs:
            head = (job.release - self.start) // block
            for t in job.tasks:
                task, last = shop.tasks[t], t == job.tasks[-1]
                usable = {m: p for m, p in task.durations.items() if m in group_of}
                lags = {
                    m: (p - task.shortest if last else least_lag(shop, t, m, UNPLACED)) // block
                    for m, p in usable.items()
                }
                least = min(lags.values())
                options.append(
                    [(group_of[m], p // block, lags[m] - least) for m, p in usable.items()]
                )
                heads.append(head)
                head += least
            excess.append(self.start + head * block + task.shortest - criterion.origin(job))
        first_task = np.array([job.tasks[0] for job in shop.jobs] + [len(shop.tasks)])
        measures = {"tardiness": price_kernel.TARDINESS, "late": price_kernel.LATE}
        self.chains = Chains(
            first_task,
            np.maximum(self.horizon - np.array(heads)[first_task[:-1]], 0),
            np.array([criterion.weight(job) * scale for job in shop.jobs]),
            np.array(excess),
            np.array([0, *accumulate(map(len, options))]),
            np.array(heads),
            *np.array([option for own in options for option in own]).T.copy(),
            measure=measures.get(criterion.measure, price_kernel.LINEAR),  # type: ignore[misc]
            block=block,
        )
        self.dearest = 2**59 // (self.horizon * (len(shop.tasks) + len(shop.machine_names)))

    def set_deadlines(self, chains: Chains, value: int) -> Chains:
        excess = chains.excess - value
        width = np.clip(-excess // self.block + 1, 0, chains.width)
        return chains._replace(excess=excess, width=width, measure=price_kernel.DEADLINE)

    def whole(self, prices: Floats) -> Integers:
        return np.minimum(prices, self.dearest).astype(np.int64)

    def evaluate(self, chains: Chains, prices: Floats) -> tuple[int, Floats]:
        """The jobs' costs less the price of all time; and the excess demand, where it matters."""
        paid = np.zeros((len(self.groups), self.horizon + 1), np.int64)
        np.cumsum(self.whole(prices), axis=1, out=paid[:, 1:])
        changes = np.zeros_like(paid)
        cost = price_kernel.cheapest_ways(chains, paid, changes)
        demand = (np.cumsum(changes[:, :-1], axis=1) - self.sizes).astype(float)
        demand[(prices <= 0) & (demand < 0)] = 0
        return int(cost) - int(paid[:, -1] @ self.sizes[:, 0]), demand

    def witness(
        self, prices: Floats, scale: int | None = None, refutes: float | None = None
    ) -> PricesWitness:
        names = self.shop.machine_names
        rows = [
            MachinePrices([names[m] for m in group], np.trim_zeros(row, "b").tolist())
            for group, row in zip(self.groups, self.whole(prices), strict=True)
            if row.any()
        ]
        start, block = self.shop.time(self.start), self.shop.time(self.block)
        return PricesWitness(scale=scale, refutes=refutes, start=start, block=block, groups=rows)


def price_bounds(
    relaxed: Relaxation, plan: Plan, known: Bound, time_is_up: Alarm
) -> Iterator[Bound]:
    """Ever better bounds. `plan` sets the horizon, and the witness in `known` the first prices."""
    shop, criterion = relaxed.shop, relaxed.criterion
    completions = shop.completions(plan)
    upper = criterion.value(shop, completions)
    end = max(completions)
    if criterion.measure == "late":
        end = min(end, max(map(criterion.origin, shop.jobs)))
    span = max(end - min(job.release for job in shop.jobs), 1)
    firsts = {group[0] for group in identical_machines(shop)}
    cells = span * sum(len(task.durations.keys() & firsts) for task in shop.tasks)
    finest = max(ceiling(cells, _MOST_CELLS), ceiling(span * len(firsts), _MOST_PRICES))
    quick = max(ceiling(cells, _QUICK_CELLS), finest)
    if criterion.summed:
        yield from _sum_bounds(relaxed, end, upper, quick, finest, time_is_up)
    else:
        yield from _refutations(
            Lagrangian(relaxed, end, finest, 1), relaxed, known, upper, time_is_up
        )


def _sum_bounds(
    relaxed: Relaxation, end: int, upper: int, block: int, finest: int, time_is_up: Alarm
) -> Iterator[Bound]:
    """Prices from a coarse clock are a good start on one twice as fine."""
    shop, criterion = relaxed.shop, relaxed.criterion
    reach = end + shop.horizon() + max(abs(criterion.origin(job)) for job in shop.jobs)
    room = 2**58 // (sum(map(criterion.weight, shop.jobs)) * reach + 1)
    scale = min(1000 * (end if criterion.measure == "late" else 1), room)
    # Integer weights are the user's times this, and the witness speaks of the user's.
    per_weight = shop.weight_step.denominator if criterion.weighted else 1
    blocks = [finest << k for k in reversed(range((block // finest).bit_length()))]
    prices, best = None, None
    for block in blocks if scale >= 1 else ():
        lagrangian = Lagrangian(relaxed, end, block, scale)
        start = np.zeros((len(lagrangian.groups), lagrangian.horizon))
        if prices is not None:
            start = np.repeat(prices / 2, 2, axis=1)[:, : lagrangian.horizon]
        patience = 15 if block == finest else 5
        for cost, prices in _ascent(lagrangian, start, upper * scale, patience, time_is_up):
            if best is None or ceiling(cost, scale) > best:
                best = ceiling(cost, scale)
                yield Bound(best, lagrangian.witness(prices, scale=scale * per_weight))
        if time_is_up() or (best is not None and best >= upper):
            return


def _ascent(
    lagrangian: Lagrangian, prices: Floats, target: int, patience: int, time_is_up: Alarm
) -> Iterator[tuple[int, Floats]]:
    """Polyak steps towards `target`. Yields the best prices now and then, and at the end."""
    best: tuple[int, Floats] | None = None
    direction, pace, stalled = np.zeros_like(prices), 0.5 if prices.any() else 1.0, 0
    reported = time.monotonic()
    while pace > 0.003:
        cost, demand = lagrangian.evaluate(lagrangian.chains, prices)
        stalled += 1
        if best is None or cost > best[0]:
            stalled *= best is not None and cost - best[0] < (target - cost) / 1000
            best = cost, prices
        if stalled >= patience:
            pace, stalled = pace * 0.7, 0
        now = time.monotonic()
        if time_is_up() or cost > target - lagrangian.scale or not demand.any():
            break
        if now > reported + _REPORT_SECONDS:
            reported = now
            yield best
        direction = 0.85 * direction + 0.15 * demand
        prices = np.maximum(prices + pace * (target - cost) / (demand**2).sum() * direction, 0)
    assert best
    yield best


def _refutations(
    lagrangian: Lagrangian, relaxed: Relaxation, known: Bound, upper: int, time_is_up: Alarm
) -> Iterator[Bound]:
    """Refute one value after another, each from the prices that refuted the last."""
    value, stride, reported = known.value, 1, time.monotonic()
    prices, busy = _first_prices(lagrangian, relaxed, known)
    best: tuple[int, Floats] | None = None
    while value < upper and not time_is_up():
        stride = min(stride, ceiling(upper - value, 2))
        trial = value + stride - 1
        later = (trial - known.value) // lagrangian.block - (
            max(value - 1, known.value) - known.value
        ) // lagrangian.block
        start = _widened(prices, busy, later)
        tries = 1500 if stride == 1 else 150
        found, tried = _refute(
            lagrangian, lagrangian.set_deadlines(lagrangian.chains, trial), start, tries, time_is_up
        )
        if found is None and stride == 1:
            break
        if found is None:
            stride = max(stride // 4, 1)
            continue
        value, prices, best = trial + 1, found, (trial, found)
        stride *= 2 if tried < 50 else 1
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported, best = time.monotonic(), None
            yield Bound(value, lagrangian.witness(prices, refutes=lagrangian.shop.time(trial)))
    if best:
        yield Bound(best[0] + 1, lagrangian.witness(best[1], refutes=lagrangian.shop.time(best[0])))


def _first_prices(lagrangian: Lagrangian, relaxed: Relaxation, known: Bound) -> tuple[Floats, int]:
    """One price on the stage bound's machines while all can work; and that time's middle."""
    shop, (machines, tasks) = relaxed.shop, relaxed.confined[0]
    if isinstance(known.witness, StageWitness):
        names, jobs = set(known.witness.machines), set(known.witness.jobs)
        machines = frozenset(m for m, name in enumerate(shop.machine_names) if name in names)
        tasks = [
            number
            for number, task in enumerate(shop.tasks)
            if shop.jobs[task.job].name in jobs and next(iter(task.durations)) in machines
        ]

    def mth_least(times: Sequence[int]) -> int:
        return sorted(times[task] for task in tasks)[: len(machines)][-1]

    opens = (mth_least(relaxed.heads) - lagrangian.start) // lagrangian.block
    closes = max(
        (known.value - mth_least(relaxed.tails) - lagrangian.start) // lagrangian.block, opens + 1
    )
    prices = np.zeros((len(lagrangian.groups), lagrangian.horizon))
    rows = [number for number, group in enumerate(lagrangian.groups) if group[0] in machines]
    prices[rows, opens:closes] = min(100_000, lagrangian.dearest // 100 + 1)
    return prices, min((opens + closes) // 2, lagrangian.horizon - 1)


def _widened(prices: Floats, middle: int, blocks: int) -> Floats:
    """With later deadlines, what comes after the middle comes later."""
    columns = np.arange(prices.shape[1])
    return prices[:, np.where(columns < middle, columns, np.maximum(columns - blocks, middle))]


def _refute(
    lagrangian: Lagrangian, chains: Chains, prices: Floats, tries: int, time_is_up: Alarm
) -> tuple[Floats | None, int]:
    """Prices at which the jobs pay more than all the time is worth, and the steps that it took."""
    direction = np.zeros_like(prices)
    for tried in range(tries):
        surplus, demand = lagrangian.evaluate(chains, prices)
        if surplus > 0:
            return prices, tried
        direction = 0.95 * direction + 0.05 * demand
        norm, worth = (direction**2).sum(), float((prices * lagrangian.sizes).sum())
        if time_is_up() or not norm or not worth:
            break
        aim = worth / lagrangian.horizon  # about one block more than is needed
        prices = np.maximum(prices + 0.05 * (aim - surplus) / norm * direction, 0)
        prices *= worth / max(float((prices * lagrangian.sizes).sum()), 1)
    return None, tries
