"""What both searches share: the objective, the cost that guides them, and random numbers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner

Integers = NDArray[np.int64]
State = NDArray[np.uint64]  # of the random numbers

LARGEST, LINEAR, TARDINESS, LATE = range(4)
NEVER = 2**61
ANY = -1  # the wish of a task that takes whichever machine or bin suits it best

# A maximum is flat under most moves, so jobs within a margin of the best value count a little too.
_NEAR_MISS, _MARGIN = 0.2, 0.4
# Likewise a job that is only just late counts less, up to so many mean durations.
_JUST_LATE = 5.0


class Goal(NamedTuple):
    """By criterion, and then by job. `worth` turns a criterion's value into mean durations."""

    measure: Integers
    origin: Integers
    weight: Integers
    worth: NDArray[np.float64]
    duration: float
    lead: Integers  # by job: the first job of its order; empty unless an order is split


@inner
def cost_of(goal: Goal, completion: Integers, best: Integers, values: Integers) -> float:
    """The guiding cost, in mean durations. The exact value of each criterion goes in `values`."""
    for j in range(len(goal.lead)):
        completion[goal.lead[j]] = max(completion[goal.lead[j]], completion[j])
    cost = 0.0
    for c in range(len(goal.measure)):
        if goal.measure[c] == LARGEST:
            value, smoothing = _largest(completion, goal.origin[c], best[c], goal.duration)
        else:
            value, smoothing = _sum(goal, c, completion)
        values[c] = value
        cost += goal.worth[c] * (value + smoothing)
    return cost


@inner
def _largest(completion: Integers, origin: Integers, best: int, unit: float) -> tuple[int, float]:
    value, near, misses = -NEVER, best - int(_MARGIN * unit), 0
    for j in range(len(completion)):
        value = max(value, completion[j] - origin[j])
        misses += max(completion[j] - origin[j] - near, 0)
    return value, _NEAR_MISS * misses


@inner
def _sum(goal: Goal, c: int, completion: Integers) -> tuple[int, float]:
    measure, origin, weight = goal.measure[c], goal.origin[c], goal.weight[c]
    value, smoothing = 0, 0.0
    for j in range(len(completion)):
        excess = completion[j] - origin[j]
        if measure == LINEAR or (measure == TARDINESS and excess > 0):
            value += weight[j] * excess
        elif excess > 0:
            value += weight[j]
            smoothing += weight[j] * excess / (excess + _JUST_LATE * goal.duration)
    return value, smoothing


@inner
def precedes(values: Integers, others: Integers) -> bool:
    for c in range(len(values)):
        if values[c] != others[c]:
            return bool(values[c] < others[c])
    return False


@inner
def copy(target: Integers, source: Integers) -> None:
    """Quicker than slice assignment, which first looks for overlap."""
    for i in range(len(source)):
        target[i] = source[i]


@inner
def uniform(state: State) -> float:
    """Marsaglia's xorshift. Each chain owns its state, so no thread affects another."""
    x = state[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    state[0] = x
    return float(x >> np.uint64(11)) / 2.0**53


@inner
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@inner
def tolerance(state: State, temperature: float) -> float:
    """How much worse the next move may be, by the Metropolis rule."""
    return -temperature * math.log(1.0 - uniform(state))
