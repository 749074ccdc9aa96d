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
    ZERO,
    Array,
    Layout,
    Node,
    drop_flag,
    is_open,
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


@inner
def first_choices(layout: Layout) -> tuple[int, int, int]:
    """The numbers of the first choice of an option, of a store, and of a job."""
    options = len(layout.tasks)
    return (
        options,
        options + len(layout.options),
        options + len(layout.options) + len(layout.stores),
    )


@large_inner
def survey(layout: Layout, node: Node, spans: Array, routes: Array) -> None:
    """Fill the node's choices from some sets of `routes`."""
    choices, count = node.choices, len(routes)
    options, stores, jobs = first_choices(layout)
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
        if node.may[drop_flag(layout, j)] and spans[layout.jobs[j].first_task].last != NONE:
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
    options, stores, jobs = first_choices(layout)
    if c >= jobs and not side:
        node.may[drop_flag(layout, c - jobs)] = False
    elif stores <= c < jobs:
        task = layout.tasks[layout.stores[c - stores].task]
        for s in range(task.first_store, task.stop_store):
            if (s == c - stores) == (side == 1):
                node.may[s] = False
    else:
        t, first, last = c, ZERO, NEVER  # the starts to strike out
        if c >= jobs:
            t = layout.jobs[c - jobs].first_task
        elif c >= options:
            t = layout.options[c - options].task
        else:
            first, last = (first, cut) if side else (cut + 1, last)
        for o in range(layout.tasks[t].first_option, layout.tasks[t].stop_option):
            if not options <= c < stores or (o == c - options) == (side == 1):
                strike(node.starts, node.ends, o, first, last)


@large_inner
def rank(choices: Array, known: PseudoCosts, times: int, worth: float, scores: Array) -> None:
    """Score each open choice by the product of its sides' likely gains, and the others NONE.

    So many choices are of `times`. The scores of the rest are `worth` only a share.
    """
    for c in range(len(choices)):
        score = 1.0 if c < times else worth
        for side in range(2):
            score *= pseudo_cost(known, c, side, times) * choices[c, side]
        scores[c] = score if choices[c, 0] else NONE


@inner
def take_best(scores: Array) -> int:
    """NONE only if every choice is made or taken."""
    best = NONE
    for c in range(len(scores)):
        if scores[c] != NONE and (best == NONE or scores[c] > scores[best]):
            best = c
    if best != NONE:
        scores[best] = NONE
    return best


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
