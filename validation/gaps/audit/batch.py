"""`audit`: heuristics, certified on many instances."""

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product, starmap
from numbers import Real
from typing import Any, Literal, NamedTuple, overload

from hfsolve.core.errors import InputError, SolverError, TooLargeError
from hfsolve.core.formats.files import FilePath
from hfsolve.core.forms.permutation import check_decoding
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values
from hfsolve.core.objectives import CRITERIA, objective_name, parse_criteria, parse_objective
from hfsolve.core.runtime.runner import Lost, run_tasks
from hfsolve.core.schedule import Result, Schedule
from hfsolve.core.schema import check_whole
from hfsolve.core.translation import build_shop
from hfsolve.solving.arguments import checked_settings
from hfsolve.solving.fronts.front import pair_name
from hfsolve.solving.preparation import is_prepared, prepare
from hfsolve.solving.prove import prove
from hfsolve.solving.solve import solve
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.input_formats import check_input_format
from hfsolve.validation.gaps.audit.judging import best_schedule, judged_rows
from hfsolve.validation.gaps.audit.known import Stated, known_for, known_values, note_if_unused
from hfsolve.validation.gaps.audit.loading import Heuristic, Run, specs_of
from hfsolve.validation.gaps.audit.references import (
    SETTLED,
    cache_folder,
    store_proof,
    store_reference,
    stored_proof,
    stored_reference,
)
from hfsolve.validation.gaps.audit.report import Audit, AuditRow
from hfsolve.validation.gaps.audit.sources import Instances, entries_of, sources_of
from hfsolve.validation.gaps.certify import refuse_with_front
from hfsolve.validation.gaps.fronts.batch import audit_fronts
from hfsolve.validation.gaps.fronts.report import FrontAudit
from hfsolve.validation.optimality import OptimalityProof


@overload
def audit(
    heuristic: Heuristic | Mapping[str, Heuristic],
    instances: Instances,
    objective: str | Sequence[str] | None = None,
    *,
    front: Literal[False] = False,
    **options: Any,
) -> Audit: ...


@overload
def audit(
    heuristic: Heuristic | Mapping[str, Heuristic],
    instances: Instances,
    objective: str | Sequence[str] | None,
    *,
    front: Literal[True],
    **options: Any,
) -> FrontAudit: ...


def audit(
    heuristic: Heuristic | Mapping[str, Heuristic],
    instances: Instances,
    objective: str | Sequence[str] | None = None,
    *,
    count: int = 20,
    seed: int = 0,
    repeats: int | None = None,
    decoding: str | None = None,
    input_format: str = "json",
    known: FilePath | None = None,
    timeout: float = 60,
    time_limit: float | None = 10,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool | FilePath = True,
    proofs: FilePath | None = None,
    progress: Callable[[int, int], None] | None = None,
    front: bool = False,
    **reading: Any,
) -> Audit | FrontAudit:
    """Certify a heuristic, or several, on many instances. Ctrl-C keeps the rows so far.

    Args:
        heuristic: A function from an Instance to a schedule, a built-in method's name,
            "module:function", a command as one string or as a list of its words, or a folder of
            saved schedules. To compare several, give a dict of them by name.
        instances: A folder of instances, one file, a list of them, or a Family to generate, or a
            list of families.
        objective: What it is judged by, as in `solve`. The default is the first instance's.
        count: How many instances of each Family to generate.
        seed: Of the first of those. The others have the seeds that follow.
        repeats: Run each heuristic so many times on each instance, with the seeds 1, 2, ….
        decoding: For a heuristic that gives a permutation, as in `Permutation`.
        input_format: How a command gets the instance: "json", or a layout such as "flow-shop".
        known: A table of published values. The default is a known.csv beside the instances.
            A public instance that has no row there gets the bundled values.
        timeout: The seconds that the heuristic has for one instance.
        time_limit: The seconds that the solver has for one instance, or None for no limit.
        workers: How many processes share the instances. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of those processes.
        cache: The folder in which optima are kept; True for the default one, False for none.
        proofs: A folder. Each optimum is then proven as by `prove`, and its proof saved there.
        progress: Called with the number of instances done, and their total.
        front: Each heuristic returns a list of schedules, to be held against the Pareto front of
            two objectives. The answer is then a FrontAudit. Fronts are not cached.
        **reading: Options of `read`, for the instances' files. Its rules, such as
            `permutation=True`, also apply to instances that come from no file.

    Returns:
        An `Audit`, with a row for each run, and their gaps and table.
    """
    workers = checked_settings(time_limit, workers, seed).workers
    check_timeout(timeout)
    name = None if objective is None else objective_name(parse_criteria(objective))
    check_decoding(decoding)
    check_input_format(input_format)
    if repeats is not None:
        check_whole("repeats", repeats, 1)
    sources = sources_of(instances, count, seed, reading)
    specs = [
        spec._replace(decoding=decoding, input_format=input_format, several=front)
        for spec in specs_of(heuristic, timeout)
    ]
    seeds: Sequence[int | None] = range(1, repeats + 1) if repeats else [None]
    runs = list(starmap(Run, product(specs, seeds, [uuid.uuid4().hex])))
    if front:
        refuse_with_front(known=known, proofs=proofs)
        entries, pair = entries_of(sources), pair_name(name)
        return audit_fronts(runs, entries, pair, time_limit, workers, scheduler, progress)
    folder, proof_folder = cache_folder(cache), cache_folder(False if proofs is None else proofs)
    published = known_values(known, instances)
    rows: dict[int, list[AuditRow]] = {}
    marks: dict[int, Stated] = {}
    total, interrupted = len(sources), False

    def tasks() -> Iterator[_Task]:
        """All files are read here, so a worker on another machine needs none of them."""
        nonlocal name, total
        for place, (label, entry, expected) in enumerate(entries_of(sources)):
            total = expected
            try:
                if isinstance(entry, InputError):
                    raise entry
                instance = entry.instance
                name = objective_name(parse_objective(build_shop(instance), name))
            except InputError as error:
                rows[place] = _failed(label, "bad-instance", str(error), len(runs))
                continue
            marks[place] = known_for(published, label, entry, name)
            given = [run.on(label, instance, name) for run in runs]
            stored = stored_reference(instance, name, time_limit, folder)
            proof = stored_proof(instance, name, proof_folder)
            wanted = proof_folder is not None and proof is None
            if proof:
                stored = proof.result, True
            yield _Task(
                place, label, instance, name, given, *stored, time_limit, wanted, bool(proof)
            )

    try:
        with closing(run_tasks(_carry_out, tasks(), workers, scheduler)) as outcomes:
            for task, outcome in outcomes:
                if isinstance(outcome, Lost):
                    outcome = _Done(_failed(task.label, "crashed", outcome.cause, len(runs)))
                rows[task.place] = outcome.rows
                if outcome.proof is not None and proof_folder:
                    store_proof(outcome.proof, proof_folder)
                if outcome.reference and folder:
                    store_reference(outcome.reference, time_limit, folder)
                if progress:
                    progress(len(rows), total)
    except KeyboardInterrupt:
        interrupted = True
    in_order = [
        replace(row, heuristic=run.spec.name, seed=run.seed, **marks.get(place, Stated())._asdict())
        for place in sorted(rows)
        for row, run in zip(rows[place], runs, strict=True)
    ]
    note_if_unused(published, (row.instance for row in in_order))
    names = ", ".join(spec.name for spec in specs)
    return Audit(names, name or next(iter(CRITERIA)), in_order, interrupted)


