"""The changeovers that the searches allow for. An option is a task on one of its machines.

A machine's state is the `family` of its last option, or ANY if it has run nothing yet.
"""

from hfsolve.core.runtime.compilation import inner
from hfsolve.heuristics.search.goal_kernel import ANY, Integers
from hfsolve.heuristics.search.records import Record, fields

OPTION = fields(
    "machine",
    "duration",
    "family",  # with a table, where the family's row begins in `times`
    "column",  # of the table, or ANY on a machine with none
    "idle",  # with a table, before the first task; without, between two families
)


@inner
def idle_before(option: Record, state: int, times: Integers) -> int:
    """`times` has every table, row after row."""
    if option.column == ANY:
        return int(option.idle * (state != ANY and state != option.family))
    return int(option.idle if state == ANY else times[state + option.column])
