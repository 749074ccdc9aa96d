"""What a kernel needs to price a schedule, and to know whether it is the best so far."""

from typing import NamedTuple

import numpy as np

from hfsolve.heuristics.search.goal_kernel import Goal, Integers


class Judge(NamedTuple):
    """All but `goal` and `completion` are by criterion."""

    goal: Goal
    record: Integers  # the best that this chain has found
    aim: Integers  # the best that any had found when the burst began
    floor: Integers  # a lower bound, at which the search may stop
    completion: Integers  # room to work in, by job
    values: Integers  # of the schedule that was priced last


def judge_of(goal: Goal, record: Integers, aim: Integers, floor: Integers) -> Judge:
    completion = np.zeros(goal.origin.shape[1], np.int64)
    return Judge(goal, record, aim, floor, completion, np.zeros_like(record))
