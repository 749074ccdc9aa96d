"""The baselines of the flow shop literature, the branch and bound, and what `auto` does with them.

The compiled code is imported where it is used, as it takes a while to load.
"""

from __future__ import annotations

import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.flow_lines.lines import check_flow_line, is_sequencing, never_waits
from hfsolve.core.objectives import Objective, score
from hfsolve.core.rules import THESIS_RULES, keeps_to
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.construction import job_by_job
from hfsolve.heuristics.permutation.johnson import johnson_is_exact, johnsons_orders
from hfsolve.models.branching.fit import check_branching_fit
from hfsolve.models.permutation.fit import MAX_JOBS, branches_on_orders, check_order_fit
from hfsolve.solving import exact, kernels, search
from hfsolve.solving.context import Context
from hfsolve.solving.portfolio.solver_turns import SolverTurns
from hfsolve.solving.portfolio.witness_thread import WitnessThread

if TYPE_CHECKING:
    from hfsolve.heuristics.permutation.insertion import Orders

_MOST_JOBS_FOR_A_SUM = 25  # With more, the tree's bound on a sum stays below that of the prices.
_MOST_JOBS_IN_A_CIRCUIT = 300
_MOST_TASKS_FOR_CPSAT = 200
_HEAD_START = 0.25  # An easy shop is proven in so many seconds, before any helper is called.
_BOUNDS_SHARE = 0.08  # of the time limit


def suits_auto(shop: Shop, objective: Objective) -> bool:
    """Whether `auto` should search among the orders of the jobs alone."""
    if objective[1:] or not is_sequencing(shop):
        return False
    try:
        check_flow_line(shop, objective[0], "auto")
    except UnsupportedError:
        return False
    return True


def check_branching(shop: Shop, objective: Objective) -> None:
    """Of the two trees, that over orders takes the sequencing rules, and the other the rest."""
    if branches_on_orders(shop, objective) or not keeps_to(shop, THESIS_RULES):
        check_order_fit(shop, objective)
    else:
        check_branching_fit(shop, objective)


def begin_branching(context: Context) -> None:
    if not branches_on_orders(context.incumbent.shop, context.incumbent.objective):
        search.run_until_stalled(context)


def run_branching(context: Context) -> None:
    """The tree over orders has one core, and iterated greedy brings it schedules on the rest."""
    if branches_on_orders(context.incumbent.shop, context.incumbent.objective):
        _work_together(context, tree=True)
    else:
        exact.run_branch_and_bound(context)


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

    incumbent, settings = context.incumbent, context.settings
    iterations = context.options.iterations
    _offer_neh(context, orders := _orders(context))
    seeds = range(settings.seed * settings.workers, (settings.seed + 1) * settings.workers)
    chains = [Greedy(incumbent, orders, seed, iterations) for seed in seeds]
    with closing(Team(incumbent, chains)) as team:
        while not incumbent.proven and any(chain.left != 0 for chain in chains):
            if context.left.seconds <= 0:
                incumbent.notes += ["The time limit cut the iterations short."] * bool(iterations)
                return
            team.poll(settings.workers)


def run_line_auto(context: Context) -> None:
    """Iterated greedy and the witness bounds, with whichever exact method suits the shop."""
    shop, criterion = context.incumbent.shop, context.incumbent.objective[0]
    jobs, together = len(shop.jobs), len({job.release for job in shop.jobs}) == 1
    circuit = never_waits(shop) and criterion.name == "makespan" and together
    if criterion.name == "makespan" and johnson_is_exact(shop):
        run_johnson(context)
    elif circuit and jobs <= _MOST_JOBS_IN_A_CIRCUIT:
        _work_together(context, cpsat=True, bounds=True)
    elif branches_on_orders(shop, (criterion,)):
        most = _MOST_JOBS_FOR_A_SUM if criterion.summed else MAX_JOBS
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
    helpers: list[WitnessThread | SolverTurns] = []
    began = time.monotonic()
    with ExitStack() as stack:
        team = stack.enter_context(closing(Team(incumbent, engines)))
        while not incumbent.proven and (left := context.left.seconds) > 0:
            incumbent.check_bounds(incumbent.score)  # A false bound would never be met.
            if bounds and not helpers and time.monotonic() - began > _HEAD_START * tree:
                seconds = min(left, 600) * _BOUNDS_SHARE
                helpers.append(
                    WitnessThread(incumbent, seconds, prices=kernels.is_compiled("prices"))
                )
                if cpsat:
                    helpers.append(solver := SolverTurns(incumbent, seed))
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
