"""Replan the mill's week after its first day, with a rush order and a ten-hour outage.

Times are for the whole command. Exits 1 if a target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import hfsolve
from hfsolve import data
from hfsolve.solving.kernels import compile_kernels

OBJECTIVE, FREEZE = "late-jobs,max-lateness", "2026-04-07 06:00"
RUSH_ORDER = f"RUSH,Dried ST2 bags,8,{FREEZE},2026-04-07 20:00\n"
OUTAGE = "2026-04-07 14:00,2026-04-08 00:00"
# The operations that release 0.2.0 moved in 20 s, by the machine that is down.
MOVED_BEFORE = {"Bok2": 228, "Bok3": 201, "WP1": 175}


class Target(NamedTuple):
    time_limit: float
    seconds: float  # within which the command must have ended
    late: int  # orders, counting those that were finished late
    share_moved: float | None = None


TARGETS = (Target(2, 3, late=5), Target(19, 20, late=1, share_moved=0.5))


def measured(command: list[str], machine: str, target: Target) -> tuple[list[object], bool]:
    """A row of the table, and whether the target is met."""
    began = time.monotonic()
    options = [f"--down={machine},{OUTAGE}", f"--time-limit={target.time_limit}"]
    done = subprocess.run([*command, *options], stdout=subprocess.PIPE, check=True)
    seconds, result = time.monotonic() - began, json.loads(done.stdout)
    due = {job["name"]: job["due"] for job in result["plan"]["instance"]["jobs"]}
    late = len({row["job"] for row in result["operations"] if row["end"] > due[row["job"]]})
    moved, wanted = len(result["moved"]), f"{target.seconds} s, {target.late} late"
    met = seconds <= target.seconds and late <= target.late
    if target.share_moved and machine in MOVED_BEFORE:
        most = int(target.share_moved * MOVED_BEFORE[machine])
        met, wanted = met and moved <= most, f"{wanted}, {most} moved"
    cells = [machine, f"{seconds:.1f} s", late, result["value"], result["lower_bound"]]
    return [*cells, f"{moved} of {len(result['operations'])}", wanted, "yes" if met else "NO"], met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machines", nargs="*", default=[*MOVED_BEFORE], help="that go down")
    machines, all_met = parser.parse_args().machines, True
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        orders, plan = Path(folder, "orders.csv"), Path(folder, "plan.json")
        orders.write_text(data.path("foster-mills-week").read_text() + RUSH_ORDER)
        first = hfsolve.solve(hfsolve.read("foster-mills-week"), OBJECTIVE, time_limit=60)
        hfsolve.write(first, plan)
        print(f"The first plan has {first.value}, which is {first.status}.\n")
        command = [sys.executable, "-m", "hfsolve", "replan", str(orders), str(plan), "--json"]
        print("| down | took | late orders | value | bound | operations moved | at most | met |")
        print("|---" * 8 + "|")
        for machine in machines:
            for target in TARGETS:
                cells, met = measured([*command, f"--freeze-until={FREEZE}"], machine, target)
                all_met &= met
                print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
