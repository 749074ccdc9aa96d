"""Dynamic programming over sets of jobs, after Held and Karp (1962), one layer at a time.

A label stands for an order of some jobs, which come first. All that matters to the other jobs is
its `front`: the time at which each machine is free for them. Layer d has the labels of d jobs, set
by set, and each is made by adding a job to a label of layer d − 1. Three rules drop a label:

- Its bound, which is its front joined to a tail, is above the limit.
- Another label of the same set dominates it: whatever follows, that one does no worse.
- The layer is full, and its bound is among the worst. Then the limit falls below that bound.

So whenever a layer is finished, some best order within the limits begins with one of its labels.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.flow_lines.line_kernel import BLOCKING, NO_WAIT, Integers
from hfsolve.core.runtime.compilation import inner, kernel, large_inner
from hfsolve.models.permutation import lanes_kernel as lanes
from hfsolve.models.permutation.fit import MOST
from hfsolve.models.permutation.lanes_kernel import Lanes, Rows
from hfsolve.models.permutation.tails_kernel import Jobs, Tails, weight_of

# The places in `Sweep.state`: the set that is next, the labels so far, and the greatest bound kept.
SET, SIZE, LIMIT = range(3)

# Work is counted in comparisons of two labels. These take about as long as so many.
_WORK_OF_A_LABEL, _WORK_OF_A_SET, _WORK_OF_THINNING = 80, 50, 20


class Label(NamedTuple):
    front: Lanes
    key: Lanes  # by machine: what it adds to a tail, to make a bound
    cost: int  # of its jobs; for a longest path, the least that the whole is known to be
    bound: int  # on every order that begins so
    followers: int  # the set of the jobs that can come next, within the limit
    parent: int  # the label in the layer before
    job: int  # the one that was added to that


class Layer(NamedTuple):
    """The fields of its labels. Their keys are needed only while their set is in hand."""

    front: Rows
    cost: NDArray[np.int32]
    bound: NDArray[np.uint16]
    followers: NDArray[np.int32]
    parent: NDArray[np.int32]
    job: NDArray[np.uint8]


class Left(NamedTuple):
    """The jobs that are not in the set in hand."""

    members: int
    weight: int


class Sweep(NamedTuple):
    spans: NDArray[np.int32]  # by set: where its labels begin and end in their layer
    keys: Rows  # of the latest labels of the set in hand, which are a new label's rivals
    state: Integers


@inner
def _next_set(members: int) -> int:
    """The next larger number with as many bits, by Gosper's rule."""
    carried = members + (members & -members)
    return carried | (members ^ carried) >> lanes.lowest_bit(members) + 2


@inner
def _starts(jobs: Jobs, front: Lanes, job: int) -> Lanes:
    """When the job would start on each machine. The lanes past the last have its completion."""
    remaining = lanes.load(jobs.remaining, job)
    # When it would be complete, if it had to wait for just one machine.
    completion = lanes.plus(lanes.greater(front, lanes.spread(jobs.release[job])), remaining)
    if jobs.storage == NO_WAIT:
        return lanes.minus(lanes.spread(lanes.largest(completion)), remaining)
    return lanes.minus(lanes.largest_so_far(completion), remaining)


@inner
def _leaves(jobs: Jobs, front: Lanes, job: int) -> Lanes:
    starts = _starts(jobs, front, job)
    ends = lanes.plus(starts, lanes.load(jobs.duration, job))
    return lanes.greater(ends, lanes.of_next(starts)) if jobs.storage == BLOCKING else ends


@inner
def _cost(jobs: Jobs, cost: int, job: int, completion: int) -> int:
    if jobs.summed:
        return int(cost + jobs.weight[job] * completion)
    return int(max(cost, completion + jobs.delivery[job]))


@inner
def _key(jobs: Jobs, front: Lanes, cost: int, left: Left) -> Lanes:
    return lanes.scaled(front, left.weight, cost if jobs.summed else 0, jobs.shift)


@inner
def _followers(tails: Tails, key: Lanes, left: int, limit: int) -> int:
    followers, row, room = 0, tails.first_row[left], lanes.spread(max(limit, 0))
    while left:
        fits = lanes.at_most(lanes.plus(key, lanes.load(tails.rows, row)), room)
        followers |= left & -left if fits else 0
        row, left = row + 1, left & left - 1
    return followers


@inner
def _look_ahead(
    jobs: Jobs, tails: Tails, leaves: Lanes, key: Lanes, left: int, followers: int
) -> tuple[Lanes, int]:
    """A label's front and bound, each of which is the least over its followers.

    A machine that no follower could reach yet may as well be busy, and then more labels dominate.
    """
    front, bound = lanes.spread(MOST), MOST if left else 0
    while followers:
        job = lanes.lowest_bit(followers)
        row = tails.first_row[left] + lanes.count_bits(left & (1 << job) - 1)
        bound = min(bound, lanes.largest(lanes.plus(key, lanes.load(tails.rows, row))))
        front = lanes.lesser(front, _starts(jobs, leaves, job))
        followers &= followers - 1
    return lanes.only_first(front, tails.rows.shape[1]), bound


