"""Run `hfsolve solve` on a folder of instances, and hold its answers against known bounds.

The folder has text instances and a known.csv with the columns instance,objective,lower,upper.
Exits 1 if an answer contradicts a known bound, or fewer than --target are proven optimal.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--layout")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--target", type=int, default=0)
    options = parser.parse_args()
    with (options.folder / "known.csv").open() as file:
        known = list(csv.DictReader(file))

    proven, contradictions, excess, times = 0, 0, [], []
    for row in known:
        path = options.folder / f"{row['instance']}.txt"
        command = [sys.executable, "-m", "hfsolve", "solve", str(path), "--json"]
        command += [f"--objective={row['objective']}", f"--time-limit={options.time_limit}"]
        command += [f"--workers={options.workers}"]
        command += [f"--layout={options.layout}"] if options.layout else []
        began = time.monotonic()
        result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        times.append(time.monotonic() - began)
        value, bound, upper = result["value"], result["lower_bound"], float(row["upper"])
        wrong = bound > upper or value < float(row["lower"] or "-inf")
        proven += result["status"] == "optimal"
        contradictions += wrong
        excess.append(value / upper - 1)
        print(
            f"{row['instance']:12} {result['status']:9} value {value:6} bound {bound:6} "
            f"known {upper:6g} {times[-1]:5.1f} s{'  CONTRADICTION' if wrong else ''}",
            flush=True,
        )
    print(
        f"{proven} of {len(known)} proven; {contradictions} contradictions; "
        f"{sum(x > 0 for x in excess)} above the best known, mean {statistics.fmean(excess):+.2%}; "
        f"median {statistics.median(times):.1f} s, longest {max(times):.1f} s"
    )
    return int(contradictions > 0 or proven < options.target)


if __name__ == "__main__":
    sys.exit(main())
