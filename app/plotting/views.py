"""Gantt charts as files, in a notebook, and on a page. Matplotlib loads on first use."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.formats import files
from hfsolve.core.formats.times import Time, time_in
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import Result, Schedule, Solution, in_notebook
from hfsolve.plotting import html
from hfsolve.plotting.layout import COLOURINGS, View
from hfsolve.plotting.page import page_of
from hfsolve.plotting.scene import scene_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("png", "svg", "pdf", "html")


def picture_kind(path: files.FilePath) -> str:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in KINDS:
        raise InputError(f"{path}: a chart's name ends in .png, .svg, .pdf or .html")
    return kind


def gantt(
    instance: Instance,
    schedule: Schedule | Sequences,
    other: Schedule | Sequences | None = None,
    *,
    path: files.FilePath | None = None,
    titles: tuple[str, str] = ("schedule", "other schedule"),
    window: tuple[Time | None, Time | None] = (None, None),
    colours: str = "lateness",
    bins: bool = True,
) -> Figure:
    """Draw a schedule as a Gantt chart, and return Matplotlib's figure.

    It shows setups, late jobs, the critical path and each bin's level, and marks any violation.

    Args:
        instance: The shop and its jobs.
        schedule: A result, a list of operations, or sequences. It need not be valid.
        other: A second schedule, to draw below the first.
        path: A file to save the chart to, whose name ends in .png, .svg or .pdf. A name in .html
            gets a page on which to zoom, and to follow an order.
        titles: Of the first schedule and of the second.
        window: The times from which and to which to draw, or None for either end. With a clock they
            may be dates.
        colours: What a bar's colour shows: "lateness", "job" or "family".
        bins: Whether the bins have rows.
    """
    from hfsolve.plotting.chart import figure_of
    from hfsolve.plotting.style import picture

    kind = None if path is None else picture_kind(path)
    view = _checked_view(instance, window, colours, bins)
    scenes = {titles[0]: scene_of(instance, schedule)}
    if other is not None:
        scenes[titles[1] + " " * (titles[0] == titles[1])] = scene_of(instance, other)
    figure = figure_of(instance, scenes, view)
    if path is not None and kind == "html":
        files.write_text(path, page_of(instance, scenes, view))
    elif path is not None and kind:
        files.write_bytes(path, picture(figure, kind))
    return figure


def _checked_view(instance: Instance, window: Any, colours: str, bins: bool) -> View:
    if colours not in COLOURINGS:
        raise InputError(unknown("colouring", str(colours), COLOURINGS))
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise InputError(f"the window is two times, not {window!r}")
    with files.about("the window"):
        first, last = (None if x is None else time_in(x, instance.clock, up=False) for x in window)
        if last is not None and last <= (first or 0):
            raise InputError("it must end after it starts")
    return View((first, last), colours, bins)


def chart_html(instance: Instance, schedules: Mapping[str, Any]) -> str:
    from hfsolve.plotting.chart import figure_of
    from hfsolve.plotting.style import picture

    scenes = {title: scene_of(instance, schedule) for title, schedule in schedules.items()}
    return html.image(
        picture(figure_of(instance, scenes, View()), "svg"), f"Gantt chart: {', '.join(scenes)}"
    )


@in_notebook.register
def _result_in_notebook(result: Result | Solution) -> str | None:
    if (instance := result._instance) is None:  # It was read from a file.
        return None
    if not result.operations:
        return html.tag("p", f"{result.status}: {result.reason}")
    value, bound = (
        instance.units.values(result.objective, x) for x in (result.value, result.lower_bound)
    )
    words = f"{result.status}: {result.objective} {value}, with a lower bound of {bound}"
    return html.tag("p", words) + chart_html(instance, {instance.name or "schedule": result})
