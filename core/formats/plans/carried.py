"""What a plan's file carries, whether it is a workbook or JSON."""

from hfsolve.core.formats import files
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.plans.record import PLAN_FORMAT, SavedPlan
from hfsolve.core.formats.plans.workbook import record_in, saved_plan
from hfsolve.core.formats.tables.sheets import ways_to_read
from hfsolve.core.formats.tables.table import Dialect
from hfsolve.core.instance import Instance


def carried_plan(path: FilePath, text: str | None, dialect: Dialect) -> SavedPlan | None:
    """`text` is None for a workbook. None if the file carries nothing."""
    if text is None:
        return saved_plan(path, ways_to_read(path, None, None), dialect)
    if text.lstrip().startswith("{") and f'"{PLAN_FORMAT.partition("/")[0]}/' in text:
        document = files.parse_json(text)
        return SavedPlan.in_result(document) if "plan" in document else None
    return None


def carried_instance(path: FilePath, text: str | None) -> Instance | None:
    """That of which the file is a plan. No edit of the plan plays a part."""
    if text is None:
        return SavedPlan.from_dict(record).instance if (record := record_in(path)) else None
    return plan.instance if (plan := carried_plan(path, text, Dialect())) else None
