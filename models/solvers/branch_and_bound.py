"""Running the branch and bound on its own, as the other solvers are run."""

import threading
import time
from contextlib import closing

from hfsolve.core.runtime.child import on_cancel
from hfsolve.models.branching.minimiser import Minimiser
from hfsolve.models.problem import Problem, Report, Settings


def minimise(problem: Problem, settings: Settings, report: Report) -> None:
    deadline, cancelled = time.monotonic() + settings.seconds, threading.Event()
    on_cancel.append(cancelled.set)
    with closing(Minimiser(problem, settings.workers)) as minimiser:
        for finding in minimiser.bursts():
            if finding:
                report(finding)
            if cancelled.is_set() or time.monotonic() > deadline:
                return
