"""Times and outages as a user gives them to a command: numbers or, with a clock, dates."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from math import ceil, floor
from typing import Any

from hfsolve.core.clock import minutes_until, start_of
from hfsolve.core.errors import InputError, unknown
from hfsolve.core.formats.tables import cells
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import plain
from hfsolve.core.parts import Downtime
from hfsolve.core.schema import describe, to_number

Time = float | str | datetime
Outage = Downtime | str | Sequence[Any]  # or "MACHINE,FROM,TO", or those three


def time_in(given: Time, clock: str | None, dates: str | None = None, *, up: bool) -> float:
    """A date is rounded `up` or down to a whole minute. One with no time of day is its start."""
    try:
        if not isinstance(given, str | datetime):
            return to_number(given)
        if cells.is_number(given := given.strip() if isinstance(given, str) else given):
            return cells.to_number(given, "point")
        if clock is None:
            raise InputError(f"{describe(str(given))} is no number, and dates need a clock")
        day = cells.to_moment(given, dates or cells.date_order([given]))
    except ValueError as error:
        raise InputError(str(error)) from None
    if (moment := start_of(day)).tzinfo:
        raise InputError("it must be in the plant's own time, with no time zone")
    return plain((ceil if up else floor)(minutes_until(clock, moment)))


def with_outages(instance: Instance, down: Iterable[Outage], dates: str | None = None) -> Instance:
    """The part of an outage that lies before time 0 is dropped."""
    added = []
    for outage in [down] if isinstance(down, str | Downtime) else down:
        try:
            added += _downtime(outage, instance, dates)
        except InputError as error:
            raise InputError(f"the outage {describe(outage)}: {error}") from None
    return replace(instance, downtime=[*(instance.downtime or ()), *added]) if added else instance


def _downtime(outage: Outage, instance: Instance, dates: str | None) -> list[Downtime]:
    if isinstance(outage, Downtime):
        return [outage]
    parts = next(csv.reader([outage]), []) if isinstance(outage, str) else outage
    if not isinstance(parts, Sequence) or len(parts) != 3:
        raise InputError("give a machine and two times, as MACHINE,FROM,TO")
    machine, machines = str(parts[0]).strip(), [m for k in instance.stages for m in k.machines]
    if machine not in machines:
        raise InputError(unknown("machine", machine, machines))
    start, end = (time_in(x, instance.clock, dates, up=x is parts[2]) for x in parts[1:])
    if end <= start:
        raise InputError("it must end after it starts")
    return [Downtime(machine, max(start, 0), end)] if end > 0 else []