class _Task(NamedTuple):
    place: int
    label: str
    instance: Instance
    objective: str
    runs: Sequence[Run]
    stored: Result | None
    good_enough: bool  # The stored result spares a solve.
    time_limit: float | None
    needs_proof: bool
    has_proof: bool


def _failed(label: str, status: str, message: str, count: int) -> list[AuditRow]:
    return [AuditRow(instance=label, status=status, message=message)] * count


class _Done(NamedTuple):
    """An instance's rows, and whatever is new and worth keeping."""

    rows: list[AuditRow]
    reference: Result | None = None
    proof: OptimalityProof | None = None


def _carry_out(task: _Task) -> _Done:
    _, label, instance, objective, runs, best, good_enough, *_ = task
    # Each is made once, and only if the instance has a schedule.
    attempts = [lru_cache(partial(run.attempt, label, instance, objective)) for run in runs]
    if best and good_enough and not task.needs_proof:
        with suppress(SolverError):  # A heuristic has beaten a stored bound, which is damaged.
            verified = task.has_proof or None
            return _Done(judged_rows(label, instance, best, attempts, verified=verified))
    try:
        found, proof = _reference(task, attempts)
    except TooLargeError as error:
        return _Done(_failed(label, "bad-instance", str(error), len(runs)))
    if proof is None:
        return _Done(judged_rows(label, instance, found, attempts), found)
    # A proof that runs out of time says nothing against what was known before it.
    if best and good_enough and not proof.verified and (known := _strengthened(found, best)):
        with suppress(SolverError):
            return _Done(judged_rows(label, instance, known, attempts, verified=False))
    rows = judged_rows(label, instance, found, attempts, verified=proof.verified)
    return _Done(rows, found if found.status in SETTLED else None, proof)


def _reference(
    task: _Task, attempts: Sequence[Callable[[], Attempt]]
) -> tuple[Result, OptimalityProof | None]:
    """At the solver's full strength. Only an instance that is left open waits for the compiler.

    Where the solver finds no schedule in time, it starts again from a heuristic's.
    """
    instance, objective, seconds = task.instance, task.objective, task.time_limit

    def look_from(operations: Schedule) -> tuple[Result, OptimalityProof | None]:
        start = operations or None
        if task.needs_proof:
            proof = prove(instance, objective, time_limit=seconds, workers=1, start=start)
            return proof.result, proof
        return solve(instance, objective, time_limit=seconds, workers=1, start=start), None

    was_prepared = is_prepared(instance, objective)
    result, proof = look_from(task.stored.operations if task.stored else ())
    if result.status == "unknown" and (given := best_schedule(instance, objective, attempts)):
        result, proof = look_from(given)
    if was_prepared or result.status in SETTLED or seconds == 0:
        return result, proof
    prepare(instance, objective)
    return look_from(result.operations)


def _strengthened(found: Result, stored: Result) -> Result | None:
    """The new schedule with the stored bound, if that is higher and doesn't contradict it."""
    if not found.operations:
        return stored
    bound, value = exact_values(stored.lower_bound), exact_values(found.value)
    if not exact_values(found.lower_bound) < bound <= value:
        return None
    status: Literal["optimal", "feasible"] = "optimal" if bound == value else "feasible"
    return replace(stored, status=status, value=found.value, operations=found.operations)


def check_timeout(timeout: object) -> None:
    if not (isinstance(timeout, Real) and float(timeout) > 0):
        raise InputError(f"the timeout must be above 0 seconds, not {timeout!r}")
