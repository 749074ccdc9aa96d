"""`hfsolve replan`: its options, and what it changed in words."""

import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import Replanned, ScheduledOperation
from hfsolve.cli import options, text
from hfsolve.cli.option_groups import takes
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.schedules import read_schedule
from hfsolve.cli.solving_options import Solving
from hfsolve.cli.terminal import NEGATIVE
from hfsolve.core.formats import files
from hfsolve.core.formats.times import time_in

_MOST_MOVES = 20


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
    write_instance: Annotated[
        Path | None, typer.Option(help="Save the instance with its freeze, as JSON, for `verify`.")
    ] = None,
    as_json: options.AsJson = False,
    start: options.Start = None,
    iterations: options.Iterations = None,
) -> None:
    """Plan again: keep what has begun, and move as little else as can be."""
    began = time.monotonic()
    for written in (output, write_instance):
        reading.check_output(written, instance, plan)
    loaded = reading.instance(instance)
    with files.about("--freeze-until"):
        until = time_in(freeze_until, loaded.clock, reading.dates, up=True)
    earlier = read_schedule(reading, plan, loaded)
    first = read_schedule(reading, start, loaded) if start else None
    with solving.keywords(began, loaded) as keywords:
        result = hfsolve.replan(
            loaded, earlier, until, start=first, iterations=iterations, **keywords
        )
    if write_instance:
        hfsolve.write(result.instance, write_instance, format="json")
    if output and (result.operations or output.suffix.lower() == ".json"):
        hfsolve.write(result, output, instance=result.instance)
    words = text.solved(result.instance, result, output, list(_changes(result)))
    print(json.dumps(result.to_dict()) if as_json else words)
    raise typer.Exit(0 if result.operations else NEGATIVE)


def _changes(result: Replanned) -> Iterator[str]:
    units = result.instance.units

    def place(row: ScheduledOperation) -> str:
        return f"{row.machine}, {units.moment(row.start)}" + (f", bin {row.bin}" if row.bin else "")

    def listed(title: str, names: Sequence[str]) -> str:
        return f"{title}: {', '.join(names) or 'none'}."

    moved = sorted(result.moved, key=lambda move: min(move.before.start, move.after.start))
    yield f"Moved: {len(moved):,} of {len(result.operations):,} operations."
    rows = [(old.job, old.stage, place(old), place(new)) for old, new in moved[:_MOST_MOVES]]
    if rows:
        yield text.table([(units.job, "stage", "was", "is now"), *rows])
    if len(moved) > _MOST_MOVES:
        yield f"And {len(moved) - _MOST_MOVES:,} later ones; --json lists them all."
    for title, names in (("Added", result.added), ("Cancelled", result.cancelled)):
        if names:
            yield listed(title, names)
    if any(job.due is not None for job in result.instance.jobs):
        yield listed("Newly late", result.newly_late)
