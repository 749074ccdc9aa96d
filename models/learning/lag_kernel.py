"""Lags: if its condition holds, an arc's target is at least its source plus its length.

Sources and targets are views. A lag is one arc for the lower bounds, and its mirror for the upper.
"""

from hfsolve.core.runtime.compilation import inner
from hfsolve.models.learning.state import LAG, LAG_BROKEN, NONE, State
from hfsolve.models.learning.trail_kernel import holds, literal_of, negation, tighten, value_of


@inner
def push_lags(s: State, view: int) -> bool:
    """Follow the arcs that the view wakes. A lag that can't be kept makes its condition false."""
    s.work += 4 * (s.first_arc[view + 1] - s.first_arc[view])
    for arc in range(s.first_arc[view], s.first_arc[view + 1]):
        target, condition = s.arc_target[arc], s.arc_condition[arc]
        pushed = literal_of(target, value_of(s.bound[s.arc_source[arc]]) + s.arc_length[arc])
        if s.bound[target] >= pushed:
            continue
        if holds(s, condition):
            if not tighten(s, pushed, LAG, arc, NONE, NONE):
                return False
        elif holds(s, negation(pushed)):
            too_late = 1 - value_of(s.bound[target ^ 1])
            tighten(s, negation(condition), LAG_BROKEN, arc, too_late, NONE)
    return True


@inner
def explain_lag(s: State, event: int, literal: int, count: int) -> int:
    """Like every explanation, it adds to the `count` literals in `s.reason`, and counts again."""
    arc = s.cause[event]
    if s.kind[event] == LAG:
        reached, s.reason[count] = value_of(literal), s.arc_condition[arc]
    else:
        reached = s.begin[event]
        s.reason[count] = negation(literal_of(s.arc_target[arc], reached))
    s.reason[count + 1] = literal_of(s.arc_source[arc], reached - s.arc_length[arc])
    return count + 2
