"""Numbers in the words of their instance. One with a clock is a plant: dates, hours and tonnes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from hfsolve.core.clock import moment_at, show_moment
from hfsolve.core.errors import InputError
from hfsolve.core.numbers import Exact, exact, show, show_value


class Units(NamedTuple):
    """With no `clock`, each number is shown as it is.

    >>> mill = Units("2026-04-06T06:00")
    >>> mill.moment(90), mill.span(90), mill.amount(1.5), Units().span(90)
    ('2026-04-06 07:30', '1 h 30 min', '1.5 t', '90')
    """

    clock: str | None = None

    @property
    def job(self) -> str:
        return "order" if self.clock else "job"

    def moment(self, time: Exact | float) -> str:
        try:
            return show_moment(moment_at(self.clock, float(time))) if self.clock else show(time)
        except InputError:
            return f"{self.span(time)} from the beginning"

    def at(self, time: Exact | float) -> str:
        """For a sentence in which a bare number could be taken for an amount."""
        return f"at {self.moment(time)}" if self.clock else f"at time {show(time)}"

    def span(self, time: Exact | float) -> str:
        if not self.clock:
            return show(time)
        hours, minutes = divmod(abs(_fraction(time)), 60)
        parts = [f"{hours:,} h"] * bool(hours) + [f"{show(minutes)} min"] * bool(
            minutes or not hours
        )
        return "-" * (time < 0) + " ".join(parts)

    def amount(self, size: Exact | float) -> str:
        """A plant's amounts are shown to the kilogram."""
        return f"{show(round(_fraction(size), 3))} t" if self.clock else show(size)

    def value(self, criterion: str, value: Exact | float, *, difference: bool = False) -> str:
        """A makespan is a moment, but the `difference` of two is a span."""
        if criterion == "late-jobs" and self.clock:
            return counted(int(value), "order")
        if criterion.endswith("late-jobs"):
            return show(value)
        return (
            self.moment(value) if criterion == "makespan" and not difference else self.span(value)
        )

    def values(
        self, objective: str, value: float | list[float] | None, *, difference: bool = False
    ) -> str:
        """An objective's value, which has a number for each criterion."""
        if not self.clock or value is None:
            return show_value(value)
        numbers = value if isinstance(value, Sequence) else [value]
        pairs = zip(objective.split(","), numbers, strict=True)
        shown = [self.value(name, number, difference=difference) for name, number in pairs]
        return f"({', '.join(shown)})" if shown[1:] else shown[0]


def _fraction(number: Exact | float) -> Fraction:
    return Fraction(exact(number) if isinstance(number, float) else number)


def counted(number: float, one: str, many: str | None = None) -> str:
    """As in "1 job" and "1,200 jobs"."""
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"
