"""Users' numbers are ints and floats. A float stands for the decimal that it prints as."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

Exact = int | Fraction


def exact(number: float) -> Exact:
    """The number as it was written: 0.1 is one tenth."""
    return number if isinstance(number, int) else _decimal_fraction(number)


@lru_cache(maxsize=65536)
def _decimal_fraction(number: float) -> Fraction:
    return Fraction(Decimal(repr(number)))


def plain(number: Exact) -> float:
    """An exact number as users see it: an int where it is whole, else a float."""
    return number.numerator if number.denominator == 1 else float(number)


def decimals(number: float) -> int:
    """How many decimal places the number was written with."""
    if isinstance(number, int) or number.is_integer():
        return 0
    return -int(Decimal(repr(number)).as_tuple().exponent)


def show(number: Exact | float) -> str:
    """A number for a message, with no exponent and no float noise."""
    if number == int(number):
        return str(int(number))
    return format(Decimal(f"{float(number):.15g}"), "f")


def show_value(value: float | list[float] | None) -> str:
    """An objective's value, which has a number for each criterion."""
    if isinstance(value, list):
        return show(value[0]) if len(value) == 1 else f"({', '.join(map(show, value))})"
    return "none" if value is None else show(value)
