"""Branch and bound on time windows, over the prices. Compiled.

A node allows each task a window of starts. To *bound* it is to propagate the rules, improve its
parent's prices, and strike out the starts that have become too dear. To *split* it is to bound both
sides of a few promising choices, and keep the pair that gains most. Halving a window in the middle
of the schedule moves the bound at once, where placing tasks from the left moves it only near the
leaves. Now and then a node is *rounded* to a schedule, by starting each task in turn.

The node with the least bound goes next, which raises the bound of the whole tree. Some of the work
goes to *dives*, which follow the better child down and so come upon schedules.
"""

from typing import NamedTuple

import numpy as np

from hfsolve.core.runtime.compilation import inner, kernel, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES, load, store
from hfsolve.models.windows.cheapest_kernel import (
    Tables,
    cheapest_routes,
    strike_dear_starts,
    trace,
)
from hfsolve.models.windows.choice_kernel import (
    USUAL,
    PseudoCosts,
    decide,
    learn,
    pseudo_cost,
    rank,
    survey,
)
from hfsolve.models.windows.node_kernel import (
    FIRST,
    NEVER,
    NONE,
    Array,
    Layout,
    Node,
    is_open,
    node_at,
    record,
)
from hfsolve.models.windows.price_kernel import Market, charge, move, turn
from hfsolve.models.windows.propagation_kernel import Timetable, propagate
from hfsolve.models.windows.tuning import Tuning

ROOM = 4  # the free slots that a split needs: for the best pair of children, and for the next

LABEL = record(
    np.int64,
    "is_open depth"
    " bound"  # in prices
    " estimate",  # the bound at the node's own prices, which may be lower
)
TALLY = record(
    np.int64,
    "upper"  # the value to beat, above the least that the jobs can cost
    " effort dive_effort rounding_effort nodes"
    " diving",  # the slot at which a dive goes on, or NONE
)


class Workspace(NamedTuple):
    """One thread's."""

    table: Timetable
    tables: Tables
    market: Market
    routes: Array  # by step of the prices, and task
    scores: Array  # by choice
    best: Array  # by task: the schedule of value `upper`, if this thread found it
    tally: Array  # one record


@kernel
def search(
    layout: Layout,
    tuning: Tuning,
    nodes: Node,
    labels: Array,
    known: PseudoCosts,
    work: Workspace,
    hand: Array,
    effort: int,
    deepest_first: bool,
) -> None:
    """Work on the slots in `hand`, until the effort is spent or they are all free or all full.

    With no probes allowed, it bounds its first node once more and doesn't split it.
    """
    tally = work.tally[0]
    if not tuning.probes:
        labels[hand[0]].is_open = _bound(layout, tuning, nodes, labels, work, hand[0])
        return
    until = tally.effort + effort
    while tally.effort < until:
        slot = _next_node(labels, hand, tally.diving, deepest_first)
        if slot == NONE:
            return
        dives = slot == tally.diving or tally.dive_effort < tuning.dive_share * tally.effort
        began, better = tally.effort, NONE
        if labels[slot].bound <= _limit(layout, tally.upper):
            better = _split(layout, tuning, nodes, labels, known, work, hand, slot)
            tally.nodes += 1
        labels[slot].is_open = False
        tally.diving = better if dives else NONE
        tally.dive_effort += dives * (tally.effort - began)


@inner
def _limit(layout: Layout, upper: int) -> int:
    """A node with a higher bound has no better schedule."""
    return (upper - 1) * layout.times // layout.over


@inner
def _next_node(labels: Array, hand: Array, diving: int, deepest_first: bool) -> int:
    """NONE if no node is open, or if there is no room for its children."""
    best, least, free = NONE, 0, 0
    for slot in hand:
        label = labels[slot]
        key = -(2**62) if slot == diving else -label.depth if deepest_first else label.bound
        if not label.is_open:
            free += 1
        elif best == NONE or key < least:
            best, least = slot, key
    return best if free >= ROOM else NONE


