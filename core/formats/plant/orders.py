"""From a plant and a table of orders to an instance."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cache
from math import ceil, floor
from typing import Any, NamedTuple

from hfsolve.core.background import Background
from hfsolve.core.clock import WEEK, minutes_until, show_moment
from hfsolve.core.errors import InputError, give_note, unknown
from hfsolve.core.formats.labels import free_name
from hfsolve.core.formats.plant.batches import Batches
from hfsolve.core.formats.plant.description import Plant
from hfsolve.core.formats.tables.instances import FIXED_COLUMNS, JOB_NAMES, check_fixed
from hfsolve.core.formats.tables.sheets import Unusable
from hfsolve.core.formats.tables.table import Columns, Row, Table, unit_named
from hfsolve.core.formats.times import outages_in
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact
from hfsolve.core.orders import NEVER_DUE
from hfsolve.core.parts import Fixed, Job, Operation
from hfsolve.core.schema import as_dict, to_non_negative, to_positive
from hfsolve.core.units import Units

COLUMNS = Columns(
    {
        "job": JOB_NAMES,
        "product": "product name,flour,item",
        "tonnes": "quantity,qty,amount,size,t",
        "unit": "units,uom,unit of measure",
        "due": "due date,due by,deadline,date,due date and time,delivery,delivery date",
        "due_time": "time,delivery time",
        "release": "release date,ready,earliest start",
        "release_time": "",
        "weight": "",
        **FIXED_COLUMNS,
    },
    needed=("product", "tonnes", "due"),
    numeric=("tonnes", "weight"),
    may_be_empty=("due",),
    never_in_totals="product",
    keeps_others=True,
)

_PER_TONNE = {"tonnes": 1, "kg": 1000}
# Shifts are laid out for so many times the most work that one machine could be given.
_SLACK = 2


class _Line(NamedTuple):
    """A row of the table. Times are minutes from the beginning."""

    row: Row
    order: str
    product: str
    tonnes: Exact
    release: int
    due: int | None
    weight: float

    @property
    def terms(self) -> tuple[int, int | None, float]:
        """A line whose terms differ from those of its order is an order of its own."""
        return self.release, self.due, self.weight


def instance_from(
    table: Table, plant: Plant, begin: str | None, name: str | None, **flags: Any
) -> Instance:
    """The `flags` are those that a Background keeps, such as `split_orders`."""
    if (clock := begin or plant.begin) is None:
        raise InputError(
            'orders need the moment when work can begin, as in --begin "2026-04-06 06:00"'
        )
    if table.unit("tonnes") not in (None, *_PER_TONNE):
        raise InputError(f"the column {table.headings['tonnes']!r} must be in tonnes or kg")
    table.expect(plant.product_named)
    rows = enumerate(_without_bare_total(table.rows), start=1)
    lines = [_line(row, row.text("job") or f"#{number}", plant, clock) for number, row in rows]
    undated = [line.order for line in lines if line.due is None]
    if 0 < len(undated) < len(lines):
        give_note(f"an order with no due date is never late: {', '.join(undated)}")
        lines = [x._replace(due=NEVER_DUE) if x.due is None else x for x in lines]
    background = Background(plant=as_dict(plant), **flags)
    batches = Batches(plant, background)
    if background.shared_bins and not plant.bins:
        give_note("the plant has no bins to share")
    if background.shared_startups:
        stages = " and ".join(batches.shared) or "no stage, as each that has one draws from a bin"
        give_note(f"successive batches of one flour share a start-up at {stages}")
    lines = [_after_first_startup(line, batches) for line in lines]
    jobs = list(_jobs(lines, batches, clock, background.split_orders))
    instance = Instance(
        batches.stages,
        jobs,
        name=name,
        flow="continuous",
        bins=batches.bins,
        clock=clock,
        background=replace(background, columns=_other_columns(lines, jobs)),
    )
    return with_calendar(instance, plant)


def with_calendar(instance: Instance, plant: Plant) -> Instance:
    """With the plant's own outages, and its closed hours for as long as the work could take."""
    outages = outages_in(instance, [(m.name, *times) for m in plant.machines for times in m.down])
    background = instance.background
    if plant.weeks and instance.clock:
        load = Counter[str]()
        for operation in (op for job in instance.jobs for op in job.operations if not op.fixed):
            load.update(instance.durations(operation))
        given = [instance.freeze_until, *(job.release for job in instance.jobs)]
        given += [op.fixed.start for job in instance.jobs for op in job.operations if op.fixed]
        given += [outage.end for outage in (*outages, *background.outages)]
        open_minutes = min(week.open_minutes for week in plant.weeks.values())
        weeks = ceil(_SLACK * max(load.values(), default=0) / open_minutes) + 1
        background = replace(background, shifts_until=(until := max(given) + weeks * WEEK))
        for machine, week in plant.weeks.items():
            outages += week.outages(machine, instance.clock, until)
    if not outages:
        return instance
    downtime = dict.fromkeys([*(instance.downtime or ()), *outages])
    return replace(instance, downtime=list(downtime), background=background)


def _other_columns(lines: Sequence[_Line], jobs: Sequence[Job]) -> dict[str, dict[str, Any]]:
    """By order, what the table says of it that plays no part in the plan."""
    columns: dict[str, dict[str, Any]] = {}
    orders = {job.order for job in jobs}
    for line in lines:
        apart = f"{line.order} ({line.product})"
        own = columns.setdefault(apart if apart in orders else line.order, {})
        for title, cell in line.row.others.items():
            heading = _in_words(title)
            value = cell if isinstance(cell, int | float) else _in_words(cell)
            if own.get(heading, "") in ("", value):
                own[heading] = value
            elif value != "":
                own[heading] = f"{own[heading]}; {value}"
    return {order: own for order, own in columns.items() if own}


