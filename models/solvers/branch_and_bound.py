"""Running the branch and bound on its own, as the other solvers are run."""

import threading
import time
from collections.abc import Generator
from contextlib import closing

from hfsolve.core.runtime.child import on_cancel
from hfsolve.models.branching.minimiser import Minimiser
from hfsolve.models.permutation import branch_and_bound as over_orders
from hfsolve.models.permutation.fit import branches_on_orders
from hfsolve.models.problem import Finding, Problem, Report, Settings


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline, cancelled = time.monotonic() + settings.seconds, threading.Event()
    on_cancel.append(cancelled.set)
    with closing(_bursts(problem, settings.workers)) as bursts:
        for finding in bursts:
            if finding:
                report(finding)
            if cancelled.is_set() or time.monotonic() > deadline:
                return


def _bursts(problem: Problem, workers: int) -> Generator[Finding | None, None, None]:
    if branches_on_orders(problem.shop, problem.criteria):
        yield from over_orders.findings(problem)
    else:
        with closing(Minimiser(problem, workers)) as minimiser:
            yield from minimiser.bursts()
