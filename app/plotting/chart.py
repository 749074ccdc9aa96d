"""Drawing a Gantt chart: a row for each machine, by stage, and then one for each bin in use."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hfsolve.core.clock import moment_at
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show
from hfsolve.plotting.scene import Bar, Scene
from hfsolve.plotting.style import BLACK, GREEN, ORANGE, PURPLE, STYLE, VERMILION, picture

_LOOKS: dict[str, dict[str, Any]] = {
    "operation": {"facecolor": "#A9D6F2", "edgecolor": "#2B5D7A", "linewidth": 0.4},
    "late job": {"facecolor": ORANGE, "edgecolor": "#6B4A00", "linewidth": 0.4, "hatch": "////"},
    "setup": {"facecolor": "#3A3A3A", "linewidth": 0},
    # It lies beneath any operation that starts too soon.
    "blocked": {"facecolor": "white", "edgecolor": PURPLE, "hatch": "xxxx", "zorder": 0.9},
    "changeover": {"facecolor": "0.6", "linewidth": 0},
    "critical path": {"facecolor": "none", "edgecolor": BLACK, "linewidth": 1.8},
    "level": {"facecolor": GREEN, "edgecolor": "#00543D", "linewidth": 0.5},
}
_CAPACITY: dict[str, Any] = {"color": "0.35", "linestyle": (0, (3, 2)), "linewidth": 0.6}
_MARK: dict[str, Any] = {
    "marker": "X",
    "markersize": 11,
    "color": VERMILION,
    "markeredgecolor": "white",
    "linestyle": "",
}
_DATE_FORMATS = ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%S.%f"]
_HALF = 0.38  # of a bar's height, in rows
_MOST_LISTED, _MOST_ROWS, _LONGEST_NAME = 8, 120, 24

Clock = Callable[[float], float]


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return picture(self, "png")


def figure_of(instance: Instance, scenes: Mapping[str, Scene]) -> Figure:
    """A panel for each scene, by its title, on one axis of time."""
    machines = sum(len(stage.machines) for stage in instance.stages)
    rows = [machines + len(scene.levels) for scene in scenes.values()]
    width = 9 if max(len(scene.bars) for scene in scenes.values()) <= 60 else 16
    inches = min(0.34, max(8 / max(rows), 0.19), 0.19 * _MOST_ROWS / max(rows))
    notes = [_violations(scene) for scene in scenes.values()]
    height = (
        sum(
            inches * count + 0.65 + 0.16 * len(lines)
            for count, lines in zip(rows, notes, strict=True)
        )
        + 0.6
    )
    x: Clock = float
    if clock := instance.clock:
        x = lambda minutes: float(dates.date2num(moment_at(clock, minutes)))  # noqa: E731
    ends = [x(t) for scene in scenes.values() for bar in scene.bars for t in (bar.start, bar.end)]
    left, right = min([x(0), *ends]), max([x(0) + 1e-6, *ends])
    with matplotlib.rc_context(STYLE):
        figure = _Chart(figsize=(width, height), layout="constrained")
        panels = figure.subplots(len(scenes), 1, squeeze=False, height_ratios=rows)[:, 0]
        drawn: dict[str, Any] = {}
        for axes, (title, scene), lines in zip(panels, scenes.items(), notes, strict=True):
            axes.set_xlim(left - (right - left) / 200, right + (right - left) / 200)
            per_letter = (right - left) * 0.074 / (width - 1.5)
            drawn |= _panel(axes, instance, scene, x, per_letter if inches > 0.12 else float("inf"))
            axes.set_title(f"{title}: {_verdict(scene)}", loc="left")
            axes.set_xlabel("\n".join(lines), loc="left", multialignment="left")
            if clock:
                locator = dates.AutoDateLocator()
                axes.xaxis.set(
                    major_locator=locator,
                    major_formatter=dates.ConciseDateFormatter(locator, formats=_DATE_FORMATS),
                )
        figure.legend(
            drawn.values(), drawn.keys(), loc="outside lower center", ncols=7, frameon=False
        )
    return figure


def _verdict(scene: Scene) -> str:
    if not scene.verdict.ok:
        return f"not valid ({len(scene.marks)} violated)"
    shown = [
        name for name in ("makespan", "max-lateness", "late-jobs") if name in scene.verdict.values
    ]
    return ", ".join(f"{name} {show(scene.verdict.values[name])}" for name in shown)


def _violations(scene: Scene) -> list[str]:
    listed = [f"{n}. {violation}" for n, (violation, _) in enumerate(scene.marks[:_MOST_LISTED], 1)]
    more = [f"and {len(scene.marks) - _MOST_LISTED} more"] * (len(scene.marks) > _MOST_LISTED)
    return [line for text in (*listed, *more) for line in textwrap.wrap(text, 115, max_lines=2)]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _panel(
    axes: Axes, instance: Instance, scene: Scene, x: Clock, per_letter: float
) -> dict[str, Any]:
    """Returns the legend's entries for what it drew."""
    bins = {bin.name: bin for bin in instance.bins or ()}
    groups: list[tuple[str, Sequence[Any]]] = [(s.name, s.machines) for s in instance.stages]
    groups += [("bins", list(scene.levels))] * bool(scene.levels)
    row = {key: y for y, key in enumerate(key for _, keys in groups for key in keys)}
    for number, (_, keys) in enumerate(groups):
        axes.axhspan(
            row[keys[0]] - 0.5,
            row[keys[-1]] + 0.5,
            color="0.95" if number % 2 else "white",
            linewidth=0,
            zorder=0,
        )
    names = []
    for key in row:
        if isinstance(key, tuple):
            bin = bins[key[0]]
            size = "" if bin.capacity is None else f" ({show(bin.capacity)})"
            names.append(_short(bin.name) + ("" if bin.count == 1 else f" #{key[1]}") + size)
        else:
            names.append(_short(key))
    every = -(-len(row) // _MOST_ROWS)
    axes.set_yticks(range(0, len(row), every), names[::every])
    axes.set_ylim(len(row) - 0.5, -0.5)
    stages = axes.secondary_yaxis("right")
    stages.set_yticks(
        [(row[keys[0]] + row[keys[-1]]) / 2 for _, keys in groups],
        [_short(name) for name, _ in groups],
        weight="bold",
    )
    for owner in (axes, stages):
        owner.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="0.85", linewidth=0.5)
    axes.set_axisbelow(True)

    legend = _bars(axes, scene.bars, row, x, per_letter)
    for key, levels in scene.levels.items():
        capacity, floor = bins[key[0]].capacity, row[key] + _HALF
        full = capacity or max(max(level.amounts) for level in levels) or 1
        shapes = [
            [
                (x(t), floor - 2 * _HALF * min(max(a / full, -0.15), 1.3))
                for t, a in zip(*level[1:], strict=True)
            ]
            for level in levels
        ]
        axes.add_collection(PolyCollection(shapes, **_LOOKS["level"]), autolim=False)
        legend["bin level"] = Patch(**_LOOKS["level"])
        if capacity:
            axes.axhline(floor - 2 * _HALF, **_CAPACITY)
            legend["capacity"] = Line2D([], [], **_CAPACITY)
    marks: dict[tuple[float, int], list[str]] = {}
    for number, (violation, place) in enumerate(scene.marks, start=1):
        if place is not None and violation.time is not None:
            numbers = marks.setdefault((x(violation.time), row[place]), [])
            numbers += [str(number)] * (number <= _MOST_LISTED)
    for point, numbers in marks.items():
        axes.plot(*point, **_MARK, zorder=6, clip_on=False)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.annotate(
            ", ".join(numbers), point, (8, -3), textcoords="offset points", bbox=backing, zorder=7
        )
        legend["violation"] = Line2D([], [], **_MARK)
    return legend


