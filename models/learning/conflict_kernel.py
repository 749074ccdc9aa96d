"""Learning from a conflict (Marques-Silva and Sakallah 1999).

A failure is explained by literals that hold. Replace the latest of them by its own explanation,
until only one from the last level is left. The result is a nogood. Without that last level, it
forces the one literal to be false, so the search jumps back and goes another way.
"""

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.learning.decision_kernel import bump
from hfsolve.models.learning.lag_kernel import explain_lag
from hfsolve.models.learning.log_kernel import log_nogood
from hfsolve.models.learning.nogood_kernel import add_nogood, explain_nogood
from hfsolve.models.learning.overlap_kernel import explain_resource
from hfsolve.models.learning.price_kernel import explain_prices
from hfsolve.models.learning.state import (
    DECIDED,
    FAILURE,
    LAG,
    LAG_BROKEN,
    MAX_DEPTH,
    MAX_USED,
    NOGOOD,
    NONE,
    PRICES,
    ZERO,
    State,
)
from hfsolve.models.learning.trail_kernel import backtrack, event_of, negation, tighten, view_of

_RECENT, _USUAL = 32, 4096  # conflicts, over which the glue is averaged


@large_inner
def explain(s: State, event: int, literal: int, count: int) -> int:
    """Why the literal, which is the event's or a weaker one, holds.

    The reasons are added to the `count` literals in `s.reason`. Returns the new count.
    """
    kind = s.kind[event]
    if kind == LAG or kind == LAG_BROKEN:  # noqa: SIM109 (Numba is slow to compile `in`.)
        return explain_lag(s, event, literal, count)
    if kind == NOGOOD:
        return explain_nogood(s, event, literal, count)
    return explain_resource(s, event, literal, count)


@inner
def explain_failure(s: State) -> int:
    """Literals that hold, and can't all do so. Returns how many they are."""
    literal, count = s.literal[FAILURE], ZERO
    if s.kind[FAILURE] == PRICES:
        return explain_prices(s, count)
    if literal != NONE:
        s.reason[0], count = negation(literal), count + 1
    return explain(s, FAILURE, literal, count)


@inner
def _use(s: State, event: int) -> None:
    """The proof of the nogood needs the event's reason."""
    s.used[s.used_count] = event
    s.used_count += 1


@inner
def learn(s: State) -> bool:
    """Learn from the failure, and jump back. False if it rests on no decision."""
    s.conflicts += 1
    s.used_count = s.learned_count = count = level = ZERO
    _use(s, FAILURE)
    if s.level:
        count = explain_failure(s)
    for k in range(count):
        event = event_of(s, s.reason[k])
        if event != NONE:
            level = max(level, s.level_of[event])
    if not level:
        for event in range(0 if s.level else s.events, 0, -1):
            _use(s, event - 1)
        log_nogood(s)
        return False
    backtrack(s, level)
    earlier = _resolve(s, count)
    _minimise(s, earlier)
    log_nogood(s)
    _jump_back(s)
    return True


@inner
def _resolve(s: State, count: int) -> int:
    """Leaves the last level's one literal in `s.learned`. Returns how many earlier events count."""
    pending = earlier = 0
    event, explained = s.events, FAILURE
    while True:
        if s.kind[explained] == NOGOOD:
            s.last_used[s.cause[explained]] = s.conflicts
        s.work += 20 * count
        for k in range(count):
            literal = s.reason[k]
            since = event_of(s, literal)
            if since == NONE or s.needed[since] >= literal:
                continue
            if not s.needed[since] and s.level_of[since] == s.level:
                pending += 1
            elif not s.needed[since]:
                s.earlier_events[earlier] = since
                earlier += 1
            s.needed[since] = literal
            bump(s, literal)
        event -= 1
        while not s.needed[event]:
            event -= 1
        literal, s.needed[event] = s.needed[event], 0
        pending -= 1
        if not pending:
            s.learned[0], s.learned_count = literal, 1
            return earlier
        explained = event
        _use(s, event)
        count = explain(s, event, literal, ZERO)


@inner
def _minimise(s: State, earlier: int) -> None:
    """Add the earlier literals: each view's strongest, unless it follows from the others."""
    count, last_view = 0, view_of(s.learned[0])
    for k in range(earlier):
        event = s.earlier_events[k]
        literal, s.needed[event] = s.needed[event], 0
        view = view_of(literal)
        if view != last_view and literal > s.kept[view]:
            s.kept[view], s.kept_event[view] = literal, event
    for k in range(earlier):  # The latest come first, as a proof is checked from the earliest.
        event = s.earlier_events[k]
        view = view_of(s.literal[event])
        if s.kept[view] and s.kept_event[view] == event:
            s.level_seen_in[s.level_of[event]] = s.conflicts
            place = count
            while place > 0 and s.earlier_events[place - 1] < event:
                s.earlier_events[place] = s.earlier_events[place - 1]
                place -= 1
            s.earlier_events[place] = event
            count += 1
    for k in range(count):
        event = s.earlier_events[k]
        view = view_of(s.literal[event])
        literal, s.kept[view] = s.kept[view], 0
        if not _is_redundant(s, literal):
            s.learned[s.learned_count] = literal
            s.learned_count += 1


@inner
def _is_redundant(s: State, literal: int) -> bool:
    """Whether its reasons, or theirs in turn, are all in the nogood (Sörensson and Biere 2009)."""
    s.reason[0], s.depth[0] = literal, 0
    count, used = 1, s.used_count
    while count:
        count -= 1
        literal, depth = s.reason[count], s.depth[count]
        s.work += 15
        event = NONE if s.kept[view_of(literal)] >= literal else event_of(s, literal)
        if event == NONE:
            continue
        is_costly = s.kind[event] > NOGOOD and s.end[event] - s.begin[event] > 1
        if (
            s.kind[event] == DECIDED
            or s.level_seen_in[s.level_of[event]] != s.conflicts
            or s.essential_in[event] == s.conflicts
            or depth > (1 if is_costly else MAX_DEPTH)
            or s.used_count == MAX_USED
        ):
            for above in range(1, depth):
                s.essential_in[s.path[above]] = s.conflicts
            s.used_count = used
            return False
        s.path[depth] = event
        _use(s, event)
        first, count = count, explain(s, event, literal, count)
        for k in range(first, count):
            s.depth[k] = depth + 1
    return True


@inner
def _jump_back(s: State) -> None:
    """Store the nogood, and return to the last level at which it forces its first literal false."""
    first, glue, level = s.first_literal[s.nogoods + 1], ZERO, ZERO
    previous_level = -1
    for k in range(s.learned_count):
        s.literals[first + k] = s.learned[k]
        own_level = s.level_of[event_of(s, s.learned[k])]
        glue += own_level != previous_level
        previous_level = own_level
        if k == 1:
            level = own_level
    s.recent_glue += (glue - s.recent_glue) / _RECENT
    s.usual_glue += (glue - s.usual_glue) / min(s.conflicts, _USUAL)
    backtrack(s, level)
    add_nogood(s, s.learned_count, glue, s.conflicts, s.steps)
    tighten(s, negation(s.learned[0]), NOGOOD, s.nogoods, NONE, NONE)
