"""Replan the mill's week after its first day, with a rush order and a ten-hour outage.

Times are for the whole command. Exits 1 unless each case has a checked plan within 2 s, and a
proof or a gap within 20 s.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hfsolve
from hfsolve import data
from hfsolve.solving.kernels import compile_kernels

OBJECTIVE, BEGIN, FREEZE = "late-jobs,max-lateness", "2026-04-06 06:00", "2026-04-07 06:00"
RUSH_ORDER = f"RUSH,Dried ST2 bags,8,{FREEZE},2026-04-07 20:00\n"
OUTAGE = "2026-04-07 14:00,2026-04-08 00:00"
# The command's time limit, and the seconds within which it must have ended.
TARGETS = {1: 2, 19: 20}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machines", nargs="*", default=["Bok2", "Bok3", "WP1"], help="that go down")
    compile_kernels()
    missed, week = False, hfsolve.read("foster-mills-week")
    with tempfile.TemporaryDirectory() as folder:
        orders, plan = Path(folder, "orders.csv"), Path(folder, "plan.json")
        orders.write_text(data.path("foster-mills-week").read_text() + RUSH_ORDER)
        hfsolve.write(hfsolve.solve(week, OBJECTIVE, time_limit=20), plan)
        command = [sys.executable, "-m", "hfsolve", "replan", str(orders), str(plan), "--json"]
        command += ["--plant=foster-mills", f"--begin={BEGIN}", f"--freeze-until={FREEZE}"]
        print("| down | limit | took | value | bound | operations moved |\n" + "|---" * 6 + "|")
        for machine in parser.parse_args().machines:
            for limit, allowed in TARGETS.items():
                options = [f"--down={machine},{OUTAGE}", f"--time-limit={limit}"]
                began = time.monotonic()
                done = subprocess.run(
                    [*command, *options, f"--objective={OBJECTIVE}"], stdout=subprocess.PIPE
                )
                seconds, result = time.monotonic() - began, json.loads(done.stdout)
                missed |= bool(done.returncode) or seconds > allowed
                cells = [
                    machine,
                    f"{limit} s",
                    f"{seconds:.1f} s",
                    result["value"],
                    result["lower_bound"],
                ]
                cells.append(f"{len(result['moved'])} of {len(result['operations'])}")
                print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
