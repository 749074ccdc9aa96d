"""The solvers run in a process of their own, which streams back what it finds.

A solver can overrun its time limit, ignore Ctrl-C or crash. A process can always be stopped, and
what it has sent is kept. One that finishes is used again, since a solver is slow to load.
"""

from __future__ import annotations

import atexit
import contextlib
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator
from typing import IO, Any

from hfsolve.core.errors import HfsolveError, SolverError
from hfsolve.core.shop import Plan
from hfsolve.models.problem import Problem, Report, Settings

GRACE_SECONDS = 0.15
_DONE, _GONE = ("done",), ("gone",)

# A module of this package with a function `minimise`, or such a function itself.
Engine = str | Callable[[Problem, Settings, Report], None]


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent alone.
        )
        self.inbox: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as stream:
            _receive(stream, self.inbox)
        self.inbox.put(_GONE)

    def send(self, request: object) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):  # The listener reports a dead worker.
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def stop(self) -> None:
        assert self.process.stdin
        self.process.kill()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        self.process.wait()


# By process, so that a forked child never talks to its parent's workers.
_idle: dict[int, list[_Worker]] = {}


@atexit.register
def _stop_idle_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()


def findings(engine: Engine, problem: Problem, settings: Settings) -> Generator[Plan | int | str]:
    """What the engine reports, until it ends or its time is up."""
    deadline = time.monotonic() + settings.seconds
    idle = _idle.setdefault(os.getpid(), [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = _Worker()
    if worker.process.poll() is not None:
        worker.stop()
        worker = _Worker()
    finished = False
    try:
        worker.send((engine, problem, settings, time.time() + settings.seconds))
        while not finished and (left := deadline + GRACE_SECONDS - time.monotonic()) > 0:
            try:
                message = worker.inbox.get(timeout=min(left, 0.1))
            except queue.Empty:
                continue
            if message == _GONE:
                raise SolverError(f"the solver's process died, with status {worker.process.wait()}")
            if isinstance(message, HfsolveError):
                raise message
            if not (finished := message == _DONE):
                yield message
    finally:
        if finished:
            idle.append(worker)
        else:
            worker.stop()


def _receive(stream: IO[bytes], inbox: queue.Queue[Any]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(stream))


def serve() -> None:
    """The worker's side: answer requests until the parent goes."""
    replies, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Solvers print, and would garble the replies.
    requests: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        _receive(sys.stdin.buffer, requests)
        os._exit(0)  # The parent has gone, perhaps in the middle of a solve.

    def report(message: object) -> None:
        with lock:
            pickle.dump(message, replies)
            replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        engine, problem, settings, ends_at = requests.get()
        try:
            if isinstance(engine, str):
                engine = importlib.import_module(f"hfsolve.models.{engine}").minimise
            engine(problem, settings._replace(seconds=ends_at - time.time()), report)
        except HfsolveError as error:
            report(error)
        except Exception as error:
            report(SolverError(f"the solver failed: {error!r}"))
        report(_DONE)
