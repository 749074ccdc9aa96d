"""Reading a schedule, in whichever format its file has."""

from collections.abc import Sequence

from hfsolve.core.formats import files
from hfsolve.core.formats.detection import is_table, text_of
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables import schedules
from hfsolve.core.formats.tables.table import Dialect, read_table
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import ScheduledOperation, scheduled_operations
from hfsolve.core.sequences import Sequences, as_sequences


def read_schedule(
    path: FilePath,
    *,
    instance: Instance | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Sequence[ScheduledOperation] | Sequences:
    """Read a saved result's operations, or a schedule from elsewhere, as JSON or as a table.

    Args:
        path: The file.
        instance: The schedule's instance. A table whose times are dates needs it, for its clock.
        encoding: Of a file that is not Unicode, such as "cp1250".
        decimal: A table's decimal mark, "point" or "comma", where the table leaves it in doubt.
        dates: The order of a table's dates, "dmy" or "mdy", likewise.
        sheet: The name of the sheet to read, in a workbook.
    """
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    with files.about(path):
        text = text_of(path, encoding)
        if text is None or is_table(path, text, schedules.COLUMNS):
            table = read_table(path, text, schedules.COLUMNS, dialect)
            return schedules.schedule_from(table, instance.clock if instance else None)
        document = files.parse_json(text)
        return as_sequences(document) or scheduled_operations(document)
