"""The schedule from which every method starts, or the reason why there is none."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import Literal

from hfsolve.core.errors import SolverError
from hfsolve.core.graph.routes import blame
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.construction import NoRouteError, first_plans, job_by_job, job_orders
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers.worker import findings
from hfsolve.solving.clashes import Clash, plan_or_clash
from hfsolve.validation import enumerator
from hfsolve.validation.checker import clashes_among_fixed

_SECOND_OPINION_SECONDS = 0.5


class NoScheduleError(Exception):
    """`status` is "infeasible" only if that is proven."""

    def __init__(self, status: Literal["infeasible", "unknown"], reason: str) -> None:
        self.status, self.reason = status, reason


def opening_plans(
    instance: Instance, shop: Shop, objective: Objective, settings: Settings
) -> Iterator[Plan]:
    """At least one plan; the others are built as they are asked for. Raises NoScheduleError."""
    for violation in clashes_among_fixed(instance):
        raise NoScheduleError("infeasible", f"the fixed operations can't be kept: {violation}")
    try:
        first = next(plans := first_plans(shop, objective), None)
    except NoRouteError as error:
        raise NoScheduleError("infeasible", _confirmed_blame(shop, error.job)) from None
    return chain([first or _around_fixed_tasks(shop, objective, settings)], plans)


def _confirmed_blame(shop: Shop, job: int) -> str:
    """Infeasible is a claim like any other, so the enumerator has a moment to refute it."""
    with suppress(TimeoutError, RecursionError):
        if enumerator.passes_alone(shop, job, time.monotonic() + _SECOND_OPINION_SECONDS):
            raise SolverError(f"two searches differ on whether job {shop.jobs[job].name} can run")
    return blame(shop, job)


def _around_fixed_tasks(shop: Shop, objective: Objective, settings: Settings) -> Plan:
    """CP-SAT schedules the jobs that have a fixed task, and the others follow them.

    With a changeover table another job may be needed between two fixed tasks, so it takes all.
    """
    pinned = {shop.tasks[task].job for task in shop.fixed}
    jobs = range(len(shop.jobs)) if shop.tables else sorted(pinned)
    part, tasks = shop.only(jobs)
    problem, clash = Problem(part, objective, job_by_job(part, range(len(jobs)))), None
    with closing(findings(plan_or_clash, problem, settings)) as stream:
        for finding in stream:
            if isinstance(finding, Plan):
                others = [j for j in next(job_orders(shop, objective)) if j not in jobs]
                return job_by_job(shop, others, behind=(tasks, finding))
            clash = finding if isinstance(finding, Clash) else clash
    if clash is None:
        cause = "the time ran out before a schedule that keeps the fixed operations was found"
        raise NoScheduleError("unknown", f"{cause}, or a proof that there is none")
    with suppress(TimeoutError, RecursionError):
        tried = part if part.tables else clash.within(part)
        if enumerator.has_schedule(tried, time.monotonic() + _SECOND_OPINION_SECONDS):
            raise SolverError("CP-SAT and the enumerator differ on whether there is a schedule")
    raise NoScheduleError("infeasible", clash.in_words(part))