@inner
def _extend(
    jobs: Jobs, tails: Tails, before: Layer, parent: int, job: int, left: Left, limit: int
) -> Label:
    """Add a job to a label. If no other job can follow it, its bound is above every limit."""
    leaves = _leaves(jobs, lanes.load(before.front, parent), job)
    cost = _cost(jobs, before.cost[parent], job, lanes.largest(leaves))
    key = _key(jobs, leaves, cost, left)
    followers = _followers(tails, key, left.members, limit)
    front, bound = _look_ahead(jobs, tails, leaves, key, left.members, followers)
    bound = max(bound, cost >> jobs.shift)
    cost = cost if jobs.summed else bound
    return Label(front, _key(jobs, front, cost, left), cost, bound, followers, parent, job)


@inner
def _dominates(front: Lanes, cost: int, other_front: Lanes, other_cost: int, weight: int) -> bool:
    """If a front is at most d later than another, it delays no job that is left by more than d."""
    return cost + weight * lanes.largest(lanes.minus(front, other_front)) <= other_cost


@inner
def _put(layer: Layer, place: int, label: Label) -> None:
    lanes.store(layer.front, place, label.front)
    layer.cost[place], layer.bound[place] = label.cost, label.bound
    layer.parent[place], layer.job[place] = label.parent, label.job
    layer.followers[place] = label.followers


@inner
def _move(layer: Layer, source: int, target: int) -> None:
    lanes.store(layer.front, target, lanes.load(layer.front, source))
    layer.cost[target], layer.bound[target] = layer.cost[source], layer.bound[source]
    layer.parent[target], layer.job[target] = layer.parent[source], layer.job[source]
    layer.followers[target] = layer.followers[source]


@inner
def _admit(layer: Layer, keys: Rows, first: int, size: int, new: Label, weight: int) -> int:
    """Keep the new label, unless a rival dominates it, and drop the rivals that it dominates.

    Its rivals are the labels from `first` on. One label can dominate another only if its key is no
    greater, which is much quicker to see. Gives the size of the layer.
    """
    for rival in range(size - 1, first - 1, -1):
        key = lanes.load(keys, rival - first)
        if lanes.at_most(key, new.key) and _dominates(
            lanes.load(layer.front, rival), layer.cost[rival], new.front, new.cost, weight
        ):
            return size
        if lanes.at_most(new.key, key) and _dominates(
            new.front, new.cost, lanes.load(layer.front, rival), layer.cost[rival], weight
        ):
            size -= 1
            _move(layer, size, rival)
            lanes.store(keys, rival - first, lanes.load(keys, size - first))
    _put(layer, size, new)
    lanes.store(keys, size - first, new.key)
    return size + 1


@inner
def _count_below(bounds: NDArray[np.uint16], value: int) -> int:
    count = 0
    for label in range(len(bounds)):
        count += bounds[label] < value
    return count


@large_inner
def _thin(layer: Layer, sweep: Sweep, last_set: int) -> int:
    """Drop the worst quarter of a full layer, and lower the limit below them. Gives its size."""
    kept, worst, step = 3 * len(layer.bound) // 4, 0, (MOST + 1) // 2
    while step:  # Bisect for the least bound that must be dropped.
        worst += step if _count_below(layer.bound, worst + step) <= kept else 0
        step //= 2
    ties, size = kept - _count_below(layer.bound, worst), 0
    members = (1 << lanes.count_bits(last_set)) - 1
    while members <= last_set:
        begin, sweep.spans[members, 0] = sweep.spans[members, 0], size
        for label in range(begin, sweep.spans[members, 1]):
            ties -= layer.bound[label] == worst
            if layer.bound[label] < worst or (layer.bound[label] == worst and ties >= 0):
                _move(layer, label, size)
                size += 1
        sweep.spans[members, 1], members = size, _next_set(members)
    sweep.state[LIMIT] = min(sweep.state[LIMIT], worst - 1)
    return size


@inner
def _fill(jobs: Jobs, tails: Tails, sweep: Sweep, before: Layer, layer: Layer, members: int) -> int:
    """Make the labels of one set, with each of its jobs as the last. Gives the work done."""
    spans, state, others = sweep.spans, sweep.state, len(sweep.spans) - 1 - members
    left, lasts, work = Left(others, weight_of(jobs, others)), members, 0
    spans[members, 0] = first_rival = size = state[SIZE]
    while lasts:
        job, lasts = lanes.lowest_bit(lasts), lasts & lasts - 1
        without = members ^ 1 << job
        for parent in range(spans[without, 0], spans[without, 1]):
            if not before.followers[parent] >> job & 1:
                continue
            label = _extend(jobs, tails, before, parent, job, left, state[LIMIT])
            work += _WORK_OF_A_LABEL
            if label.bound > state[LIMIT]:
                continue
            size = _admit(layer, sweep.keys, first_rival, size, label, left.weight)
            work += size - first_rival
            if size == len(layer.cost):
                spans[members, 1], work = size, work + _WORK_OF_THINNING * size
                first_rival = size = _thin(layer, sweep, members)
            elif size - first_rival == len(sweep.keys):  # Labels that go unmatched only cost time.
                first_rival = size
    spans[members, 1] = state[SIZE] = size
    return work


@kernel
def grow(jobs: Jobs, tails: Tails, sweep: Sweep, before: Layer, layer: Layer, work: int) -> int:
    """Go on for about so much work, or until no set is left. Gives the work done on labels."""
    done = sets = 0
    while done + _WORK_OF_A_SET * sets < work and sweep.state[SET] < len(sweep.spans):
        done += _fill(jobs, tails, sweep, before, layer, sweep.state[SET])
        sweep.state[SET], sets = _next_set(sweep.state[SET]), sets + 1
    return done
