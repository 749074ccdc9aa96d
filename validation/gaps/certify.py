"""`certify`: certification, with `solve` as its judge."""

from collections.abc import Sequence

from hfsolve.core.instance import Instance
from hfsolve.core.objectives import objective_name, parse_objective
from hfsolve.core.schedule import Result, Schedule
from hfsolve.core.sequences import Sequences
from hfsolve.core.shop import build_shop
from hfsolve.solving.arguments import check_instance
from hfsolve.solving.incumbent import Progress
from hfsolve.solving.solve import solve
from hfsolve.validation.gaps.certificate import Certificate, judge
from hfsolve.validation.timing import timed


def certify(
    instance: Instance,
    schedule: Schedule | Sequences,
    objective: str | Sequence[str] | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    cross_check: bool = False,
    progress: Progress | None = None,
    formulation: str | None = None,
    solver: str | None = None,
) -> Certificate:
    """Check a schedule, and find how far it is from optimal. The options are those of `solve`."""
    check_instance(instance)
    name = objective_name(parse_objective(build_shop(instance), objective))

    def improve(start: Schedule) -> Result:
        return solve(
            instance,
            name,
            method,
            time_limit,
            workers,
            seed,
            start=start,
            cross_check=cross_check,
            progress=progress,
            formulation=formulation,
            solver=solver,
        )

    operations, violations = timed(instance, schedule)
    if violations:
        return Certificate(verdict="invalid", objective=name, violations=violations)
    return judge(instance, operations, name, improve)
