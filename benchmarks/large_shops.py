"""`auto` on shops that no peer models or finishes, beside the `best` preset."""

import resource
import time

import hfsolve
from hfsolve import Family

# The family, and the time limits for `auto`.
RUNS = {
    "200 × 3, continuous flow, 8 bins after each stage": (
        Family(jobs=200, jobs_per_machine=40, selection=0, flow="continuous", bins=8, tight=True),
        (0, 10),
    ),
    "1,000 × 20": (Family(jobs=1000, stages=20, jobs_per_machine=20, tight=True), (60,)),
}

for name, (family, limits) in RUNS.items():
    instance = hfsolve.generate(family)
    runs = [("auto", limit) for limit in limits] + [("decomposition", limits[-1])]
    for method, limit in runs:
        began = time.perf_counter()
        result = hfsolve.solve(instance, method=method, time_limit=limit, workers=2)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name}: {method}, limit {limit}: {result.value} ≥ {result.lower_bound} "
            f"in {time.perf_counter() - began:.2f} s, peak {megabytes:.0f} MB",
            flush=True,
        )
    if family.bins:
        loose = hfsolve.Instance(instance.stages, instance.jobs, flow=instance.flow)
        print(f"{name}: with unlimited storage, {hfsolve.solve(loose, time_limit=5).value}")
