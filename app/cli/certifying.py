"""`hfsolve certify`."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import hfsolve
from hfsolve.cli import fronts, options, text
from hfsolve.cli.known import beside
from hfsolve.cli.option_groups import takes
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import Save, print_and_save
from hfsolve.cli.schedules import read_answer
from hfsolve.cli.solving import print_stated_bounds
from hfsolve.cli.solving_options import Solving
from hfsolve.cli.terminal import NEGATIVE
from hfsolve.core.forms.claims import notes_on
from hfsolve.published.values import notes_against
from hfsolve.validation.gaps.audit.known import known_beside
from hfsolve.validation.gaps.certify import refuse_with_front


@reads_files
@takes(Solving)
def certify(
    reading: Reading,
    solving: Solving,
    instance: options.InstanceFile,
    schedule: options.ScheduleFile,
    output: options.Output = None,
    as_json: options.AsJson = False,
    report: Annotated[Path | None, typer.Option(help="Save a page with charts, as HTML.")] = None,
    proof: Annotated[
        Path | None, typer.Option(help="Also prove the optimum, and save that for `verify`.")
    ] = None,
    decoding: options.Decoding = None,
    front: options.AsFront = False,
) -> None:
    """Find how far a schedule is from optimal, or several from the Pareto front."""
    began = time.monotonic()
    reading.check_output(output, instance)
    for written in (report, proof):
        reading.check_output(written, instance, schedule)
    loaded = (entry := reading.entry(instance)).instance
    if front or fronts.holds_several(schedule):
        refuse_with_front(proof=proof)
        reading.check_output(output, schedule)
        outputs = output, report
        fronts.certify_several(
            reading, solving, began, loaded, schedule, decoding, outputs, as_json
        )
    answer = read_answer(reading, schedule, loaded, decoding, solving.objective)
    operations: Any = answer.schedule
    with solving.keywords(began, loaded) as keywords:
        certificate = hfsolve.certify(loaded, operations, proof=bool(proof), **keywords)
    if answer.claims:
        notes = notes_on(
            answer.claims, hfsolve.check(loaded, operations).values, certificate.objective
        )
        certificate = replace(certificate, notes=(*certificate.notes, *notes))
    stated = known_beside(instance, entry, certificate.objective)
    clashes = notes_against(stated, certificate.lower_bound, certificate.upper_bound)
    notes = list(dict.fromkeys([*certificate.notes, *clashes]))
    certificate = replace(certificate, known=stated, notes=tuple(notes))
    saves: list[Save] = [(report, partial(hfsolve.write_report, loaded, operations, certificate))]
    if certificate.result:
        saves.append((output, partial(hfsolve.write, certificate.result, instance=loaded)))
    if certificate.proof:
        saves.append((proof, partial(hfsolve.write_proof, certificate.proof)))
    words = beside(text.certified(loaded, certificate, output), stated)
    print_and_save(certificate, words, as_json, *saves)
    print_stated_bounds(entry, certificate.objective, as_json)
    raise typer.Exit(0 if certificate.ok else NEGATIVE)
