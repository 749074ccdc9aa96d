"""The commands and their options."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hfsolve
from hfsolve import data
from hfsolve.cli import experiment, options, text
from hfsolve.cli.audit import audit
from hfsolve.cli.formats import convert, gantt, schema
from hfsolve.cli.generate import generate
from hfsolve.cli.models import compare, export
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.schedules import decodings_of, read_schedule
from hfsolve.cli.terminal import NEGATIVE, progress_bar, status
from hfsolve.core.formats import files
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.plant.orders import ROUNDING
from hfsolve.core.numbers import show_value
from hfsolve.core.runtime.compilation import compiled_folder
from hfsolve.heuristics import Step, Variant
from hfsolve.heuristics.framework.variants import as_variant
from hfsolve.solving.incumbent import Progress
from hfsolve.solving.kernels import compile_kernels, is_compiled

app = typer.Typer(
    help="Solve hybrid flow shops exactly, and certify schedules against the optimum.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hfsolve {hfsolve.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Typer takes the options that belong to no command from here."""


@app.command()
@reads_files
def solve(
    reading: Reading,
    instance: options.InstanceFile,
    objective: options.Objective = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    cross_check: options.CrossCheck = False,
    formulation: options.Formulation = None,
    solver: options.MipSolver = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    start: Annotated[Path | None, typer.Option(help="A schedule to continue from.")] = None,
    decoding: options.Decoding = None,
    iterations: Annotated[
        int | None, typer.Option(help="Moves for each worker in search, or after a heuristic.")
    ] = None,
    preset: options.Preset = None,
    decomposition: options.Decomposition = None,
    order: options.Order = None,
    subproblem: options.Subproblem = None,
    backtracking: options.Backtracking = None,
    depth: options.Depth = None,
    arcs: options.Arcs = None,
    passes: options.Passes = None,
    keep_worse: options.KeepWorse = False,
    trace: options.Trace = False,
) -> None:
    """Find the best schedule and a lower bound."""
    began = time.monotonic()
    variant = _variant(
        preset,
        decomposition=decomposition,
        order=order,
        subproblem=subproblem,
        backtracking=backtracking,
        depth=depth,
        arcs=arcs,
        passes=passes,
        keep_worse=keep_worse or None,
    )
    files.check_output(output, instance, reading.shop, reading.plant)
    shop = (entry := reading.entry(instance)).instance
    first = read_schedule(reading, start, shop, decoding) if start else None
    with _progress() as progress:
        seconds = _remaining(time_limit, began)
        result = hfsolve.solve(
            shop,
            objective,
            method,
            seconds,
            workers,
            seed,
            cross_check=cross_check,
            formulation=formulation,
            solver=solver,
            progress=progress,
            start=first,
            iterations=iterations,
            variant=variant,
            trace=_print_step if trace else None,
        )
    result = replace(result, notes=(*result.notes, *decodings_of(first)))
    if output:
        hfsolve.write(result, output, instance=shop)
    print(json.dumps(result.to_dict()) if as_json else text.solved(shop, result, output))
    _print_stated_bounds(entry, result.objective, as_json)
    if reading.plant:
        print(f"note: {ROUNDING}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(NEGATIVE if result.status == "infeasible" else 0)


@app.command()
@reads_files
def check(
    reading: Reading,
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    decoding: options.Decoding = None,
    as_json: options.AsJson = False,
) -> None:
    """List every violated rule, or every objective's value."""
    shop = reading.instance(instance)
    verdict = hfsolve.check(shop, given := read_schedule(reading, schedule, shop, decoding))
    words = "\n".join([text.checked(verdict), *decodings_of(given)])
    print(json.dumps(verdict.to_dict()) if as_json else words)
    raise typer.Exit(0 if verdict.ok else NEGATIVE)


@app.command()
@reads_files
def certify(
    reading: Reading,
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    objective: options.Objective = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    cross_check: options.CrossCheck = False,
    formulation: options.Formulation = None,
    solver: options.MipSolver = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    report: Annotated[Path | None, typer.Option(help="Save a page with charts, as HTML.")] = None,
    decoding: options.Decoding = None,
) -> None:
    """Find how far a schedule is from optimal."""
    began = time.monotonic()
    files.check_output(output, instance, reading.shop, reading.plant)
    files.check_output(report, instance, schedule)
    shop = (entry := reading.entry(instance)).instance
    operations = read_schedule(reading, schedule, shop, decoding)
    with _progress() as progress:
        certificate = hfsolve.certify(
            shop,
            operations,
            objective,
            method=method,
            time_limit=_remaining(time_limit, began),
            workers=workers,
            seed=seed,
            cross_check=cross_check,
            formulation=formulation,
            solver=solver,
            progress=progress,
        )
    if output and certificate.result:
        hfsolve.write(certificate.result, output, instance=shop)
    if report:
        hfsolve.write_report(shop, operations, certificate, report)
    print(json.dumps(certificate.to_dict()) if as_json else text.certified(certificate, output))
    _print_stated_bounds(entry, certificate.objective, as_json)
    raise typer.Exit(0 if certificate.ok else NEGATIVE)


@app.command()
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
    files.check_output(output, instance, reading.shop, reading.plant)
    shop = (entry := reading.entry(instance)).instance
    with status("Bounding. Ctrl-C keeps the best so far."):
        seconds = _remaining(time_limit, began)
        bounds = hfsolve.bound(shop, objective, time_limit=seconds, solver=solver, workers=workers)
    if output:
        hfsolve.write(bounds, output, format="json")
    print(json.dumps(bounds.to_dict()) if as_json else text.bounded(shop, bounds, output))
    _print_stated_bounds(entry, bounds.objective, as_json)
    raise typer.Exit(NEGATIVE if bounds.value is None else 0)


@app.command()
@reads_files
def verify(
    reading: Reading,
    instance: options.InstanceFile,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A saved result or bound.")],
    as_json: options.AsJson = False,
) -> None:
    """Recheck a result's schedule, value and witness, with no solver."""
    shop = reading.instance(instance)
    with files.about(result):
        verdict = hfsolve.verify(shop, files.parse_json(files.read_text(result)))
    print(json.dumps(verdict.to_dict()) if as_json else text.verified(verdict))
    raise typer.Exit(0 if verdict.ok else NEGATIVE)


app.command()(audit)
app.command()(compare)
app.command()(export)
app.command()(convert)
app.command()(gantt)
app.command()(schema)
app.command()(generate)
app.add_typer(experiment.app, name="experiment")


@app.command()
def confirm(
    jobs: Annotated[int, typer.Option(help="Try every instance with up to so many jobs.")] = 3,
    machines: Annotated[int, typer.Option(help="And up to so many machines.")] = 3,
    random: Annotated[int, typer.Option(help="Larger, random instances for each cell.")] = 10,
    seed: Annotated[int, typer.Option(help="Of the random instances.")] = 0,
    as_json: options.AsJson = False,
) -> None:
    """Test the exact algorithms for unit jobs against CP-SAT, the MIP and enumeration."""
    with progress_bar("Confirming") as progress:
        outcome = hfsolve.confirm(
            jobs=jobs,
            machines=machines,
            random=random,
            seed=seed,
            progress=progress,
        )
    print(json.dumps(outcome.to_dict()) if as_json else text.confirmed(outcome))
    raise typer.Exit(0 if outcome.ok else NEGATIVE)


@app.command(name="compile")
def compile_now() -> None:
    """Compile the local search and the bounds now, and not when they are first needed."""
    with status("Compiling"):
        compile_kernels()
    folder = compiled_folder()
    if folder is None:
        raise hfsolve.InputError("no cache folder can be written; set HFSOLVE_CACHE to one")
    print(f"The compiled code is in {folder}.")


@app.command()
def examples() -> None:
    """List the bundled examples, with their optima."""
    rows = [
        (name, e.objective, "unknown" if e.optimum is None else show_value(e.optimum), e.about)
        for name, e in data.EXAMPLES.items()
    ]
    print(text.table([("example", "objective", "optimum", "about"), *rows]))


def _variant(preset: str | None, **flags: Any) -> Variant | None:
    given = {name: value for name, value in flags.items() if value is not None}
    return replace(as_variant(preset or "best"), **given) if preset or given else None


def _print_stated_bounds(entry: Entry, objective: str, as_json: bool) -> None:
    if words := text.stated_bounds(entry, objective):
        print(words, file=sys.stderr if as_json else sys.stdout)


def _print_step(step: Step) -> None:
    print(text.step(step), file=sys.stderr)


def _remaining(time_limit: float, began: float) -> float:
    """A limit that is wrong passes through, for `solve` to refuse."""
    return max(time_limit - (time.monotonic() - began), 0) if time_limit >= 0 else time_limit


@contextmanager
def _progress() -> Iterator[Progress]:
    with status("Solving" if is_compiled() else "Solving; the search may be compiled first") as say:
        yield lambda value, bound: say(text.standing(value, bound))
