"""Gantt charts as files, in a notebook, and on a page. Matplotlib loads on first use."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show_value
from hfsolve.core.schedule import Result, Schedule, Solution, in_notebook
from hfsolve.core.sequences import Sequences
from hfsolve.plotting import html
from hfsolve.plotting.scene import scene_of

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
    """Draw a schedule as a Gantt chart, and return Matplotlib's figure.

    It shows setups, late jobs, the critical path and each bin's level, and marks any violation.

    Args:
        instance: The shop and its jobs.
        schedule: A result, a list of operations, or sequences. It need not be valid.
        other: A second schedule, to draw below the first.
        path: A file to save the chart to, whose name ends in .png, .svg or .pdf.
        titles: Of the first schedule and of the second.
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


def chart_html(instance: Instance, schedules: Mapping[str, Any]) -> str:
    from hfsolve.plotting.chart import figure_of
    from hfsolve.plotting.style import picture

    scenes = {title: scene_of(instance, schedule) for title, schedule in schedules.items()}
    return html.image(
        picture(figure_of(instance, scenes), "svg"), f"Gantt chart: {', '.join(scenes)}"
    )


@in_notebook.register
def _result_in_notebook(result: Result | Solution) -> str | None:
    if (instance := result._instance) is None:  # It was read from a file.
        return None
    if not result.operations:
        return html.tag("p", f"{result.status}: {result.reason}")
    value, bound = show_value(result.value), show_value(result.lower_bound)
    words = f"{result.status}: {result.objective} {value}, with a lower bound of {bound}"
    return html.tag("p", words) + chart_html(instance, {instance.name or "schedule": result})
