"""Many independent tasks, on local processes or on a Dask cluster.

Only a few tasks are in hand at once, so memory does not grow with their number. A task whose worker
dies is run again, and becomes `Lost` if that keeps happening.
"""

import os
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from hfsolve.core.errors import HfsolveError, InputError, SolverError
from hfsolve.core.runtime.child import Child, Signal
from hfsolve.core.runtime.interruption import is_wanted, next_from

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_ATTEMPTS = 3
_CONNECT_SECONDS = 10


class Lost(NamedTuple):
    cause: str


def run_tasks(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int, scheduler: str | None
) -> Generator[tuple[Task, Outcome | Lost]]:
    """Each task with its outcome, as they end. An error that a task raises is raised here."""
    if scheduler:
        return _on_dask(function, iter(tasks), scheduler)
    return _on_processes(function, iter(tasks), workers)


def _answer(function: Callable[[Any], Any], task: object, report: Callable[[Any], None]) -> None:
    report((function(task),))


def _on_processes(
    function: Callable[[Task], Outcome], tasks: Iterator[Task], workers: int
) -> Generator[tuple[Task, Outcome | Lost]]:
    """A worker is sent its next task early, so that it never waits for this process."""
    inbox: queue.Queue[tuple[Child, Any]] = queue.Queue()
    held: dict[Child, list[tuple[Task, int]]] = {}  # with the attempts that each has had
    again: list[tuple[Task, int]] = []
    quick = False  # Sending early would leave a worker idle beside a queue of slow tasks.
    last = time.monotonic()
    try:
        while True:
            while len(held) < workers or min(map(len, held.values())) < 1 + quick:
                following = [again.pop()] if again else [(task, 0) for task in islice(tasks, 1)]
                if not following:
                    break
                child = min(held, key=lambda child: len(held[child]), default=None)
                if child is None or (held[child] and len(held) < workers):
                    child = Child(folder=os.getcwd(), shared=inbox)
                held.setdefault(child, []).extend(following)
                child.call(_answer, function, following[0][0])
            if not any(held.values()):
                return
            child, message = next_from(inbox)
            if isinstance(message, HfsolveError):
                raise message
            if isinstance(message, tuple):
                quick, last = time.monotonic() - last < 0.5, time.monotonic()
                yield held[child].pop(0)[0], message[0]
            elif message is Signal.GONE:
                child.stop()
                for place, (task, attempts) in enumerate(held.pop(child)):
                    if place or attempts + 1 < _ATTEMPTS:
                        again.append((task, attempts + (place == 0)))
                    else:
                        yield task, Lost(f"its worker died, with status {child.process.returncode}")
    finally:
        for child in held:
            child.stop()


def _while_wanted(function: Callable[[Task], Outcome], task: Task, key: str) -> Outcome:
    """Dask can't stop a task whose client has gone. It marks it, and the task must look."""
    import distributed

    state = distributed.get_worker().state.tasks.get(key)
    token = is_wanted.set(lambda: state is None or state.state != "cancelled")
    try:
        return function(task)
    finally:
        is_wanted.reset(token)


def _on_dask(
    function: Callable[[Task], Outcome], tasks: Iterator[Task], address: str
) -> Generator[tuple[Task, Outcome | Lost]]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install hfsolve's extra `experiments`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        held: dict[Any, Task] = {}
        ended: queue.Queue[Any] = queue.Queue()
        room, counted = 0, 0.0
        while True:
            if time.monotonic() > counted + 2:  # Workers come and go.
                room, counted = 2 * sum(client.nthreads().values()) + 2, time.monotonic()
            for task in islice(tasks, max(room - len(held), 0)):
                # Dask would look inside an argument for its own kinds of task.
                key = f"hfsolve-{uuid4().hex}"
                future = client.submit(partial(_while_wanted, function, task, key), key=key)
                held[future] = task
                future.add_done_callback(ended.put)
            if not held:
                return
            task = held.pop(future := next_from(ended))
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Lost("every worker that took it died")
            except (CancelledError, OSError) as error:
                raise SolverError(f"the scheduler at {address} was lost: {error}") from None
            yield task, outcome
