"""Phase 3 of Mills (2002) §7.3: solving sub-problems, and solving them again."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from hfsolve.core.errors import InputError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.objectives import Criterion, Objective, user_value
from hfsolve.core.schedule import Value
from hfsolve.core.shop import Shop
from hfsolve.heuristics.framework.layers import LayeredGraph
from hfsolve.heuristics.framework.parts import Part
from hfsolve.heuristics.one_stage.parallel import ParallelJob, ParallelMachines

SubProblemSolver = Callable[[ParallelMachines], Sequences | Mapping[str, Sequence[str]]]


@dataclass(frozen=True, kw_only=True)
class Step:
    """A line of the trace: the objective's value before and after a sub-problem was solved.

    Args:
        action: "solve" for a part's first solution, "re-solve" for a later one, "try" for a
            preview, and "allocate bins" for the last step in a shop with bins.
        before: The objective's value before the step.
        after: Its value with the new solution.
        kept: Whether the new solution stayed in the schedule.
        stage: The name of the part's stage, or None when bins are allocated.
        machines: The part's machines.
        jobs: How many jobs the part has.
        repairs: How many cycles were repaired in allocating the bins.
    """

    action: Literal["solve", "re-solve", "try", "allocate bins"]
    before: Value
    after: Value
    kept: bool = True
    stage: str | None = None
    machines: Sequence[str] = ()
    jobs: int = 0
    repairs: int = 0


Trace = Callable[[Step], None]


class OutOfTurns(Exception):
    """Ends a run of backtracking that has used up its time or its re-solves."""


class PartialSchedule:
    """What a backtracking scheme works on. Scores are tuples, and the lower is the better.

    `decompose` builds it, and hands it to the scheme.

    Args:
        shop: The instance, in numbers.
        objective: The criteria that make up the score.
        solver: Gives the sequences of a sub-problem.
        keep_worse: Keep a part's new solution even where it is worse.
        deadline: The `time.monotonic()` after which no part is solved again.
        trace: Called with each Step, unless it is None.
        resolves: How many parts may be solved again after each new one, or None for no limit.
    """

    def __init__(
        self,
        shop: Shop,
        objective: Objective,
        solver: SubProblemSolver,
        keep_worse: bool,
        deadline: float,
        trace: Trace | None,
        resolves: int | None = None,
    ) -> None:
        self._shop, self._objective, self._solver = shop, objective, solver
        self._keep_worse, self._deadline, self._trace = keep_worse, deadline, trace
        self._resolves, self._resolved = resolves, 0
        self._graph = LayeredGraph(shop, _targets(shop, objective[0]))
        self._machine = {name: number for number, name in enumerate(shop.machine_names)}
        self._task = {shop.names(task): task for task in range(len(shop.tasks))}
        self._tasks: dict[Part, dict[str, int]] = {}
        self._selected: dict[Part, dict[int, list[int]]] = {}
        self._score = self._evaluate()

    @property
    def solved(self) -> list[Part]:
        """The parts in the schedule so far, in the order that they were added."""
        return list(self._selected)

    @property
    def score(self) -> tuple[int, ...]:
        """The objective, with the operations of unsolved parts waiting for no machine."""
        return self._score

    def resolve(self, part: Part) -> bool:
        """Solve a part again, and say whether that improved the score.

        Args:
            part: One of `solved`.
        """
        before = self._score
        return self._solve(part, "re-solve") < before

    def preview(self, part: Part) -> tuple[int, ...]:
        """The score that solving the part again would give. Nothing changes.

        Args:
            part: One of `solved`.
        """
        return self._solve(part, "try")

    def _add(self, part: Part) -> None:
        stage = self._shop.stages[part.stage].name
        self._tasks[part] = {job.name: self._task[job.name, stage] for job in part.problem.jobs}
        self._solve(part, "solve")
        self._resolved = 0

    def _solve(self, part: Part, action: Literal["solve", "re-solve", "try"]) -> tuple[int, ...]:
        if part not in self._tasks:
            raise InputError("backtracking may only revisit the parts in `solved`")
        spent = self._resolved == self._resolves or time.monotonic() > self._deadline
        if spent and action != "solve":
            raise OutOfTurns
        self._resolved += action == "re-solve"
        before, old = self._score, self._selected.get(part)
        new = self._numbered(part, self._solver(self._sub_problem(part)))
        if new != old:
            self._graph.select(part.stage, new)
        after = before if new == old else self._evaluate()
        kept = old is None or (action == "re-solve" and (after <= before or self._keep_worse))
        if kept:
            self._selected[part], self._score = new, after
        elif old and new != old:
            self._graph.select(part.stage, old)
        if self._trace:
            step = Step(
                action=action,
                before=user_value(self._shop, self._objective, before),
                after=user_value(self._shop, self._objective, after),
                kept=kept,
                stage=self._shop.stages[part.stage].name,
                machines=tuple(part.problem.machines),
                jobs=len(part.problem.jobs),
            )
            self._trace(step)
        return after

    def _evaluate(self) -> tuple[int, ...]:
        completions = self._graph.completions()
        return tuple(criterion.value(self._shop, completions) for criterion in self._objective)

    def _sub_problem(self, part: Part) -> ParallelMachines:
        windows = self._graph.windows(part.stage, list(self._tasks[part].values()))
        jobs = [
            ParallelJob._make((job.name, *window, *job[3:]))
            for job, window in zip(part.problem.jobs, windows, strict=True)
        ]
        return ParallelMachines(part.problem.machines, jobs, part.problem.changeover)

    def _numbered(self, part: Part, answer: object) -> dict[int, list[int]]:
        """A solver's answer, in numbers. The solver may be the user's, so nothing is assumed."""
        on = answer.machines if isinstance(answer, Sequences) else answer
        where = f"the answer to the sub-problem at {self._shop.stages[part.stage].name}"
        if not isinstance(on, Mapping):
            raise InputError(f"{where} must list the jobs on each machine, not be {answer!r:.40}")
        machine_of = {name: machine for machine, names in on.items() for name in names}
        for job in part.problem.jobs:
            if machine_of.get(job.name) not in job.machines:
                raise InputError(f"{where} puts {job.name} on none of its machines")
        if sum(map(len, on.values())) > len(part.problem.jobs):
            raise InputError(f"{where} lists a job twice, or one that is not in it")
        tasks = self._tasks[part]
        return {
            self._machine[machine]: [tasks[name] for name in on.get(machine, ())]
            for machine in part.problem.machines
        }


def _targets(shop: Shop, criterion: Criterion) -> list[int]:
    """Due dates to steer by. For a sum of completions, they rank the jobs by work per weight."""
    if criterion.needs_due_dates or not criterion.summed:
        return [criterion.origin(job) for job in shop.jobs]
    work = [sum(shop.tasks[task].shortest for task in job.tasks) for job in shop.jobs]
    weights = [criterion.weight(job) for job in shop.jobs]
    targets, ahead = [0] * len(work), 0
    for j in sorted(range(len(work)), key=lambda j: -weights[j] / work[j]):
        targets[j] = max(shop.jobs[j].release, ahead // len(shop.machine_names)) + work[j]
        ahead += work[j]
    return targets
