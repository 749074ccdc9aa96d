"""`hfsolve generate` and `hfsolve experiment`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import Family, data
from hfsolve._cli import options
from hfsolve._cli.terminal import progress_bar, status
from hfsolve._experiment.run import experiment_csv
from hfsolve.core import files
from hfsolve.core.generator import WORKLOADS

INTERRUPTED = 130

app = typer.Typer(
    help="Run factorial experiments, and report on them.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The experiment's folder.")]


def generate(
    jobs: Annotated[int, typer.Option(help="n.")] = Family.jobs,
    stages: Annotated[int, typer.Option(help="s.")] = Family.stages,
    jobs_per_machine: Annotated[float, typer.Option(help="ρ.")] = Family.jobs_per_machine,
    workload: Annotated[str, typer.Option(help=f"{', '.join(WORKLOADS)}.")] = Family.workload,
    skew: Annotated[float, typer.Option(help="κ, of the tree of processing sets.")] = Family.skew,
    selection: Annotated[float, typer.Option(help="σ; 0 for no sets.")] = Family.selection,
    missing: Annotated[float, typer.Option(help="π, for each operation.")] = Family.missing,
    length: Annotated[float, typer.Option(help="μ, an operation's mean.")] = Family.length,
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
        with files.about(output):
            output.mkdir(parents=True, exist_ok=True)
        paths = {number: output / f"seed-{number}.json" for number in range(seed, seed + count)}
    for number, path in paths.items():
        hfsolve.write(hfsolve.generate(family, number), path)
    print(
        json.dumps({"files": list(map(str, paths.values()))}) if as_json else f"Saved to {output}."
    )


@app.command()
def run(
    design: Annotated[
        str, typer.Argument(metavar="DESIGN", help=f"A TOML file, or {', '.join(data.DESIGNS)}.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder, new or to resume.")],
    replicates: Annotated[int | None, typer.Option(help="In place of the design's.")] = None,
    workers: options.Processes = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Run a design, or what is left of it."""
    with progress_bar("Running") as progress:
        state = hfsolve.run_experiment(
            design,
            output,
            replicates=replicates,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    words = f"{state.runs:,} of {state.planned:,} runs are in {output}; {state.failed:,} failed."
    print(json.dumps(state._asdict()) if as_json else words)
    raise typer.Exit(INTERRUPTED if state.interrupted else 0)


@app.command()
def report(
    folder: Folder,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: DIR/report.html.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Write one HTML page with the ANOVA, means, plots and running times."""
    with status("Analysing"):
        path = hfsolve.report_experiment(folder, output)
    print(json.dumps({"file": str(path)}) if as_json else f"Saved to {path}.")


@app.command()
def export(
    folder: Folder,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: print it.")
    ] = None,
) -> None:
    """Write every run as CSV."""
    if output:
        files.write_text(output, experiment_csv(folder))
    print(f"Saved to {output}." if output else experiment_csv(folder).removesuffix("\n"))
