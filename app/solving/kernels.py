"""Compiling the kernels: once, into a cache, and for `auto` in a process of its own."""

import json
import math
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress

from hfsolve import data
from hfsolve.core.generator import Family, generate
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.runtime.child import environment
from hfsolve.core.runtime.compilation import compiled_folder
from hfsolve.core.runtime.processes import start_apart
from hfsolve.core.shop import Plan, Shop, build_shop
from hfsolve.heuristics.construction import first_plans
from hfsolve.models.bounds.relaxation import Relaxation, job_bound
from hfsolve.models.problem import Problem

# Nobody starts another compiler while one that began within so many seconds may be at work.
_COMPILER_SECONDS = 600
LOADING_SECONDS = 0.5  # With less time than this, loading the code would only overrun the limit.

_OBJECTIVE = (CRITERIA["total-completion"],)
_loaded: set[str] = set()


def _example(name: str) -> tuple[Shop, Plan]:
    shop = build_shop(Instance.from_dict(json.loads(data.path(name).read_text())))
    return shop, next(first_plans(shop, _OBJECTIVE))


def _run_search() -> None:
    from hfsolve.heuristics.search.annealing import Annealing
    from hfsolve.models.bounds.prices import price_bounds

    for shop, plan in map(_example, ("unit-jobs", "no-wait")):  # without bins, and with
        with closing(Annealing(shop, _OBJECTIVE, plan, seed=0, chains=1)) as search:
            list(search.for_moves(1, lambda: [0]))
            search.arrays.plan(search.drafts[0][0])
    relaxed = Relaxation(shop, _OBJECTIVE[0])
    list(price_bounds(relaxed, plan, job_bound(relaxed), lambda: True))


def _run_branching() -> None:
    from hfsolve.models.branching.minimiser import Minimiser

    shop, plan = _example("no-wait")
    with closing(Minimiser(Problem(shop, _OBJECTIVE, plan), threads=1)) as minimiser:
        (refuter,) = minimiser.refuters
        next(filter(None, refuter.refute(minimiser.upper, minimiser.executor)))


def _run_flow_lines() -> None:
    from hfsolve.heuristics.permutation.insertion import IteratedGreedy, Orders, neh
    from hfsolve.models.permutation.branch_and_bound import BranchAndBound

    shop = build_shop(generate(Family(jobs=3, machines=1, permutation=True)))
    orders = Orders(shop, _OBJECTIVE[0])
    order = neh(orders)
    assert order is not None
    IteratedGreedy(orders, order, seed=0).run(1)
    orders.plan(order)
    BranchAndBound(shop, _OBJECTIVE[0], bound=0, value=1).run(1)


# Each part runs its kernels once. They are compiled in this order, and each is of use on its own.
PARTS: Mapping[str, Callable[[], None]] = {
    "search": _run_search,
    "branching": _run_branching,
    "flow-lines": _run_flow_lines,
}


def is_compiled(part: str = "search") -> bool:
    folder = compiled_folder()
    return part in _loaded or (folder is not None and (folder / f"{part}.ready").exists())


def is_loaded(part: str = "search") -> bool:
    module = {"search": "search.annealing", "flow-lines": "permutation.insertion"}[part]
    return f"hfsolve.heuristics.{module}" in sys.modules and is_compiled(part)


def is_worth_loading(seconds: float, part: str = "search") -> bool:
    """Whether so much time is enough to make use of the part, once it is compiled."""
    return seconds > (0 if is_loaded(part) else LOADING_SECONDS)


def compile_kernels(parts: Iterable[str] = PARTS) -> None:
    """Compile whatever of these parts is not in the cache, and load them all."""
    for part in parts:
        PARTS[part]()
        _loaded.add(part)
        if folder := compiled_folder():
            (folder / f"{part}.ready").touch()


def compile_in_background(first: str) -> bool:
    """False if there is nowhere to keep the code. The process outlives this one, if need be."""
    if (folder := compiled_folder()) is None:
        return False
    mark, age = folder / "compiling", math.inf
    with suppress(OSError):
        age = time.time() - mark.stat().st_mtime
    if age > _COMPILER_SECONDS:
        mark.touch()
        quiet, parts = subprocess.DEVNULL, list(dict.fromkeys([first, *PARTS]))
        program = f"from {__name__} import compile_kernels; compile_kernels({parts!r})"
        process = start_apart(
            [sys.executable, "-P", "-c", program],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            env=environment(),
        )
        threading.Thread(target=process.wait, daemon=True).start()
    return True
