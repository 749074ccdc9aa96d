"""`hfsolve solve` and `bound`."""

import sys
import time
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

import hfsolve
from hfsolve.cli import options, text
from hfsolve.cli.known import WithKnown, beside
from hfsolve.cli.option_groups import takes
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import print_and_save
from hfsolve.cli.schedules import decodings_of, read_schedule
from hfsolve.cli.solving_options import HeuristicOptions, Solving, remaining
from hfsolve.cli.terminal import NEGATIVE, status
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.plant.batches import ROUNDING
from hfsolve.published.values import notes_against
from hfsolve.validation.gaps.audit.known import known_beside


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
    print_stated_bounds(entry, result.objective, as_json)
    if reading.plant:
        print(f"note: {ROUNDING}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(0 if result.operations else NEGATIVE)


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
    print_stated_bounds(entry, bounds.objective, as_json)
    raise typer.Exit(NEGATIVE if bounds.value is None else 0)


def print_stated_bounds(entry: Entry, objective: str, as_json: bool) -> None:
    if words := text.stated_bounds(entry, objective):
        print(words, file=sys.stderr if as_json else sys.stdout)
