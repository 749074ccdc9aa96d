"""Gantt charts as files, in a notebook, and on a page. Matplotlib loads on first use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show_value
from hfsolve.core.schedule import Result, Schedule, Solution
from hfsolve.core.sequences import Sequences
from hfsolve.plotting import html
from hfsolve.plotting.scene import scene_of
from hfsolve.validation.gaps.certificate import Certificate
from hfsolve.validation.verifier import SOURCES
from hfsolve.validation.witnesses.proof import prove

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("png", "svg", "pdf")


def picture_kind(path: files.FilePath) -> str:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in KINDS:
        raise InputError(f"{path}: a chart's name ends in .png, .svg or .pdf")
    return kind


def gantt(
    instance: Instance,
    schedule: Schedule | Sequences,
    other: Schedule | Sequences | None = None,
    *,
    path: files.FilePath | None = None,
    titles: tuple[str, str] = ("schedule", "other schedule"),
) -> Figure:
    """Draw a schedule, with any `other` below it, and save it to `path` as PNG, SVG or PDF.

    It shows setups, late jobs, the critical path and each bin's level, and marks any violation.
    """
    from hfsolve.plotting.chart import figure_of
    from hfsolve.plotting.style import picture

    kind = None if path is None else picture_kind(path)
    scenes = {titles[0]: scene_of(instance, schedule)}
    if other is not None:
        scenes[titles[1] + " " * (titles[0] == titles[1])] = scene_of(instance, other)
    figure = figure_of(instance, scenes)
    if path is not None and kind:
        files.write_bytes(path, picture(figure, kind))
    return figure


def _chart(instance: Instance, schedules: Mapping[str, Any]) -> str:
    from hfsolve.plotting.chart import figure_of
    from hfsolve.plotting.style import picture

    scenes = {title: scene_of(instance, schedule) for title, schedule in schedules.items()}
    return html.image(
        picture(figure_of(instance, scenes), "svg"), f"Gantt chart: {', '.join(scenes)}"
    )


def result_html(instance: Instance, result: Result | Solution) -> str:
    if not result.operations:
        return html.tag("p", f"{result.status}: {result.reason}")
    value, bound = show_value(result.value), show_value(result.lower_bound)
    words = f"{result.status}: {result.objective} {value}, with a lower bound of {bound}"
    return html.tag("p", words) + _chart(instance, {instance.name or "schedule": result})


def write_report(
    instance: Instance,
    schedule: Schedule | Sequences,
    certificate: Certificate,
    path: files.FilePath,
) -> None:
    """Save one page with a certificate's verdict, its charts, and why its bound holds."""
    title = f"{instance.name or 'Certificate'}: the schedule is {certificate.verdict}"
    files.write_text(path, html.page(title, _report(instance, schedule, certificate)))


def _report(
    instance: Instance, schedule: Schedule | Sequences, certificate: Certificate
) -> Iterator[str]:
    yield html.tag("p", instance)
    if (best := certificate.result) is None:
        items = (html.tag("li", violation) for violation in certificate.violations)
        yield f"<ol>{''.join(items)}</ol>"
        try:
            yield _chart(instance, {"the schedule": schedule})
        except InputError:
            yield html.tag("p", "These sequences have no times, so there is nothing to draw.")
        return
    rows = {
        "the schedule": certificate.value,
        "the optimum" if best.status == "optimal" else "the best found": best.value,
        "lower bound": best.lower_bound,
        "gap" if best.status == "optimal" else "gap, at most": certificate.gap,
    }
    yield html.table(
        ["", certificate.objective], [(name, show_value(x)) for name, x in rows.items()]
    )
    yield _chart(instance, {"the schedule": schedule, "the best found": best})
    yield html.tag("h2", "What the bound rests on")
    if best.bound_source in SOURCES:
        source = SOURCES[best.bound_source or ""]
        yield html.tag("p", f"It rests on {source}. What follows is all that a witness shows.")
    criteria = best.objective.split(",")
    for name, witness in zip(
        criteria, best.witness if criteria[1:] else [best.witness], strict=True
    ):
        bound, reason = prove(instance, name, witness)
        yield html.tag("p", f"No schedule has {name} below {show_value(float(bound))}: {reason}.")
