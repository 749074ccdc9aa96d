"""Branch and bound on time windows, over the prices. Compiled.

A node allows each task a window of starts. To *bound* it is to propagate the rules, improve its
parent's prices, and strike out the starts that have become too dear. To *split* it is to bound both
sides of a few promising choices, and keep the pair that gains most. Halving a window in the middle
of the schedule moves the bound at once, where placing tasks from the left moves it only near the
leaves. Now and then a node is *rounded* to a schedule, by starting each task in turn.

The node with the least bound goes next, which raises the bound of the whole tree. Some of the work
goes to *dives*, which follow the better child down and so come upon schedules.
"""

from typing import cast

import numba

from hfsolve.core.runtime.compilation import Function, inner, kernel, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES, load, store
from hfsolve.models.windows.bounding_kernel import (
    Workspace,
    bound,
    limit_for,
    propagation_effort,
    step_effort,
)
from hfsolve.models.windows.choice_kernel import (
    USUAL,
    PseudoCosts,
    decide,
    learn,
    pseudo_cost,
    rank,
    take_best,
)
from hfsolve.models.windows.node_kernel import NONE, Array, Layout, Node
from hfsolve.models.windows.propagation_kernel import propagate
from hfsolve.models.windows.rounding_kernel import keep_if_best, round_a_task, round_jobs
from hfsolve.models.windows.tuning import Tuning

ROOM = 4  # the free slots that a split needs: for the best pair of children, and for the next


def _pasted(function: Function) -> Function:
    """Into its caller. Otherwise all that it calls would be compiled once more, for its sake."""
    return cast(Function, numba.njit(inline="always")(function))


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
        slot = hand[0]
        labels[slot].is_open = bound(layout, tuning, _node_at(nodes, slot), labels, slot, work)
        return
    until = tally.effort + effort
    while tally.effort < until:
        slot = _next_node(labels, hand, tally.diving, deepest_first)
        if slot == NONE:
            return
        dives = slot == tally.diving or tally.dive_effort < tuning.dive_share * tally.effort
        tally.diving = NONE
        if labels[slot].bound <= limit_for(layout, tally.upper):
            began = tally.effort
            had_choice, child = _split(layout, tuning, nodes, labels, known, work, hand, slot)
            tally.nodes += 1
            if dives:
                tally.diving = child
                tally.dive_effort += tally.effort - began
            is_due = tally.rounding_effort < tuning.rounding_share * tally.effort
            if not had_choice or (is_due and child != NONE):
                _round(layout, _node_at(nodes, slot), work)
        labels[slot].is_open = False


@_pasted
def _split(
    layout: Layout,
    tuning: Tuning,
    nodes: Node,
    labels: Array,
    known: PseudoCosts,
    work: Workspace,
    hand: Array,
    slot: int,
) -> tuple[bool, int]:
    """Probe the choices in order of promise, until one comes whose pseudo-cost can be trusted.

    Gives whether the node had a choice left, and the slot of its better child or NONE.
    """
    parent, times = _node_at(nodes, slot), len(layout.tasks)
    rank(parent.choices, known, times, tuning.others_worth, work.scores)
    children, best_score, probes = (NONE, NONE), 0.0, 0
    while probes < tuning.probes:
        c = take_best(work.scores)
        if c == NONE or (probes and known.probes[c, 0] >= tuning.reliable):
            break
        pair, score, probes = (NONE, NONE), 1.0, probes + 1
        for side in range(2):
            child = _copy_to_free_slot(nodes, labels, hand, slot)
            node, displaced = _node_at(nodes, child), parent.choices[c, side]
            decide(layout, node, c, side, int(parent.choices[c, USUAL]))
            labels[child].is_open = bound(layout, tuning, node, labels, child, work)
            gain = float(labels[child].estimate - labels[slot].estimate)
            if labels[child].is_open:
                pair = child, pair[0]
            else:
                gap = limit_for(layout, work.tally[0].upper) + 1 - labels[slot].estimate
                gain = max(gap, pseudo_cost(known, c, side, times) * displaced)
            learn(known, c, side, times, gain, displaced)
            score *= max(gain, tuning.least_gain * tuning.unit)
        if probes == 1 or pair[1] == NONE or score > best_score:
            children, pair, best_score = pair, children, score
        _close(labels, pair)
        if children[1] == NONE:  # A side is refuted, which is as much as a choice can do.
            break
    return probes > 0, _more_promising(labels, children)


@_pasted
def _round(layout: Layout, node: Node, work: Workspace) -> None:
    """Make all the choices that are left. That uses the node up."""
    tally, spans = work.tally[0], work.table.spans
    round_jobs(layout, node)
    while True:
        end = propagate(layout, node, work.table)
        effort = propagation_effort(step_effort(layout, spans, end))
        tally.effort += effort
        tally.rounding_effort += effort
        if end == NONE:
            return
        if not round_a_task(layout, node, spans):
            keep_if_best(layout, work)
            return


@_pasted  # An `inner` may not give arrays to a kernel, which counts their references.
def _node_at(nodes: Node, slot: int) -> Node:
    return Node(
        nodes.starts[slot],
        nodes.ends[slot],
        nodes.may[slot],
        nodes.prices[slot],
        nodes.choices[slot],
    )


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


@large_inner
def _copy_to_free_slot(nodes: Node, labels: Array, hand: Array, parent: int) -> int:
    place = 0
    while labels[hand[place]].is_open:
        place += 1
    child = int(hand[place])
    old, new = _node_at(nodes, parent), _node_at(nodes, child)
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


@inner
def _close(labels: Array, slots: tuple[int, int]) -> None:
    for slot in slots:
        if slot != NONE:
            labels[slot].is_open = False


@inner
def _more_promising(labels: Array, slots: tuple[int, int]) -> int:
    one, other = slots
    return other if other != NONE and labels[other].estimate < labels[one].estimate else one
