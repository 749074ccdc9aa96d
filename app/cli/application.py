"""The list of commands. Each is imported only if it is asked for, which shortens the start."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Annotated

import typer

import hfsolve

# In the order of `--help`, each with the module that has a function of its name.
COMMANDS: Mapping[str, str] = {
    "solve": "solving",
    "front": "fronts",
    "replan": "replanning",
    "check": "checking",
    "certify": "certifying",
    "bound": "solving",
    "prove": "checking",
    "verify": "checking",
    "audit": "audit",
    "known": "known",
    "compare": "models",
    "export": "models",
    "convert": "formats",
    "gantt": "formats",
    "schema": "formats",
    "generate": "generate",
    "confirm": "upkeep",
    "compile": "upkeep",
    "examples": "upkeep",
    "experiment": "experiment",  # It has commands of its own, in `app`.
}


def application(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        help="Solve hybrid flow shops exactly, and certify schedules against the optimum.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_before_any_command)
    for name in names:
        module = import_module(f"{__package__}.{COMMANDS[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command()(getattr(module, name))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hfsolve {hfsolve.__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Typer takes the options that belong to no command from here."""
