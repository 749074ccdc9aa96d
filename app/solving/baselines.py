"""The baselines of the flow shop literature. Their compiled code is imported where it is used."""

from __future__ import annotations

import math
import threading
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.flow_lines.lines import check_flow_line, is_sequencing
from hfsolve.core.objectives import objective_name, score
from hfsolve.core.shop import Plan
from hfsolve.heuristics.construction import job_by_job
from hfsolve.heuristics.permutation.johnson import johnson_is_exact, johnsons_orders
from hfsolve.solving.context import Context

if TYPE_CHECKING:
    from hfsolve.heuristics.permutation.insertion import Orders


def run_johnson(context: Context) -> None:
    incumbent = context.incumbent
    shop, objective = incumbent.shop, incumbent.objective
    with context.building_a_schedule():
        plans: list[Plan] = []
        for order in johnsons_orders(shop):
            if plans and context.left.seconds <= 0:
                return
            plans.append(job_by_job(shop, order))
        best = min(plans, key=lambda plan: score(shop, objective, plan))
        incumbent.offer(best, anyway=not context.has_start)
        if johnson_is_exact(shop):
            incumbent.settle(best, "theorem")
        context.algorithm = "johnson" if len(shop.stages) <= 2 else "campbell-dudek-smith"


def settle_by_johnson(context: Context) -> None:
    """Johnson's rule, if it is exact here."""
    shop, objective = context.incumbent.shop, context.incumbent.objective
    if objective_name(objective) == "makespan" and is_sequencing(shop) and johnson_is_exact(shop):
        with suppress(UnsupportedError):
            check_flow_line(shop, objective[0], "johnson")
            run_johnson(context)


def run_neh(context: Context) -> None:
    with context.building_a_schedule():
        if _offer_neh(context, _orders(context), anyway=not context.has_start):
            context.algorithm = "neh"


def run_iterated_greedy(context: Context) -> None:
    """A chain on each core, from NEH, for so many iterations or until the time is up."""
    from hfsolve.heuristics.permutation.chains import Chains

    incumbent, settings = context.incumbent, context.settings
    _offer_neh(context, orders := _orders(context))
    left = context.options.iterations or math.inf
    with closing(Chains(orders, incumbent.plan, settings.seed, settings.workers)) as chains:
        # In a large shop a single iteration is long.
        alarm = threading.Timer(min(context.left.seconds, threading.TIMEOUT_MAX), chains.stop)
        alarm.start()
        try:
            while left and not incumbent.proven and context.left.seconds > 0:
                left -= (iterations := int(min(chains.burst_iterations, left)))
                if plan := chains.run(iterations, settings.workers):
                    incumbent.offer(plan)
        finally:
            alarm.cancel()
    if context.options.iterations and not incumbent.proven and context.left.seconds <= 0:
        incumbent.notes.append("The time limit cut the iterations short.")


def _orders(context: Context) -> Orders:
    from hfsolve.heuristics.permutation.insertion import Orders

    return Orders(context.incumbent.shop, context.incumbent.objective[0])


def _offer_neh(context: Context, orders: Orders, *, anyway: bool = False) -> bool:
    """False if the time ran out."""
    from hfsolve.heuristics.permutation.insertion import neh

    if (order := neh(orders, context.deadline)) is not None:
        context.incumbent.offer(orders.plan(order), anyway=anyway)
    return order is not None
