"""Clauses, and whole numbers written in them. Nothing here knows about shops.

A literal is a variable's number, or minus that for its negation. A clause says that at least one of
its literals is true.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TypeVar

from hfsolve.core.errors import TooLargeError

Option = TypeVar("Option")

TRUE, FALSE = 1, -1
MAX_CLAUSES = 4_000_000


def check_size(clauses: int) -> None:
    if clauses > MAX_CLAUSES:
        raise TooLargeError(
            f"the formula would need over {MAX_CLAUSES:,} clauses, which is the limit; it grows "
            "with the steps of the time grid, and with the square of the jobs"
        )


@dataclass(frozen=True, slots=True)
class Integer:
    """A whole number from `low` up. `literals[i]` says that it is above `low + i`."""

    low: int
    literals: Sequence[int]

    @property
    def high(self) -> int:
        return self.low + len(self.literals)

    @property
    def values(self) -> range:
        return range(self.low, self.high + 1)

    def at_least(self, value: int) -> int:
        if value <= self.low:
            return TRUE
        index = value - self.low - 1
        return self.literals[index] if index < len(self.literals) else FALSE

    def __add__(self, constant: int) -> "Integer":
        return Integer(self.low + constant, self.literals)

    def __neg__(self) -> "Integer":
        return Integer(-self.high, [-literal for literal in reversed(self.literals)])


class Formula:
    """`literals` holds the clauses end to end, each closed by a 0. They are numbered from 1."""

    def __init__(self) -> None:
        self.literals = array("i")
        self.variables, self.clauses = TRUE, 0

    def variable(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, *literals: int) -> None:
        """A lone literal is padded with FALSE, or the solver would number clauses differently."""
        if TRUE in literals:
            return
        clause = dict.fromkeys(literals)
        clause.pop(FALSE, None)
        if not clause:
            self.add(contradiction := self.variable())
            self.add(-contradiction)
        else:
            self._store(clause if len(clause) > 1 else [*clause, FALSE])

    def close(self) -> None:
        """The last clause makes TRUE true."""
        self._store([TRUE])

    def _store(self, clause: Iterable[int]) -> None:
        self.literals.extend(clause)
        self.literals.append(0)
        self.clauses += 1
        check_size(self.clauses)

    def choice(self, options: Iterable[Option]) -> dict[Option, int]:
        """A literal for each option, of which exactly one is true."""
        listed = list(dict.fromkeys(options))
        chosen = {option: self.variable() if len(listed) > 1 else TRUE for option in listed}
        self.add(*chosen.values())
        self.at_most_one(chosen.values())
        return chosen

    def at_most_one(self, literals: Iterable[int]) -> None:
        for one, other in combinations(literals, 2):
            self.add(-one, -other)

    def integer(self, low: int, high: int) -> Integer:
        if high < low:
            self.add(FALSE)
        check_size(high - low)
        number = Integer(low, [self.variable() for _ in range(low, high)])
        for lower, higher in pairwise(number.literals):
            self.add(-higher, lower)
        return number

    def at_most(self, x: Integer, y: Integer, *conditions: int) -> None:
        """x ≤ y, if all of the conditions hold."""
        unless = [-condition for condition in conditions]
        for value in range(max(x.low, y.low + 1), min(x.high, max(x.low, y.high + 1)) + 1):
            self.add(*unless, -x.at_least(value), y.at_least(value))

    def sum_at_most(self, x: Integer, y: Integer, z: Integer) -> None:
        """x + y ≤ z."""
        for i in x.values:
            for j in range(max(y.low, z.low + 1 - i), min(y.high, max(y.low, z.high + 1 - i)) + 1):
                self.add(-x.at_least(i), -y.at_least(j), z.at_least(i + j))

    def total(self, terms: Sequence[Integer], most: int) -> Integer:
        """A number that is no less than the sum of the terms, which is at most `most`."""
        if len(terms) < 2:
            only = terms[0] if terms else Integer(0, [])
            self.add(-only.at_least(most + 1))
            return only
        left, right = terms[: len(terms) // 2], terms[len(terms) // 2 :]
        x = self.total(left, most - sum(term.low for term in right))
        y = self.total(right, most - x.low)
        z = self.integer(x.low + y.low, min(x.high + y.high, most))
        self.sum_at_most(x, y, z)
        return z
