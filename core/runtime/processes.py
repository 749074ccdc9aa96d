"""Starting a user's code so that it, and whatever it starts, ends when this process does.

A process that is killed can't tidy up. So a watchdog does: this file, run as a script. It is told
which processes are running through a pipe, which the system closes however their parent ends.
It imports only the standard library, to start quickly.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any


def start_apart(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that leads a group of its own, which Ctrl-C at the terminal doesn't reach."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen(command, **options)


def start_watched(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """As `start_apart`, and it won't outlive this process. End it with `kill`."""
    with _lock:
        watchdog = _watchdogs.get(os.getpid())
        if watchdog is None or watchdog.poll() is not None:
            _watchdogs[os.getpid()] = start_apart(
                [sys.executable, "-I", "-S", __file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
            )
        process = start_apart(command, **options)
        _watched.add(process)
        _tell_watchdog()
    return process


def kill(process: "subprocess.Popen[bytes]") -> None:
    """End a process and its group or, if it is watched, its whole tree."""
    if process in _watched:
        kill_tree(process.pid)
        with _lock:
            _watched.discard(process)
            _tell_watchdog()
    elif process.returncode is None:
        _kill_group(process.pid)
    process.kill()
    process.wait()


def kill_tree(leader: int) -> None:
    """End a group and, on Linux, the descendants that have left it. The leader may have ended."""
    table = list(_process_table())
    found, groups = {leader}, set[int]()
    while more := [row for row in table if found.intersection(row)]:
        found.update(pid for pid, *_ in more)
        groups.update(group for _, _, group, _ in more)
        table = [row for row in table if row[0] not in found]
    for group in (*groups - {leader}, leader):  # The leader last, as it may be this process.
        _kill_group(group)


def _kill_group(leader: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        else:
            os.killpg(leader, signal.SIGKILL)


def _process_table() -> Iterator[tuple[int, ...]]:
    """Each process's id, parent, group and session."""
    for name in os.listdir("/proc") if sys.platform == "linux" and os.path.isdir("/proc") else ():
        if name.isdigit():
            with suppress(OSError), open(f"/proc/{name}/stat", "rb") as stat:
                if fields := stat.read().rpartition(b")")[2].split():
                    yield int(name), *map(int, fields[1:4])


_lock = threading.Lock()
_watched: "set[subprocess.Popen[bytes]]" = set()
_watchdogs: "dict[int, subprocess.Popen[bytes]]" = {}  # by process, as a fork needs its own
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_watched.clear)


def _tell_watchdog() -> None:
    pipe = _watchdogs[os.getpid()].stdin
    assert pipe
    with suppress(OSError):
        pipe.write(" ".join(str(process.pid) for process in _watched).encode() + b"\n")


def _watch() -> None:
    """Each line lists the processes that are running. Those on the last line were left behind."""
    left: list[str] = []
    for line in sys.stdin:
        left = line.split()
    for leader in left:
        kill_tree(int(leader))


if __name__ == "__main__":
    _watch()
