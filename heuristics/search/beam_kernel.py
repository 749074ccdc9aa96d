"""Beam search over the order in which jobs are sent through a shop with bins.

Scarce bins make the jobs interlock, so that nearly any change to a good schedule spoils all that
follows it, and annealing freezes early. A beam search (Ow and Morton, 1988) builds many schedules
side by side instead. A *node* is a schedule of some of the jobs. Each *level* adds one more job to
each node, in every way, and keeps only the children that promise most.

A child's promise is the cost of its own jobs, and of a forecast for the others. Those are taken to
follow in a known good order, each at its own *pace*, from the child's *progress*. That is a mean of
the times at which the resources are free, in which the busiest count most.
"""

from typing import Any, NamedTuple

import numpy as np

from hfsolve.core.runtime.compilation import inner, kernel, large_inner
from hfsolve.heuristics.search.dispatch_kernel import dispatch
from hfsolve.heuristics.search.goal_kernel import ANY, NEVER, Integers, cost_of
from hfsolve.heuristics.search.judge import Judge
from hfsolve.heuristics.search.records import Records, fields
from hfsolve.heuristics.search.routes_kernel import EventShop, Flags

# A *layer* is the machines of a stage, or the bins that they feed. Layers are in order of flow.
LAYER = fields("waits_for_next", "soonest")
RESOURCE = fields("layer", floats=["weight"])
# A job's `tail` runs from the progress that it leaves to its completion. `key` is a random number.
JOB = fields("key", floats=["pace", "tail", "soonest"])
# A node has a step for each job: first those that were sent, and then those that wait.
STEP = fields("job", "completion", "banned_task", "banned")
NODE = fields("jobs_key", floats=["promise"])
CHILD = fields("parent", "choice", "banned_task", "banned", floats=["promise"])

CHOICES = 20  # Only so many of the waiting jobs may go next. With 8, due dates suffered.
_MOST_ALIKE = 6  # nodes with the same jobs: more would crowd out other sets of jobs
_NO_BAN: Any = np.int64(ANY), np.int64(ANY)


class Guide(NamedTuple):
    layers: Records
    resources: Records
    jobs: Records
    haste: float  # the cost of a step of progress for its own sake, which breaks ties


class Beam(NamedTuple):
    """The rows of even levels, then those of odd levels, and then one to work in."""

    fronts: Records  # by row and resource; a further row has the empty shop's
    steps: Records  # by row and job
    nodes: Records  # by row
    sizes: Integers  # by level: how many nodes it has
    children: Records  # a heap of the best, with the worst on top; and one more, to be put in
    plain: Records  # room for a copy of that
    table: Integers  # the next level's rows, hashed by their sets of jobs
    route: Records
    has_choice: Flags  # by task: of a machine, and of a copy to take its batch from
    taken: Integers  # likewise: room to note those that it took


@inner
def _progress(guide: Guide, front: Records) -> float:
    """A resource is of no use before some resource of each layer upstream is free."""
    layers, progress = guide.layers, 0.0
    for k in range(len(layers)):
        layers[k].soonest = NEVER
    for r in range(len(front)):
        layer = layers[guide.resources[r].layer]
        layer.soonest = min(layer.soonest, front[r].free)
    upstream = 0
    for k in range(len(layers)):
        upstream = max(upstream, layers[k + layers[k].waits_for_next].soonest, layers[k].soonest)
        layers[k].soonest = upstream
    for r in range(len(front)):
        resource = guide.resources[r]
        progress += resource.weight * max(front[r].free, layers[resource.layer].soonest)
    return progress


@large_inner
def _promise(
    guide: Guide, judge: Judge, front: Records, steps: Records, level: int, choice: int, done: int
) -> float:
    """Of the child in which the job at step `choice` went next, and is `done` then."""
    completion, progress = judge.completion, _progress(guide, front)
    for x in range(level):
        completion[steps[x].job] = steps[x].completion
    for x in range(level, len(steps)):
        job = guide.jobs[steps[x].job]
        progress += job.pace * (x != choice)
        completion[steps[x].job] = int(max(progress + job.tail, job.soonest))
    completion[steps[choice].job] = done
    cost = cost_of(judge.goal, completion, judge.aim, judge.values)
    return cost + guide.haste * progress * (level + 1 < len(steps))


@large_inner
def _sink(children: Records, size: int) -> None:
    """The spare child replaces the top of a heap of this size, and sinks to its place."""
    x = 0
    while 2 * x + 1 < size:
        worse = 2 * x + 1
        if worse + 1 < size and children[worse + 1].promise > children[worse].promise:
            worse += 1
        if children[worse].promise <= children[-1].promise:
            break
        children[x] = children[worse]
        x = worse
    children[x] = children[-1]


@inner
def _send(shop: EventShop, beam: Beam, parent: int, x: int, ban: tuple[int, int], row: int) -> int:
    """Send the job of the parent's step `x`. The new front goes in `row`."""
    front, source = beam.fronts[row], beam.fronts[parent]
    for r in range(len(front)):
        front[r] = source[r]
    return dispatch(shop, front, beam.route, beam.steps[parent, x].job, ban)


