"""Waiting in ways that Ctrl-C, or the end of a run, can interrupt."""

import queue
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# On Windows, Ctrl-C is noticed only between one wait and the next, so no wait is longer than this.
POLL_SECONDS = 0.1

# Tells whether the running task is still wanted, on a worker that outlives the run that sent it.
is_wanted: ContextVar[Callable[[], bool]] = ContextVar("is_wanted", default=lambda: True)


def check_wanted() -> None:
    if not is_wanted.get()():
        raise CancelledError


def next_from(inbox: "queue.Queue[T]") -> T:
    while True:
        with suppress(queue.Empty):
            return inbox.get(timeout=POLL_SECONDS)


def result_of(future: "Future[T]") -> T:
    while not future.done():
        wait([future], POLL_SECONDS)
    return future.result()


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    """On the main thread, a solver would hold Ctrl-C back, or swallow it in a callback."""
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solve)
        try:
            return result_of(solving)
        finally:
            while not solving.done():
                stop()  # Again and again, as the solver may not have begun.
                time.sleep(0.01)
