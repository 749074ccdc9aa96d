"""The changeovers that both searches allow for. An option is a task on one of its machines."""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner
from hfsolve.heuristics.search.goal_kernel import ANY, Integers


class Changeovers(NamedTuple):
    """All but `times` are by option. A machine's state is the `family` of its last option."""

    family: Integers  # with a table, where the family's row begins in `times`
    column: Integers  # ANY on a machine with no table
    idle: Integers  # with a table, before the first task; without, between two families
    times: Integers  # every table, row after row


@inner
def idle_before(changeovers: Changeovers, state: int, option: int) -> int:
    """`state` is −1 on a machine that has run nothing yet."""
    idle, column = changeovers.idle[option], changeovers.column[option]
    if column == ANY:
        return int(idle * (state >= 0 and state != changeovers.family[option]))
    return int(idle if state < 0 else changeovers.times[state + column])