@inner
def _offer(
    shop: EventShop,
    guide: Guide,
    judge: Judge,
    beam: Beam,
    level: int,
    child: tuple[int, int, tuple[int, int]],
    twin: float,
) -> None:
    """A child is a parent, a step and a ban. It is dropped if it promises what its twin does."""
    (parent, choice, ban), work, spare = child, len(beam.nodes) - 1, beam.children[-1]
    done = _send(shop, beam, parent, choice, ban, work)
    if done == ANY:
        return
    promise = _promise(guide, judge, beam.fronts[work], beam.steps[parent], level, choice, done)
    if promise < beam.children[0].promise and promise != twin:
        spare.parent, spare.choice, spare.promise = parent, choice, promise
        spare.banned_task, spare.banned = ban
        _sink(beam.children, len(beam.children) - 1)


@inner
def _offer_detours(shop: EventShop, guide: Guide, judge: Judge, beam: Beam, level: int) -> None:
    """For each good child, those that deny one task the machine or the copy that it took."""
    for x in range(len(beam.plain)):
        beam.plain[x] = beam.children[x]
    for x in range(len(beam.plain) - 1, -1, -1):
        child = beam.plain[x]
        if child.promise == np.inf or child.promise > beam.children[0].promise:
            continue
        _send(shop, beam, child.parent, child.choice, _NO_BAN, len(beam.nodes) - 1)
        job = beam.steps[child.parent, child.choice].job
        first, end = shop.first_task[job], shop.first_task[job + 1]
        for t in range(first, end):
            beam.taken[t, 0], beam.taken[t, 1] = beam.route[t].machine, beam.route[t].bin_copy
        for t in range(first, end):
            for kind in range(2):
                if beam.has_choice[t, kind]:
                    detour = child.parent, child.choice, (t, beam.taken[t, kind])
                    _offer(shop, guide, judge, beam, level, detour, child.promise)


@inner
def _enter_in_table(beam: Beam, row: int) -> bool:
    """False if a better node has the same jobs and no later front, or if enough have those jobs."""
    node, front, alike = beam.nodes[row], beam.fronts[row], 0
    slot = node.jobs_key % len(beam.table)
    while beam.table[slot] != ANY:
        other, slot = beam.table[slot], (slot + 1) % len(beam.table)
        if beam.nodes[other].jobs_key != node.jobs_key:
            continue
        alike, dominated = alike + 1, True
        for r in range(len(front)):
            dominated &= beam.fronts[other, r].free <= front[r].free
        if dominated or alike == _MOST_ALIKE or beam.nodes[other].promise == node.promise:
            return False
    beam.table[slot] = row
    return True


@inner
def _keep_best(shop: EventShop, guide: Guide, beam: Beam, level: int) -> None:
    """The children become the nodes of the next level, the best first."""
    children, width, size = beam.children, len(beam.nodes) // 2, 0
    for end in range(len(children) - 2, 0, -1):  # heapsort
        children[-1] = children[end]
        children[end] = children[0]
        _sink(children, end)
    for slot in range(len(beam.table)):
        beam.table[slot] = ANY
    for x in range(len(children) - 1):
        child, row = children[x], (level + 1) % 2 * width + size
        if size == width or child.promise == np.inf:
            break
        former, steps, node = beam.steps[child.parent], beam.steps[row], beam.nodes[row]
        job, ban = former[child.choice].job, (child.banned_task, child.banned)
        done = _send(shop, beam, child.parent, child.choice, ban, row)
        node.jobs_key = beam.nodes[child.parent].jobs_key ^ guide.jobs[job].key
        node.promise = child.promise
        if _enter_in_table(beam, row):
            for y in range(len(steps)):
                steps[y] = former[y - (level < y <= child.choice)]
            step, size = steps[level], size + 1
            step.job, step.completion, step.banned_task, step.banned = job, done, ban[0], ban[1]
    beam.sizes[level + 1] = size


@kernel
def advance(shop: EventShop, guide: Guide, judge: Judge, beam: Beam, level: int, end: int) -> None:
    """Go from one level to another. At the last, the best node's schedule is left in `route`."""
    width, jobs = len(beam.nodes) // 2, len(guide.jobs)
    for current in range(level, end):
        for x in range(len(beam.children)):
            beam.children[x].promise = np.inf
        for parent in range(current % 2 * width, current % 2 * width + beam.sizes[current]):
            for choice in range(current, min(current + CHOICES, jobs)):
                _offer(shop, guide, judge, beam, current, (parent, choice, _NO_BAN), np.inf)
        _offer_detours(shop, guide, judge, beam, current)
        _keep_best(shop, guide, beam, current)
    for x in range(jobs if end == jobs and beam.sizes[jobs] else 0):
        step = beam.steps[jobs % 2 * width, x]
        dispatch(shop, beam.fronts[-1], beam.route, step.job, (step.banned_task, step.banned))
