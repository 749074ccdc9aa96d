"""The thesis's algorithms as methods of `solve`."""

import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hfsolve._race import Race, run_solver
from hfsolve.core.errors import SolverError, TooLargeError, UnsupportedError
from hfsolve.core.numbering import selection_from
from hfsolve.core.objectives import CRITERIA, Objective, objective_name
from hfsolve.core.selection import earliest_plan, selection_of
from hfsolve.core.sequences import Sequences
from hfsolve.core.shop import Plan, Shop, ShopJob, ShopStage, Task
from hfsolve.heuristics.dispatching import RULES, look_ahead
from hfsolve.heuristics.framework.algorithm import decomposed
from hfsolve.heuristics.framework.partial import Trace
from hfsolve.heuristics.framework.variants import Variant
from hfsolve.heuristics.parallel import ParallelMachines, due_of, only_stage, stage_of
from hfsolve.heuristics.unit_table import ALGORITHMS, cheapest
from hfsolve.models.problem import Problem, Report, Settings
from hfsolve.models.size import check_cpsat_size
from hfsolve.models.worker import findings

EXACT_METHODS = ("unit", *ALGORITHMS)
HEURISTIC_METHODS = ("decomposition", *RULES)

# A larger matching takes long enough that it must be possible to stop it.
_MOST_JOBS_UNSTOPPABLY = 400
# Of the time that is left, for one exact sub-problem.
_SUB_PROBLEM_SHARE = 0.05


class Theorem(NamedTuple):
    """An algorithm of chapter 5, and the objective to run it for."""

    algorithm: str
    objective: str
    slow: bool

    def plan(self, shop: Shop) -> Plan:
        problem = stage_of(shop, only_stage(shop))
        return _plan_from(shop, ALGORITHMS[self.algorithm].run(problem, self.objective))


def theorem_for(shop: Shop, objective: Objective, method: str) -> Theorem:
    """The algorithm that a method stands for. Raises UnsupportedError."""
    stage, name = only_stage(shop), objective_name(objective)
    if len(objective) > 1:
        raise UnsupportedError(f"this algorithm minimises one criterion, not {name}")
    if method not in ALGORITHMS:
        method, name = cheapest(stage_of(shop, stage), name)
    elif name not in (objectives := ALGORITHMS[method].objectives):
        raise UnsupportedError(f"this algorithm minimises {', '.join(objectives)}, not {name}")
    slow = method in ("horn", "matching", "lateness-search")
    return Theorem(method, name, slow and len(shop.jobs) > _MOST_JOBS_UNSTOPPABLY)


def optimum_in_time(race: Race, theorem: Theorem, settings: Settings) -> Plan | None:
    problem = Problem(race.shop, race.objective, race.plan)
    with closing(findings(partial(_report_optimum, theorem), problem, settings)) as stream:
        return next((plan for plan in list(stream) if isinstance(plan, Plan)), None)


def _report_optimum(theorem: Theorem, problem: Problem, _: Settings, report: Report) -> None:
    report(theorem.plan(problem.shop))


def _plan_from(shop: Shop, sequences: Sequences) -> Plan:
    selection, flaws = selection_from(shop, sequences)
    if flaws:
        raise SolverError(f"an algorithm's sequences are wrong: {flaws[0].message}")
    return earliest_plan(shop, selection)


def variant_for(method: str) -> Variant:
    """A rule of chapter 6 takes the stages one after another."""
    return Variant(decomposition="stage", subproblem=method, backtracking="none")


def run_framework(
    race: Race, method: str, variant: Variant, settings: Settings, trace: Trace | None
) -> Plan:
    shop, objective = race.shop, race.objective
    deadline = time.monotonic() + settings.seconds
    if method in RULES and all(job.due is not None for job in shop.jobs):
        objective = (CRITERIA["max-lateness"],)  # The rule is the same whatever it is judged by.
    if variant.subproblem == "exact":
        exact = _ExactSubProblems(settings, deadline, race.notes)
        variant = replace(variant, subproblem=exact)
    plan = decomposed(shop, objective, variant, settings.seed, deadline, trace)
    if time.monotonic() > deadline and variant.backtracking != "none":
        race.notes.append("The time limit cut the backtracking short.")
    return plan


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
        race = Race.opening(
            shop, (CRITERIA["max-lateness"],), _plan_from(shop, look_ahead(problem))
        )
        seconds = (self.deadline - time.monotonic()) * _SUB_PROBLEM_SHARE
        try:
            check_cpsat_size(shop, race.objective)
        except TooLargeError as error:
            raise TooLargeError(f"an exact sub-problem can't be solved: {error}") from None
        # The first one must also wait for the solver to load.
        run_solver(
            race, "cpsat", self.settings._replace(seconds=max(seconds, min(20 * seconds, 1)))
        )
        if not race.proven:
            self.notes.append(
                "Some sub-problems were not proven optimal in their share of the time."
            )
        on = selection_of(shop, race.plan).machine_sequences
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
