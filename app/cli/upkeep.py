"""`hfsolve confirm`, `compile` and `examples`: the commands about hfsolve itself."""

import json
from typing import Annotated

import typer

import hfsolve
from hfsolve import data
from hfsolve.cli import options, text
from hfsolve.cli.terminal import NEGATIVE, progress_bar
from hfsolve.core.runtime.cache import compiled_folder
from hfsolve.core.units import Units
from hfsolve.solving import kernels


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


def compile() -> None:
    """Compile all the fast code now, and not when each part is first needed."""
    for done, name in enumerate(kernels.compile_in_parallel(), 1):
        print(f"{done} of {len(kernels.PARTS)}: {kernels.PARTS[name].title}", flush=True)
    print(f"The compiled code is in {compiled_folder()}.")


def examples() -> None:
    """List the bundled examples, with their optima."""
    rows = [
        (name, e.objective, Units(e.begin).values(e.objective, e.optimum), e.about)
        for name, e in data.EXAMPLES.items()
    ]
    print(text.table([("example", "objective", "optimum", "about"), *rows]))
