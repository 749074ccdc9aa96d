"""The bound of one node: propagate, improve the prices, and strike out what is too dear. Compiled.

A child starts from its parent's prices, and needs only some dozens of steps to mend them. Those
that it hands down are the average of its steps, even if their bound is not the best that it saw.
"""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES, load, store
from hfsolve.models.windows.cheapest_kernel import (
    Tables,
    cheapest_routes,
    strike_dear_starts,
    trace,
)
from hfsolve.models.windows.choice_kernel import survey
from hfsolve.models.windows.node_kernel import NONE, Array, Layout, Node, record
from hfsolve.models.windows.price_kernel import Ascent, charge, move, turn
from hfsolve.models.windows.propagation_kernel import Timetable, propagate
from hfsolve.models.windows.tuning import Tuning

LABEL = record(  # of a node
    "is_open",
    "depth",
    "bound",  # in prices
    "estimate",  # the bound at the node's own prices, which may be lower
)
TALLY = record(
    "upper",  # the value to beat, above the least that the jobs can cost
    "nodes",
    "effort",
    "dive_effort",  # a part of that, as is the next
    "rounding_effort",
    "diving",  # the slot at which a dive goes on, or NONE
)

_STEPS_PER_PROPAGATION = 2  # It takes about the effort of so many steps of the prices.
_PROPAGATIONS_PER_NODE = 4  # likewise, all that a node needs besides its steps
_SMOOTHING = 0.2  # the weight of a step's own excess, in the measure of the steps' length
_LEAST_AIM = 0.05  # in units


class Workspace(NamedTuple):
    """One thread's."""

    table: Timetable
    tables: Tables
    ascent: Ascent
    routes: Array  # by step of the prices, and task
    scores: Array  # by choice
    best: Array  # by task: the schedule of value `upper`, if this thread found it
    tally: Array  # one record


@inner
def limit_for(layout: Layout, upper: int) -> int:
    """A node with a higher bound has no schedule that beats `upper`."""
    return (upper - 1) * layout.times // layout.over


@large_inner
def bound(
    layout: Layout, tuning: Tuning, node: Node, labels: Array, slot: int, work: Workspace
) -> bool:
    """False if the node has no schedule that beats `upper`. Otherwise its choices are filled in."""
    label, tally, spans = labels[slot], work.tally[0], work.table.spans
    tables, ascent = work.tables, work.ascent
    limit, end = limit_for(layout, tally.upper), propagate(layout, node, work.table)
    effort = step_effort(layout, spans, end)
    tally.effort += _PROPAGATIONS_PER_NODE * propagation_effort(effort)
    if end == NONE:
        return False
    for row in range(len(layout.rows)):
        for time in range(0, end + 1, LANES):
            store(ascent.prices, row, time, load(node.prices, row, time))
            store(ascent.direction, row, time, 0.0)
    pace, slowing, square = tuning.pace, tuning.last_pace ** (1 / tuning.steps), 0.0
    for step in range(tuning.steps + 1):
        prices = ascent.prices if step < tuning.steps else node.prices  # The last are the average.
        income = charge(layout, prices, ascent, tables.paid, tables.changes, end)
        spent = cheapest_routes(layout, node, spans, tables)
        tally.effort += effort
        label.estimate = spent - income
        label.bound = max(label.bound, label.estimate)
        if spent == NONE or label.bound > limit:
            return False
        trace(layout, node, spans, tables, work.routes[step % len(work.routes)])
        if step < tuning.steps:
            own = max(
                turn(layout, ascent, tables.changes, tuning.momentum, tuning.together, end), 1
            )
            square += (own - square) * (_SMOOTHING if step else 1)
            aim = tuning.gap_share * (limit - label.bound) + _LEAST_AIM * tuning.unit
            weight = min(tuning.recency / (step + 1), 1.0)
            move(layout, ascent, node.prices, pace * min(aim, tuning.unit) / square, weight, end)
            pace *= slowing
    strike_dear_starts(layout, node, spans, tables, limit - label.estimate)
    if propagate(layout, node, work.table) == NONE:
        return False
    survey(layout, node, spans, work.routes[: tuning.steps + 1])
    return True


@large_inner
def step_effort(layout: Layout, spans: Array, end: int) -> int:
    """Roughly the words that one step of the prices goes through."""
    words = 0
    for g in range(len(layout.groups)):
        rows = layout.groups[g].stop_row - layout.groups[g].first_row
        words += (2 if rows == 1 else 5 * rows) * (end // LANES + 1)
    for t in range(len(layout.tasks)):
        task, span = layout.tasks[t], spans[t]
        passes = 1 + task.stop_option - task.first_option
        if not task.waits_freely:
            passes += 2 * (task.stop_passage - task.first_passage)
        words += passes * (max(span.last - span.first, 0) // LANES + 3)
    return words


@inner
def propagation_effort(effort_of_step: int) -> int:
    return _STEPS_PER_PROPAGATION * effort_of_step
