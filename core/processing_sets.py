"""Nested processing sets: Mills (2002) §3.5.3 and §7.8.2."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

from hfsolve.core.errors import InputError

Machine = TypeVar("Machine", bound=Hashable)


def nested_order(sets: Iterable[Iterable[Machine]]) -> list[frozenset[Machine]]:
    """The distinct sets, each after all of its subsets. Sets of one size keep their order.

    Args:
        sets: Processing sets, each a collection of machines. A set may be repeated.

    >>> [sorted(machines) for machines in nested_order([{1, 2, 3}, {3}, {1, 2}, {3}])]
    [[3], [1, 2], [1, 2, 3]]
    """
    return sorted(dict.fromkeys(map(frozenset, sets)), key=len)


def nesting_tree(
    sets: Iterable[Iterable[Machine]],
) -> dict[frozenset[Machine], frozenset[Machine] | None]:
    """For each distinct set, the smallest other set that contains it, or None.

    Raises InputError if two sets overlap and neither contains the other.

    Args:
        sets: Processing sets, each a collection of machines. A set may be repeated.

    >>> nesting_tree([{1}, {1, 2}])
    {frozenset({1, 2}): None, frozenset({1}): frozenset({1, 2})}
    """
    parents: dict[frozenset[Machine], frozenset[Machine] | None] = {}
    innermost: dict[Machine, frozenset[Machine]] = {}
    for machines in reversed(nested_order(sets)):
        around = {innermost.get(machine) for machine in machines}
        if len(around) > 1:
            other = next(other for other in around if other and not machines <= other)
            first, second = sorted(", ".join(sorted(map(str, s))) for s in (machines, other))
            raise InputError(f"the processing sets {{{first}}} and {{{second}}} are not nested")
        parents[machines] = around.pop() if around else None
        innermost.update(dict.fromkeys(machines, machines))
    return parents


def is_nested(sets: Iterable[Iterable[Machine]]) -> bool:
    """Whether, of any two sets that share a machine, one contains the other.

    Args:
        sets: Processing sets, each a collection of machines. A set may be repeated.

    >>> is_nested([{1}, {2, 3}, {1, 2, 3}]), is_nested([{1, 2}, {2, 3}])
    (True, False)
    """
    try:
        nesting_tree(sets)
    except InputError:
        return False
    return True


def most_nested_sets(machines: int) -> int:
    """Theorem 1: how many distinct nested sets so many machines can form.

    Args:
        machines: The number of machines.

    >>> most_nested_sets(7)
    13
    """
    return max(2 * machines - 1, 0)
