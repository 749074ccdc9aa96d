"""How many fronts of makespan with total tardiness `front` completes, on the 10-job shops.

LADDER is a file of JSON lines, each with an `objective` and an `instance`. The shops are those
that it has for makespan, lateness and tardiness. Run `hfsolve compile` first. Exits 1 if fewer than
the target are complete in a whole run.
"""

import argparse
import re
import time
from pathlib import Path

from cases import ladder

import hfsolve

TARGET = 15
SHOPS_FOR = ("makespan", "max-lateness", "total-tardiness", "weighted-tardiness")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ladder", type=Path)
    parser.add_argument("--objective", default="makespan,total-tardiness")
    parser.add_argument("--shops", default="", help="only those whose names match this pattern")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    shops = [case for case in ladder(options.ladder, 10) if case.objective in SHOPS_FOR]
    taken, complete = [case for case in shops if re.search(options.shops, case.name)], 0
    for case in taken:
        used = time.process_time()
        front = hfsolve.front(case.instance, options.objective, options.time_limit, options.workers)
        complete += front.complete
        print(
            f"{case.name}: {'complete' if front.complete else 'incomplete'}, {len(front.points)} "
            f"points, {sum(point.proven for point in front.points)} proven; {front.seconds:.1f} s, "
            f"and {time.process_time() - used:.1f} s of CPU besides CP-SAT's",
            *front.notes,
            flush=True,
        )
    print(f"{complete} of {len(taken)} are complete; the target is {TARGET} of {len(shops)}.")
    return int(taken == shops and complete < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
