"""The least that one job can be charged, at a witness's prices, in an empty shop."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.numbers import exact
from hfsolve.core.parts import Bin
from hfsolve.core.witnesses import PricesWitness
from hfsolve.validation.witnesses.facts import Facts, Visit

Numbers = NDArray[Any]  # of int64 where that can't overflow, else of Python's integers


class Term(NamedTuple):
    """A criterion's part in a job's charge: `scale` times its cost, or a `limit` on its excess."""

    facts: Facts
    scale: int = 0
    limit: int | None = None


class _Place(NamedTuple):
    """Machines that are alike to an operation. It pays the prices of `row` while it `holds`."""

    row: int
    duration: int
    holds: int
    fed_by: frozenset[str]  # the bins that can bring it its batch
    feeds: frozenset[str]


class Router:
    """Dynamic programming over a job's delay, in blocks, behind its earliest starts.

    The last delay stands for any that large, which is past every price. What can't be done is
    charged `never`, or more: any charge is a lower bound on that.
    """

    def __init__(
        self,
        facts: Facts,
        witness: PricesWitness,
        start: int,
        block: int,
        terms: Sequence[Term],
        never: int,
    ) -> None:
        self.facts, self.start, self.block, self.terms = facts, start, block, terms
        self.bins = None if witness.bins is None else facts.instance.bins
        self.kin = Counter(
            (v.operation.stage, v.operation.family) for vs in facts.visits.values() for v in vs
        )
        rows: list[Sequence[int]] = [[]]  # Row 0 is free.
        self.row_of: dict[tuple[str, str | None], int] = {}  # by machine and family
        self.by_family = {
            m for group in witness.groups if group.families is not None for m in group.machines
        }
        for group in witness.groups:
            for family, row in [(None, group.prices), *(group.families or {}).items()]:
                self.row_of |= {(machine, family): len(rows) for machine in group.machines}
                rows.append(row)
        self.row_of_bin: dict[str, int] = {}
        for bins in witness.bins or ():
            self.row_of_bin |= dict.fromkeys(bins.bins, len(rows))
            rows.append(bins.prices)
        self.horizon = max(map(len, rows))

        routes = [visits for term in terms for visits in term.facts.visits.values()]
        reach = max(v[0].head + sum(x.longest for x in v) + abs(v[-1].tail) for v in routes)
        reach += abs(start) + block * (self.horizon + len(facts.instance.stages) + 1)
        jobs = facts.instance.jobs
        costs = sum(
            (max(map(t.facts.weight, jobs)) * t.scale + 1) * reach + abs(t.limit or 0)
            for t in terms
        )
        self.never = never + ceil(2 * len(jobs) * costs)
        largest = self.never * (4 * len(facts.instance.stages) + 4) + sum(map(sum, rows))
        self.kind = np.int64 if largest < 2**62 else object
        self.paid_before = [np.array([0, *accumulate(row)], self.kind) for row in rows]

    def cheapest(self, visits: Sequence[Visit]) -> int:
        earliest = (visits[0].head - self.start) // self.block
        delays = np.arange(max(self.horizon - earliest, 0) + 1)

        def paid(row: int, first: int, later: int) -> Numbers:
            """For the row's time before a moment `later` than a task's start, by its delay."""
            return self.paid_before[row].take(
                min(first + later, self.horizon) + delays, mode="clip"
            )

        # For each place of the next operation, the least charge before it starts there, by its
        # delay.
        charges: dict[_Place, Numbers] = {
            place: np.zeros(len(delays), self.kind) for place in self._places(visits[0])
        }
        for a, b in zip(visits, [*visits[1:], None], strict=True):
            for place in charges:
                run = paid(place.row, earliest, place.holds // self.block) - paid(
                    place.row, earliest, 0
                )
                charges[place] = charges[place] + run
            if b is None:
                break
            usual, targets = self.facts.lag(a, b, a.shortest) // self.block, self._places(b)
            if self.bins is None:  # The next operation may then go anywhere, as soon as it could.
                shifts = {
                    place: self.facts.lag(a, b, place.duration) // self.block - usual
                    for place in charges
                }
                onward = np.minimum.reduce(
                    [self._later(charges[p], shifts[p], None) for p in charges]
                )
                charges = {target: onward.copy() for target in targets}
            else:
                reached = {
                    target: np.full(len(delays), self.never, self.kind) for target in targets
                }
                for source, target, row, least, greatest in self._hand_overs(
                    a, [*charges], targets
                ):
                    flowing = self.facts.instance.flow == "continuous"
                    enters, leaves = (a.setup, target.duration) if flowing else (source.duration, 0)
                    stored = charges[source] - paid(row, earliest, -(-enters // self.block))
                    most = None if greatest is None else -(-greatest // self.block) - usual
                    stored = self._later(stored, least // self.block - usual, most)
                    stored = stored + paid(row, earliest + usual, leaves // self.block)
                    reached[target] = np.minimum(reached[target], stored)
                charges = reached
            earliest += usual
        last = visits[-1]
        ends = (
            self.start
            + earliest * self.block
            + last.shortest
            + delays.astype(self.kind) * self.block
        )
        ended = [
            self._later(charges[p], (p.duration - last.shortest) // self.block, None)
            for p in charges
        ]
        return int(
            (np.minimum.reduce(ended) + sum(self._cost(t, last, ends) for t in self.terms)).min()
        )

    def _places(self, visit: Visit) -> list[_Place]:
        operation, places = visit.operation, set()
        alone = operation.family is None or self.kin[operation.stage, operation.family] == 1
        for machine, time in visit.machines.items():
            duration = holds = self.facts.steps(time)
            family = None if alone or machine not in self.by_family else operation.family
            if alone and machine in self.by_family:
                holds += self.facts.steps(self.facts.stage_of[machine].changeover)
            fed_by = frozenset(b.name for b in self.bins or () if b.to is None or machine in b.to)
            feeds = frozenset(
                b.name for b in self.bins or () if b.from_ is None or machine in b.from_
            )
            places.add(
                _Place(self.row_of.get((machine, family), 0), duration, holds, fed_by, feeds)
            )
        return list(places)

    def _hand_overs(
        self, a: Visit, sources: Sequence[_Place], targets: Sequence[_Place]
    ) -> set[tuple[_Place, _Place, int, int, int | None]]:
        """Each pair of places that a bin joins, with the bin's row and the two lags."""
        return {
            (source, target, self.row_of_bin.get(bin.name, 0), *lags)
            for bin in self.bins or ()
            if bin.families is None or a.operation.family in bin.families
            if a.operation.fixed is None or a.operation.fixed.bin in (None, bin.name)
            for source in sources
            for target in targets
            if bin.name in source.feeds & target.fed_by
            for lags in self._lags(a, source.duration, target.duration, bin)
        }

    def _lags(
        self, a: Visit, first: int, second: int, bin: Bin
    ) -> Iterator[tuple[int, int | None]]:
        """Nothing, if the bin would overflow at every lag."""
        size, fill = exact(a.operation.size or a.job.size), first - a.setup
        share = 1 if bin.capacity is None else Fraction(exact(bin.capacity)) / size
        if self.facts.instance.flow == "discrete":
            yield first, first if share < 1 else None
            return
        # The level peaks when the draining starts, or when the filling ends.
        least, greatest = (
            max(fill - second, 0),
            floor(min(share * fill, share * second + fill - second)),
        )
        if share >= 1:
            yield a.setup + least, None
        elif least <= greatest:
            yield a.setup + least, a.setup + greatest

    def _later(self, charge: Numbers, least: int, most: int | None) -> Numbers:
        """The least charge at each delay, once the delay has grown by `least` to `most` blocks."""
        last = len(charge) - 1
        least, most = min(least, last), last if most is None else min(most, last)
        window = np.minimum.accumulate(charge) if most == last else charge.copy()
        covered = 1
        while most < last and covered <= most - least:
            step = min(covered, most - least + 1 - covered)
            window[step:] = np.minimum(window[step:], window[:-step])
            covered += step
        too_soon = np.full(least, self.never, self.kind)
        return np.concatenate(
            [too_soon, window[: last - least], [charge[last - most :].min()]], dtype=self.kind
        )

    def _cost(self, term: Term, last: Visit, ends: Numbers) -> Numbers:
        objective, job = term.facts.objective, last.job
        excess: Numbers = ends + term.facts.visits[job.name][-1].tail
        weight = floor(term.facts.weight(job) * term.scale)
        if term.limit is not None:
            excess, weight = (excess > term.limit).astype(self.kind), self.never
        elif objective.endswith("late-jobs"):
            excess = (excess > 0).astype(self.kind)
        elif "tardiness" in objective:
            excess = np.maximum(excess, 0)
        return excess * weight
