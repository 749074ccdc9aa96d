"""Run hfsolve, PyJobShop and a CP-SAT model with one cumulative for each stage, in turn.

Each gets the same cores and time limit, in this process, with its libraries already loaded. Its
time includes building its model. The instances are a folder, with a known.csv if bounds are
known, or a generated family at several sizes. The last lines are a table in Markdown.

PyJobShop is needed by this script alone: pip install '.[benchmarks]'.
"""

import argparse
import csv
import math
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

import pyjobshop
from ortools.sat.python import cp_model

import hfsolve
from hfsolve import Family, Instance
from hfsolve.core.generator import parse_family
from hfsolve.solving.kernels import compile_kernels

OBJECTIVES = ("makespan", "max-lateness", "total-completion")  # that the peers model


class Outcome(NamedTuple):
    value: float
    bound: float
    seconds: float = 0

    @property
    def proven(self) -> bool:
        return self.value == self.bound


def by_hfsolve(instance: Instance, objective: str, seconds: float, workers: int) -> Outcome:
    result = hfsolve.solve(instance, objective, time_limit=seconds, workers=workers)
    return Outcome(result.value, result.lower_bound)


def _has_one_order(instance: Instance) -> bool:
    return instance.permutation or instance.blocking or instance.no_wait


def by_pyjobshop(instance: Instance, objective: str, seconds: float, workers: int) -> Outcome:
    """It has maximum tardiness, which is maximum lateness once one job is due at 0."""
    if _has_one_order(instance):
        return _flow_shop_by_pyjobshop(instance, objective, seconds, workers)
    shift = min(job.due for job in instance.jobs) if objective == "max-lateness" else 0
    model = pyjobshop.Model()
    machines = {name: model.add_machine() for stage in instance.stages for name in stage.machines}
    for job in instance.jobs:
        entry = model.add_job(release_date=job.release, due_date=(job.due or 0) - shift)
        before = None
        for operation in job.operations:
            task = model.add_task(job=entry)
            for machine, duration in instance.durations(operation).items():
                model.add_mode(task, machines[machine], duration)
            if before:
                model.add_end_before_start(before, task)
            before = task
    term = {"makespan": "makespan", "max-lateness": "max_tardiness"}.get(
        objective, "total_flow_time"
    )
    model.set_objective(**{f"weight_{term}": 1})
    result = model.solve(time_limit=seconds, display=False, num_workers=workers)
    offset = sum(job.release for job in instance.jobs) if term == "total_flow_time" else -shift
    return Outcome(result.objective + offset, result.lower_bound + offset)


def _flow_shop_by_pyjobshop(
    instance: Instance, objective: str, seconds: float, workers: int
) -> Outcome:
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
    return Outcome(result.objective, result.lower_bound)


def by_cumulative(instance: Instance, objective: str, seconds: float, workers: int) -> Outcome:
    model, jobs = cp_model.CpModel(), instance.jobs
    horizon = sum(job.release + sum(op.duration for op in job.operations) for job in jobs)
    intervals, ends = {stage.name: [] for stage in instance.stages}, []
    for job in jobs:
        ready = job.release
        for operation in job.operations:
            start = model.new_int_var(0, horizon, "")
            model.add(start >= ready)
            run = model.new_fixed_size_interval_var(start, operation.duration, "")
            intervals[operation.stage].append(run)
            ready = start + operation.duration
        ends.append(ready - (job.due if objective == "max-lateness" else 0))
    for stage in instance.stages:
        runs = intervals[stage.name]
        model.add_cumulative(runs, [1] * len(runs), len(stage.machines))
    if objective == "total-completion":
        model.minimize(sum(ends))
    else:
        model.minimize(latest := model.new_int_var(-(2**40), 2**40, ""))
        model.add_max_equality(latest, ends)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(math.inf, -math.inf)
    return Outcome(solver.objective_value, solver.best_objective_bound)


SOLVERS: dict[str, Callable[[Instance, str, float, int], Outcome]] = {
    "hfsolve": by_hfsolve,
    "pyjobshop": by_pyjobshop,
    "cumulative": by_cumulative,
}


def can_model(solver: str, instance: Instance) -> bool:
    if _has_one_order(instance):
        return solver != "cumulative"
    operations = [operation for job in instance.jobs for operation in job.operations]
    plain = instance.flow == "discrete" and instance.bins is None and instance.time_step == 1
    plain = plain and not any(stage.changeover for stage in instance.stages)
    identical = not any(op.machines or isinstance(op.duration, dict) for op in operations)
    return {"hfsolve": True, "pyjobshop": plain, "cumulative": plain and identical}[solver]


