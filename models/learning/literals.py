"""The statements that the learner reasons with, each packed into one integer.

A variable x has two *views*: view 2x is x itself, and view 2x + 1 is −x. A *literal* says that a
view is at least some value, so lower and upper bounds are one thing. Of two literals on one view,
the stronger is the larger integer. A Boolean is a variable from 0 to 1.

The functions take plain numbers, so that the kernels can compile them. Saved proofs hold literals.
"""

MAX_TIME = 16_000  # A time plus a duration still fits the 16 bits of a value.


def literal_of(view: int, value: int) -> int:
    """The view is at least `value`."""
    return (view << 16) + 32767 + value


def view_of(literal: int) -> int:
    return (literal >> 16) & 0x7FFF


def value_of(literal: int) -> int:
    return (literal & 0xFFFF) - 32767


def negation(literal: int) -> int:
    """Of x ≥ t it is −x ≥ 1 − t."""
    return literal ^ 0x1FFFF


TRUE = literal_of(0, 0)  # The first task starts at time 0 or later.
FALSE = negation(TRUE)
