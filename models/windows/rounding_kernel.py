"""From a node to a schedule: make each choice as the node's routes mostly made it. Compiled.

Tasks go in the order of their mean starts, each as early as its window allows. Propagation after
each one keeps every rule, and ends the attempt as soon as it can't beat the best schedule.
"""

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.windows.bounding_kernel import Workspace
from hfsolve.models.windows.choice_kernel import USUAL, decide, first_choices
from hfsolve.models.windows.node_kernel import (
    FIRST,
    NONE,
    ZERO,
    Array,
    Layout,
    Node,
    is_open,
)


@large_inner
def round_jobs(layout: Layout, node: Node) -> None:
    """Run the jobs that most routes ran, and drop the others."""
    _, _, jobs = first_choices(layout)
    for c in range(jobs, len(node.choices)):
        if node.choices[c, 0]:  # A job that can no longer run stays dropped, whatever they did.
            decide(layout, node, c, 1 if node.choices[c, USUAL] < 0.5 else 0, ZERO)


@large_inner
def round_a_task(layout: Layout, node: Node, spans: Array) -> bool:
    """Give the next task its option, its store and its start. False if all have theirs."""
    usual, t = node.choices[:, USUAL], NONE
    for other in range(len(layout.tasks)):
        if not _is_settled(layout, spans, other) and (t == NONE or usual[other] < usual[t]):
            t = other
    if t == NONE:
        return False
    options, stores, _ = first_choices(layout)
    task, option, store = layout.tasks[t], NONE, NONE
    for o in range(task.first_option, task.stop_option):
        if is_open(node.ends, o) and (
            option == NONE or usual[options + o] > usual[options + option]
        ):
            option = o
    for s in range(task.first_store, task.stop_store):
        if node.may[s] and (store == NONE or usual[stores + s] > usual[stores + store]):
            store = s
    for c in (options + option, stores + store, t):
        decide(layout, node, c, ZERO, node.ends[option, FIRST])
    return True


@inner
def _is_settled(layout: Layout, spans: Array, t: int) -> bool:
    span, task = spans[t], layout.tasks[t]
    has_store = span.store != NONE or task.stop_store == task.first_store + 1
    return bool(
        span.last == NONE or (span.first == span.last and span.option != NONE and has_store)
    )


@inner
def keep_if_best(layout: Layout, work: Workspace) -> None:
    """The spans leave no choice, and so are a schedule. Its value is not scaled, and is exact."""
    spans, tally, value = work.table.spans, work.tally[0], 0
    for j in range(len(layout.jobs)):
        span = spans[layout.jobs[j].stop_task - 1]
        if span.last == NONE:
            value += layout.jobs[j].drop_cost
        else:
            value += layout.costs[j, span.first + layout.options[span.option].hands_over]
    if value < tally.upper:
        tally.upper = value
        for t in range(len(layout.tasks)):
            step, span = work.best[t], spans[t]
            step.start, step.option, step.store = span.first, span.option, span.store
