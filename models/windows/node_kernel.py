"""What the search works on: the shop as arrays, and a node's windows. Compiled.

A task runs on one of its *options*, each a group of like machines. Some time after it starts, it
hands its batch over at the option's *outlet*. From there a *passage* leads to some options of the
job's next task, within a least and a greatest wait, by way of a *store*: a pool of like bins, or
none. A job enters by an outlet of its own, and its last outlet is its completion.

An option's *window* is the set of starts that a node still allows it, with a bit for each.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES

Array = NDArray[Any]

NONE = -1
NEVER = 2**29  # later than any time, and dearer than any route
FIRST, LAST = 0, 1  # the columns of a table of ranges


def record(kind: type, names: str, **others: type) -> np.dtype[Any]:
    return np.dtype((np.record, [*others.items(), *((name, kind) for name in names.split())]))


# The parts of a job or a task run from `first_x` up to, and not including, `stop_x`.
JOB = record(np.int64, "first_task stop_task entry drop_cost")
TASK = record(
    np.int32,
    "job first_option stop_option first_passage stop_passage first_store stop_store"
    " waits_freely",  # It has one passage, which costs nothing and allows any wait.
)
OPTION = record(
    np.int32,
    "task row holds outlet"  # It `holds` a machine of its row for so long.
    " hands_over frees_bin",  # so long after its start
)
PASSAGE = record(np.int32, "outlet store row least most", targets=np.int64)  # a bit for each target
STORE = record(np.int32, "task row")  # The task draws from it. The last row is for no scarce bin.
ROW = record(np.int32, "idle")
GROUP = record(np.int32, "first_row stop_row size")


class Layout(NamedTuple):
    """The shop, with time counted from its first release. Rows and groups are a `Network`'s."""

    jobs: Array
    tasks: Array
    options: Array
    passages: Array
    stores: Array
    rows: Array
    groups: Array
    backwards: Array  # the tasks, with the last stage's first
    costs: Array  # by job and completion, above the least that the job can cost
    dearest: int  # A higher price could overflow.
    times: int  # In prices, a cost c is worth c * times // over.
    over: int


class Node(NamedTuple):
    """With one more dimension in front, these arrays hold many nodes."""

    starts: Array  # by option: its window, in words of sixteen bits
    ends: Array  # by option: the FIRST and LAST start in its window, or NEVER and NONE
    may: Array  # by store, whether it may be used; then by job, whether it may be dropped
    prices: Array  # by row and time
    choices: Array  # what the routes said of each way to split the node


SPAN = record(
    np.int32,
    "first last"  # of the task's starts, on any option
    " option"  # the only one that it has left, or NONE
    " store"  # likewise
    " ready enters_by"  # the first and last time at which the task before may hand over
    " frees_from",  # the first time at which it may free its bin
)


@inner
def node_at(nodes: Node, slot: int) -> Node:
    return Node(
        nodes.starts[slot],
        nodes.ends[slot],
        nodes.may[slot],
        nodes.prices[slot],
        nodes.choices[slot],
    )


@inner
def is_open(ends: Array, option: int) -> bool:
    return bool(ends[option, FIRST] <= ends[option, LAST])


@inner
def word_of(time: int) -> int:
    """The first time in the same word of a window."""
    return time & -LANES


@large_inner
def strike(starts: Array, ends: Array, option: int, first: int, last: int) -> bool:
    """Take the starts from `first` to `last` out of a window. True if one of its ends moved."""
    low, high = int(ends[option, FIRST]), int(ends[option, LAST])
    first, last = max(first, low), min(last, high)
    if first > last:
        return False
    for word in range(first // LANES, last // LANES + 1):
        begin, stop = max(first - word * LANES, 0), min(last + 1 - word * LANES, LANES)
        starts[option, word] &= (1 << LANES) - 1 - (1 << stop) + (1 << begin)
    return find_ends(starts, ends, option, last + 1 if first == low else low, high)


@inner
def find_ends(starts: Array, ends: Array, option: int, low: int, high: int) -> bool:
    """The window has lost starts, and has none outside these two. True if one of its ends moved."""
    while low <= high and not int(starts[option, low // LANES]) >> low % LANES & 1:
        low += 1
    while low <= high and not int(starts[option, high // LANES]) >> high % LANES & 1:
        high -= 1
    if low > high:
        low, high = NEVER, NONE
    moved = low != ends[option, FIRST] or high != ends[option, LAST]
    ends[option, FIRST], ends[option, LAST] = low, high
    return bool(moved)


@inner
def keep(starts: Array, ends: Array, option: int, first: int, last: int) -> bool:
    """Leave only the starts from `first` to `last`. True if there were others."""
    if first <= ends[option, FIRST] and ends[option, LAST] <= last:
        return False
    return strike(starts, ends, option, 0, first - 1) | strike(
        starts, ends, option, last + 1, NEVER
    )
