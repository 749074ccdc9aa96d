"""The heuristics that can be audited. Whatever one does, an attempt ends in an `Attempt`."""

import importlib
import os
import pickle
import queue
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from hfsolve._api import read_schedule
from hfsolve._solve import METHODS, solve
from hfsolve.core import files
from hfsolve.core.child import Child, Signal, kill
from hfsolve.core.errors import InputError, UnsupportedError, unknown
from hfsolve.core.instance import Instance
from hfsolve.core.limits import MAX_FILE_BYTES
from hfsolve.core.schedule import Result, ScheduledOperation, scheduled_operations
from hfsolve.core.sequences import Sequences, as_sequences
from hfsolve.heuristics import PRESETS

Heuristic = Callable[[Instance], Any] | str | os.PathLike[str] | Sequence[str]

_FUNCTION_NAME = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_][\w.]*")
_LOADING_SECONDS = 120
_PLACEHOLDER = "{instance}"


class Attempt(NamedTuple):
    """A schedule in a form that `check` takes, or a `failure` and a message."""

    schedule: Sequence[ScheduledOperation] | Sequences | None
    seconds: float = 0
    failure: str | None = None
    message: str | None = None


class Subject(Protocol):
    name: str

    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt: ...

    def close(self) -> None: ...


def subject_for(heuristic: Heuristic, timeout: float) -> Subject:
    """A built-in name, then a folder, then module:function, and otherwise a command."""
    if callable(heuristic):
        return _Function(getattr(heuristic, "__name__", repr(heuristic)), heuristic, timeout)
    if not isinstance(heuristic, str | os.PathLike):
        return _Program([os.fspath(word) for word in heuristic], timeout)
    name = os.fspath(heuristic)
    if isinstance(heuristic, str) and name in (*METHODS, *PRESETS):
        return _Function(name, name, timeout)
    if os.path.isdir(name):
        return Saved(Path(name))
    if _FUNCTION_NAME.fullmatch(name):
        return _Function(name, name, timeout)
    try:
        command = [name] if os.path.isfile(name) else shlex.split(name)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return _Program(command, timeout)


def _timed_out(timeout: float) -> Attempt:
    return Attempt(None, timeout, "timeout", f"it gave no answer in {timeout:g} s")


def _understood(answer: Any, seconds: float) -> Attempt:
    try:
        if isinstance(answer, Result) and answer.status == "infeasible":
            return Attempt(None, seconds, "refused", answer.reason)
        return Attempt(as_sequences(answer) or scheduled_operations(answer), seconds)
    except InputError as error:
        return Attempt(None, seconds, "unreadable", f"its answer is no schedule: {error}")


class Saved:
    def __init__(self, folder: Path) -> None:
        self.name, self.folder = str(folder), folder

    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt:
        paths = [self.folder / f"{name}.json" for name in (label, Path(label).stem)]
        if (path := next((path for path in paths if path.exists()), None)) is None:
            return Attempt(None, 0, "missing", f"there is no {paths[-1]}")
        try:
            return Attempt(read_schedule(path))
        except InputError as error:
            return Attempt(None, 0, "unreadable", str(error))

    def close(self) -> None:
        pass


class _Program:
    """It gets the instance as JSON on standard input, or in the file that {instance} stands for."""

    def __init__(self, command: list[str], timeout: float) -> None:
        if not command or not shutil.which(command[0]):
            first = command[0] if command else ""
            cause = unknown("heuristic", first, (*METHODS, *PRESETS))
            if os.path.isfile(first):
                cause = f"{first} can't be run; give a whole command, such as 'python {first}'"
            raise InputError(f"{cause} (it is no folder, module:function or program either)")
        self.name, self.command, self.timeout = shlex.join(command), command, timeout

    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt:
        with tempfile.TemporaryDirectory() as folder:
            given, answer, complaints = (Path(folder, n) for n in ("instance.json", "out", "err"))
            given.write_text(files.format_json(instance.to_dict()), encoding="utf-8")
            began = time.monotonic()
            try:
                status = self._run(objective, given, answer, complaints)
            except OSError as error:
                return Attempt(None, 0, "crashed", f"it could not be started: {error}")
            seconds = time.monotonic() - began
            if status is None and seconds >= self.timeout:
                return _timed_out(self.timeout)
            if status is None:
                return Attempt(None, seconds, "unreadable", "it printed more than 100 MB")
            if status:
                last = (
                    complaints.read_bytes()[-500:].decode(errors="replace").strip().split("\n")[-1]
                )
                return Attempt(
                    None, seconds, "crashed", f"exit status {status}: {last}".strip(": ")
                )
            try:
                return _understood(files.parse_json(files.read_text(answer)), seconds)
            except InputError as error:
                return Attempt(None, seconds, "unreadable", f"its output: {error}")

    def _run(self, objective: str, given: Path, *outputs: Path) -> int | None:
        """The exit status; None if it had to be stopped."""
        deadline = time.monotonic() + self.timeout
        with given.open("rb") as stdin, outputs[0].open("wb") as out, outputs[1].open("wb") as err:
            process = subprocess.Popen(
                [word.replace(_PLACEHOLDER, str(given)) for word in self.command],
                stdin=stdin,
                stdout=out,
                stderr=err,
                env=os.environ | {"HFSOLVE_OBJECTIVE": objective},
                start_new_session=True,
            )
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(timeout=0.05)
                if sum(path.stat().st_size for path in outputs) > MAX_FILE_BYTES:
                    break
            return None
        finally:
            kill(process)

    def close(self) -> None:
        pass


