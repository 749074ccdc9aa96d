"""Ctrl-C for a solver that runs in the user's own process."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    """On the main thread, a solver would hold Ctrl-C back, or swallow it in a callback."""
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solve)
        try:
            return solving.result()
        finally:
            while not solving.done():
                stop()  # Again and again, as the solver may not have begun.
                time.sleep(0.01)
