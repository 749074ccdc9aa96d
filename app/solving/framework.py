"""The decomposition framework and the dispatching rules as methods of `solve`."""

import time
from dataclasses import replace

from hfsolve.core.errors import TooLargeError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.graph.selection import selection_of
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.shop import Shop, ShopJob, ShopStage, Task
from hfsolve.heuristics.framework.algorithm import decomposed
from hfsolve.heuristics.framework.variants import Variant, as_variant
from hfsolve.heuristics.one_stage.dispatching import RULES, look_ahead
from hfsolve.heuristics.one_stage.parallel import ParallelMachines, due_of
from hfsolve.models.problem import Settings
from hfsolve.models.solvers.choice import check_cpsat_fit
from hfsolve.solving.context import Context
from hfsolve.solving.exact import run_solver
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.theorems import plan_from_sequences

# Of the time that is left, for one exact sub-problem.
_SUB_PROBLEM_SHARE = 0.05


def variant_of(method: str, asked: Variant | str | None) -> Variant:
    """A rule of chapter 6 takes the stages one after another."""
    if method in RULES:
        return Variant(decomposition="stage", subproblem=method, backtracking="none")
    return as_variant("best" if asked is None else asked)


def run_framework(context: Context) -> None:
    incumbent, deadline, settings = context.incumbent, context.deadline, context.settings
    shop, objective = incumbent.shop, incumbent.objective
    variant = named = variant_of(context.method, context.options.variant)
    if context.method in RULES and all(job.due is not None for job in shop.jobs):
        objective = (CRITERIA["max-lateness"],)  # The rule is the same whatever it is judged by.
    if variant.subproblem == "exact":
        exact = _ExactSubProblems(settings, deadline, incumbent.notes)
        variant = replace(variant, subproblem=exact)
    with context.building_a_schedule():
        plan = decomposed(shop, objective, variant, settings.seed, deadline, context.options.trace)
        if time.monotonic() > deadline and variant.backtracking != "none":
            incumbent.notes.append("The time limit cut the backtracking short.")
        incumbent.offer(plan, anyway=not context.has_start)
        context.algorithm = str(named)


class _ExactSubProblems:
    """Least maximum lateness by CP-SAT, as Mills (2002) §10.1 proposes."""

    def __init__(self, settings: Settings, deadline: float, notes: list[str]) -> None:
        self.settings, self.deadline, self.notes = settings, deadline, notes
        self.known: dict[object, Sequences] = {}

    def __call__(self, problem: ParallelMachines) -> Sequences:
        key = (*problem.machines, *(job[:3] for job in problem.jobs))
        if key not in self.known:
            self.known[key] = self._solve(problem)
        return self.known[key]

    def _solve(self, problem: ParallelMachines) -> Sequences:
        shop = _shop_of(problem)
        incumbent = Incumbent.opening(
            shop, (CRITERIA["max-lateness"],), plan_from_sequences(shop, look_ahead(problem))
        )
        seconds = (self.deadline - time.monotonic()) * _SUB_PROBLEM_SHARE
        try:
            check_cpsat_fit(shop, incumbent.objective)
        except TooLargeError as error:
            raise TooLargeError(f"an exact sub-problem can't be solved: {error}") from None
        # The first one must also wait for the solver to load.
        run_solver(
            incumbent, "cpsat", self.settings._replace(seconds=max(seconds, min(20 * seconds, 1)))
        )
        if not incumbent.proven:
            self.notes.append(
                "Some sub-problems were not proven optimal in their share of the time."
            )
        on = selection_of(shop, incumbent.plan).machine_sequences
        return Sequences({shop.machine_names[m]: [shop.jobs[j].name for j in on[m]] for m in on})


def _shop_of(problem: ParallelMachines) -> Shop:
    tasks, jobs = [], []
    for j, job in enumerate(problem.jobs):
        durations = {
            number: job.duration_on(machine)
            for number, machine in enumerate(problem.machines)
            if machine in job.machines
        }
        tasks.append(Task(j, 0, durations, min(durations.values()), 0, job.family, 1))
        jobs.append(ShopJob(job.name, range(j, j + 1), job.release, due_of(job), 1))
    stage = ShopStage("sub-problem", range(len(problem.machines)), problem.changeover)
    return Shop(tasks, jobs, [stage], problem.machines, None, False, time_step=1, weight_step=1)
