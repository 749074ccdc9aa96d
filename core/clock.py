"""Dates and times. In an instance that has a `clock`, a time is minutes from that moment."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction

from hfsolve.core.errors import InputError

DAY, WEEK = 24 * 60, 7 * 24 * 60


def to_clock(value: object) -> str:
    """A moment in ISO form, with no time zone."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(
            f"must be a date and time such as 2026-04-06T06:00, not {value!r}"
        ) from None
    if moment.tzinfo:
        raise ValueError("must be in the plant's own time, with no time zone")
    return show_moment(moment).replace(" ", "T")


def moment_at(clock: str, minutes: float) -> datetime:
    try:
        return datetime.fromisoformat(clock) + timedelta(minutes=minutes)
    except OverflowError:
        raise InputError(f"{minutes} minutes from {clock} is past any calendar") from None


def start_of(day: date) -> datetime:
    """A date with no time of day stands for its midnight."""
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def minutes_until(clock: str, moment: datetime) -> Fraction:
    elapsed = (moment - datetime.fromisoformat(clock)) // timedelta(microseconds=1)
    return Fraction(elapsed, 60 * 10**6)


def minutes_between(clock: str, other: str) -> Fraction:
    """What to add to a time on the `other` clock, to have it on the first."""
    return minutes_until(clock, datetime.fromisoformat(other))


def show_moment(moment: datetime) -> str:
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
