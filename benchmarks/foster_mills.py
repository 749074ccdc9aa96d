"""The mill: `auto` against `best`, what its bins cost, and what shared start-ups gain."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import hfsolve


def run(label: str, instance: object, *options: str) -> None:
    command = [sys.executable, "-m", "hfsolve", "solve", str(instance), "--json"]
    command += ["--objective=late-jobs,max-lateness", *options]
    began = time.monotonic()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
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
        unlimited = hfsolve.read(loose)  # The thesis has no bins, and minimises lateness alone.
        values = hfsolve.check(unlimited, hfsolve.heuristics.decompose(unlimited)).values
        print(f"{name}, best, on the thesis's terms:", values["late-jobs"], values["max-lateness"])
        run(f"{name}, 20 s, unlimited storage", loose, "--time-limit=20")
    for shared in ([], ["--shared-startups"]):
        for objective in ("late-jobs,max-lateness", "makespan", "total-flow"):
            options = f"--objective={objective}", "--time-limit=10", *shared
            run(f"{name}, {' '.join(options)}", name, *options)
