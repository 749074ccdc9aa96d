"""`hfsolve front`, and what `certify` and `audit` say of several schedules."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import hfsolve
from hfsolve import Front, FrontCertificate, InputError, Instance
from hfsolve.answers import Answer, Question
from hfsolve.cli import options
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import print_and_save
from hfsolve.cli.solving_options import Solving, remaining
from hfsolve.cli.terminal import NEGATIVE, status
from hfsolve.core.errors import give_note
from hfsolve.core.formats import files
from hfsolve.core.formats.tables.table import Dialect
from hfsolve.core.fronts import in_words
from hfsolve.core.units import counted
from hfsolve.core.words import abridged
from hfsolve.plotting.views import picture_kind
from hfsolve.several import answers_in_file, says_several
from hfsolve.solving.fronts.front import pair_name
from hfsolve.validation.gaps.certify import refuse_with_front
from hfsolve.validation.gaps.fronts.certificate import certify_answers, front_verdict


@reads_files
def front(
    reading: Reading,
    instance: options.InstanceFile,
    objective: Annotated[
        str, typer.Option(help="Two objectives, such as makespan,total-tardiness.")
    ],
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    start: Annotated[
        Path | None, typer.Option(help="A saved front, or schedules, to continue from.")
    ] = None,
    chart: Annotated[
        Path | None, typer.Option(help="Draw the front, as .png, .svg, .pdf or .html.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save the front as JSON, or draw it as --chart does."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find every Pareto-optimal pair of values of two objectives."""
    began, name = time.monotonic(), pair_name(objective)
    reading.check_output(output, instance)
    reading.check_output(chart, instance, start)
    _check_names(output, chart)
    loaded = reading.instance(instance)
    given = [one.schedule for one in _read(reading, start, loaded, name, None)] if start else []
    with status("Solving") as say:
        found = hfsolve.front(
            loaded,
            name,
            remaining(time_limit, began),
            workers,
            seed,
            start=given,
            progress=lambda points, proven: say(
                f"{counted(points, 'point')}, {proven} proven. Ctrl-C keeps them."
            ),
        )
    lines = [f"{loaded.name or 'Instance'}: {loaded}", "", str(found)]
    if found.points and not (output or chart):
        lines.append("-o FILE saves the schedules, and --chart FILE draws the front.")
    saves = [(path, partial(_save, found, ())) for path in (output, chart)]
    print_and_save(found, "\n".join(lines), as_json, *saves)
    raise typer.Exit(0 if found.points else NEGATIVE)


def _is_picture(path: Path) -> bool:
    with suppress(InputError):
        return bool(picture_kind(path))
    return False


def _check_names(output: Path | None, chart: Path | None) -> None:
    if chart:
        picture_kind(chart)
    if output and output.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{output}: a front is saved as JSON, since it has several schedules")


def _save(found: Front, others: Sequence[Sequence[float]], path: Path) -> None:
    if _is_picture(path):
        hfsolve.draw_front(found, others, path=path)
    else:
        hfsolve.write(found, path)


def _read(
    reading: Reading, path: Path, instance: Instance, objective: str, decoding: str | None
) -> list[Answer]:
    dialect = Dialect(encoding=reading.encoding, decimal=reading.decimal, dates=reading.dates)
    answers = answers_in_file(path, Question(instance, objective, decoding), dialect)
    if lines := [answer.lines for answer in answers if answer.lines]:
        give_note(f"{path}: the schedules are read from {', '.join(abridged(lines))}")
    return answers


def holds_several(path: Path) -> bool:
    """Whether the file says so itself, as a saved front does."""
    with suppress(InputError):
        return path.suffix.lower() == ".json" and says_several(
            files.parse_json(files.read_text(path))
        )
    return False


def certify_several(
    reading: Reading,
    solving: Solving,
    began: float,
    instance: Instance,
    path: Path,
    decoding: str | None,
    outputs: tuple[Path | None, Path | None],
    as_json: bool,
) -> None:
    """`outputs` are the files for the front and for its chart."""
    name = pair_name(solving.objective)
    refuse_with_front(
        method=solving.method != "auto",
        cross_check=solving.cross_check,
        formulation=solving.formulation,
        solver=solving.solver,
    )
    _check_names(*outputs)
    answers = _read(reading, path, instance, name, decoding)
    with status("Solving. Ctrl-C keeps the points so far."):
        limits = {"time_limit": remaining(solving.time_limit, began), "workers": solving.workers}
        certificate = certify_answers(instance, answers, name, **limits, seed=solving.seed)
    best, given = certificate.front, [value for value in certificate.values if value]
    saves = [(file, partial(_save, best, given)) for file in outputs] if best else []
    print_and_save(certificate, "\n".join(_certified(instance, certificate)), as_json, *saves)
    raise typer.Exit(0 if certificate.ok else NEGATIVE)


def _certified(instance: Instance, certificate: FrontCertificate) -> Iterator[str]:
    yield from front_verdict(instance.units, certificate)
    if best := certificate.front:
        yield from ("", in_words(best, instance.units, list(filter(None, certificate.values))))
    yield from certificate.notes
