"""The clauses that add things up: the jobs' costs, and the time that machines stand idle."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from hfsolve.validation.proofs.formula import FALSE, Formula, Integer
from hfsolve.validation.proofs.tasks import Limit

_MOST_LEVELS = 100  # A larger sum is counted roughly in unary, and exactly in binary.
_MOST_IDLE, _MOST_TASK_STEPS = 60, 100_000  # Beyond these, counting idle time doesn't pay.


def limit_costs(formula: Formula, limit: Limit, ends: Sequence[Integer]) -> None:
    """`ends` are the jobs' completion times."""
    jobs = list(zip(limit.costs, ends, strict=True))
    if not limit.summed:
        for cost, end in jobs:
            formula.add(-end.at_least(cost.origin + limit.most + 1))
        return
    spare = limit.most - sum(cost.at(end.low) for cost, end in jobs)
    if spare < 0:
        formula.add(FALSE)
        return
    # For each job and each time that it may end, what it costs above its least.
    extras = [[cost.at(time) - cost.at(end.low) for time in end.values] for cost, end in jobs]
    unit, in_units = spare // _MOST_LEVELS + 1, []
    for end, extra in zip(ends, extras, strict=True):
        levels = range(unit, min(extra[-1], spare + unit) + 1, unit)
        in_units.append(Integer(0, [end.at_least(end.low + bisect_left(extra, x)) for x in levels]))
    formula.total(in_units, spare // unit)
    if unit > 1:
        _limit_in_binary(formula, ends, extras, spare)


def _limit_in_binary(
    formula: Formula, ends: Sequence[Integer], extras: Sequence[Sequence[int]], spare: int
) -> None:
    """Column addition. With `padding` added, a sum above `spare` carries out of the last column."""
    columns = max(spare, *(extra[-1] for extra in extras)).bit_length()
    padding, carry = 2**columns - 1 - spare, Integer(0, [])
    for column in range(columns):
        digits = [formula.integer(0, 1) for _ in ends]
        for digit, end, extra in zip(digits, ends, extras, strict=True):
            for time, cost in zip(end.values, extra, strict=True):
                if cost >> column & 1:
                    formula.add(-end.at_least(time), end.at_least(time + 1), digit.at_least(1))
        count = formula.total([*digits, carry], len(digits) + carry.high) + (padding >> column & 1)
        carry = Integer(0, [count.at_least(twice) for twice in range(2, count.high + 1, 2)])
    formula.add(-carry.at_least(1))


def limit_idle_time(formula: Formula, work: Sequence[tuple[Integer, int]], machines: int) -> None:
    """Tasks, each a start and a least duration, have only so many machines between them.

    These clauses follow from the others, but a solver can't count unless it is shown how.
    """
    if len(work) <= machines:
        return
    first = min(start.low for start, _ in work)
    times = range(first, max(start.high + length for start, length in work))
    if len(times) * len(work) > _MOST_TASK_STEPS:
        return
    # By the end of each step: the machines' time, less the work that can't be left until later.
    slack = [
        machines * (t + 1 - first) - sum(min(max(t + 1 - start.high, 0), p) for start, p in work)
        for t in times
    ]
    allowances = list(accumulate(reversed(slack), min))[::-1]  # Idle time so far never falls.
    worthwhile = min(_MOST_IDLE, sum(length for _, length in work) // 2)
    before = Integer(0, [])
    for time, allowance in zip(times, allowances, strict=True):
        if allowance > worthwhile:
            return
        running = [_runs(formula, s, p, time) for s, p in work if s.low <= time < s.high + p]
        idle = -_count(formula, running, machines) + machines
        so_far = formula.integer(before.low + idle.low, min(before.high + idle.high, allowance))
        formula.sum_at_most(before, idle, so_far)
        before = so_far


def _runs(formula: Formula, start: Integer, length: int, time: int) -> Integer:
    """1 if start ≤ time < start + length, and otherwise 0."""
    runs = formula.variable()
    begun, unfinished = -start.at_least(time + 1), start.at_least(time + 1 - length)
    formula.add(-runs, begun)
    formula.add(-runs, unfinished)
    formula.add(runs, -begun, -unfinished)
    return Integer(0, [runs])


def _count(formula: Formula, terms: Sequence[Integer], most: int) -> Integer:
    """Exactly the sum of the terms, which is from 0 to `most`."""
    if len(terms) < 2:
        return terms[0] if terms else Integer(0, [])
    half = len(terms) // 2
    x, y = _count(formula, terms[:half], most), _count(formula, terms[half:], most)
    z = formula.integer(0, min(x.high + y.high, most))
    formula.sum_at_most(-x, -y, -z)
    formula.sum_at_most(x, y, z)
    return z
