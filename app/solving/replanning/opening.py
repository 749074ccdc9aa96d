"""Opening a plan's file, and today's orders as the plan's own were opened."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hfsolve import data
from hfsolve.answers import read_schedule
from hfsolve.core.closures import without_stand_ins
from hfsolve.core.errors import InputError, InputNote
from hfsolve.core.formats import conversion, files
from hfsolve.core.formats.detection import is_table, text_of
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.plans.carried import carried_instance, carried_plan, plan_in
from hfsolve.core.formats.plans.record import SavedPlan
from hfsolve.core.formats.plant.description import Plant
from hfsolve.core.formats.reading import PLANT_FLAGS, read, read_entry
from hfsolve.core.formats.tables import instances, schedules
from hfsolve.core.formats.tables.sheets import ways_to_read
from hfsolve.core.formats.tables.table import Dialect, read_table
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import scheduled_operations

_DIALECT = ("encoding", "decimal", "dates")
_RULES = ("permutation", "blocking", "no_wait")
# With any other key, a shop has more to it than a table can say.
_KEYS_OF_A_PLAIN_SHOP = {"format", "name", "stages", "machines", *_RULES}


def opened(
    source: Instance | FilePath, plan: Any, reading: Mapping[str, Any]
) -> tuple[Instance, Any, list[str]]:
    """Either may be a path. `reading` has keywords of `read`, which win over what the plan carries.

    A plan that is read comes back as a SavedPlan, unless it has only sequences. With notes.
    """
    dialect = Dialect(**{key: reading.get(key) for key in _DIALECT})
    path = plan if isinstance(plan, str | Path) or hasattr(plan, "__fspath__") else None
    if path is not None:
        with files.about(path):
            plan = carried_plan(path, text_of(path, dialect.encoding), dialect)
    elif isinstance(plan, Mapping) and "plan" in plan:
        plan = SavedPlan.in_result(plan)
    earlier = plan.instance if isinstance(plan, SavedPlan) else getattr(plan, "_instance", None)
    instance = source if isinstance(source, Instance) else _as_before(source, earlier, reading)
    if path is not None and plan is None:
        plan = _bare(path, instance, dialect)
    return instance, plan, _differences(instance, earlier) if earlier else []


def _bare(path: FilePath, instance: Instance, dialect: Dialect) -> Any:
    """Whole rows are taken under the names that they have, whichever jobs are listed today."""
    with files.about(path):
        text, plan = text_of(path, dialect.encoding), None
        if text is None:
            plan = plan_in(path, ways_to_read(path, None, None), instance.clock, dialect, instance)
    with suppress(InputError):
        if plan is None and (text is None or is_table(path, text, schedules.COLUMNS)):
            table = read_table(path, text, schedules.COLUMNS, dialect)
            plan = SavedPlan(scheduled_operations(schedules.records_from(table, instance.clock)))
        elif plan is None and text is not None:
            document = files.parse_json(text)
            plan = SavedPlan.in_result(
                document if isinstance(document, dict) else {"operations": document}
            )
    if plan and {row.stage for row in plan.planned} & {stage.name for stage in instance.stages}:
        return plan
    return read_schedule(
        path, instance=instance, **{key: getattr(dialect, key) for key in _DIALECT}
    )


def _as_before(source: FilePath, earlier: Instance | None, reading: Mapping[str, Any]) -> Instance:
    if earlier is None:
        return read(source, **reading)
    with files.about(source):
        is_file = Path(source).is_file()
        if is_file and carried_instance(source, text_of(source, reading.get("encoding"))):
            raise InputError("this is a plan; give today's orders first, and then the plan")
    given, background = {key: value for key, value in reading.items() if value}, earlier.background
    if background.plant is None or "shop" in given:
        given |= {rule: True for rule in _RULES if getattr(earlier, rule)}
        is_described = {"shop", "plant"} & given.keys()
        if not is_described and _needs_its_shop(source, shop := _shop_of(earlier), given):
            given["shop"] = shop
        return read_entry(source, **given).instance
    flags = {flag: getattr(background, flag) for flag in PLANT_FLAGS}
    given = {"begin": earlier.clock, **flags, **given}
    if "plant" in given or files.is_bundled(source, "example", data.EXAMPLES):
        return read(source, **given)
    return read_entry(source, **given, plant=Plant.from_dict(background.plant)).instance


def _needs_its_shop(source: FilePath, shop: Mapping[str, Any], given: Mapping[str, Any]) -> bool:
    """Whether today's file is a table that, by itself, would lose some of the plan's shop.

    One that brings new machines to a plain shop is read by itself.
    """
    with files.about(source):
        text = text_of(source, given.get("encoding")) if Path(source).is_file() else "{"
    is_plain = set(shop).union(*shop["stages"]) <= _KEYS_OF_A_PLAIN_SHOP
    if not is_plain and (text is None or is_table(source, text, instances.COLUMNS)):
        return True
    if (in_the_shop := _machines_in(source, **given, shop=shop)) is None:
        return False
    if not is_plain:
        return True
    alone = _machines_in(source, **given)
    return alone is None or not in_the_shop <= alone


def _machines_in(source: FilePath, **reading: Any) -> set[tuple[str, str]] | None:
    """Each stage with each of its machines, or None if the file can't be read so."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputNote):
        stages = read_entry(source, **reading).instance.stages
        return {(stage.name, machine) for stage in stages for machine in stage.machines}
    return None


def _shop_of(earlier: Instance) -> dict[str, Any]:
    """Without what replanning has put into it."""
    shop, given = without_stand_ins(earlier), earlier.background.outages
    standing = [outage for outage in shop.downtime or () if outage not in given]
    closed = {outage.machine for outage in given}
    bins = [replace(b, occupied_until=0) if b.name in closed else b for b in shop.bins or ()]
    shop = replace(shop, downtime=standing or None, freeze_until=0, bins=bins or shop.bins)
    return conversion.shop_of(shop)


def _differences(instance: Instance, earlier: Instance) -> list[str]:
    now, then, notes = instance.background, earlier.background, []
    if now.plant and then.plant and Plant.from_dict(now.plant) != Plant.from_dict(then.plant):
        notes.append("The plant that is given takes the place of the plan's.")
    for flag in PLANT_FLAGS if now.plant and then.plant else ():
        if getattr(now, flag) != getattr(then, flag):
            words = f"{'with' if getattr(now, flag) else 'without'} --{flag.replace('_', '-')}"
            notes.append(f"Unlike the plan, the orders were read {words}.")
    return notes
