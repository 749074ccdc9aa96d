"""Users' numbers are ints and floats. A float stands for the decimal that it prints as.

An objective's value can have more digits than a float holds, so two different values can be equal
as floats. Compare `exact` values, never the numbers themselves.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Self

Exact = int | Fraction


class Rounded(float):
    """The float nearest to a number of over 15 digits, which it keeps in `exact`."""

    __slots__ = ("exact",)
    exact: Fraction

    def __new__(cls, number: Fraction | float) -> Self:
        rounded = super().__new__(cls, number)
        rounded.exact = Fraction(number)
        return rounded

    def __reduce__(self) -> tuple[type[Self], tuple[Fraction]]:
        return type(self), (self.exact,)


def exact(number: float) -> Exact:
    """The number as it was written or worked out: 0.1 is one tenth."""
    if isinstance(number, int):
        return number
    return number.exact if isinstance(number, Rounded) else _decimal_fraction(number)


@lru_cache(maxsize=65536)
def _decimal_fraction(number: float) -> Fraction:
    return Fraction(Decimal(repr(number)))


def exact_values(value: float | Sequence[float] | None) -> list[Exact]:
    """An objective's value, with a number for each criterion. Such lists compare as values do."""
    if value is None:
        return []
    return list(map(exact, value if isinstance(value, Sequence) else [value]))


def plain(number: Exact) -> float:
    """An exact number as users see it: an int where it is whole, else a float."""
    if number.denominator == 1:
        return number.numerator
    nearest = float(number)
    return nearest if Fraction(_without_noise(nearest)) == number else Rounded(number)


def plain_value(numbers: Sequence[Exact]) -> float | list[float]:
    """An objective's value as users see it: a list only if there are several criteria."""
    return list(map(plain, numbers)) if len(numbers) > 1 else plain(numbers[0])


def is_stored_as(number: Exact, stored: float) -> bool:
    """Whether a file would hold `stored` for the number. A whole number is never rounded."""
    return stored == number if number.denominator == 1 else float(stored) == float(number)


def least_stored_as(stored: float, places: int) -> Exact:
    """A lower bound on every number of so many decimal places that is stored as this one."""
    if not places:
        return exact(stored)
    midway = (Fraction(math.nextafter(stored, -math.inf)) + Fraction(float(stored))) / 2
    return min(exact(stored), Fraction(math.ceil(midway * 10**places), 10**places))


def decimals(number: float) -> int:
    """How many decimal places the number was written with."""
    if isinstance(number, int) or number.is_integer():
        return 0
    return -int(Decimal(repr(number)).as_tuple().exponent)


def show(number: Exact | float) -> str:
    """For a message: no exponent and no float noise. An exact one has every digit."""
    if isinstance(number, Rounded):
        number = number.exact
    if number == int(number):
        return str(int(number))
    if isinstance(number, Fraction):
        places = number.denominator.bit_length()  # enough, if the decimal ends at all
        if (digits := number * 10**places).denominator == 1:
            return format(Decimal(f"{digits}e-{places}"), "f").rstrip("0")
    return format(_without_noise(float(number)), "f")


def _without_noise(number: float) -> Decimal:
    return Decimal(f"{number:.15g}")


def show_value(value: float | list[float] | None) -> str:
    """An objective's value, which has a number for each criterion."""
    if isinstance(value, list):
        return show(value[0]) if len(value) == 1 else f"({', '.join(map(show, value))})"
    return "none" if value is None else show(value)
