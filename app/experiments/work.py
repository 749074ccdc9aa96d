"""What a worker does: one instance's reference, or a few runs on it."""

import time
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from hfsolve.core.errors import HfsolveError, SolverError, UnsupportedError
from hfsolve.core.generator import Family, generate
from hfsolve.core.instance import Instance
from hfsolve.experiments.design import Levels
from hfsolve.experiments.store import Reference, Run
from hfsolve.heuristics import PRESETS, Variant, decompose
from hfsolve.solving.preparation import prepare
from hfsolve.solving.solve import solve
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.functions import imported
from hfsolve.validation.gaps.audit.judging import checked_values
from hfsolve.validation.gaps.audit.loading import is_function_name, load_once, spec_of

_instance = lru_cache(maxsize=2)(generate)


class Request(NamedTuple):
    """With no algorithms, it asks for the reference."""

    family: Levels
    replicate: int
    seed: int
    objective: str
    seconds: float  # the solver's time limit, or a user's heuristic's timeout
    run: str  # tells one run of an experiment from the next, on a worker that sees both
    algorithms: Sequence[Levels] = ()


def carry_out(request: Request) -> Reference | list[Run]:
    instance = _instance(Family(**request.family), request.seed)
    if request.algorithms:
        return [_run(instance, request, levels) for levels in request.algorithms]
    _load_cpsat()
    try:
        prepare(instance, request.objective)
        best: Any = solve(instance, request.objective, time_limit=request.seconds, workers=1)
    except HfsolveError as error:
        return Reference(request.seed, instance.hash, message=f"no reference: {error}")
    if best.interrupted:
        raise SolverError("a worker was interrupted")
    found = best.value, best.lower_bound, best.bound_source, best.seconds
    return Reference(request.seed, instance.hash, *found)


@cache
def _load_cpsat() -> None:
    """So that this comes out of no instance's time limit."""
    solve(generate(Family(jobs=3, stages=3), seed=1), "total-flow", "cpsat", workers=1)


def _run(instance: Instance, request: Request, levels: Levels) -> Run:
    """The framework's own parts run here. A user's code runs where it can be stopped."""
    name = levels.get("heuristic") or levels.get("baseline")
    if name in PRESETS or not (name or any(map(is_function_name, levels.values()))):
        attempt = _attempt(instance, request, vars(PRESETS[name]) if name else levels)
    else:
        heuristic = name or partial(framework_with, levels, request.objective, request.seconds)
        attempt = load_once(spec_of(heuristic, request.seconds), request.run).attempt(
            f"seed-{request.seed}", instance, request.objective
        )
    values, failure, message = checked_values(instance, request.objective, attempt)
    return Run(failure or "valid", values[0] if values else None, attempt.cpu_seconds, message)


def _attempt(instance: Instance, request: Request, levels: Levels) -> Attempt:
    began = time.thread_time()
    try:
        schedule = framework_with(levels, request.objective, request.seconds, instance)
    except Exception as error:
        failure = "refused" if isinstance(error, UnsupportedError) else "crashed"
        return Attempt(None, failure=failure, message=f"{type(error).__name__}: {error}")
    return Attempt(schedule, cpu_seconds=time.thread_time() - began)


def framework_with(levels: Levels, objective: str, seconds: float, instance: Instance) -> Any:
    """With no time limit, so that the value doesn't depend on the machine."""
    variant = Variant(**{k: imported(v) if is_function_name(v) else v for k, v in levels.items()})
    seed = int(instance.hash[-7:], 16) if variant.order == "arbitrary" else 0
    if variant.subproblem == "exact":
        return solve(
            instance, objective, "decomposition", seconds, 1, seed, variant=variant
        ).operations
    return decompose(instance, objective, variant, seed=seed)
