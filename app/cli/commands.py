"""The list of commands, and the few that need no file of their own."""

import json
from typing import Annotated

import typer

import hfsolve
from hfsolve import data
from hfsolve.cli import experiment, options, text
from hfsolve.cli.audit import audit
from hfsolve.cli.checking import check, prove, verify
from hfsolve.cli.formats import convert, gantt, schema
from hfsolve.cli.fronts import front
from hfsolve.cli.generate import generate
from hfsolve.cli.known import known
from hfsolve.cli.models import compare, export
from hfsolve.cli.option_groups import Command
from hfsolve.cli.replanning import replan
from hfsolve.cli.solving import bound, certify, solve
from hfsolve.cli.terminal import NEGATIVE, progress_bar
from hfsolve.core.runtime.cache import compiled_folder
from hfsolve.core.units import Units
from hfsolve.solving import kernels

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


_COMMANDS: list[Command] = [
    solve,
    front,
    replan,
    check,
    certify,
    bound,
    prove,
    verify,
    audit,
    known,
]
_COMMANDS += [compare, export, convert, gantt, schema, generate]
for command in _COMMANDS:
    app.command()(command)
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
    """Compile all the fast code now, and not when each part is first needed."""
    for done, name in enumerate(kernels.compile_in_parallel(), 1):
        print(f"{done} of {len(kernels.PARTS)}: {kernels.PARTS[name].title}", flush=True)
    print(f"The compiled code is in {compiled_folder()}.")


@app.command()
def examples() -> None:
    """List the bundled examples, with their optima."""
    rows = [
        (name, e.objective, Units(e.begin).values(e.objective, e.optimum), e.about)
        for name, e in data.EXAMPLES.items()
    ]
    print(text.table([("example", "objective", "optimum", "about"), *rows]))