@inner
def _split(
    layout: Layout,
    tuning: Tuning,
    nodes: Node,
    labels: Array,
    known: PseudoCosts,
    work: Workspace,
    hand: Array,
    slot: int,
) -> int:
    """Open the node's children. Gives the slot of the more promising, or NONE if it has none."""
    parent, tally, times = node_at(nodes, slot), work.tally[0], len(layout.tasks)
    rank(parent.choices, known, times, tuning.others_worth, work.scores)
    left = right = NONE
    best_score = -1.0
    for probe in range(tuning.probes):
        c = _take_best(work.scores)
        if c == NONE or (probe and known.probes[c, 0] >= tuning.reliable):
            break
        one = other = NONE
        score = 1.0
        for side in range(2):
            child, displaced = (
                _copy_to_free_slot(nodes, labels, hand, slot),
                parent.choices[c, side],
            )
            decide(layout, node_at(nodes, child), c, side, int(parent.choices[c, USUAL]))
            if _bound(layout, tuning, nodes, labels, work, child):
                gain = float(labels[child].estimate - labels[slot].estimate)
                one, other = child, one
            else:
                labels[child].is_open = False
                gap = float(_limit(layout, tally.upper) + 1 - labels[slot].estimate)
                gain = max(gap, pseudo_cost(known, c, side, times) * displaced)
            learn(known, c, side, times, gain, displaced)
            score *= max(gain, tuning.least_gain * tuning.unit)
        if other == NONE or score > best_score:
            left, right, one, other, best_score = one, other, left, right, score
        for loser in (one, other):
            if loser != NONE:
                labels[loser].is_open = False
        if right == NONE:  # A side is refuted, which is as much as a choice can do.
            break
    is_leaf = best_score < 0
    if is_leaf or (left != NONE and tally.rounding_effort < tuning.rounding_share * tally.effort):
        _round(layout, tuning, parent, work)
    return right if right != NONE and labels[right].estimate < labels[left].estimate else left


@inner
def _take_best(scores: Array) -> int:
    best, most = NONE, 0.0
    for c in range(len(scores)):
        if scores[c] > most:
            best, most = c, scores[c]
    if best != NONE:
        scores[best] = 0.0
    return best


@large_inner
def _copy_to_free_slot(nodes: Node, labels: Array, hand: Array, parent: int) -> int:
    place = 0
    while labels[hand[place]].is_open:
        place += 1
    child = int(hand[place])
    old, new = node_at(nodes, parent), node_at(nodes, child)
    for o in range(len(old.starts)):
        new.ends[o, 0], new.ends[o, 1] = old.ends[o, 0], old.ends[o, 1]
        for word in range(old.starts.shape[1]):
            new.starts[o, word] = old.starts[o, word]
    for flag in range(len(old.may)):
        new.may[flag] = old.may[flag]
    for row in range(len(old.prices)):
        for time in range(0, old.prices.shape[1], LANES):
            store(new.prices, row, time, load(old.prices, row, time))
    label = labels[child]
    label.is_open, label.depth, label.bound = True, labels[parent].depth + 1, labels[parent].bound
    return child


@large_inner
def _bound(
    layout: Layout, tuning: Tuning, nodes: Node, labels: Array, work: Workspace, slot: int
) -> bool:
    """False if the node has no schedule that beats `upper`."""
    node, label, tally = node_at(nodes, slot), labels[slot], work.tally[0]
    spans, tables, market = work.table.spans, work.tables, work.market
    limit, end = _limit(layout, tally.upper), propagate(layout, node, work.table)
    tally.effort += tuning.propagation_steps * _step_effort(layout, spans, end)
    if end == NONE:
        return False
    for row in range(len(layout.rows)):
        for time in range(0, end + 1, LANES):
            store(market.prices, row, time, load(node.prices, row, time))
            store(market.direction, row, time, 0.0)
    effort, pace, square = _step_effort(layout, spans, end), tuning.pace, 0.0
    slowing = tuning.last_pace ** (1 / tuning.steps)
    for step in range(tuning.steps + 1):
        prices = market.prices if step < tuning.steps else node.prices  # The last are the average.
        income = charge(layout, prices, market, tables.paid, tables.changes, end)
        spent = cheapest_routes(layout, node, spans, tables)
        tally.effort += effort
        label.estimate = spent - income
        label.bound = max(label.bound, label.estimate)
        if spent == NONE or label.bound > limit:
            return False
        trace(layout, node, spans, tables, work.routes[step % len(work.routes)])
        if step < tuning.steps:
            excess = max(turn(layout, market, tables.changes, tuning.momentum, end), 1.0)
            square = 0.8 * square + 0.2 * excess if step else excess
            aim = min(tuning.unit, tuning.gap_share * (limit - label.bound) + tuning.unit / 20)
            weight = min(tuning.recency / (step + 1), 1.0)
            move(layout, market, node.prices, pace * aim / square, weight, end)
            pace *= slowing
    strike_dear_starts(layout, node, spans, tables, limit - label.estimate)
    if propagate(layout, node, work.table) == NONE:
        return False
    survey(layout, node, spans, work.routes[: tuning.steps + 1])
    return True


