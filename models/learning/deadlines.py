"""A limit on makespan or lateness is a deadline for each job."""

from hfsolve.models.problem import Problem


def deadlines(problem: Problem, limit: int) -> list[int]:
    """By job, with the last criterion at most `limit`, and no other worse than in the best plan.

    If any schedule keeps the limits, one does so that ends by the horizon.
    """
    shop, criteria = problem.shop, problem.criteria
    limits, horizon = [*map(problem.ceiling, criteria[:-1]), limit], shop.horizon()
    return [
        min(horizon, *(c.origin(job) + most for c, most in zip(criteria, limits, strict=True)))
        for job in shop.jobs
    ]
