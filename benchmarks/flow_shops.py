"""Flow shops under the permutation rule, blocking and no-wait, with PyJobShop beside hfsolve.

Each source is a folder of text instances with a known.csv, which are solved for makespan under the
permutation rule, or a CSV file with the columns instance, rule, objective and upper, whose
instances are in the first folder. Each run is appended to the log, and one that is there already is
not repeated, so a long benchmark can be taken in slices. The last lines are a table in Markdown.

PyJobShop is needed by this script alone: pip install '.[benchmarks]'.
"""

import argparse
import csv
import json
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any, NamedTuple

import hfsolve
from hfsolve import Family, Instance


class Case(NamedTuple):
    group: str
    path: Path
    rule: str
    objective: str
    known: float

    def instance(self) -> Instance:
        jobs, machines, *times = map(int, self.path.read_text().split())
        plain = len(times) == jobs * machines  # A square table doesn't tell its layout.
        instance = hfsolve.read(self.path, layout="flow-shop" if plain else None)
        return instance.with_rules(**{self.rule.replace("-", "_"): True})


def cases(sources: list[Path]) -> Iterator[Case]:
    for source in sources:
        table, folder = (source / "known.csv", source) if source.is_dir() else (source, sources[0])
        for row in csv.DictReader(table.read_text().splitlines()):
            rule, objective = row.get("rule", "permutation"), row["objective"]
            group = f"{source.stem}: {rule}, {objective}"
            yield Case(group, folder / f"{row['instance']}.txt", rule, objective, int(row["upper"]))


def by_hfsolve(instance: Instance, objective: str, seconds: float, workers: int) -> list[float]:
    result = hfsolve.solve(instance, objective, time_limit=seconds, workers=workers)
    return [result.value, result.lower_bound]


def by_pyjobshop(instance: Instance, objective: str, seconds: float, workers: int) -> list[float]:
    import pyjobshop

    model = pyjobshop.Model()
    machines = [model.add_machine() for _ in instance.stages]
    link = model.add_end_before_start if instance.permutation else model.add_end_at_start
    rows = []
    for job in instance.jobs:
        entry = model.add_job()
        rows.append([model.add_task(entry, allow_idle=instance.blocking) for _ in machines])
        for task, machine, operation in zip(rows[-1], machines, job.operations, strict=True):
            model.add_mode(task, machine, operation.duration)
        for before, after in pairwise(rows[-1]):
            link(before, after)
    for one, other in pairwise(machines) if instance.permutation else ():
        model.add_same_sequence(one, other)
    for k, stage in enumerate(instance.stages):
        for table in stage.changeover_tables or ():  # In these files each job is its own family.
            for i, j in permutations(range(len(rows)), 2):
                model.add_setup_time(machines[k], rows[i][k], rows[j][k], table.times[i][j])
    term = "makespan" if objective == "makespan" else "total_flow_time"
    model.set_objective(**{f"weight_{term}": 1})
    result = model.solve(time_limit=seconds, display=False, num_workers=workers)
    return [result.objective, result.lower_bound]


SOLVERS = {"hfsolve": by_hfsolve, "pyjobshop": by_pyjobshop}


def table(runs: list[dict[str, Any]]) -> Iterator[str]:
    """Where PyJobShop ran on a sample, hfsolve's runs on that sample have a row of their own."""
    sample = {(run["group"], run["instance"]) for run in runs if run["solver"] == "pyjobshop"}
    rows = defaultdict(list)
    for run in runs:
        if run["solver"] == "hfsolve":
            rows[run["group"], "hfsolve"].append(run)
        if (run["group"], run["instance"]) in sample:
            rows[run["group"], f"{run['solver']}, on the sample"].append(run)
    yield "| set | solver | proven | mean above best known | worst | no schedule |"
    yield "|---" * 6 + "|"
    for (group, solver), own in sorted(rows.items()):
        gaps = [run["value"] / run["known"] - 1 for run in own if math.isfinite(run["value"])]
        proven = sum(run["value"] == run["bound"] for run in own)
        figures = f"{statistics.fmean(gaps):+.2%} | {max(gaps):+.2%}" if gaps else " | "
        missing = len(own) - len(gaps)
        yield f"| {group} | {solver} | {proven} of {len(own)} | {figures} | {missing} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--log", type=Path, required=True, help="a file of JSON lines")
    parser.add_argument("--solver", choices=SOLVERS, default="hfsolve")
    parser.add_argument("--every", type=int, default=1, help="take every nth instance")
    parser.add_argument("--slice", type=float, default=math.inf, help="stop after so many seconds")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    solve, ends = SOLVERS[options.solver], time.monotonic() + options.slice
    options.log.touch()
    runs = [json.loads(line) for line in options.log.read_text().splitlines()]
    done = {(run["group"], run["instance"]) for run in runs if run["solver"] == options.solver}
    warm_up = hfsolve.generate(Family(jobs=9, machines=1, permutation=True))
    hfsolve.solve(warm_up, "makespan", "branch-and-bound")  # It compiles, if that is still to do.
    solve(warm_up, "makespan", 1, options.workers)
    for case in list(cases(options.sources))[:: options.every]:
        if (case.group, case.path.stem) in done:
            continue
        if time.monotonic() + options.time_limit > ends:
            print("The slice is over. Run this again to go on.")
            break
        instance, began = case.instance(), time.perf_counter()
        value, bound = solve(instance, case.objective, options.time_limit, options.workers)
        run = {"group": case.group, "instance": case.path.stem, "solver": options.solver}
        run |= {"known": case.known, "value": value, "bound": bound}
        runs.append(run | {"seconds": round(time.perf_counter() - began, 2)})
        with options.log.open("a") as log:
            print(json.dumps(runs[-1]), file=log)
        print(*runs[-1].values(), flush=True)
        if bound > case.known:
            raise SystemExit("a bound is above a published value")
    print("\n".join(table(runs)))


if __name__ == "__main__":
    main()
