"""A Python process that runs one call at a time, and streams back what the call reports.

Solvers and users' heuristics can overrun, ignore Ctrl-C or crash. A process can always be stopped,
and what it has sent is kept.
"""

import contextlib
import enum
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

from hfsolve.core.errors import HfsolveError, SolverError
from hfsolve.core.runtime.processes import kill, kill_tree, start_apart, start_watched


class Signal(enum.Enum):
    DONE = "the call has returned"
    GONE = "the process has ended"
    CANCEL = "the call's findings are no longer wanted"


def environment() -> dict[str, str]:
    """For a Python that finds modules where this one does, and that starts no user's program."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def _command(folder: str | None, users_code: bool) -> list[str]:
    """The path goes in arguments, since a user's program would inherit it from the environment."""
    take_path = "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]"
    code = f"{take_path}; from {__name__} import serve; serve({users_code})"
    return [sys.executable, "-P", "-c", code, *filter(None, [folder, *sys.path])]


class Child:
    def __init__(
        self,
        folder: str | None = None,
        shared: "queue.Queue[Any] | None" = None,
        *,
        users_code: bool = False,
    ) -> None:
        """It finds modules in `folder`, and then where this process does.

        With a `shared` queue, messages go there as (child, message), and not to `inbox`.
        With `users_code`, whatever the process starts ends with it. Our own code may leave a
        compiler to finish its work.
        """
        self.process = (start_watched if users_code else start_apart)(
            _command(folder, users_code), stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.inbox: queue.Queue[Any] = queue.Queue()
        deliver = (lambda message: shared.put((self, message))) if shared else self.inbox.put
        threading.Thread(target=self._listen, args=[deliver], daemon=True).start()

    def _listen(self, deliver: Callable[[Any], None]) -> None:
        assert self.process.stdout
        with self.process.stdout as stream:
            _receive(stream, deliver)
        deliver(Signal.GONE)

    def call(self, function: Callable[..., None], *arguments: object) -> None:
        """Run `function(*arguments, report)`. Reports, any error and DONE arrive in `inbox`."""
        self.send((function, arguments))

    def send(self, request: object) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # The listener reports a dead process.
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def stop(self) -> None:
        assert self.process.stdin
        kill(self.process)
        with contextlib.suppress(OSError):
            self.process.stdin.close()


def _receive(stream: IO[bytes], deliver: Callable[[Any], None]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(stream))


# In the child: what the running call wants done if it is cancelled.
on_cancel: list[Callable[[], object]] = []


def serve(users_code: bool) -> None:
    """The child's side: answer requests until the parent goes."""
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # A call that prints would garble the replies.
    requests: queue.Queue[Any] = queue.Queue()
    lock = threading.Lock()

    def deliver(request: object) -> None:
        if request is not Signal.CANCEL:
            requests.put(request)
            return
        for cancel in list(on_cancel):
            cancel()

    def listen() -> None:
        try:
            _receive(incoming, deliver)
        finally:  # The parent has gone, perhaps in the middle of a call.
            if users_code:
                kill_tree(os.getpid())
            os._exit(0)

    def report(message: object) -> None:
        data = pickle.dumps(message)
        with lock:
            replies.write(data)
            replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = requests.get()
        try:
            function(*arguments, report)
        except HfsolveError as error:
            report(error)
        except Exception as error:
            report(SolverError(f"a child process failed: {error!r}"))
        on_cancel.clear()
        report(Signal.DONE)
