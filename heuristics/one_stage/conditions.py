"""The conditions under which the algorithms of Mills (2002) chapter 5 are exact."""

from hfsolve.core.errors import InputError, UnsupportedError
from hfsolve.core.processing_sets import nesting_tree
from hfsolve.heuristics.one_stage.parallel import OneStage, ParallelMachines, Structure, as_parallel


def unit_jobs(problem: OneStage, sets: Structure, *, releases: bool = False) -> ParallelMachines:
    """The problem, if its jobs fill equal time slots and its sets are no harder than `sets`.

    Jobs of equal length p are unit jobs on a clock that ticks every p, if releases fall on ticks.
    """
    problem = as_parallel(problem)
    require_no_changeovers(problem)
    first = problem.jobs[0]
    for job in problem.jobs:
        if job.durations is not None:
            raise _refusal("equal lengths", f"that of job {job.name!r} depends on its machine")
        if job.duration != first.duration:
            raise _refusal("equal lengths", f"jobs {first.name!r} and {job.name!r} differ")
        if releases and (job.release - first.release) % first.duration:
            raise _refusal(
                "releases that are whole job lengths apart",
                f"those of jobs {first.name!r} and {job.name!r} are not",
            )
    if not releases:
        require_one_release(problem)
    require_sets(problem, sets)
    return problem


def require_sets(problem: ParallelMachines, sets: Structure) -> None:
    if sets == "none" and problem.structure != "none":
        first, second, *_ = (jobs[0].name for jobs in problem.sets.values())
        raise _refusal("one processing set for all", f"jobs {first!r} and {second!r} differ")
    if sets == "nested":
        try:
            nesting_tree(problem.sets)
        except InputError as error:
            raise _refusal("nested sets", str(error)) from None


def require_one_release(problem: ParallelMachines) -> None:
    first = problem.jobs[0]
    if other := next((job for job in problem.jobs if job.release != first.release), None):
        raise _refusal("one release date for all", f"jobs {first.name!r} and {other.name!r} differ")


def require_no_changeovers(problem: ParallelMachines) -> None:
    families = {job.family for job in problem.jobs}
    if problem.changeover and (len(families) > 1 or None in families):
        raise _refusal("machines with no changeover", "the stage has one")


def _refusal(need: str, fact: str) -> UnsupportedError:
    return UnsupportedError(f"this algorithm needs {need}, and {fact}")
