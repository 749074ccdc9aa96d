"""The local search, in cycles of growing length."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from hfsolve.core.errors import TooLargeError
from hfsolve.core.shop import Plan
from hfsolve.models.problem import Settings
from hfsolve.models.solvers.pool import preload
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Incumbent

if TYPE_CHECKING:
    from hfsolve.heuristics.search.annealing import Annealing

_FIRST_MOVES_PER_TASK = 5
_OPENING_SHARE, _LEAST_CYCLES = 0.2, 3


def run_last_phase(context: Context) -> None:
    """After a heuristic, if iterations were asked for."""
    if context.options.iterations:
        run_search(context)


def run_search(context: Context) -> None:
    """One cycle of so many moves in each chain, or cycles until the time is up."""
    incumbent, deadline, moves = context.incumbent, context.deadline, context.options.iterations
    if incumbent.proven:
        return
    with closing(annealing(incumbent, context.settings)) as search:
        only = [search.for_moves(moves, lambda: incumbent.bounds)] if moves else None
        for cycle in only or cycles(incumbent, search, deadline):
            for plan in cycle:
                if plan:
                    incumbent.offer(plan)
                if incumbent.proven:
                    return
                if time.monotonic() > deadline:
                    incumbent.notes += ["The time limit cut the iterations short."] * bool(moves)
                    return


def run_until_stalled(context: Context) -> None:
    """For a method that needs a good schedule: cycles while they gain, in a share of the time."""
    incumbent, deadline = (
        context.incumbent,
        time.monotonic() + context.left.seconds * _OPENING_SHARE,
    )
    preload(context.method)
    with suppress(TooLargeError), closing(annealing(incumbent, context.settings)) as search:
        for done, cycle in enumerate(cycles(incumbent, search, deadline)):
            before = incumbent.score
            for plan in cycle:
                if plan:
                    incumbent.offer(plan)
                if incumbent.proven or time.monotonic() > deadline:
                    return
            if done >= _LEAST_CYCLES and incumbent.score == before:
                return


def annealing(incumbent: Incumbent, settings: Settings) -> Annealing:
    from hfsolve.heuristics.search.annealing import Annealing

    return Annealing(
        incumbent.shop, incumbent.objective, incumbent.plan, settings.seed, settings.workers
    )


def cycles(
    incumbent: Incumbent, search: Annealing, deadline: float, *, repeats: bool = False
) -> Iterator[Iterator[Plan | None]]:
    """Short cycles catch the easy instances. While cycles gain, it pays to make the next long.

    The last cycle cools by the clock, to end with the time. In a run that `repeats`, that one
    begins at half time, and nothing before it depends on the clock.
    """
    moves = min(_FIRST_MOVES_PER_TASK * len(incumbent.shop.tasks), 2 * search.burst_moves)
    seconds, half_time = 0.0, (time.monotonic() + deadline) / 2
    while True:
        began, before = time.monotonic(), incumbent.score
        if began > half_time if repeats else 2 * seconds > deadline - began:
            yield search.for_seconds(max(deadline - began, 0.001), lambda: incumbent.bounds)
        else:
            cycle = search.for_moves(moves, lambda: incumbent.bounds)
            yield _until(half_time, cycle) if repeats else cycle
        growth = 4 if moves < 20 * search.burst_moves else 12 if incumbent.score < before else 2
        moves, seconds = moves * growth, (time.monotonic() - began) * growth
        search.restart(incumbent.plan)


def _until(end: float, cycle: Iterator[Plan | None]) -> Iterator[Plan | None]:
    for plan in cycle:
        yield plan
        if time.monotonic() > end:
            return
