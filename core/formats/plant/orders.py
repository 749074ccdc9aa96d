"""From a plant and a table of orders to an instance, in whole minutes."""

import warnings
from datetime import datetime, time, timedelta
from fractions import Fraction
from math import ceil, floor

from hfsolve.core.clock import minutes_until
from hfsolve.core.errors import InputError, InputNote, unknown
from hfsolve.core.formats.plant.description import Flour, Plant
from hfsolve.core.formats.tables.instances import JOB_NAMES
from hfsolve.core.formats.tables.table import Columns, Row, Table
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.schema import to_non_negative, to_positive

COLUMNS = Columns(
    {
        "job": JOB_NAMES,
        "product": "product name,flour,item",
        "tonnes": "quantity,qty,amount,size,t",
        "due": "due date,due by,deadline,date,due date and time,delivery,delivery date",
        "due_time": "time,delivery time",
        "release": "release date,ready,earliest start",
        "release_time": "",
        "weight": "",
    },
    needed=("product", "tonnes", "due"),
    numeric=("tonnes", "weight"),
)

ROUNDING = (
    "Run and start-up times are rounded up to whole minutes, batches up to whole kilograms, due "
    "times down and releases up. Where an operation's machines differ in start-up time or waste, "
    "the largest counts."
)


def instance_from(table: Table, plant: Plant, begin: str | None, name: str | None) -> Instance:
    if (clock := begin or plant.begin) is None:
        raise InputError(
            'orders need the moment when work can begin, as in --begin "2026-04-06 06:00"'
        )
    if (unit := table.unit("tonnes")) not in (None, "tonnes", "kg"):
        raise InputError(f"the column {table.headings['tonnes']!r} must be in tonnes or kg")
    table.expect(plant.product_named)
    jobs: dict[str, tuple[Row, Job]] = {}
    for number, row in enumerate(table.rows, start=1):
        job = _job(row, row.text("job") or f"#{number}", plant, clock, 1000 if unit == "kg" else 1)
        if (earlier := jobs.setdefault(job.name, (row, job))[0]) is not row:
            raise row.error("job", f"row {earlier.number} has the same name")
    stages = [Stage(k, [m.name for m in plant.machines if m.stage == k]) for k in plant.stages]
    bins = None if plant.bins is None else plant.storage()
    listed = [job for _, job in jobs.values()]
    return Instance(stages, listed, name=name, flow="continuous", bins=bins, clock=clock)


def _job(row: Row, name: str, plant: Plant, clock: str, per_tonne: int) -> Job:
    if (product := plant.product_named.get(row.text("product"))) is None:
        raise row.error("product", unknown("product", row.text("product"), plant.product_named))
    if product.stage is None:
        raise row.error("product", f"{product.name} is a raw material, which no stage makes")
    tonnes = Fraction(exact(row.amount("tonnes", to_positive)), per_tonne)
    due, release = _moment(row, "due", timedelta(days=1)), _moment(row, "release", timedelta(0))
    assert due
    weight = row.amount("weight", to_non_negative)
    return Job(
        name,
        operations_for(plant, product, tonnes),
        release=max(ceil(minutes_until(clock, release)), 0) if release else 0,
        due=floor(minutes_until(clock, due)),
        weight=1 if weight is None else weight,
    )


def _moment(row: Row, column: str, all_day: timedelta) -> datetime | None:
    """A date with no time of day counts as `all_day` after its midnight."""
    day, hour = row.moment(column), row.time_of_day(f"{column}_time")
    if day is None:
        if hour is not None:
            raise row.error(f"{column}_time", "there is a time, but no date")
        return None
    midnight = datetime.combine(day, time())
    # A workbook keeps a bare date as its midnight.
    if isinstance(day, datetime) and (day > midnight or isinstance(row.values[column], str)):
        if hour is not None and day not in (midnight, midnight + hour):
            raise row.error(f"{column}_time", f"the date has another time of day, {day:%H:%M}")
        return day if hour is None else midnight + hour
    if hour is None and all_day:
        warnings.warn("a due date with no time means the end of that day", InputNote, stacklevel=2)
    return midnight + (all_day if hour is None else hour)


def operations_for(plant: Plant, product: Flour, tonnes: Exact) -> list[Operation]:
    """From the last back. Each makes what the next takes in, with its start-up waste: (4.1)."""
    operations = []
    for made in reversed(plant.route(product)):
        tonnes = Fraction(ceil(tonnes * 1000), 1000)
        machines = plant.makers(made)
        rates = {m.name: Fraction(exact(made.rates.get(m.name, m.rate)), 60) for m in machines}
        setup = max(ceil(exact(machine.startup)) for machine in machines)
        durations = {machine: setup + ceil(tonnes / rate) for machine, rate in rates.items()}
        assert made.stage
        operations.append(
            Operation(made.stage, durations, setup=setup, family=made.name, size=plain(tonnes))
        )
        waste = max(rates[machine.name] * exact(machine.startup) for machine in machines)
        tonnes = (tonnes + waste) * exact(made.input_per_tonne)
    return operations[::-1]
