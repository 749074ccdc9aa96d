"""The methods that hand the whole problem to one exact solver."""

import time
from contextlib import closing, suppress

from hfsolve.core.errors import SolverError
from hfsolve.core.instance import Instance
from hfsolve.models.problem import Problem, Settings
from hfsolve.models.solvers.choice import best_formulation, check_fit
from hfsolve.models.solvers.worker import findings
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.sat import sat_engine
from hfsolve.validation.enumerator import better_plans

# A lexicographic criterion that can't be proven still leaves time for those after it.
_SHARE_BEFORE_LAST = 2 / 3


def run_cpsat(context: Context) -> None:
    run_solver(context.incumbent, "cpsat", context.left)


def run_sat(context: Context) -> None:
    run_solver(context.incumbent, "sat", context.left, instance=context.instance)


def run_mip(context: Context) -> None:
    choose_formulation(context)
    run_solver(context.incumbent, "mip", context.left)


def choose_formulation(context: Context) -> None:
    """The one that was asked for, or else the one that suits. Raises UnsupportedError."""
    incumbent, settings = context.incumbent, context.settings
    problem = Problem(incumbent.shop, incumbent.objective, incumbent.plan)
    chosen = context.options.formulation or best_formulation(problem, settings)
    check_fit(chosen, problem)
    context.settings = settings._replace(formulation=chosen)
    if context.method == "mip" and not incumbent.proven:
        context.algorithm = f"formulation={chosen} solver={settings.solver}"


def run_solver(
    incumbent: Incumbent,
    engine: str,
    settings: Settings,
    *,
    use_bounds: bool = True,
    instance: Instance | None = None,
) -> None:
    """Minimise each criterion in turn, then give any time left to those still open.

    Only "sat" needs the `instance`, from which it takes its clauses.
    """
    call = sat_engine(instance, proof=False) if instance and engine == "sat" else engine
    deadline, last = time.monotonic() + settings.seconds, len(incumbent.objective) - 1
    for share in (_SHARE_BEFORE_LAST, 1) if last else (1,):
        for level in range(last + 1):
            seconds = (deadline - time.monotonic()) * (1 if level == last else share)
            if seconds <= 0 or incumbent.settled > level:
                continue
            # Behind an open criterion the solver sees only some schedules, so it proves nothing.
            proves = incumbent.settled == level
            floor = incumbent.bounds[level] if use_bounds and proves else None
            problem = Problem(
                incumbent.shop, incumbent.objective[: level + 1], incumbent.plan, floor
            )
            with closing(findings(call, problem, settings._replace(seconds=seconds))) as stream:
                for finding in stream:
                    incumbent.take(finding, engine, level if proves else None)


def run_enumerator(context: Context) -> None:
    """The search starts from nothing, so that its answer owes nothing to the other methods."""
    incumbent = context.incumbent
    with suppress(TimeoutError):
        best = None
        for best in better_plans(incumbent.shop, incumbent.objective, context.deadline):
            incumbent.offer(best)
        if best is None:
            raise SolverError("enumerate found no schedule, though one exists")
        incumbent.settle(best, "enumerate")
