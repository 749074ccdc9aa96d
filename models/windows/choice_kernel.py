"""The ways to split a node, and which of them to try. Compiled.

A *choice* has two sides. A task starts by some time, or after it; it runs on some option, or
doesn't; it draws from some store, or doesn't; a job runs, or is dropped. Choices are numbered in
that order. As the prices step, the cheapest routes waver, and a choice is worth making if both of
its sides would *displace* them. Its *pseudo-cost* is the bound that it has gained so far for each
unit displaced: see Achterberg, Koch and Martin (2005), "Branching rules revisited".
"""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.windows.node_kernel import (
    NEVER,
    NONE,
    Array,
    Layout,
    Node,
    is_open,
    keep,
    strike,
)

# The columns of a node's choices. The first two are what each side displaces, or 0 if it is made.
USUAL = 2  # the routes' mean start, or the share of them on the first side

_LEAST_DISPLACED = 0.02
_MEMORY = 0.98  # what is left of a choice's old gains after each new one
_USUAL_WEIGHT = 3.0, 0.3  # the displacement for which its kind's mean stands in: for times, others


class PseudoCosts(NamedTuple):
    """By choice and side. Two more rows add up those of times, and all the others."""

    gained: Array
    displaced: Array
    probes: Array


@large_inner
def survey(layout: Layout, node: Node, spans: Array, routes: Array) -> None:
    """Fill the node's choices from some sets of `routes`."""
    choices, count = node.choices, len(routes)
    options = len(layout.tasks)
    stores = options + len(layout.options)
    jobs = stores + len(layout.stores)
    for c in range(len(choices)):
        choices[c, 0] = choices[c, 1] = choices[c, USUAL] = 0
    for r in range(count):
        for t in range(len(layout.tasks)):
            step, span = routes[r, t], spans[t]
            if step.option != NONE:
                choices[options + step.option, USUAL] += 1
                choices[stores + step.store, USUAL] += 1
            step.start = min(max(step.start, span.first), span.last)
            choices[t, USUAL] += step.start
        for j in range(len(layout.jobs)):
            choices[jobs + j, USUAL] += routes[r, layout.jobs[j].first_task].option != NONE
    for c in range(len(choices)):
        choices[c, USUAL] /= count
    undecided = False
    for j in range(len(layout.jobs)):
        if node.may[len(layout.stores) + j] and spans[layout.jobs[j].first_task].last != NONE:
            _offer(choices, jobs + j)
            undecided = True
    for t in range(0 if undecided else len(layout.tasks)):  # Which jobs run is settled first.
        task, span = layout.tasks[t], spans[t]
        if span.last == NONE:
            continue
        if span.first < span.last:
            cut = max(min(int(choices[t, USUAL]), span.last - 1), span.first)
            sooner = later = 0
            for r in range(count):
                sooner += max(routes[r, t].start - cut, 0)
                later += max(cut + 1 - routes[r, t].start, 0)
            choices[t, 0] = sooner / count + _LEAST_DISPLACED
            choices[t, 1] = later / count + _LEAST_DISPLACED
            choices[t, USUAL] = cut
        for o in range(task.first_option, task.stop_option):
            if span.option == NONE and is_open(node.ends, o):
                _offer(choices, options + o)
                if task.stop_option - task.first_option == 2:
                    break  # The other is the same choice.
        for s in range(task.first_store, task.stop_store):
            if span.store == NONE and node.may[s] and task.stop_store - task.first_store > 1:
                _offer(choices, stores + s)
                if task.stop_store - task.first_store == 2:
                    break


@inner
def _offer(choices: Array, c: int) -> None:
    choices[c, 0] = 1 - choices[c, USUAL] + _LEAST_DISPLACED / 10
    choices[c, 1] = choices[c, USUAL] + _LEAST_DISPLACED / 10


@large_inner
def decide(layout: Layout, node: Node, c: int, side: int, cut: int) -> None:
    """Leave the node with one side of choice c. Only a choice of time has a `cut`."""
    o = c - len(layout.tasks)
    s = o - len(layout.options)
    j = s - len(layout.stores)
    if o < 0:
        for other in range(layout.tasks[c].first_option, layout.tasks[c].stop_option):
            keep(node.starts, node.ends, other, cut + 1 if side else 0, NEVER if side else cut)
    elif s < 0:
        task = layout.tasks[layout.options[o].task]
        for other in range(task.first_option, task.stop_option):
            if (other == o) == (side == 1):
                strike(node.starts, node.ends, other, 0, NEVER)
    elif j < 0:
        task = layout.tasks[layout.stores[s].task]
        for other in range(task.first_store, task.stop_store):
            if (other == s) == (side == 1):
                node.may[other] = False
    elif side:
        task = layout.tasks[layout.jobs[j].first_task]
        for other in range(task.first_option, task.stop_option):
            strike(node.starts, node.ends, other, 0, NEVER)
    else:
        node.may[s] = False


@large_inner
def rank(
    choices: Array, known: PseudoCosts, times: int, others_worth: float, scores: Array
) -> None:
    """Score each choice by the product of its sides' likely gains. The first are of `times`."""
    for c in range(len(choices)):
        scores[c] = 0.0
        if choices[c, 0] > 0:
            scores[c] = 1.0 if c < times else others_worth
            for side in range(2):
                scores[c] *= pseudo_cost(known, c, side, times) * choices[c, side]


@inner
def pseudo_cost(known: PseudoCosts, c: int, side: int, times: int) -> float:
    """A choice with little history is taken to be like others of its kind."""
    kind, weight = len(known.gained) - 2 + (c >= times), _USUAL_WEIGHT[int(c >= times)]
    usual = max(known.gained[kind, side], 1.0) / (known.displaced[kind, side] + 1)
    own = (known.gained[c, side] + usual * weight) / (known.displaced[c, side] + weight)
    return float(max(own, usual / 10))


@inner
def learn(known: PseudoCosts, c: int, side: int, times: int, gain: float, displaced: float) -> None:
    kind = len(known.gained) - 2 + (c >= times)
    known.gained[c, side] = known.gained[c, side] * _MEMORY + gain
    known.displaced[c, side] = known.displaced[c, side] * _MEMORY + displaced
    known.probes[c, side] += 1
    known.gained[kind, side] += gain
    known.displaced[kind, side] += displaced
