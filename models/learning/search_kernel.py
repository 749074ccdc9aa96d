"""The search for a schedule that keeps the deadlines, or for the proof that there is none.

Draw every conclusion that the lags, the nogoods and the resources allow. If they fail, learn a
nogood and jump back. If not, split a window. Now and then begin again from the root, with all that
has been learned. This is lazy clause generation (Ohrimenko, Stuckey and Codish 2009).
"""

from typing import Any

from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, kernel
from hfsolve.models.learning.conflict_kernel import learn
from hfsolve.models.learning.decision_kernel import decide, fade
from hfsolve.models.learning.energy_kernel import reason_on_energy
from hfsolve.models.learning.lag_kernel import push_lags
from hfsolve.models.learning.log_kernel import log_facts
from hfsolve.models.learning.nogood_kernel import forget, is_crowded, wake_nogoods
from hfsolve.models.learning.price_kernel import is_affordable
from hfsolve.models.learning.resource_kernel import gather
from hfsolve.models.learning.state import GIVEN, LOG_FULL, NONE, ZERO, State
from hfsolve.models.learning.time_table_kernel import time_table
from hfsolve.models.learning.trail_kernel import backtrack, settle_root, tighten, view_of

PAUSED, FOUND, REFUTED = range(3)

_ROOT_PRICING = 10  # The root has so many times a node's steps of the prices.


@kernel
def search(states: NDArray[Any], work: int) -> int:
    """Go on for about so much work. After FOUND, the bounds are the schedule."""
    s = states[0]
    if not s.next_forgetting:  # The formula has just been loaded, and nothing is watched yet.
        forget(s)
    until = s.work + work
    while s.work < until and s.logged < LOG_FULL:
        if not (_impose_given(s) and _propagate(s) and _price(s)):
            if not learn(s):
                return REFUTED
            fade(s)
            _restart_if_due(s)
            continue
        if not s.level:
            log_facts(s)
            settle_root(s)
            if is_crowded(s):
                forget(s)
        if not decide(s):
            return FOUND
    return PAUSED


@inner
def _impose_given(s: State) -> bool:
    count, s.given_count = s.given_count, 0
    if count:
        backtrack(s, ZERO)
    for k in range(count):  # noqa: SIM110 (Numba compiles no generator.)
        if not tighten(s, s.given[k], GIVEN, NONE, NONE, NONE):
            return False
    return True


@inner
def _propagate(s: State) -> bool:
    """The cheapest reasoning comes first, and again after any gain."""
    while True:
        while s.propagated < s.events:
            s.propagated += 1
            if not _follow(s, s.propagated - 1):
                return False
        table = energy = NONE
        for resource in range(s.resources - 1, -1, -1):
            table = resource if s.table_is_stale[resource] else table
            energy = resource if s.energy_is_stale[resource] else energy
        if energy == NONE:
            return True
        gather(s, energy if table == NONE else table)
        if table != NONE:
            s.table_is_stale[table] = False
            is_consistent = time_table(s, table)
        else:
            s.energy_is_stale[energy] = False
            is_consistent = reason_on_energy(s, energy)
        if not is_consistent:
            return False


@inner
def _follow(s: State, event: int) -> bool:
    """Pass one event on to the lags, the resources and the nogoods."""
    literal = s.literal[event]
    view = view_of(literal)
    if s.bound[view] == literal and not push_lags(s, view):
        return False
    for k in range(s.first_touched[view >> 1], s.first_touched[(view >> 1) + 1]):
        s.table_is_stale[s.touched[k]] = s.energy_is_stale[s.touched[k]] = True
    s.work += 40
    return wake_nogoods(s, s.replaced[event], literal)


@inner
def _price(s: State) -> bool:
    steps = s.price_steps * (1 if s.level else _ROOT_PRICING)
    return not steps or is_affordable(s, steps)


@inner
def _restart_if_due(s: State) -> None:
    """When the latest nogoods are worse than usual (Audemard and Simon 2012), or to forget some."""
    s.since_restart += 1
    is_stuck = (
        s.since_restart >= s.restart_after and s.recent_glue > s.restart_margin * s.usual_glue
    )
    if is_stuck or is_crowded(s):
        s.since_restart, s.recent_glue = 0, s.usual_glue
        backtrack(s, ZERO)
