"""`hfsolve compare` and `hfsolve export`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve.cli import options, text
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.terminal import status
from hfsolve.models.solvers.choice import FORMULATIONS


@reads_files
def compare(
    reading: Reading,
    instance: options.InstanceFile,
    objective: options.Objective = None,
    time_limit: Annotated[float, typer.Option(help="In seconds, for each formulation.")] = 10,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    solver: options.MipSolver = None,
    as_json: options.AsJson = False,
) -> None:
    """Solve with each MIP formulation and CP-SAT, and list their sizes, bounds and times."""
    loaded = reading.instance(instance)
    with status("Comparing") as say:
        comparison = hfsolve.compare(
            loaded,
            objective,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            solver=solver,
            progress=lambda name: say(f"Solving: {name}. Ctrl-C keeps the rows so far."),
        )
    print(json.dumps(comparison.to_dict()) if as_json else text.compared(loaded, comparison))


@reads_files
def export(
    reading: Reading,
    instance: options.InstanceFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The MIP as .lp or .mps, or CP-SAT's as .txt.")
    ],
    objective: options.Objective = None,
    formulation: Annotated[
        str | None, typer.Option(help=f"{', '.join(FORMULATIONS)}. Default: the first.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Save the model for another solver to read."""
    reading.check_output(output, instance)
    hfsolve.export(reading.instance(instance), output, objective, formulation=formulation)
    print(json.dumps({"file": str(output)}) if as_json else f"Saved to {output}.")