def _in_words(cell: object) -> str:
    """On one line, and with no control character, which a workbook can't hold."""
    if isinstance(cell, Unusable):
        return cell.what
    text = show_moment(cell) if isinstance(cell, datetime) else str(cell)
    return re.sub(r"[\x00-\x1f]+", " ", text)


def _without_bare_total(rows: Sequence[Row]) -> Sequence[Row]:
    """A last row that has only the sum of the amounts."""
    *others, last = rows
    if others and [column for column, cell in last.values.items() if cell != ""] == ["tonnes"]:
        total = sum(exact(row.amount("tonnes")) for row in others)
        if round(exact(last.amount("tonnes")) - total, 3) == 0:
            give_note(f"row {last.number} is a total, and is skipped")
            return others
    return rows


def _line(row: Row, order: str, plant: Plant, clock: str) -> _Line:
    if (product := plant.product_named.get(row.text("product"))) is None:
        raise row.error("product", unknown("product", row.text("product"), plant.product_named))
    if product.stage is None:
        raise row.error("product", f"{product.name} is a raw material, which no stage makes")
    due, release = _moment(row, "due", timedelta(days=1)), _moment(row, "release", timedelta(0))
    weight = row.amount("weight", to_non_negative)
    return _Line(
        row,
        order,
        product.name,
        Fraction(exact(row.amount("tonnes", to_positive)), _PER_TONNE[_unit(row)]),
        release=max(ceil(minutes_until(clock, release)), 0) if release else 0,
        due=floor(minutes_until(clock, due)) if due else None,
        weight=1 if weight is None else weight,
    )


def _unit(row: Row) -> str:
    heading = row.table.headings["tonnes"]
    stated = row.table.unit("tonnes") or ("tonnes" if unit_named(heading) == "tonnes" else None)
    if (given := row.text("unit")) is None:
        return stated or "tonnes"
    if (unit := unit_named(given)) not in _PER_TONNE:
        raise row.error("unit", f"an amount must be in tonnes or kg, not {given!r}")
    if stated not in (None, unit):
        raise row.error("unit", f"it says {given!r}, but the amount's column is {heading!r}")
    return unit


def _moment(row: Row, column: str, all_day: timedelta) -> datetime | None:
    """A date with no time of day counts as `all_day` after its midnight."""
    day, hour = row.moment(column), row.time_of_day(f"{column}_time")
    if day is None:
        if hour is not None:
            raise row.error(f"{column}_time", "there is a time, but no date")
        return None
    midnight = datetime.combine(day, time())
    if isinstance(day, datetime):
        if hour is not None and day not in (midnight, midnight + hour):
            raise row.error(f"{column}_time", f"the date has another time of day, {day:%H:%M}")
        return day if hour is None else midnight + hour
    if hour is None and all_day:
        give_note("a due date with no time means the end of that day")
    return midnight + (all_day if hour is None else hour)


def _after_first_startup(line: _Line, batches: Batches) -> _Line:
    """A machine's first batch has none before it with which to share a start-up."""
    first = batches.plant.route(batches.plant.product_named[line.product])[0]
    return line._replace(release=max(line.release, batches.shared.get(first.stage or "", 0)))


def _jobs(lines: Sequence[_Line], batches: Batches, clock: str, split: bool) -> Iterator[Job]:
    """A later line of an order is named for its product, and a batch is numbered."""
    products, taken = batches.plant.product_named, {line.order for line in lines}
    amounts = cache(lambda product, tonnes: batches.split(products[product], tonnes))
    firsts: dict[str, _Line] = {}

    def unused(name: str) -> str:
        taken.add(name := free_name(name, lambda own: own in taken))
        return name

    for line in lines:
        name = order = line.order
        if (first := firsts.setdefault(order, line)) is not line:
            name = unused(f"{order} ({line.product})")
            order = order if line.terms == first.terms else name
            give_note(
                f"rows {first.row.number} and {line.row.number} are lines of one order, "
                f"{line.order}; the second is called {name}"
            )
        sizes = amounts(line.product, line.tonnes) if split else [line.tonnes]
        if sizes[1:]:
            give_note(
                f"{name} is split into {len(sizes)} batches of {Units(clock).amount(sizes[0])}"
            )
        for number, size in enumerate(sizes, start=1):
            operations = batches.operations(products[line.product], size)
            if long := batches.too_long(operations):
                cause = f"its run at {long.stage} is longer than any shift; give --split-orders"
                raise line.row.error("tonnes", cause)
            own = unused(f"{name}/{number}") if sizes[1:] else name
            yield Job(
                own,
                _with_fixed(operations, line.row, clock) if number == 1 else operations,
                release=line.release,
                due=line.due,
                weight=line.weight,
                part_of=None if own == order else order,
            )


def _with_fixed(operations: list[Operation], row: Row, clock: str) -> list[Operation]:
    """The machine tells which of the order's operations is fixed."""
    machine, bin = row.text("fixed_machine"), row.text("fixed_bin")
    start = _moment(row, "fixed_start", timedelta(0))
    given = [key for key, x in {"machine": machine, "start": start, "bin": bin}.items() if x]
    if not given:
        return operations
    check_fixed(row, given)
    assert start
    if (minutes := ceil(minutes_until(clock, start))) < 0:
        raise row.error("fixed_start", "it is before work can begin")
    usable = {m: op for op in operations if isinstance(op.duration, dict) for m in op.duration}
    if machine not in usable:
        raise row.error("fixed_machine", f"for this product, {unknown('machine', machine, usable)}")
    fixed = Fixed(machine, minutes, bin)
    return [replace(op, fixed=fixed) if op is usable[machine] else op for op in operations]
