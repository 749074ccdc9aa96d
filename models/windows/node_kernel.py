"""What the search works on: the shop as arrays, and a node's windows. Compiled.

A task runs on one of its *options*, each a group of like machines. Some time after it starts, it
hands its batch over at the option's *outlet*. From there a *passage* leads to some options of the
job's next task, within a least and a greatest wait, by way of a *store*: a pool of like bins, or
none. A job enters by an outlet of its own, and its last outlet is its completion.

An option's *window* is the set of starts that a node still allows it, with a bit for each.
"""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES

Array = NDArray[Any]

# As NumPy's integers, or Numba would compile a function afresh for each constant that it is passed.
NONE, ZERO = cast(int, np.int64(-1)), cast(int, np.int64(0))
NEVER = cast(int, np.int64(2**29))  # later than any time, and dearer than any route
FIRST, LAST = 0, 1  # the columns of a table of ranges


def record(*names: str) -> np.dtype[Any]:
    return np.dtype((np.record, [(name, np.int64) for name in names]))


# The parts of a job, a task or a group run from `first_x` up to, and not including, `stop_x`.
JOB = record("first_task", "stop_task", "entry", "drop_cost")
TASK = record(
    "job",
    *("first_option", "stop_option", "first_passage", "stop_passage", "first_store", "stop_store"),
    "waits_freely",  # Its one passage costs nothing, and allows any wait and any option.
)
OPTION = record(
    "task",
    "row",
    "holds",  # a machine of its row, for so long
    "outlet",
    "hands_over",  # so long after its start
    "frees_bin",  # likewise
)
PASSAGE = record("outlet", "store", "row", "least", "most", "targets")  # a bit for each option
STORE = record("task", "row")  # The task draws from it. One more row stands for no scarce bin.
ROW = record("idle")
GROUP = record("first_row", "stop_row", "size")
SPAN = record(  # what a node leaves to a task
    "first",  # start, on any option
    "last",
    "option",  # the only one that it has left, or NONE
    "store",  # likewise
    "ready",  # the first time at which the task before may hand over,
    "enters_by",  # and the last
    "frees_from",  # the first time at which it may free its bin
)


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


@inner
def is_open(ends: Array, option: int) -> bool:
    return bool(ends[option, FIRST] <= ends[option, LAST])


@inner
def drop_flag(layout: Layout, j: int) -> int:
    """The place in `may` that says whether job j may be dropped."""
    return len(layout.stores) + j


@inner
def word_of(time: int) -> int:
    """The first time in the same word of a window."""
    return time & -LANES


@large_inner
def strike(starts: Array, ends: Array, option: int, first: int, last: int) -> bool:
    """Take the starts from `first` to `last` out of a window. True if one of its ends moved."""
    low, high = ends[option, FIRST], ends[option, LAST]
    first, last = max(first, low), min(last, high)
    if first > last:
        return False
    for word in range(first // LANES, last // LANES + 1):
        begin, stop = max(first - word * LANES, 0), min(last + 1 - word * LANES, LANES)
        starts[option, word] &= (1 << LANES) - 1 - (1 << stop) + (1 << begin)
    return find_ends(starts, ends, option, last + 1 if first == low else low, high)


@large_inner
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
    if not is_open(ends, option) or (first <= ends[option, FIRST] and ends[option, LAST] <= last):
        return False
    strike(starts, ends, option, ZERO, first - 1)
    strike(starts, ends, option, last + 1, NEVER)
    return True
