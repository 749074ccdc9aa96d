"""The mill: how soon it has a schedule, `auto` against `best`, and what its bins cost."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import hfsolve


def run(label: str, instance: object, *options: str) -> None:
    command = [sys.executable, "-m", "hfsolve", "solve", str(instance), "--json", *options]
    began = time.monotonic()
    done = subprocess.run(
        [*command, "--objective=late-jobs,max-lateness"], stdout=subprocess.PIPE, check=True
    )
    result, seconds = json.loads(done.stdout), time.monotonic() - began
    print(
        f"{label}: {result['value']} ≥ {result['lower_bound']}, {result['status']}, {seconds:.1f} s"
    )


with tempfile.TemporaryDirectory() as folder:
    for name in ("foster-mills-day", "foster-mills-week"):
        run(f"{name}, 1 s", name, "--time-limit=1")
        run(f"{name}, best", name, "--method=decomposition")
        run(f"{name}, 20 s", name, "--time-limit=20")
        hfsolve.write(replace(hfsolve.read(name), bins=None), loose := Path(folder, "loose.json"))
        run(f"{name}, 20 s, unlimited storage", loose, "--time-limit=20")
