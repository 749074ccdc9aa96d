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
from hfsolve._cli import experiment, options, text
from hfsolve._cli.audit import audit
from hfsolve._cli.terminal import NEGATIVE, progress_bar, status
from hfsolve._compile import compile_kernels, is_compiled
from hfsolve._race import Progress
from hfsolve.core import files
from hfsolve.core.compilation import compiled_folder
from hfsolve.heuristics import Step, Variant
from hfsolve.heuristics.framework.variants import as_variant

app = typer.Typer(
    help="Solve hybrid flow shops exactly, and certify schedules against the optimum.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def solve(
    instance: options.InstanceFile,
    objective: options.Objective = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    cross_check: options.CrossCheck = False,
    layout: options.Layout = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    start: Annotated[Path | None, typer.Option(help="A schedule to continue from.")] = None,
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
    _check_output(output, instance)
    shop = hfsolve.read(instance, layout=layout)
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
            progress=progress,
            start=hfsolve.read_schedule(start) if start else None,
            iterations=iterations,
            variant=variant,
            trace=_print_step if trace else None,
        )
    if output:
        hfsolve.write(result, output)
    print(json.dumps(result.to_dict()) if as_json else text.solved(shop, result, output))
    raise typer.Exit(NEGATIVE if result.status == "infeasible" else 0)


@app.command()
def check(
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    layout: options.Layout = None,
    as_json: options.AsJson = False,
) -> None:
    """List every violated rule, or every objective's value."""
    verdict = hfsolve.check(hfsolve.read(instance, layout=layout), hfsolve.read_schedule(schedule))
    print(json.dumps(verdict.to_dict()) if as_json else text.checked(verdict))
    raise typer.Exit(0 if verdict.ok else NEGATIVE)


@app.command()
def certify(
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    objective: options.Objective = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    cross_check: options.CrossCheck = False,
    layout: options.Layout = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
) -> None:
    """Find how far a schedule is from optimal."""
    began = time.monotonic()
    _check_output(output, instance)
    shop, operations = hfsolve.read(instance, layout=layout), hfsolve.read_schedule(schedule)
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
            progress=progress,
        )
    if output and certificate.result:
        hfsolve.write(certificate.result, output)
    print(json.dumps(certificate.to_dict()) if as_json else text.certified(certificate, output))
    raise typer.Exit(0 if certificate.ok else NEGATIVE)


@app.command()
def bound(
    instance: options.InstanceFile,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 10,
    solver: Annotated[
        bool, typer.Option("--solver", help="Add the bounds of the LP and of CP-SAT.")
    ] = False,
    workers: options.Workers = None,
    layout: options.Layout = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
) -> None:
    """List every lower bound, and explain the best."""
    began = time.monotonic()
    _check_output(output, instance)
    shop = hfsolve.read(instance, layout=layout)
    with status("Bounding. Ctrl-C keeps the best so far."):
        seconds = _remaining(time_limit, began)
        bounds = hfsolve.bound(shop, objective, time_limit=seconds, solver=solver, workers=workers)
    if output:
        hfsolve.write(bounds, output)
    print(json.dumps(bounds.to_dict()) if as_json else text.bounded(shop, bounds, output))
    raise typer.Exit(NEGATIVE if bounds.value is None else 0)


@app.command()
def verify(
    instance: options.InstanceFile,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A saved result or bound.")],
    layout: options.Layout = None,
    as_json: options.AsJson = False,
) -> None:
    """Recheck a result's schedule, value and witness, with no solver."""
    shop = hfsolve.read(instance, layout=layout)
    with files.about(result):
        verdict = hfsolve.verify(shop, files.parse_json(files.read_text(result)))
    print(json.dumps(verdict.to_dict()) if as_json else text.verified(verdict))
    raise typer.Exit(0 if verdict.ok else NEGATIVE)


app.command()(audit)
app.command()(experiment.generate)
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
    rows = [(name, e.objective, str(e.optimum), e.about) for name, e in data.EXAMPLES.items()]
    print(text.table([("example", "objective", "optimum", "about"), *rows]))


def _variant(preset: str | None, **flags: Any) -> Variant | None:
    given = {name: value for name, value in flags.items() if value is not None}
    return replace(as_variant(preset or "best"), **given) if preset or given else None


def _print_step(step: Step) -> None:
    print(text.step(step), file=sys.stderr)


def _check_output(output: Path | None, instance: str) -> None:
    if output:
        files.check_writable(output)
        if output.is_file() and Path(instance).is_file() and output.samefile(instance):
            raise hfsolve.InputError(f"{output}: the result would overwrite the instance")


def _remaining(time_limit: float, began: float) -> float:
    """A limit that is wrong passes through, for `solve` to refuse."""
    return max(time_limit - (time.monotonic() - began), 0) if time_limit >= 0 else time_limit


@contextmanager
def _progress() -> Iterator[Progress]:
    with status("Solving" if is_compiled() else "Solving; the search may be compiled first") as say:
        yield lambda value, bound: say(text.standing(value, bound))