def _bars(
    axes: Axes, bars: Sequence[Bar], row: Mapping[Any, int], x: Clock, per_letter: float
) -> dict[str, Any]:
    def span(bar: Bar, start: float, end: float, half: float) -> list[tuple[float, float]]:
        top, bottom = row[bar.machine] - half, row[bar.machine] + half
        return [(x(start), top), (x(end), top), (x(end), bottom), (x(start), bottom)]

    def box(bar: Bar, end: float) -> list[tuple[float, float]]:
        return span(bar, bar.start, end, _HALF)

    layers = {
        "operation": [box(bar, bar.end) for bar in bars if not bar.late],
        "late job": [box(bar, bar.end) for bar in bars if bar.late],
        "setup": [box(bar, bar.start + bar.setup) for bar in bars if bar.setup],
        "blocked": [span(bar, bar.end, bar.leaves, _HALF) for bar in bars if bar.leaves > bar.end],
        "changeover": [span(bar, *bar.changeover, _HALF / 3) for bar in bars if bar.changeover],
        "critical path": [box(bar, bar.end) for bar in bars if bar.critical],
    }
    for name, boxes in layers.items():
        axes.add_collection(PolyCollection(boxes, **_LOOKS[name]), autolim=False)
    for bar in bars:
        begins, ends = x(bar.start + bar.setup), x(bar.end)
        if ends - begins > per_letter * len(name := _short(bar.job)):
            backing = {"facecolor": ORANGE, "edgecolor": "none", "pad": 0.5} if bar.late else None
            label = axes.text(
                (begins + ends) / 2,
                row[bar.machine],
                name,
                size=7.5,
                ha="center",
                va="center_baseline",
                bbox=backing,
            )
            label.set_in_layout(False)
    return {name: Patch(**_LOOKS[name]) for name, boxes in layers.items() if boxes}
