"""The times of a flow line, one job after another, under every rule that it may have.

These functions take plain arrays, so that the heuristics and the branch and bound can each compile
them. Time may run either way: `way` is 0 for forwards, and 1 for the mirror image, in which the
last job and the last machine come first and due dates are release dates. Every rule is its own
mirror image. With n jobs, job n stands for "none", before the first job and after the last.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

UNLIMITED, BLOCKING, NO_WAIT = range(3)


class Line(NamedTuple):
    duration: Integers  # by way, job and machine
    release: Integers  # by way and job
    idle: Integers  # by way, the kind of the job before, that of the job after, and machine
    kind: Integers  # by job; without changeovers, all are of one kind
    storage: int


def advance(line: Line, way: int, last: int, job: int, free: Integers, leaves: Integers) -> None:
    """Run `job` next. `last` left the machines at `free`, and `job` leaves them at `leaves`.

    The two arrays may be the same one.
    """
    duration, idle = line.duration[way, job], line.idle[way, line.kind[last], line.kind[job]]
    time, machines = line.release[way, job], len(duration)
    if line.storage == UNLIMITED:
        for k in range(machines):
            time = leaves[k] = max(time, free[k] + idle[k]) + duration[k]
    elif line.storage == BLOCKING:
        time = max(time, free[0] + idle[0])
        for k in range(machines - 1):
            time = leaves[k] = max(time + duration[k], free[k + 1] + idle[k + 1])
        leaves[machines - 1] = time + duration[machines - 1]
    else:
        done = 0
        for k in range(machines):
            time = max(time, free[k] + idle[k] - done)
            done += duration[k]
        for k in range(machines):
            time = leaves[k] = time + duration[k]


def join(line: Line, last: int, following: int, heads: Integers, tails: Integers) -> int:
    """The longest path that crosses from the job `last` to the one `following` it.

    `heads` are the times at which `last` leaves the machines, and `tails` are those of `following`
    in the mirror image.
    """
    idle, machines = line.idle[0, line.kind[last], line.kind[following]], len(heads)
    longest = 0
    for k in range(machines):
        longest = max(longest, heads[k] + idle[k] + tails[machines - 1 - k])
    return longest
