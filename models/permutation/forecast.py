"""How much work a proof still needs, judged from the passes that proved lower bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Pass(NamedTuple):
    work: int
    bound: int


def work_to_go(passes: Sequence[Pass], done: int, upper: int, kept: float = 1) -> float:
    """Work grows about exponentially with the bound. `done` is that of the unfinished pass.

    The rate is taken from two passes whose work is well apart, and is unknown until there are such.
    `kept` is the part of it that is expected to last.
    """
    for earlier in reversed(passes):
        last = passes[-1]
        if 0 < 4 * earlier.work < last.work and earlier.bound < last.bound:
            rate = kept * math.log(last.work / earlier.work) / (last.bound - earlier.bound)
            whole = last.work * math.exp(min(rate * (upper - last.bound), 100))
            return max(whole - done, done / 4)
    return math.inf
