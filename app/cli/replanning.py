"""`hfsolve replan`: its options, and what it changed in words."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import InputError, Instance, Replanned, ScheduledOperation
from hfsolve.cli import options, text
from hfsolve.cli.option_groups import takes
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import Save, print_and_save
from hfsolve.cli.schedules import read_schedule
from hfsolve.cli.solving_options import Solving
from hfsolve.cli.terminal import NEGATIVE
from hfsolve.core.clock import DAY
from hfsolve.core.formats import files
from hfsolve.core.formats.tables.cells import is_number
from hfsolve.core.formats.times import Outage, outages_in, time_in
from hfsolve.core.words import abridged
from hfsolve.plotting.views import picture_kind
from hfsolve.solving.replanning.opening import opened

_MOST_MOVES, _MOST_NAMES = 20, 30


@reads_files
@takes(Solving)
def replan(
    reading: Reading,
    solving: Solving,
    instance: options.InstanceFile,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan followed so far.")],
    freeze_until: Annotated[
        str,
        typer.Option(metavar="TIME", help="What starts before this stays. With a clock, a date."),
    ],
    output: options.Output = None,
    up: Annotated[
        list[str] | None,
        typer.Option(metavar="MACHINE[,FROM,TO]", help="Take an outage back. Repeat for more."),
    ] = None,
    page: Annotated[
        Path | None, typer.Option(help="Also draw the new plan: .html, .png, .svg or .pdf.")
    ] = None,
    write_instance: Annotated[
        Path | None, typer.Option(help="Save the instance with its freeze, as JSON, for `verify`.")
    ] = None,
    as_json: options.AsJson = False,
    start: options.Start = None,
    iterations: options.Iterations = None,
) -> None:
    """Plan again: keep what has begun, and move as little else as can be.

    The plan carries its plant, clock, objective and outages. An option that is given wins.
    """
    began = time.monotonic()
    for written in (output, write_instance, page):
        reading.check_output(written, instance, plan)
    if page:
        picture_kind(page)
    loaded, earlier, _ = opened(instance, plan, vars(reading) | {"down": None})
    with files.about("--freeze-until"):
        _check_dates(loaded, [freeze_until])
        until = time_in(freeze_until, loaded.clock, reading.dates, up=True)
    down = _outages(loaded, "--down", reading.down or [], reading.dates)
    taken_back = _outages(loaded, "--up", up or [], reading.dates)
    first = read_schedule(reading, start, loaded) if start else None
    solving_for = replace(
        solving, objective=solving.objective or getattr(earlier, "objective", None)
    )
    with solving_for.keywords(began, loaded) as keywords:
        keywords |= {"objective": solving.objective, "iterations": iterations, "start": first}
        result = hfsolve.replan(loaded, earlier, until, down=down, up=taken_back, **keywords)
    saves: list[Save] = [(write_instance, partial(hfsolve.write, result.instance, format="json"))]
    if result.operations or (output and output.suffix.lower() == ".json"):
        saves.append((output, partial(hfsolve.write, result)))
    if result.operations:
        saves.append((page, lambda path: hfsolve.gantt(result.instance, result, path=path)))
    words = text.solved(result.instance, result, output, list(_changes(result)))
    if not result.operations:
        words = "\n".join([words, *result.notes])
    print_and_save(result, words, as_json, *saves)
    raise typer.Exit(0 if result.operations else NEGATIVE)


def _check_dates(instance: Instance, times: Sequence[str]) -> None:
    """With a clock, 24 is more likely meant as hours than as the minutes that it would be."""
    for given in times if instance.clock else ():
        if is_number(given.strip()):
            example = instance.units.moment(DAY)
            raise InputError(
                f"the plan has a clock, so give a date such as {example!r}, not {given}"
            )


def _outages(
    instance: Instance, option: str, given: Sequence[str], dates: str | None
) -> list[Outage]:
    """A name with no times is left as it is."""
    outages: list[Outage] = []
    for entry in given:
        with files.about(option):
            _check_dates(instance, entry.split(",")[1:][-2:])
            outages += outages_in(instance, entry, dates) if "," in entry else [entry]
    return outages


def _changes(result: Replanned) -> Iterator[str]:
    units = result.instance.units

    def place(row: ScheduledOperation) -> str:
        return f"{row.machine}, {units.moment(row.start)}" + (f", bin {row.bin}" if row.bin else "")

    def listed(title: str, names: Sequence[str]) -> str:
        return f"{title}: {', '.join(abridged(names, _MOST_NAMES)) or 'none'}."

    moved = sorted(result.moved, key=lambda move: min(move.before.start, move.after.start))
    yield f"Moved: {len(moved):,} of {len(result.operations):,} operations."
    rows = [(old.job, old.stage, place(old), place(new)) for old, new in moved[:_MOST_MOVES]]
    if rows:
        yield text.table([(units.job, "stage", "was", "is now"), *rows])
    if len(moved) > _MOST_MOVES:
        yield f"And {len(moved) - _MOST_MOVES:,} later ones; --json lists them all."
    for title, names in (
        ("Done", result.done),
        ("Added", result.added),
        ("Cancelled", result.cancelled),
    ):
        if names:
            yield listed(title, names)
    if any(job.due is not None for job in result.instance.jobs):
        yield listed("Newly late", result.newly_late)
