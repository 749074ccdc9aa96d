"""Time `hfsolve solve` from a cold start, beside a whole PyJobShop script on the same shop.

The shop has 10 jobs, and is easy, but no counting bound meets its optimum. The two commands take
turns, and the medians are compared. Exits 1 if hfsolve takes over 1.2 times as long.

PyJobShop is needed by this script alone: pip install '.[benchmarks]'.
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET = 1.2
MACHINES = (3, 2, 2, 3)

PEER = """
import sys
import pyjobshop

_, counts, *jobs = ([int(word) for word in line.split()] for line in open(sys.argv[1]))
model = pyjobshop.Model()
stages = [[model.add_machine() for _ in range(count)] for count in counts]
for durations in jobs:
    job, before = model.add_job(), None
    for machines, duration in zip(stages, durations):
        task = model.add_task(job=job)
        for machine in machines:
            model.add_mode(task, machine, duration)
        if before:
            model.add_end_before_start(before, task)
        before = task
result = model.solve(display=False)
assert result.status.value == "Optimal"
print(int(result.objective))
"""


def shop(seed: int) -> str:
    rng = random.Random(seed)
    rows = [
        (10, len(MACHINES)),
        MACHINES,
        *([rng.randint(3, 40) for _ in MACHINES] for _ in range(10)),
    ]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def timed(*arguments: str) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    ours, peers = [], []
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "shop.txt")).write_text(shop(options.seed))
        for _ in range(options.runs):
            seconds, printed = timed("-m", "hfsolve", "solve", str(path), "--json")
            ours.append(seconds)
            seconds, optimum = timed("-c", PEER, str(path))
            peers.append(seconds)
            result = json.loads(printed)
            assert (result["status"], result["value"]) == ("optimal", int(optimum))
    own, other = statistics.median(ours), statistics.median(peers)
    print(
        f"hfsolve {own:.2f} s, by {result['bound_source']}; PyJobShop {other:.2f} s; "
        f"{own / other:.2f}×, against a target of {TARGET}×"
    )
    return int(own / other > TARGET)


if __name__ == "__main__":
    sys.exit(main())
