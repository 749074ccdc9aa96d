"""`hfsolve generate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import Family
from hfsolve.cli import options
from hfsolve.core.formats import files
from hfsolve.core.generator import WORKLOADS


def generate(
    jobs: Annotated[int, typer.Option(help="How many.")] = Family.jobs,
    stages: Annotated[int, typer.Option(help="How many.")] = Family.stages,
    jobs_per_machine: Annotated[float, typer.Option(help="On average.")] = Family.jobs_per_machine,
    workload: Annotated[str, typer.Option(help=f"{', '.join(WORKLOADS)}.")] = Family.workload,
    skew: Annotated[float, typer.Option(help="κ, which shapes the processing sets.")] = Family.skew,
    selection: Annotated[
        float, typer.Option(help="σ; 0 for no processing sets.")
    ] = Family.selection,
    missing: Annotated[
        float, typer.Option(help="The chance of skipping a stage.")
    ] = Family.missing,
    length: Annotated[float, typer.Option(help="An operation's mean duration.")] = Family.length,
    tight: Annotated[bool, typer.Option("--tight", help="Tight due dates.")] = False,
    releases: Annotated[bool, typer.Option("--releases", help="Release dates.")] = False,
    weights: Annotated[bool, typer.Option("--weights", help="Weights from 1 to 10.")] = False,
    unit: Annotated[bool, typer.Option("--unit", help="Operations of length 1.")] = False,
    general_sets: Annotated[
        bool, typer.Option("--general-sets", help="Sets need not nest.")
    ] = False,
    speeds: Annotated[bool, typer.Option("--speeds", help="A duration for each machine.")] = False,
    flow: Annotated[str, typer.Option(help="discrete or continuous.")] = Family.flow,
    bins: Annotated[int, typer.Option(help="After each stage; 0 for no limit.")] = Family.bins,
    machines: Annotated[int, typer.Option(help="At every stage; 0 to draw.")] = Family.machines,
    permutation: Annotated[bool, typer.Option("--permutation", help="One job order.")] = False,
    blocking: Annotated[bool, typer.Option("--blocking", help="Jobs wait on machines.")] = False,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Jobs never wait.")] = False,
    changeovers: Annotated[
        int, typer.Option(help="The longest in each machine's table; 0 for no tables.")
    ] = Family.changeovers,
    seed: Annotated[int, typer.Option(help="Of the first instance.")] = 0,
    count: Annotated[int | None, typer.Option(min=1, help="Write so many into a folder.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file or folder.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Make random instances, as in chapter 8 of Mills (2002)."""
    given = locals()
    family = Family(**{factor: given[factor] for factor in vars(Family())})
    if output is None:
        if count:
            raise hfsolve.InputError("--count needs -o FOLDER")
        print(files.format_json(hfsolve.generate(family, seed).to_dict()), end="")
        return
    paths = {seed: output}
    if count:
        files.make_folder(output)
        paths = {number: output / f"seed-{number}.json" for number in range(seed, seed + count)}
    for number, path in paths.items():
        hfsolve.write(hfsolve.generate(family, number), path)
    print(
        json.dumps({"files": list(map(str, paths.values()))}) if as_json else f"Saved to {output}."
    )
