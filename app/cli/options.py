"""The arguments and options that the commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hfsolve.core.objectives import CRITERIA
from hfsolve.core.permutation import DECODINGS
from hfsolve.heuristics.framework.variants import CHOICES, PRESETS
from hfsolve.models.solvers.choice import FORMULATIONS
from hfsolve.solving.methods import METHODS


def _methods_help() -> str:
    by_summary: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        by_summary.setdefault(method.summary.partition(":")[0], []).append(name)
    return (
        "; ".join(f"{', '.join(names)} ({summary})" for summary, names in by_summary.items()) + "."
    )


InstanceFile = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A file, or the name of a bundled example.")
]
ScheduleFile = Annotated[
    Path,
    typer.Argument(
        metavar="SCHEDULE",
        help="A permutation, a list for each stage or machine, a table, or JSON.",
    ),
]
Decoding = Annotated[
    str | None,
    typer.Option(
        help=f"Of a permutation: {'; '.join(f'{k} ({v})' for k, v in DECODINGS.items())}. "
        "Default: first-come if a stage has several machines and jobs can queue."
    ),
]
Objective = Annotated[
    str | None,
    typer.Option(
        help=f"{', '.join(CRITERIA)}; or several with commas, the first ranking highest. "
        "Default: max-lateness if every job has a due date, else makespan."
    ),
]
Method = Annotated[str, typer.Option(help=_methods_help())]
Formulation = Annotated[
    str | None,
    typer.Option(help=f"Of the MIP: {', '.join(FORMULATIONS)}. Default: whichever suits."),
]
MipSolver = Annotated[
    str | None, typer.Option(help="For the MIP: highs (the default), or any that Pyomo finds.")
]
TimeLimit = Annotated[float, typer.Option(help="In seconds, with reading and model building.")]
Workers = Annotated[int | None, typer.Option(help="Solver threads. Default: every core.")]
Processes = Annotated[int | None, typer.Option(help="Local processes. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Seed = Annotated[int, typer.Option(help="The solver's random seed.")]
CrossCheck = Annotated[
    bool, typer.Option("--cross-check", help="Have CP-SAT and the MIP each prove the answer.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="Save the result as JSON; or, as .csv, .tsv or .xlsx, its schedule."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def _framework(about: str, *names: str) -> Any:
    return typer.Option(*names, help=f"For decomposition: {about}.")


Preset = Annotated[str | None, _framework(f"{' or '.join(PRESETS)}; the flags below change it")]
Decomposition = Annotated[str | None, _framework(", ".join(CHOICES["decomposition"]))]
Order = Annotated[str | None, _framework(", ".join(CHOICES["order"]))]
Subproblem = Annotated[str | None, _framework(", ".join(CHOICES["subproblem"]))]
Backtracking = Annotated[str | None, _framework(", ".join(CHOICES["backtracking"]))]
Depth = Annotated[int | None, _framework("how far back, or down the tree, to backtrack")]
Arcs = Annotated[int | None, _framework("how many of the heaviest arcs to follow in the tree")]
Passes = Annotated[int | None, _framework("backtrack while it gains, up to so many times")]
KeepWorse = Annotated[bool, _framework("keep a new solution even if worse", "--keep-worse")]
Trace = Annotated[bool, _framework("list each sub-problem solved, on standard error", "--trace")]
