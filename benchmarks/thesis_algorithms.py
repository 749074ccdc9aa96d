"""Time the algorithms of chapters 5 and 7 against their targets. Exits 1 if one is missed.

Each row runs in a process of its own, so that its peak memory is its own. The time is that of the
public function, from an Instance to its schedule. Building and checking are not timed.
"""

import random
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import hfsolve
from hfsolve import Instance, Job, Operation, Stage, heuristics
from hfsolve.core.generator import Family, generate


def unit_jobs(jobs: int, count: int, sets: str, releases: int = 0, lengths: int = 1) -> Instance:
    rng = random.Random(0)
    machines = [f"M{i}" for i in range(count)]

    def usable() -> list[str] | None:
        size = rng.randint(1, count)
        return {"none": None, "nested": machines[:size], "general": rng.sample(machines, size)}[
            sets
        ]

    return Instance(
        [Stage("S", machines)],
        [
            Job(
                f"J{j}",
                [Operation("S", rng.randint(1, lengths), machines=usable())],
                release=rng.randint(0, releases),
                due=rng.randint(1, jobs // count),
                weight=rng.randint(1, 1000),
            )
            for j in range(jobs)
        ],
    )


def measure(make: Callable[[], Instance], run: Callable[[Instance], Any]) -> tuple[float, float]:
    instance = make()
    began = time.perf_counter()
    schedule = run(instance)
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    assert hfsolve.check(instance, schedule).ok
    return seconds, megabytes


def row(name: str, make: Any, run: Any, most_seconds: float, most_megabytes: float = 1e9) -> bool:
    with ProcessPoolExecutor(1) as pool:
        seconds, megabytes = pool.submit(measure, make, run).result()
    met = seconds < most_seconds and megabytes < most_megabytes
    print(f"{name:60} {seconds:6.2f} s {megabytes:5.0f} MB{'' if met else '  MISSED'}", flush=True)
    return met


def lists() -> list[bool]:
    unrestricted = ["list_scheduling", "largest_weight_first", "unit_edd", "monma", "sw_list"]
    return [
        row(f"{name}, {n:,} jobs", partial(unit_jobs, n, 50, sets), getattr(heuristics, name), 2)
        for sets, names in {"none": unrestricted, "nested": ["lfj", "spsf", "sps_list"]}.items()
        for name in names
        for n in (25_000, 100_000)
    ]


def matchings() -> list[bool]:
    met = []
    for sets, releases in [("nested", 0), ("general", 0), ("general", 100), ("general", 10**6)]:
        make = partial(unit_jobs, 2000, 20, sets, releases)
        for objective in (
            "makespan",
            "total-completion",
            "weighted-completion",
            "weighted-tardiness",
            "weighted-late-jobs",
            "max-lateness",
        ):
            name = f"{objective}, {sets} sets, releases to {releases:,}"
            met.append(row(name, make, partial(heuristics.unit, objective=objective), 10, 1024))
    make = partial(unit_jobs, 2000, 20, "general", lengths=99)
    return [*met, row("horn, lengths to 99", make, heuristics.horn, 10, 1024)]


def framework() -> list[bool]:
    targets = [(200, 10, "fast", 0.3), (200, 10, "best", 5), (1000, 20, "fast", 10)]
    return [
        row(
            f"{preset}, {jobs:,} × {stages}, {ratio} jobs a machine, workload {workload}",
            partial(
                generate,
                Family(jobs=jobs, stages=stages, jobs_per_machine=ratio, workload=workload),
            ),
            partial(heuristics.decompose, variant=preset),
            seconds,
            500,
        )
        for jobs, stages, preset, seconds in targets
        for ratio, workload in [(3, "1"), (10, "1"), (10, "3b"), (20, "2a")]
    ]


if __name__ == "__main__":
    groups = {"lists": lists, "matchings": matchings, "framework": framework}
    rows = [met for name in sys.argv[1:] or groups for met in groups[name]()]
    sys.exit(not all(rows))
