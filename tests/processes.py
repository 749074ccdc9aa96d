"""Real processes for tests, each ended when its ExitStack closes."""

import json
import subprocess
import sys
import time
from pathlib import Path


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def start(stack, *arguments, stdout=subprocess.DEVNULL):
    command = [sys.executable, "-m", *arguments]
    process = stack.enter_context(
        subprocess.Popen(command, stdout=stdout, stderr=subprocess.DEVNULL)
    )
    stack.callback(process.kill)
    return process


def dask_cluster(stack, workers):
    """The scheduler's address, and the workers."""
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(stack, "dask", "scheduler", "--port=0", "--scheduler-file=where.json", *loopback)
    where = until(lambda: Path("where.json").exists() and Path("where.json").read_text().strip())
    address = json.loads(where)["address"]
    return address, [
        start(stack, "dask", "worker", address, "--nthreads=1", "--no-nanny", *loopback)
        for _ in range(workers)
    ]
