"""Witnesses that put a price on machine time.

Each job is charged its cost and the time that it uses, on its cheapest way through an empty shop.
A schedule uses no machine's time twice, so it costs at least those charges less all the prices.
With `refutes`, jobs have no cost but must end in time for that value, which a surplus rules out.

Times are rounded down to whole blocks from `start`. Operations that did not overlap still don't.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from math import floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.witnesses import PricesWitness
from hfsolve.validation.witnesses.facts import (
    MAXIMA,
    Facts,
    Proof,
    Visit,
    WitnessError,
)

Numbers = NDArray[Any]  # of int64 where that can't overflow, else of Python's integers


def prices(facts: Facts, witness: PricesWitness) -> Proof:
    start, block = facts.on_grid("start", witness.start), facts.on_grid("block", witness.block)
    if block <= 0 or start > min(visits[0].head for visits in facts.visits.values()):
        raise WitnessError("block must be positive, and start no later than the first release")
    group_of, rows = _groups(facts, witness)
    worth = sum(sum(rows[group]) for group in group_of.values())
    if facts.objective in MAXIMA:
        scale, limit = 0, facts.on_grid("refutes", witness.refutes)
    elif witness.scale:
        scale, limit = witness.scale, 0
    else:
        raise WitnessError("scale: it is missing")
    charging = _Charges(facts, group_of, rows, start, block, scale, limit, never=worth + 1)
    charges = sum(charging.cheapest(visits) for visits in facts.visits.values())
    if scale:
        paid, less = (f"{float(Fraction(x * facts.unit, scale)):,.2f}" for x in (charges, worth))
        reason = (
            f"at the witness's prices for machine time, the jobs' cheapest ways cost {paid} with "
            f"that time, and all of the time is worth only {less}"
        )
        return Proof(facts.value(Fraction(charges - worth, scale)), reason)
    reason = (
        f"with {facts.objective} {facts.time(limit)}, at the witness's prices the jobs would use "
        f"machine time worth at least {charges:,}, and all of it is worth {worth:,}"
    )
    if charges <= worth:
        raise WitnessError(f"there is no surplus: {reason}")
    return Proof(facts.value(limit + 1), reason)


def _groups(facts: Facts, witness: PricesWitness) -> tuple[dict[str, int], list[Sequence[int]]]:
    """Each priced machine's group, and each group's prices by block. Group 0 is free."""
    group_of: dict[str, int] = {}
    rows: list[Sequence[int]] = [[]]
    for group in witness.groups:
        machines = facts.machines_of_a_stage(group.machines)
        if not group_of.keys().isdisjoint(machines):
            raise WitnessError("groups: a machine is in two of them")
        group_of |= dict.fromkeys(machines, len(rows))
        rows.append(group.prices)
    return group_of, rows


class _Charges:
    def __init__(
        self,
        facts: Facts,
        group_of: Mapping[str, int],
        rows: Sequence[Sequence[int]],
        start: int,
        block: int,
        scale: int,
        limit: int,
        never: int,
    ) -> None:
        """`never` is the charge for ending too late: more than all the prices together."""
        self.facts, self.group_of, self.never = facts, group_of, never
        self.start, self.block, self.scale, self.limit = start, block, scale, limit
        self.horizon = max(map(len, rows))
        jobs = facts.instance.jobs
        reach = max(
            v[0].head + sum(x.longest for x in v) + abs(v[-1].tail) for v in facts.visits.values()
        )
        reach += abs(start) + abs(limit) + block * (self.horizon + 1)
        largest = (max(map(facts.weight, jobs)) * scale + 1) * reach + 4 * never
        self.kind = np.int64 if largest < 2**62 else object
        self.paid_before = [np.array([0, *accumulate(row)], self.kind) for row in rows]

    def cheapest(self, visits: Sequence[Visit]) -> int:
        """Dynamic programming over a job's delay, in blocks, behind its earliest starts.

        `charge[x]` is the least charge so far, with a delay of at most x. The last x stands for any
        delay that large, which is past every price.
        """
        earliest = (visits[0].head - self.start) // self.block
        delays = np.arange(max(self.horizon - earliest, 0) + 1)
        charge: Numbers = np.zeros(len(delays), self.kind)
        for visit, following in zip(visits, [*visits[1:], None], strict=True):
            least, options = self._lag(visit, following, visit.shortest), []
            for group, duration in self._options(visit):
                paid, starts = self.paid_before[group], min(earliest, self.horizon) + delays
                ends = starts + min(duration // self.block, self.horizon)
                here = charge + paid.take(ends, mode="clip") - paid.take(starts, mode="clip")
                here = np.minimum.accumulate(here)
                if shift := min(self._lag(visit, following, duration) - least, len(here) - 1):
                    too_soon = np.full(shift, self.never, self.kind)
                    here = np.concatenate([too_soon, here[: -shift - 1], here[-1:]])
                options.append(here)
            charge, earliest = np.minimum.reduce(options), earliest + least
        last = visits[-1]
        soonest = self.start + earliest * self.block + last.shortest + last.tail
        return int(
            (charge + self._cost(last, soonest + delays.astype(self.kind) * self.block)).min()
        )

    def _options(self, visit: Visit) -> list[tuple[int, int]]:
        """Within a group of machines, the quickest is never dearer."""
        by_length = sorted(visit.machines.items(), key=lambda item: -item[1])
        quickest = {self.group_of.get(machine, 0): duration for machine, duration in by_length}
        return [(group, self.facts.steps(duration)) for group, duration in quickest.items()]

    def _lag(self, visit: Visit, following: Visit | None, duration: int) -> int:
        """In blocks, to the next start; for a last operation, to the job's earliest end."""
        if following is None:
            return (duration - visit.shortest) // self.block
        return self.facts.lag(visit, following, duration) // self.block

    def _cost(self, last: Visit, excess: Numbers) -> Numbers:
        objective, weight = self.facts.objective, floor(self.facts.weight(last.job) * self.scale)
        if objective in MAXIMA:
            return (excess > self.limit).astype(self.kind) * self.never
        if objective.endswith("late-jobs"):
            return (excess > 0).astype(self.kind) * weight
        return (np.maximum(excess, 0) if "tardiness" in objective else excess) * weight