class _Function:
    """It runs in a child process, which is replaced if it hangs or dies."""

    def __init__(
        self, name: str, function: Callable[[Instance], Any] | str, timeout: float
    ) -> None:
        self.name, self.timeout = name, timeout
        self.source = function if isinstance(function, str) else _pickled(function)
        self.child: Child | None = None
        self._start()

    def _start(self) -> Child:
        self.child = child = Child(folder=os.getcwd())
        child.call(_load, self.source, self.timeout)
        try:
            problem = self._reply(child, _LOADING_SECONDS)
        except TimeoutError:
            problem = f"it took over {_LOADING_SECONDS} s"
        if problem is not None:
            self.close()
            cause = problem.value if isinstance(problem, Signal) else problem
            raise InputError(f"{self.name} could not be loaded: {cause}")
        return child

    def _reply(self, child: Child, seconds: float) -> Any:
        """What the call reported. Raises TimeoutError."""
        reply, deadline = None, time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                if (message := child.inbox.get(timeout=min(left, 0.1))) is Signal.DONE:
                    return reply
                if (reply := message) is Signal.GONE:
                    return reply
        raise TimeoutError

    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt:
        child, began = self.child or self._start(), time.monotonic()
        child.call(_attempt, instance, objective)
        try:
            reply = self._reply(child, self.timeout)
        except TimeoutError:
            reply = _timed_out(self.timeout)
            self.close()
        if isinstance(reply, Attempt):
            return reply
        cause = (
            f"its process ended, with status {child.process.wait()}"
            if reply is Signal.GONE
            else str(reply)
        )
        self.close()
        return Attempt(None, time.monotonic() - began, "crashed", cause)

    def close(self) -> None:
        if self.child:
            self.child.stop()
            self.child = None


def _pickled(function: Callable[[Instance], Any]) -> bytes:
    """By name if the child can import its module, and otherwise whole."""
    import cloudpickle

    module = sys.modules.get(getattr(function, "__module__", None) or "")
    package = module.__name__.partition(".")[0] if module else "__main__"
    importable = package in (*sys.builtin_module_names, "__main__") or PathFinder.find_spec(package)
    if not importable:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"the heuristic can't be sent to another process: {error}") from None
    finally:
        if not importable:
            cloudpickle.unregister_pickle_by_value(module)


def imported(name: str) -> Any:
    """The object that module:function names."""
    module, _, path = name.partition(":")
    found: Any = importlib.import_module(module)
    for attribute in path.split("."):
        found = getattr(found, attribute)
    return found


# The rest runs in the child.

_loaded: list[Callable[[Instance, str], Any]] = []


def _built_in(name: str, timeout: float, instance: Instance, objective: str) -> Result:
    method, variant = ("decomposition", name) if name in PRESETS else (name, None)
    return solve(instance, objective, method, time_limit=timeout / 2, variant=variant)


def _load(source: str | bytes, timeout: float, report: Callable[[str], None]) -> None:
    if source in (*METHODS, *PRESETS):
        _loaded.append(partial(_built_in, str(source), timeout))
        return
    try:
        function = imported(source) if isinstance(source, str) else pickle.loads(source)
        if not callable(function):
            raise TypeError(f"it is a {type(function).__name__}, not a function")
        _loaded.append(lambda instance, _: function(instance))
    except Exception as error:
        report(f"{type(error).__name__}: {error}")


def _attempt(instance: Instance, objective: str, report: Callable[[Attempt], None]) -> None:
    began = time.monotonic()
    try:
        answer = _loaded[0](instance, objective)
        report(_understood(answer, time.monotonic() - began))
    except UnsupportedError as error:
        report(Attempt(None, time.monotonic() - began, "refused", str(error)))
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        message = f"{type(error).__name__}: {error} ({where})"
        report(Attempt(None, time.monotonic() - began, "crashed", message))
