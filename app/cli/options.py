"""The arguments and options that the commands share."""

from pathlib import Path
from typing import Annotated

import typer

from hfsolve.core.forms.permutation import DECODINGS
from hfsolve.core.objectives import CRITERIA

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
Iterations = Annotated[
    int | None, typer.Option(help="Moves for each worker in search, or after a heuristic.")
]
Start = Annotated[Path | None, typer.Option(help="A schedule to continue from.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        help="Save the result as JSON; its schedule as .csv or .tsv; or run lists as .xlsx.",
    ),
]
AsFront = Annotated[
    bool,
    typer.Option("--front", help="Judge several schedules against the front of two objectives."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
