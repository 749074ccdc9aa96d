"""`prove`: find the optimum, and evidence for it that `verify` can check with no solver."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from hfsolve.core.errors import SolverError, TooLargeError, UnsupportedError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.instance import Instance, check_instance
from hfsolve.core.numbers import Exact, exact_values, plain_value, show_value
from hfsolve.core.objectives import parse_objective
from hfsolve.core.schedule import Result, Schedule, ScheduledOperation
from hfsolve.core.shop import Plan, build_shop, operations_of, plan_of
from hfsolve.heuristics.framework.partial import Trace
from hfsolve.heuristics.framework.variants import Variant
from hfsolve.models.problem import Note, Problem, Settings
from hfsolve.models.solvers.sat import Refuted
from hfsolve.models.solvers.worker import SolverCall
from hfsolve.solving.arguments import checked_settings
from hfsolve.solving.bound import bound
from hfsolve.solving.incumbent import Progress, seconds_since
from hfsolve.solving.kernels import is_compiled
from hfsolve.solving.sat import sat_engine
from hfsolve.solving.solve import solve
from hfsolve.validation.checker import check
from hfsolve.validation.optimality import MAX_PROOF_BYTES, OptimalityProof
from hfsolve.validation.verify import verify
from hfsolve.validation.witnesses.proof import prove_each

_FIRST_SHARE, _FIRST_SECONDS = 1 / 3, 2  # `solve` first has the lesser of these.
_SHARE_BEFORE_CHECK = 0.97
_WAIT = 0.02


def prove(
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
) -> OptimalityProof:
    """Find an optimal schedule, and a proof of it that anyone can check with no solver.

    `solve` runs first, for up to 2 s. Where its witness falls short, CaDiCaL finds a better
    schedule or refutes that there is one. The answer is `verified` only once `verify` has passed
    it. Otherwise it holds what was established, and its result's notes say why there is no more.

    Args:
        instance: The shop and its jobs.
        objective: As in `solve`.
        method: For the first schedule and witness, as in `solve`.
        time_limit: In seconds, or None for no limit. Ctrl-C also ends the attempt.
        workers: How many cores to use. CaDiCaL takes one, and the others look for better schedules.
        seed: For the methods that draw random numbers, and for CaDiCaL.
        start: A valid schedule to improve on.
        cross_check: As in `solve`, for the first run.
        progress: Called with the value and the bound whenever either improves.
        variant: As in `solve`, for the first run.
        trace: Likewise.
        iterations: Likewise.
        formulation: Likewise.
        solver: Likewise.
    """
    began = time.monotonic()
    check_instance(instance)
    settings = checked_settings(time_limit, workers, seed)
    first = solve(
        instance,
        objective,
        method,
        first_seconds(settings),
        workers,
        seed,
        start=start,
        cross_check=cross_check,
        progress=progress,
        variant=variant,
        trace=trace,
        iterations=iterations,
        formulation=formulation,
        solver=solver,
    )
    return prove_from(instance, first, settings, began, progress)


def first_seconds(settings: Settings) -> float:
    """For the run of `solve` that comes before CaDiCaL."""
    return min(settings.seconds * _FIRST_SHARE, _FIRST_SECONDS)


def prove_from(
    instance: Instance,
    result: Result,
    settings: Settings,
    began: float,
    progress: Progress | None = None,
) -> OptimalityProof:
    """`prove`, for a caller that has a result. The time limit counts from `began`."""
    proof = OptimalityProof(result)
    if result.operations:
        proof = _Attempt(instance, result, settings, began, progress).run()
    verdict = verify(instance, proof)
    if not verdict.ok:
        raise SolverError(f"the verifier rejected the proof found: {verdict.failures[0]}")
    timed = replace(proof.result, seconds=seconds_since(began))
    return OptimalityProof(timed, proof.refutations, verdict)


class _Attempt:
    """The best schedule, witnesses and refutations so far. Lists have an entry by criterion."""

    def __init__(
        self,
        instance: Instance,
        first: Result,
        settings: Settings,
        began: float,
        progress: Progress | None,
    ) -> None:
        self.instance, self.first, self.settings, self.progress = (
            instance,
            first,
            settings,
            progress,
        )
        self.began, self.deadline = began, began + settings.seconds * _SHARE_BEFORE_CHECK
        self.shop, self.criteria = build_shop(instance), first.objective.split(",")
        self.operations, self.value = first.operations, exact_values(first.value)
        self.bound, self.source = exact_values(first.lower_bound), first.bound_source
        self.witnessed = self._witnesses(first.witness)
        self.refutations: dict[str, bytes] = {}
        self.notes, self.interrupted, self.searches = list(first.notes), first.interrupted, 0

    @property
    def left(self) -> float:
        return 0 if self.interrupted else self.deadline - time.monotonic()

    @property
    def proven(self) -> int:
        """How many leading criteria have a witness or a refutation."""
        for level, (name, value) in enumerate(zip(self.criteria, self.value, strict=True)):
            if self.witnessed[level][0] < value and name not in self.refutations:
                return level
        return len(self.criteria)

    def run(self) -> OptimalityProof:
        try:
            self._look_for_witnesses()
            while self.proven < len(self.criteria) and self.left > 0:
                self._refute(self.proven)
        except KeyboardInterrupt:
            self.interrupted = True
        except UnsupportedError as error:
            return self._outcome(str(error))
        return self._outcome("the run was interrupted" if self.interrupted else "the time ran out")

    def _look_for_witnesses(self) -> None:
        """A run that a solver has settled stops early, perhaps before it has tried them all."""
        if self.proven < len(self.criteria) and self.bound == self.value and is_compiled("prices"):
            seconds = max(min(self.left * _FIRST_SHARE, _FIRST_SECONDS), 0)
            bounds = bound(self.instance, self.criteria, time_limit=seconds)
            self._keep_witnesses(bounds.witness)
            self.interrupted |= bounds.interrupted

    def _refute(self, level: int) -> None:
        """Until CaDiCaL ends, or the search beside it makes its question out of date."""
        criteria = parse_objective(self.shop, self.criteria[: level + 1])
        problem = Problem(self.shop, criteria, plan_of(self.shop, self.operations))
        engine, asked = sat_engine(self.instance, proof=True), self.value[: level + 1]
        with closing(
            SolverCall(engine, problem, self.settings._replace(seconds=self.left))
        ) as call:
            while not (call.over or self.interrupted) and self.proven == level:
                if asked != self.value[: level + 1]:
                    return
                for finding in call.news(_WAIT):
                    if isinstance(finding, Plan):
                        asked = self._offer(operations_of(self.shop, finding))[: level + 1]
                    elif isinstance(finding, Refuted) and asked == self.value[: level + 1]:
                        self._keep_refutation(level, finding.steps)
                    elif isinstance(finding, Note):
                        self.notes.append(finding.text)
                if self.proven == level and not call.over:
                    self._search_meanwhile()
            if call.gave_up:
                raise UnsupportedError("CaDiCaL keeps crashing")

    def _keep_refutation(self, level: int, steps: bytes) -> None:
        if len(steps) + sum(map(len, self.refutations.values())) > MAX_PROOF_BYTES:
            raise TooLargeError(
                f"the refutation is over the limit of {MAX_PROOF_BYTES // 10**6} MB"
            )
        self.refutations[self.criteria[level]] = steps
        self._raise_bound([*self.value[: level + 1], *self.bound[level + 1 :]], "sat")

    def _search_meanwhile(self) -> None:
        """In short runs, as a refutation that arrives during one must wait for its end."""
        spent = time.monotonic() - self.began
        if self.settings.workers == 1 or self.bound == self.value or spent < 2 * _FIRST_SECONDS:
            return
        self.searches += 1
        seconds = max(min(spent / 8, self.left), 0)
        workers, seed = self.settings.workers - 1, (self.settings.seed + self.searches) % 2**31
        result = solve(
            self.instance, self.criteria, "auto", seconds, workers, seed, start=self.operations
        )
        self._offer(result.operations)
        self._keep_witnesses(result.witness)
        self._raise_bound(exact_values(result.lower_bound), result.bound_source)
        self.interrupted = result.interrupted

    def _keep_witnesses(self, witness: Any) -> None:
        pairs = zip(self.witnessed, self._witnesses(witness), strict=True)
        self.witnessed = [max(pair, key=lambda each: each[0]) for pair in pairs]

    def _witnesses(self, witness: Any) -> list[tuple[Exact, Any]]:
        """Each with the bound that it proves."""
        proofs = prove_each(self.instance, self.criteria, witness, self.value)
        witnesses = witness if self.criteria[1:] else [witness]
        return [(proof.bound, each) for proof, each in zip(proofs, witnesses, strict=True)]

    def _offer(self, operations: Sequence[ScheduledOperation]) -> list[Exact]:
        """Take the schedule if it is better. Returns its value."""
        checked = check(self.instance, operations)
        if not checked.ok:
            raise SolverError(f"the checker rejected the schedule found: {checked.violations[0]}")
        value = exact_values([checked.values[name] for name in self.criteria])
        if value < self.value:
            self.operations, self.value = operations, value
            self._changed()
        return value

    def _raise_bound(self, bound: Sequence[Exact], source: str | None) -> None:
        if (raised := list(map(max, self.bound, bound))) != self.bound:
            self.bound, self.source = raised, source if self.source == "witness" else self.source
            self._changed()

    def _changed(self) -> None:
        value, bound = plain_value(self.value), plain_value(self.bound)
        if self.value < self.bound:
            raise SolverError(
                f"{self.source} claimed a lower bound of {show_value(bound)}, but a checked "
                f"schedule has {show_value(value)}"
            )
        if self.progress:
            self.progress(value, bound)

    def _outcome(self, cause: str) -> OptimalityProof:
        if self.proven == len(self.criteria):
            self.bound, self.source = self.value, "sat" if self.refutations else "witness"
        else:
            self.notes.append(f"There is no proof of optimality, because {cause}.")
        witnesses = [witness for _, witness in self.witnessed]
        result = replace(
            self.first,
            status="optimal" if self.bound == self.value else "feasible",
            value=plain_value(self.value),
            lower_bound=plain_value(self.bound),
            bound_source=self.source,
            witness=witnesses if witnesses[1:] else witnesses[0],
            interrupted=self.interrupted,
            notes=tuple(dict.fromkeys(self.notes)),
            operations=self.operations,
        )
        return OptimalityProof(result, self.refutations)
