"""The commands and their options."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import data
from hfsolve._cli import text
from hfsolve._race import Progress
from hfsolve._solve import METHODS
from hfsolve.core.files import check_writable
from hfsolve.core.literature import LAYOUTS
from hfsolve.core.objectives import CRITERIA

NEGATIVE, BAD_INPUT = 1, 2

app = typer.Typer(
    help="Solve hybrid flow shops exactly, and certify schedules against the optimum.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

InstanceFile = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A file, or the name of a bundled example.")
]
ScheduleFile = Annotated[
    Path, typer.Argument(metavar="SCHEDULE", help="A JSON file that lists `operations`.")
]
Objective = Annotated[
    str | None,
    typer.Option(
        help=f"{', '.join(CRITERIA)}; or several with commas, the first ranking highest. "
        "Default: max-lateness if every job has a due date, else makespan."
    ),
]
Method = Annotated[str, typer.Option(help=f"{', '.join(METHODS)}.")]
TimeLimit = Annotated[float, typer.Option(help="In seconds, with reading and model building.")]
Workers = Annotated[int | None, typer.Option(help="Solver threads. Default: every core.")]
Seed = Annotated[int, typer.Option(help="The solver's random seed.")]
CrossCheck = Annotated[
    bool, typer.Option("--cross-check", help="Have CP-SAT and the MIP each prove the answer.")
]
Layout = Annotated[str | None, typer.Option(help=f"Of a text instance: {', '.join(LAYOUTS)}.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Save the result as JSON.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


@app.command()
def solve(
    instance: InstanceFile,
    objective: Objective = None,
    method: Method = "auto",
    time_limit: TimeLimit = 60,
    workers: Workers = None,
    seed: Seed = 0,
    cross_check: CrossCheck = False,
    layout: Layout = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Find the best schedule and a lower bound."""
    began = time.monotonic()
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
        )
    if output:
        hfsolve.write(result, output)
    print(json.dumps(result.to_dict()) if as_json else text.solved(shop, result, output))
    raise typer.Exit(NEGATIVE if result.status == "infeasible" else 0)


@app.command()
def check(
    instance: InstanceFile, schedule: ScheduleFile, layout: Layout = None, as_json: AsJson = False
) -> None:
    """List every violated rule, or every objective's value."""
    verdict = hfsolve.check(hfsolve.read(instance, layout=layout), hfsolve.read_schedule(schedule))
    print(json.dumps(verdict.to_dict()) if as_json else text.checked(verdict))
    raise typer.Exit(0 if verdict.ok else NEGATIVE)


@app.command()
def certify(
    instance: InstanceFile,
    schedule: ScheduleFile,
    objective: Objective = None,
    method: Method = "auto",
    time_limit: TimeLimit = 60,
    workers: Workers = None,
    seed: Seed = 0,
    cross_check: CrossCheck = False,
    layout: Layout = None,
    output: Output = None,
    as_json: AsJson = False,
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
def examples() -> None:
    """List the bundled examples, with their optima."""
    rows = [(name, e.objective, str(e.optimum), e.about) for name, e in data.EXAMPLES.items()]
    print(text.table([("example", "objective", "optimum", "about"), *rows]))


def _check_output(output: Path | None, instance: str) -> None:
    if output:
        check_writable(output)
        if output.is_file() and Path(instance).is_file() and output.samefile(instance):
            raise hfsolve.InputError(f"{output}: the result would overwrite the instance")


def _remaining(time_limit: float, began: float) -> float:
    """A limit that is wrong passes through, for `solve` to refuse."""
    return max(time_limit - (time.monotonic() - began), 0) if time_limit >= 0 else time_limit


@contextmanager
def _progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Solving") as status:
        yield lambda value, bound: status.update(
            f"Best {text.number(value)}, bound {text.number(bound)}. Ctrl-C keeps the best so far."
        )