def instances(options: argparse.Namespace) -> Iterator[tuple[Instance, float | None]]:
    """Each with its best known value, if there is one."""
    if options.folder is None:
        for text in options.family:
            for jobs in options.jobs:
                family = replace(parse_family(text, Family()), jobs=jobs)
                yield from ((hfsolve.generate(family, seed), None) for seed in range(options.count))
        return
    known, table = {}, options.folder / "known.csv"
    if table.exists():
        rows = csv.DictReader(table.read_text().splitlines())
        known = {
            r["instance"]: float(r["upper"]) for r in rows if r["objective"] == options.objective
        }
    paths = sorted(
        (path for glob in options.glob for path in options.folder.glob(glob)),
        key=lambda path: (len(path.stem), path.stem),
    )
    for path in paths[options.first :: options.every]:
        yield hfsolve.read(path, layout=options.layout), known.get(path.stem)


def summary(solver: str, runs: list[tuple[dict[str, Outcome], float | None]]) -> str:
    own = [(outcomes[solver], outcomes, known) for outcomes, known in runs if solver in outcomes]
    found = [(o.value, known) for o, _, known in own if known and math.isfinite(o.value)]
    cells = [solver, f"{sum(o.proven for o, _, _ in own)} of {len(own)}"]
    cells.append(
        f"{statistics.fmean(v / k - 1 for v, k in found):+.2%} (of {len(found)})" if found else ""
    )
    cells.append(str(sum(v > k for v, k in found)) if found else "")
    pairs = [(o, everyone["hfsolve"]) for o, everyone, _ in own if "hfsolve" in everyone]
    if pairs and solver != "hfsolve":
        ratios = [o.seconds / ours.seconds for o, ours in pairs if o.proven and ours.proven]
        gains = [(ours.value - o.value, o.bound - ours.bound) for o, ours in pairs]
        for column in zip(*gains, strict=True):
            cells.append(f"{sum(gain > 0 for gain in column)}; {sum(gain < 0 for gain in column)}")
        cells.append(
            f"{statistics.geometric_mean(ratios):.1f}× (of {len(ratios)})" if ratios else ""
        )
    return f"| {' | '.join(cells)} |"


def warm_up(solvers: Iterable[str], workers: int) -> None:
    """Load every library and all compiled code, so that no run pays for that."""
    compile_kernels()
    shop = hfsolve.generate(Family(jobs=9, selection=0), seed=0)
    hfsolve.solve(shop, "total-flow", "cpsat", time_limit=1)
    for solver in solvers:
        SOLVERS[solver](shop, "total-completion", 1, workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--glob", nargs="+", default=["*.txt"])
    parser.add_argument("--layout")
    parser.add_argument("--every", type=int, default=1, help="take every nth file")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--peers-every", type=int, default=1, help="run the peers on every nth")
    parser.add_argument("--family", nargs="+", default=["tight"])
    parser.add_argument("--jobs", type=int, nargs="+", default=[15, 30, 50, 100, 200])
    parser.add_argument("--count", type=int, default=2, help="of each family and size")
    parser.add_argument("--objective", choices=OBJECTIVES, default="makespan")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    warm_up(options.solvers, options.workers)
    runs = []
    for number, (instance, known) in enumerate(instances(options)):
        outcomes = {}
        for solver in options.solvers:
            if can_model(solver, instance) and (
                solver == "hfsolve" or number % options.peers_every == 0
            ):
                began = time.perf_counter()
                outcome = SOLVERS[solver](
                    instance, options.objective, options.time_limit, options.workers
                )
                outcomes[solver] = outcome._replace(seconds=time.perf_counter() - began)
                time.sleep(0.05)  # Let its threads wind up.
        runs.append((outcomes, known))
        cells = (
            f"{name} {o.value:g} ≥ {o.bound:g} in {o.seconds:.3f} s" for name, o in outcomes.items()
        )
        print(f"{instance.name} (known {known}): {'; '.join(cells)}", flush=True)
        if max(o.bound for o in outcomes.values()) > min(o.value for o in outcomes.values()):
            raise SystemExit("a bound is above a value")
    print("\n| solver | proven | mean above best known | how many above ", end="")
    print("| value better; worse than hfsolve's | bound better; worse | time to proof over its |")
    print("|---" * 7 + "|")
    print("\n".join(summary(solver, runs) for solver in options.solvers))


if __name__ == "__main__":
    main()
