"""One solve, from a first schedule to a checked result."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version

from hfsolve.core.errors import InputError, UnsupportedError, unknown
from hfsolve.core.graph.selection import left_shifted
from hfsolve.core.instance import Instance
from hfsolve.core.objectives import Objective, objective_name, parse_objective
from hfsolve.core.schedule import Result, Schedule
from hfsolve.core.schema import check_whole
from hfsolve.core.sequences import Sequences
from hfsolve.core.shop import Plan, Shop, build_shop, plan_of
from hfsolve.heuristics.construction import NoRouteError, first_plans
from hfsolve.heuristics.framework.partial import Trace
from hfsolve.heuristics.framework.variants import Variant, as_variant
from hfsolve.heuristics.one_stage.unit_table import ALGORITHMS
from hfsolve.models.pools import with_bin_copies
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers.choice import best_formulation, check_fit, check_name
from hfsolve.models.solvers.size import check_cpsat_size
from hfsolve.solving.arguments import check_instance, checked_settings, checked_solver
from hfsolve.solving.auto.portfolio import run_auto
from hfsolve.solving.auto.search import run_search
from hfsolve.solving.framework import HEURISTIC_METHODS, run_framework, variant_for
from hfsolve.solving.incumbent import Incumbent, Progress, run_enumerator, run_solver, seconds_since
from hfsolve.solving.kernels import compile_kernels, is_compiled, is_loaded
from hfsolve.solving.second_opinions import (
    checked_operations,
    checked_proof,
    confirmed_blame,
    cross_checked,
)
from hfsolve.solving.theorems import EXACT_METHODS, Theorem, optimum_in_time, theorem_for
from hfsolve.validation import enumerator
from hfsolve.validation.checker import check
from hfsolve.validation.timing import timed

METHODS = ("auto", "cpsat", "mip", "enumerate", "search", *EXACT_METHODS, *HEURISTIC_METHODS)


def solve(
    instance: Instance,
    objective: str | Sequence[str] | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    *,
    start: Schedule | Sequences | None = None,
    cross_check: bool = False,
    progress: Progress | None = None,
    variant: Variant | str | None = None,
    trace: Trace | None = None,
    iterations: int | None = None,
    formulation: str | None = None,
    solver: str | None = None,
) -> Result:
    """Find the best schedule and lower bound within `time_limit` seconds, or until Ctrl-C.

    `start` is a valid schedule to improve on. With `cross_check`, CP-SAT and the MIP each prove
    the answer unaided, and SolverError is raised if they differ. `progress` is called with the
    value and the bound whenever either improves. `variant` and `trace` are for the method
    "decomposition", as in `hfsolve.heuristics.decompose`. `iterations` is the number of moves
    for each worker in "search", or in a search that follows a heuristic. `formulation` and `solver`
    are for the MIP; unless it is for a cross-check, they make "auto" mean "mip".
    """
    check_instance(instance)
    if method not in METHODS:
        raise InputError(unknown("method", str(method), METHODS))
    settings = checked_settings(time_limit, workers, seed)
    if formulation is not None or solver is not None:
        method = _method_with_a_mip(method, formulation, cross_check)
    solver, solver_version = checked_solver(solver)
    settings = settings._replace(solver=solver)
    searches = _searches(method, iterations)
    notes = _compiled_first() if searches else []
    began = time.monotonic()
    shop = build_shop(instance)
    criteria, framework = _objective(shop, objective, method), _framework(method, variant, trace)
    _check_size(shop, criteria, ["cpsat", method] if cross_check else [method])
    result = partial(
        Result,
        objective=objective_name(criteria),
        method=method,
        instance_hash=instance.hash,
        seed=settings.seed,
        versions=_versions() | ({solver: solver_version} if solver_version else {}),
        _instance=instance,
    )
    # Checking the answer takes about as long as all the above, and must fit in the limit too.
    deadline = began + settings.seconds - (time.monotonic() - began)

    def left() -> Settings:
        return settings._replace(seconds=deadline - time.monotonic())

    theorem, optimal = _theorem(shop, criteria, method)
    plans = first_plans(shop, criteria)
    try:
        first = optimal or next(plans) if start is None else _plan_from(instance, shop, start)
    except NoRouteError as error:
        reason = confirmed_blame(shop, error.job)
        return result(status="infeasible", reason=reason, seconds=seconds_since(began))
    incumbent = Incumbent.opening(shop, criteria, first, progress)
    incumbent.began, incumbent.notes = began, notes
    pace = time.monotonic() - began

    interrupted, opinions, algorithm = False, None, None
    try:
        if framework:
            with _refusals(method):
                found = run_framework(incumbent, method, framework, left(), trace)
            incumbent.offer(found, anyway=start is None)
            algorithm = str(framework)
        elif searches:
            pass  # More first plans would depend on the clock, and a search must repeat.
        elif theorem and (optimal := optimal or _optimum(incumbent, theorem, method, left())):
            incumbent.settle(optimal, "theorem")
            algorithm = theorem.algorithm
        elif method != "auto" or not is_loaded():  # The search is quicker than more first plans.
            while (
                not incumbent.proven and left().seconds > 4 * pace and (plan := next(plans, None))
            ):
                incumbent.offer(plan)
        if method == "mip" or cross_check:
            settings = settings._replace(formulation=_formulation(incumbent, formulation, settings))
            if method == "mip" and not incumbent.proven:
                algorithm = f"formulation={settings.formulation} solver={solver}"
        if cross_check:
            opinions = cross_checked(instance, incumbent, left())
        if method == "enumerate":
            run_enumerator(incumbent, deadline)
        elif method in ("cpsat", "mip"):
            run_solver(incumbent, method, left())
        elif method == "auto" and not incumbent.proven and left().seconds > 0:
            run_auto(incumbent, left())
        elif searches and not incumbent.proven:
            run_search(incumbent, left(), iterations)
    except KeyboardInterrupt:
        interrupted = True
    if method in (*EXACT_METHODS, *HEURISTIC_METHODS) and not algorithm:
        incumbent.notes.append(
            f"{method} was stopped before it had a schedule; this is a simpler one."
        )

    incumbent.offer(left_shifted(shop, incumbent.plan), anyway=True)
    operations = checked_operations(instance, incumbent)
    incumbent.check_bounds(incumbent.score)
    for criterion, bound in zip(criteria, incumbent.witnessed, strict=True):
        checked_proof(instance, shop, criterion, bound)
    witnesses = [bound.witness for bound in incumbent.witnessed]
    return result(
        status="optimal" if incumbent.proven else "feasible",
        value=incumbent.value(incumbent.score),
        lower_bound=incumbent.value(incumbent.bounds),
        bound_source=next(
            (source for source in incumbent.sources if source != "witness"), "witness"
        ),
        witness=witnesses if len(criteria) > 1 else witnesses[0],
        algorithm=algorithm,
        interrupted=interrupted,
        notes=tuple(dict.fromkeys(incumbent.notes)),
        cross_check=opinions,
        operations=operations,
        history=tuple(incumbent.history),
        seconds=seconds_since(began),
    )


def _objective(shop: Shop, objective: str | Sequence[str] | None, method: str) -> Objective:
    """An algorithm that is asked for by name brings its own default, if it can't do the shop's."""
    criteria = parse_objective(shop, objective)
    if objective is None and method in ALGORITHMS:
        own = ALGORITHMS[method].objectives
        return criteria if criteria[0].name in own else parse_objective(shop, own[0])
    return criteria


def _framework(method: str, variant: Variant | str | None, trace: Trace | None) -> Variant | None:
    if method == "decomposition":
        return as_variant("best" if variant is None else variant)
    if variant is not None or (trace and method not in HEURISTIC_METHODS):
        raise InputError(f"the framework's options need the method decomposition, not {method}")
    return variant_for(method) if method in HEURISTIC_METHODS else None


def _method_with_a_mip(method: str, formulation: str | None, cross_check: bool) -> str:
    if formulation is not None:
        check_name(formulation)
    if not cross_check and method not in ("auto", "mip"):
        raise InputError(f"a formulation or a solver needs the method mip, not {method}")
    return method if cross_check else "mip"


def _formulation(incumbent: Incumbent, asked: str | None, settings: Settings) -> str:
    problem = Problem(incumbent.shop, incumbent.objective, incumbent.plan)
    check_fit(chosen := asked or best_formulation(problem, settings), problem)
    return chosen


def _searches(method: str, iterations: object) -> bool:
    if iterations is None:
        return method == "search"
    check_whole("iterations", iterations, 1)
    if method not in ("search", *HEURISTIC_METHODS):
        raise InputError(f"iterations are for search and for the heuristics, not for {method}")
    return True


def _theorem(shop: Shop, objective: Objective, method: str) -> tuple[Theorem | None, Plan | None]:
    """The algorithm of chapter 5 to use, if any, and its plan if that is quick to find."""
    if method == "auto" or method in EXACT_METHODS:
        with _refusals(method):
            theorem = theorem_for(shop, objective, method)
            return theorem, None if theorem.slow else theorem.plan(shop)
    return None, None


def _optimum(
    incumbent: Incumbent, theorem: Theorem, method: str, settings: Settings
) -> Plan | None:
    with _refusals(method):
        return optimum_in_time(incumbent, theorem, settings)
    return None


@contextmanager
def _refusals(method: str) -> Iterator[None]:
    """`auto` has other ways. Any other method says what is in its way."""
    try:
        yield
    except UnsupportedError as error:
        if method != "auto":
            raise type(error)(str(error).replace("this algorithm", method, 1)) from None


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("hfsolve", "ortools", "pyomo", "highspy")}


def _check_size(shop: Shop, objective: Objective, methods: Sequence[str]) -> None:
    if "cpsat" in methods:
        check_cpsat_size(shop, objective)
    if "enumerate" in methods:
        enumerator.check_size(shop)


def _compiled_first() -> list[str]:
    if is_compiled():
        return []
    began = time.monotonic()
    compile_kernels()
    return [
        f"The local search was compiled first, in {seconds_since(began):.0f} s. That happens once."
    ]


def _plan_from(instance: Instance, shop: Shop, schedule: Schedule | Sequences) -> Plan:
    operations, violations = timed(instance, schedule)
    for violation in violations or check(instance, operations).violations:
        raise InputError(f"the schedule to start from is not valid: {violation}")
    return with_bin_copies(shop, plan_of(shop, operations))
