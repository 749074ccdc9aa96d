"""Time the commands against their targets: start-up in about half a second, and a time limit held
to within 10% plus a second. Exits 1 if a time limit is overrun.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage

# jobs, stages, continuous flow with bins, method, time limit
RUNS = [
    (30, 8, False, "mip", 3),
    (100, 5, False, "mip", 3),
    (9, 2, False, "enumerate", 1),
    (200, 3, True, "auto", 0),
    (200, 3, True, "auto", 3),
    (1000, 20, False, "auto", 1),
    (1000, 20, True, "auto", 1),
    (1000, 20, False, "auto", 5),
    (1000, 20, True, "auto", 5),
]


def shop(jobs: int, stages: int, bins: bool) -> Instance:
    rng = random.Random(0)
    names = [f"S{k}" for k in range(stages)]
    machines = {name: [f"{name}.{i}" for i in range(2 if jobs < 10 else 3)] for name in names}
    return Instance(
        [Stage(name, machines[name]) for name in names],
        [
            Job(
                f"J{j}", [Operation(n, rng.randint(20, 99)) for n in names], size=rng.randint(5, 12)
            )
            for j in range(jobs)
        ],
        flow="continuous" if bins else "discrete",
        bins=[Bin(n, capacity=10, count=3, from_=machines[n]) for n in names[:-1]]
        if bins
        else None,
    )


def timed(*arguments: object) -> tuple[float, str]:
    began = time.monotonic()
    command = [sys.executable, "-m", "hfsolve", *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout
    return time.monotonic() - began, output


def main() -> int:
    overruns = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file.json")
        timed("solve", "small-mill", "-o", path)
        for arguments in (["--help"], ["check", "small-mill", path]):
            median = statistics.median(timed(*arguments)[0] for _ in range(5))
            print(f"{arguments[0]}: {median:.2f} s")
        for jobs, stages, bins, method, limit in RUNS:
            hfsolve.write(shop(jobs, stages, bins), path)
            seconds, output = timed(
                "solve", path, "--json", "--method", method, "--time-limit", limit
            )
            result, over = json.loads(output), seconds > 1.1 * limit + 1
            overruns += over
            print(
                f"{jobs} × {stages}{' with bins' * bins}, {method}, limit {limit} s: "
                f"{seconds:.2f} s, value {result['value']}, bound {result['lower_bound']}"
                f"{'  OVERRUN' * over}"
            )
    return int(overruns > 0)


if __name__ == "__main__":
    sys.exit(main())
