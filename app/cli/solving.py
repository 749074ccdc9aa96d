"""`hfsolve solve`, `certify` and `bound`."""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import hfsolve
from hfsolve.cli import fronts, options, text
from hfsolve.cli.known import WithKnown, beside
from hfsolve.cli.option_groups import takes
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import Save, print_and_save
from hfsolve.cli.schedules import decodings_of, read_answer, read_schedule
from hfsolve.cli.solving_options import HeuristicOptions, Solving, remaining
from hfsolve.cli.terminal import NEGATIVE, status
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.plant.batches import ROUNDING
from hfsolve.core.forms.claims import notes_on
from hfsolve.published.values import notes_against
from hfsolve.validation.gaps.audit.known import known_beside
from hfsolve.validation.gaps.certify import refuse_with_front


@reads_files
@takes(HeuristicOptions)
@takes(Solving)
def solve(
    reading: Reading,
    solving: Solving,
    heuristic: HeuristicOptions,
    instance: options.InstanceFile,
    output: options.Output = None,
    as_json: options.AsJson = False,
    start: options.Start = None,
    decoding: options.Decoding = None,
) -> None:
    """Find the best schedule and a lower bound."""
    began = time.monotonic()
    reading.check_output(output, instance)
    loaded = (entry := reading.entry(instance)).instance
    first = read_schedule(reading, start, loaded, decoding) if start else None
    with solving.keywords(began, loaded) as keywords:
        result = hfsolve.solve(loaded, start=first, **keywords, **heuristic.keywords())
    stated = known_beside(instance, entry, result.objective)
    clashes = notes_against(stated, result.lower_bound, result.value)
    result = replace(result, notes=(*result.notes, *decodings_of(first), *clashes))
    save = output, partial(hfsolve.write, result, instance=loaded)
    words = beside(text.solved(loaded, result, output), stated)
    print_and_save(WithKnown(result, stated), words, as_json, save)
    _print_stated_bounds(entry, result.objective, as_json)
    if reading.plant:
        print(f"note: {ROUNDING}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(0 if result.operations else NEGATIVE)


@reads_files
@takes(Solving)
def certify(
    reading: Reading,
    solving: Solving,
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    output: options.Output = None,
    as_json: options.AsJson = False,
    report: Annotated[Path | None, typer.Option(help="Save a page with charts, as HTML.")] = None,
    proof: Annotated[
        Path | None, typer.Option(help="Also prove the optimum, and save that for `verify`.")
    ] = None,
    decoding: options.Decoding = None,
    front: options.AsFront = False,
) -> None:
    """Find how far a schedule is from optimal, or several from the Pareto front."""
    began = time.monotonic()
    reading.check_output(output, instance)
    for written in (report, proof):
        reading.check_output(written, instance, schedule)
    loaded = (entry := reading.entry(instance)).instance
    if front or fronts.holds_several(schedule):
        refuse_with_front(proof=proof)
        reading.check_output(output, schedule)
        outputs = output, report
        fronts.certify_several(
            reading, solving, began, loaded, schedule, decoding, outputs, as_json
        )
    answer = read_answer(reading, schedule, loaded, decoding, solving.objective)
    operations: Any = answer.schedule
    with solving.keywords(began, loaded) as keywords:
        certificate = hfsolve.certify(loaded, operations, proof=bool(proof), **keywords)
    if answer.claims:
        notes = notes_on(
            answer.claims, hfsolve.check(loaded, operations).values, certificate.objective
        )
        certificate = replace(certificate, notes=(*certificate.notes, *notes))
    stated = known_beside(instance, entry, certificate.objective)
    clashes = notes_against(stated, certificate.lower_bound, certificate.upper_bound)
    notes = list(dict.fromkeys([*certificate.notes, *clashes]))
    certificate = replace(certificate, known=stated, notes=tuple(notes))
    saves: list[Save] = [(report, partial(hfsolve.write_report, loaded, operations, certificate))]
    if certificate.result:
        saves.append((output, partial(hfsolve.write, certificate.result, instance=loaded)))
    if certificate.proof:
        saves.append((proof, partial(hfsolve.write_proof, certificate.proof)))
    words = beside(text.certified(loaded, certificate, output), stated)
    print_and_save(certificate, words, as_json, *saves)
    _print_stated_bounds(entry, certificate.objective, as_json)
    raise typer.Exit(0 if certificate.ok else NEGATIVE)


@reads_files
def bound(
    reading: Reading,
    instance: options.InstanceFile,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 10,
    solver: Annotated[
        bool, typer.Option("--solver", help="Add the bounds of the LP and of CP-SAT.")
    ] = False,
    workers: options.Workers = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
) -> None:
    """List every lower bound, and explain the best."""
    began = time.monotonic()
    reading.check_output(output, instance)
    loaded = (entry := reading.entry(instance)).instance
    with status("Bounding. Ctrl-C keeps the best so far."):
        seconds = remaining(time_limit, began)
        bounds = hfsolve.bound(
            loaded, objective, time_limit=seconds, solver=solver, workers=workers
        )
    save = output, partial(hfsolve.write, bounds, format="json")
    print_and_save(bounds, text.bounded(loaded, bounds), as_json, save)
    _print_stated_bounds(entry, bounds.objective, as_json)
    raise typer.Exit(NEGATIVE if bounds.value is None else 0)


def _print_stated_bounds(entry: Entry, objective: str, as_json: bool) -> None:
    if words := text.stated_bounds(entry, objective):
        print(words, file=sys.stderr if as_json else sys.stdout)
