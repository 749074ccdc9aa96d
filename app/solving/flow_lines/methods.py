"""The baselines of the flow shop literature, the branch and bound, and what `auto` does with them.

The compiled code is imported where it is used, as it takes a while to load.
"""

from __future__ import annotations

import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from hfsolve.core.errors import TooLargeError, UnsupportedError
from hfsolve.core.graph.flow_lines import (
    is_permutation_flow_line,
    never_waits,
    obstacle_to_flow_line,
)
from hfsolve.core.objectives import Objective, objective_name, score
from hfsolve.core.rules import THESIS_RULES, keeps_to
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.construction import job_by_job
from hfsolve.heuristics.permutation.johnson import johnson_is_exact, johnsons_orders
from hfsolve.solving.auto.helpers import Bounder, Solver
from hfsolve.solving.context import Context

if TYPE_CHECKING:
    from hfsolve.heuristics.permutation.insertion import Orders

TREE_OBJECTIVES = ("makespan", "max-lateness", "total-completion", "total-flow")
_MOST_JOBS_IN_A_TREE = 2000  # Its memory grows with their square.
_MOST_JOBS_FOR_A_SUM = 25  # With more, the tree's bound on a sum stays below that of the prices.
_MOST_JOBS_IN_A_CIRCUIT = 300
_MOST_TASKS_FOR_CPSAT = 200
_HEAD_START = 0.25  # An easy shop is proven in so many seconds, before any helper is called.
_BOUNDS_SHARE = 0.08  # of the time limit


def check_flow_line(shop: Shop, objective: Objective, who: str) -> None:
    """Raises UnsupportedError, which names what is in the way."""
    from hfsolve.core.graph.line_arrays import check_line_size

    if obstacle := obstacle_to_flow_line(shop):
        raise UnsupportedError(
            f"{who} can't take {obstacle}, which this shop has; it is for flow shops with one "
            "machine a stage"
        )
    check_line_size(shop, objective[0])


def is_sequencing(shop: Shop) -> bool:
    """Whether a rule of the literature makes one order of the jobs the whole schedule."""
    ruled = never_waits(shop) or not keeps_to(shop, THESIS_RULES)
    return ruled and is_permutation_flow_line(shop)


def check_tree(shop: Shop, objective: Objective) -> None:
    check_flow_line(shop, objective, "branch-and-bound")
    if (asked := objective_name(objective)) not in TREE_OBJECTIVES:
        raise UnsupportedError(
            f"on a permutation flow shop, branch-and-bound minimises {', '.join(TREE_OBJECTIVES)}, "
            f"not {asked}"
        )
    if len(shop.jobs) > _MOST_JOBS_IN_A_TREE:
        raise TooLargeError(f"branch-and-bound takes {_MOST_JOBS_IN_A_TREE:,} jobs at most")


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


def run_neh(context: Context) -> None:
    with context.building_a_schedule():
        if _offer_neh(context, _orders(context), anyway=not context.has_start):
            context.algorithm = "neh"


def run_iterated_greedy(context: Context) -> None:
    """A chain on each core, from NEH, for so many iterations or until the time is up."""
    from hfsolve.solving.flow_lines.engines import Greedy, Team

    incumbent, settings, iterations = (
        context.incumbent,
        context.settings,
        context.options.iterations,
    )
    _offer_neh(context, orders := _orders(context))
    seeds = range(settings.seed * settings.workers, (settings.seed + 1) * settings.workers)
    chains = [Greedy(incumbent, orders, seed, iterations) for seed in seeds]
    with closing(Team(incumbent, chains)) as team:
        while not incumbent.proven and any(chain.left != 0 for chain in chains):
            if context.left.seconds <= 0:
                incumbent.notes += ["The time limit cut the iterations short."] * bool(iterations)
                return
            team.poll(settings.workers)


def run_tree(context: Context) -> None:
    """The branch and bound on one core, while iterated greedy brings it schedules on the others."""
    _work_together(context, tree=True)


def run_line_auto(context: Context) -> None:
    """Iterated greedy and the witness bounds, with whichever exact method suits the shop."""
    shop, criterion = context.incumbent.shop, context.incumbent.objective[0]
    jobs, together = len(shop.jobs), len({job.release for job in shop.jobs}) == 1
    circuit = never_waits(shop) and criterion.name == "makespan" and together
    if circuit and jobs <= _MOST_JOBS_IN_A_CIRCUIT:
        _work_together(context, cpsat=True, bounds=True)
    elif criterion.name in TREE_OBJECTIVES:
        most = _MOST_JOBS_FOR_A_SUM if criterion.summed else _MOST_JOBS_IN_A_TREE
        _work_together(context, tree=jobs <= most, bounds=True)
    else:
        _work_together(context, cpsat=len(shop.tasks) <= _MOST_TASKS_FOR_CPSAT, bounds=True)


def _work_together(
    context: Context, *, tree: bool = False, cpsat: bool = False, bounds: bool = False
) -> None:
    from hfsolve.solving.flow_lines.engines import Engine, Greedy, Team, Tree

    incumbent, workers, seed = context.incumbent, context.settings.workers, context.settings.seed
    if incumbent.proven:
        return
    _offer_neh(context, orders := _orders(context))
    chains = range(seed * workers, seed * workers + max(workers - tree, 1))
    engines: list[Engine] = [Greedy(incumbent, orders, chain) for chain in chains]
    engines += [Tree(incumbent, orders)] if tree else []
    helpers: list[Bounder | Solver] = []
    began = time.monotonic()
    with ExitStack() as stack:
        team = stack.enter_context(closing(Team(incumbent, engines)))
        while not incumbent.proven and (left := context.left.seconds) > 0:
            incumbent.check_bounds(incumbent.score)  # A false bound would never be met.
            if bounds and not helpers and time.monotonic() - began > _HEAD_START * tree:
                helpers.append(Bounder(incumbent, min(left, 600) * _BOUNDS_SHARE))
                if cpsat:
                    helpers.append(solver := Solver(incumbent, seed))
                    solver.start_whole(left, max(workers - 1, 1))
                for helper in helpers:
                    stack.callback(helper.stop)
            team.poll(max(workers - sum(helper.poll() for helper in helpers), 1))


def _orders(context: Context) -> Orders:
    from hfsolve.heuristics.permutation.insertion import Orders

    return Orders(context.incumbent.shop, context.incumbent.objective[0])


def _offer_neh(context: Context, orders: Orders, *, anyway: bool = False) -> bool:
    """False if the time ran out."""
    from hfsolve.heuristics.permutation.insertion import neh

    if (order := neh(orders, context.deadline)) is not None:
        context.incumbent.offer(orders.plan(order), anyway=anyway)
    return order is not None