@inner
def _step_effort(layout: Layout, spans: Array, end: int) -> int:
    """Roughly the words that one step of the prices goes through."""
    words = 0
    for g in range(len(layout.groups)):
        rows = layout.groups[g].stop_row - layout.groups[g].first_row
        words += (2 if rows == 1 else 10 * rows) * (end // LANES + 1)
    for t in range(len(layout.tasks)):
        task, span = layout.tasks[t], spans[t]
        passes = task.stop_option - task.first_option
        if not task.waits_freely:
            passes += 3 * (task.stop_passage - task.first_passage)
        words += passes * (max(span.last - span.first, 0) // LANES + 4)
    return words


@large_inner
def _round(layout: Layout, tuning: Tuning, node: Node, work: Workspace) -> None:
    """Make the node's choices as its routes mostly did, from the left. That uses the node up."""
    spans, tally, choices = work.table.spans, work.tally[0], node.choices
    options = len(layout.tasks)
    stores = options + len(layout.options)
    jobs = stores + len(layout.stores)
    for j in range(len(layout.jobs)):
        if node.may[len(layout.stores) + j]:
            decide(layout, node, jobs + j, int(choices[jobs + j, USUAL] < 0.5), 0)
    while True:
        end = propagate(layout, node, work.table)
        effort = tuning.propagation_steps * _step_effort(layout, spans, end) // 4
        tally.effort += effort
        tally.rounding_effort += effort
        if end == NONE:
            return
        t = NONE
        for other in range(len(layout.tasks)):
            span, task = spans[other], layout.tasks[other]
            is_placed = span.first == span.last and span.option != NONE
            is_placed &= span.store != NONE or task.stop_store == task.first_store + 1
            if span.last != NONE and not is_placed:
                t = other if t == NONE or choices[other, USUAL] < choices[t, USUAL] else t
        if t == NONE:
            _record(layout, node, work)
            return
        task, best, likeliest = layout.tasks[t], NONE, NONE
        for o in range(task.first_option, task.stop_option):
            if is_open(node.ends, o) and (
                best == NONE or choices[options + o, USUAL] > choices[options + best, USUAL]
            ):
                best = o
        for s in range(task.first_store, task.stop_store):
            if node.may[s] and (
                likeliest == NONE or choices[stores + s, USUAL] > choices[stores + likeliest, USUAL]
            ):
                likeliest = s
        decide(layout, node, options + best, 0, 0)
        decide(layout, node, stores + likeliest, 0, 0)
        decide(layout, node, t, 0, int(node.ends[best, FIRST]))


@inner
def _record(layout: Layout, node: Node, work: Workspace) -> None:
    """The node has no choice left, and so is a schedule. Keep it if it is the best."""
    spans, tally, value = work.table.spans, work.tally[0], 0
    for j in range(len(layout.jobs)):
        span = spans[layout.jobs[j].stop_task - 1]
        if span.first == NEVER:
            value += layout.jobs[j].drop_cost
        else:
            value += layout.costs[j, span.first + layout.options[span.option].hands_over]
    if value < tally.upper:
        tally.upper = value
        for t in range(len(layout.tasks)):
            step, span = work.best[t], spans[t]
            step.start, step.option, step.store = span.first, span.option, span.store
