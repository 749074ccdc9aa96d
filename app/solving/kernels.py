"""Compiling the kernels: once, into a cache, and for `auto` in a process of its own."""

import json
import math
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress

from hfsolve import data
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.runtime.child import environment
from hfsolve.core.runtime.compilation import compiled_folder
from hfsolve.core.runtime.processes import start_apart
from hfsolve.core.shop import build_shop
from hfsolve.heuristics.construction import first_plans
from hfsolve.models.bounds.relaxation import Relaxation, job_bound

# Nobody starts another compiler while one that began within so many seconds may be at work.
_COMPILER_SECONDS = 180

_loaded: list[bool] = []


def is_compiled() -> bool:
    folder = compiled_folder()
    return bool(_loaded) or (folder is not None and (folder / "ready").exists())


def is_loaded() -> bool:
    return "hfsolve.heuristics.search.annealing" in sys.modules and is_compiled()


def compile_kernels() -> None:
    """Run each kernel once. That compiles it, unless it is in the cache."""
    from hfsolve.heuristics.search.annealing import Annealing
    from hfsolve.models.bounds.prices import price_bounds

    objective = (CRITERIA["total-completion"],)
    for example in ("unit-jobs", "no-wait"):  # without bins, and with
        shop = build_shop(Instance.from_dict(json.loads(data.path(example).read_text())))
        plan = next(first_plans(shop, objective))
        with closing(Annealing(shop, objective, plan, seed=0, chains=1)) as search:
            list(search.for_moves(1, lambda: [0]))
            search.arrays.plan(search.drafts[0][0])
    relaxed = Relaxation(shop, objective[0])
    list(price_bounds(relaxed, plan, job_bound(relaxed), lambda: True))
    _loaded.append(True)
    if folder := compiled_folder():
        (folder / "ready").touch()


def compile_in_background() -> bool:
    """False if there is nowhere to keep the code. The process outlives this one, if need be."""
    if (folder := compiled_folder()) is None:
        return False
    mark, age = folder / "compiling", math.inf
    with suppress(OSError):
        age = time.time() - mark.stat().st_mtime
    if age > _COMPILER_SECONDS:
        mark.touch()
        quiet = subprocess.DEVNULL
        process = start_apart(
            [sys.executable, "-P", "-c", f"from {__name__} import compile_kernels as go; go()"],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            env=environment(),
        )
        threading.Thread(target=process.wait, daemon=True).start()
    return True
