"""The solvers run in child processes. One that finishes is used again, as it is slow to load."""

import atexit
import importlib
import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress

from hfsolve.core.errors import HfsolveError, SolverError
from hfsolve.core.runtime.child import Child, Signal
from hfsolve.core.shop import Plan
from hfsolve.models.problem import Problem, Report, Settings

GRACE_SECONDS = 0.15
# A cancelled solver has this long to wind up and be kept. The next run waits a little for it.
_WIND_UP_SECONDS, _WAIT_SECONDS = 1.0, 0.2

# A module of this package with a function `minimise`, or such a function itself.
Engine = str | Callable[[Problem, Settings, Report], None]
Finding = Plan | int | str


class _Pool:
    def __init__(self) -> None:
        self.idle: queue.LifoQueue[Child] = queue.LifoQueue()
        self.winding_up: set[Child] = set()

    def take(self) -> Child:
        with suppress(queue.Empty):
            child = self.idle.get(block=bool(self.winding_up), timeout=_WAIT_SECONDS)
            if child.process.poll() is None:
                return child
            child.stop()
        return Child()


# By process, so that a forked child never talks to its parent's solvers.
_pools: dict[int, _Pool] = {}


def _pool() -> _Pool:
    return _pools.setdefault(os.getpid(), _Pool())


@atexit.register
def _stop_all() -> None:
    for child in [*_pool().idle.queue, *_pool().winding_up]:
        child.stop()


def preload(engine: str) -> None:
    """Have a process load the solver now, if none is waiting, so that it is ready when wanted."""
    if _pool().idle.empty() and not _pool().winding_up:
        child = Child()
        child.call(_load, engine)
        _pool().idle.put(child)


def _load(engine: str, report: Report) -> None:
    importlib.import_module(f"{__package__}.{engine}")


def _minimise(
    engine: Engine, problem: Problem, settings: Settings, ends_at: float, report: Report
) -> None:
    report(_BEGUN)
    if isinstance(engine, str):
        engine = importlib.import_module(f"{__package__}.{engine}").minimise
    assert callable(engine)
    engine(problem, settings._replace(seconds=ends_at - time.time()), report)


_BEGUN = "\0"  # What came before it belongs to an earlier call.


class SolverCall:
    """An engine at work on a problem. Close it when done with it."""

    def __init__(self, engine: Engine, problem: Problem, settings: Settings) -> None:
        self.deadline = time.monotonic() + settings.seconds + GRACE_SECONDS
        self.begun = self.finished = False
        self.child = _pool().take()
        self.child.call(_minimise, engine, problem, settings, time.time() + settings.seconds)

    @property
    def over(self) -> bool:
        return self.finished or time.monotonic() > self.deadline

    def news(self, wait: float = 0) -> Iterator[Finding]:
        """The findings that have come, after waiting up to `wait` seconds for the first."""
        while not self.finished:
            try:
                message = self.child.inbox.get(timeout=max(wait, 0))
            except queue.Empty:
                return
            wait = 0
            if message is Signal.GONE:
                status = self.child.process.wait()
                raise SolverError(f"the solver's process died, with status {status}")
            if not self.begun:
                self.begun = message == _BEGUN
            elif isinstance(message, HfsolveError):
                raise message
            elif message is Signal.DONE:
                self.finished = True
            else:
                yield message

    def close(self) -> None:
        if self.finished:
            _pool().idle.put(self.child)
        elif self.over:
            self.child.stop()
        else:
            _pool().winding_up.add(self.child)
            threading.Thread(target=self._wind_up, daemon=True).start()

    def _wind_up(self) -> None:
        self.deadline = time.monotonic() + _WIND_UP_SECONDS
        with suppress(HfsolveError):
            while not self.over:
                self.child.send(Signal.CANCEL)  # Again and again, as the solver may not have begun.
                list(self.news(wait=0.01))
        self.deadline = 0
        self.close()
        _pool().winding_up.discard(self.child)


def findings(engine: Engine, problem: Problem, settings: Settings) -> Generator[Finding]:
    """What the engine reports, until it ends or its time is up."""
    with closing(SolverCall(engine, problem, settings)) as run:
        while not run.over:
            yield from run.news(wait=min(run.deadline - time.monotonic(), 0.1))
