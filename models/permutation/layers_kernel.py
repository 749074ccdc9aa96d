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


class Layer(NamedTuple):
    """By label."""

    front: Rows  # and machine
    cost: NDArray[np.int32]  # of its jobs; for a longest path, the least that it is known to be
    bound: NDArray[np.uint16]  # on every order that begins so
    followers: NDArray[np.int32]  # the set of jobs that can come next, within the limit
    parent: NDArray[np.int32]  # in the layer before
    job: NDArray[np.uint8]  # the one that was added to it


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
def _key(jobs: Jobs, front: Lanes, cost: int, weight: int) -> Lanes:
    """By machine, what the label adds to a tail. `weight` is that of the jobs that are left."""
    return lanes.scaled(front, weight, cost if jobs.summed else 0, jobs.shift)


@inner
def _followers(tails: Tails, key: Lanes, left: int, limit: int) -> int:
    followers, row, room = 0, tails.first_row[left], lanes.spread(limit)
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
    front, bound = lanes.spread(MOST), MOST if followers else 0
    while followers:
        job = lanes.lowest_bit(followers)
        row = tails.first_row[left] + lanes.count_bits(left & (1 << job) - 1)
        bound = min(bound, lanes.largest(lanes.plus(key, lanes.load(tails.rows, row))))
        front = lanes.lesser(front, _starts(jobs, leaves, job))
        followers &= followers - 1
    return lanes.only_first(front, tails.rows.shape[1]), bound


@inner
def _dominates(front: Lanes, cost: int, other_front: Lanes, other_cost: int, weight: int) -> bool:
    """If a front is at most d later than another, it delays no job that is left by more than d."""
    return cost + weight * lanes.largest(lanes.minus(front, other_front)) <= other_cost


@inner
def _move(layer: Layer, source: int, target: int) -> None:
    lanes.store(layer.front, target, lanes.load(layer.front, source))
    layer.cost[target], layer.bound[target] = layer.cost[source], layer.bound[source]
    layer.parent[target], layer.job[target] = layer.parent[source], layer.job[source]
    layer.followers[target] = layer.followers[source]


@inner
def _contest(
    layer: Layer,
    keys: Rows,
    size: int,
    rivals: int,
    key: Lanes,
    front: Lanes,
    cost: int,
    weight: int,
) -> tuple[bool, int]:
    """Whether a new label survives the last `rivals` of the layer, and how many of them it ousts.

    A label can dominate only if its key is no greater, which is much quicker to see.
    """
    first, ousted = size - rivals, 0
    for rival in range(rivals - 1, -1, -1):
        other, label = lanes.load(keys, rival), first + rival
        if lanes.at_most(other, key) and _dominates(
            lanes.load(layer.front, label), layer.cost[label], front, cost, weight
        ):
            return False, ousted
        if lanes.at_most(key, other) and _dominates(
            front, cost, lanes.load(layer.front, label), layer.cost[label], weight
        ):
            ousted += 1
            _move(layer, size - ousted, label)
            lanes.store(keys, rival, lanes.load(keys, rivals - ousted))
    return True, ousted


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
    left, spans, state = len(sweep.spans) - 1 - members, sweep.spans, sweep.state
    size, weight = state[SIZE], weight_of(jobs, left)
    rivals = work = 0
    spans[members, 0], lasts = size, members
    while lasts:
        job, lasts = lanes.lowest_bit(lasts), lasts & lasts - 1
        for parent in range(spans[members ^ 1 << job, 0], spans[members ^ 1 << job, 1]):
            if not before.followers[parent] >> job & 1:
                continue
            work += _WORK_OF_A_LABEL
            leaves = _leaves(jobs, lanes.load(before.front, parent), job)
            cost = _cost(jobs, before.cost[parent], job, lanes.largest(leaves))
            if cost >> jobs.shift > state[LIMIT]:
                continue
            key = _key(jobs, leaves, cost, weight)
            followers = _followers(tails, key, left, state[LIMIT])
            if left and not followers:
                continue
            front, bound = _look_ahead(jobs, tails, leaves, key, left, followers)
            bound = max(bound, cost >> jobs.shift)
            cost = cost if jobs.summed else bound
            key = _key(jobs, front, cost, weight)
            survives, ousted = _contest(layer, sweep.keys, size, rivals, key, front, cost, weight)
            size, rivals, work = size - ousted, rivals - ousted, work + rivals
            if not survives:
                continue
            lanes.store(sweep.keys, rivals, key)
            lanes.store(layer.front, size, front)
            layer.cost[size], layer.bound[size], layer.followers[size] = cost, bound, followers
            layer.parent[size], layer.job[size] = parent, job
            size, rivals = size + 1, rivals + 1
            if size == len(layer.cost):
                spans[members, 1], work = size, work + _WORK_OF_THINNING * size
                size, rivals = _thin(layer, sweep, members), 0
            elif rivals == len(sweep.keys):  # To keep a dominated label only costs time.
                rivals = 0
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
