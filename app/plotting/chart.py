"""Drawing a Gantt chart: a row for each machine, by stage, and then one for each bin in use."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hfsolve.core.clock import moment_at
from hfsolve.core.instance import Instance
from hfsolve.core.words import abridged
from hfsolve.plotting.layout import (
    HALF,
    LATE,
    ON_TIME,
    Band,
    Palette,
    View,
    bands_of,
    extent_of,
    line_of,
    outages_on,
    outlines_of,
    row_name,
    verdict_of,
)
from hfsolve.plotting.scene import Bar, Scene, Wait
from hfsolve.plotting.style import BLACK, BLUE, GREEN, PURPLE, STYLE, VERMILION, picture

_LOOKS: dict[str, dict[str, Any]] = {
    "operation": {"facecolor": ON_TIME, "edgecolor": "#2B5D7A", "linewidth": 0.4},
    "late job": {"facecolor": LATE, "edgecolor": "#6B4A00", "linewidth": 0.4, "hatch": "////"},
    "setup": {"facecolor": "#3A3A3A", "linewidth": 0},
    # These two lie beneath any operation that starts too soon.
    "blocked": {"facecolor": "white", "edgecolor": PURPLE, "hatch": "xxxx", "zorder": 0.9},
    "down": {"facecolor": "0.8", "edgecolor": VERMILION, "hatch": "\\\\\\\\", "zorder": 0.8},
    "changeover": {"facecolor": "0.6", "linewidth": 0},
    "fixed": {"facecolor": BLUE, "linewidth": 0},
    "critical path": {"facecolor": "none", "edgecolor": BLACK, "linewidth": 1.8},
    "bin level": {"facecolor": GREEN, "edgecolor": "#00543D", "linewidth": 0.5, "alpha": 0.8},
}
_WAITS: dict[str, dict[str, Any]] = {
    "transport": {"color": BLUE, "linewidth": 1},
    "least wait": {"color": VERMILION, "linewidth": 1.2, "linestyle": (0, (1, 1))},
}
_ARRIVAL: dict[str, Any] = {"marker": "v", "markersize": 3.5}
_CAPACITY: dict[str, Any] = {"color": "0.35", "linestyle": (0, (3, 2)), "linewidth": 0.6}
_FREEZE: dict[str, Any] = {"color": BLUE, "linestyle": (0, (5, 2)), "linewidth": 1.2}
_MARK: dict[str, Any] = {
    "marker": "X",
    "markersize": 11,
    "color": VERMILION,
    "markeredgecolor": "white",
    "linestyle": "",
}
_DATE_FORMATS = ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%S.%f"]
_MOST_LISTED, _MOST_ROWS, _LONGEST_NAME = 8, 120, 24
_MOST_FAMILIES = 28  # in the legend

Shape = Sequence[tuple[float, float]]


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return picture(self, "png")


def figure_of(instance: Instance, scenes: Mapping[str, Scene], view: View) -> Figure:
    """A panel for each scene, by its title, on one axis of time."""
    first, last = view.times(scenes.values())
    bands = [bands_of(instance, scene, bins=view.bins) for scene in scenes.values()]
    rows = [sum(len(band.rows) for band in own) for own in bands]
    shown = max(sum(b.end > first and b.start < last for b in s.bars) for s in scenes.values())
    width = 9 if shown <= 60 else 16  # in inches, as are the other lengths here
    row_height = min(0.34, max(8 / max(rows), 0.19), 0.19 * _MOST_ROWS / max(rows))
    # The time that a letter of a job's name covers. Rows that are too low have no names.
    per_letter = (last - first) * 0.074 / (width - 1.5) if row_height > 0.12 else float("inf")
    notes = [_violations(scene) for scene in scenes.values()]
    height = row_height * sum(rows) + 0.65 * len(rows) + 0.16 * sum(map(len, notes)) + 0.6
    height += 0.6 * (view.colours == "family")
    with matplotlib.rc_context(STYLE):
        figure = _Chart(figsize=(width, height), layout="constrained")
        panels = figure.subplots(len(scenes), 1, squeeze=False, height_ratios=rows)[:, 0]
        legend: dict[str, Any] = {}
        for axes, (title, scene), own, lines in zip(
            panels, scenes.items(), bands, notes, strict=True
        ):
            panel = _Panel(axes, instance, own, (first, last), legend)
            panel.draw_calendar()
            panel.draw_bars(scene.bars, view.colours, per_letter)
            panel.draw_waits(scene.waits)
            panel.draw_levels(scene)
            panel.draw_violations(scene)
            axes.set_title(f"{title}: {verdict_of(instance, scene)}", loc="left")
            axes.set_xlabel("\n".join(lines), loc="left", multialignment="left")
        figure.legend(
            legend.values(), legend.keys(), loc="outside lower center", ncols=7, frameon=False
        )
    return figure


def _violations(scene: Scene) -> list[str]:
    listed = [f"{n}. {violation}" for n, (violation, _) in enumerate(scene.marks, 1)]
    wrapped = (textwrap.wrap(text, 115, max_lines=2) for text in abridged(listed, _MOST_LISTED))
    return [line for lines in wrapped for line in lines]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


class _Panel:
    """One scene's axes. Whatever is drawn on them gets an entry in `legend`."""

    def __init__(
        self,
        axes: Axes,
        instance: Instance,
        bands: Sequence[Band],
        window: tuple[float, float],
        legend: dict[str, Any],
    ) -> None:
        self.axes, self.instance, self.window, self.legend = axes, instance, window, legend
        self.row = {key: y for y, key in enumerate(key for band in bands for key in band.rows)}
        self._draw_rows(bands)
        left, right = map(self.x, window)
        axes.set_xlim(left - (right - left) / 200, right + (right - left) / 200)
        if instance.clock:
            locator = dates.AutoDateLocator()
            formatter = dates.ConciseDateFormatter(locator, formats=_DATE_FORMATS)
            axes.xaxis.set(major_locator=locator, major_formatter=formatter)
        axes.grid(axis="x", color="0.85", linewidth=0.5)
        axes.set_axisbelow(True)

    def x(self, time: float) -> float:
        clock = self.instance.clock
        return float(dates.date2num(moment_at(clock, time)) if clock else time)

    def _at(self, points: Shape) -> Shape:
        return [(self.x(time), y) for time, y in points]

    def _draw_rows(self, bands: Sequence[Band]) -> None:
        axes, edges = self.axes, [(self.row[b.rows[0]], self.row[b.rows[-1]]) for b in bands]
        for top, bottom in edges[1::2]:
            axes.axhspan(top - 0.5, bottom + 0.5, color="0.95", linewidth=0, zorder=0)
        every = -(-len(self.row) // _MOST_ROWS)
        names = [_short(row_name(self.instance, key)) for key in list(self.row)[::every]]
        axes.set_yticks(range(0, len(self.row), every), names)
        axes.set_ylim(len(self.row) - 0.5, -0.5)
        stages = axes.secondary_yaxis("right")
        stages.set_yticks(
            [sum(e) / 2 for e in edges], [_short(b.title) for b in bands], weight="bold"
        )
        for owner in (axes, stages):
            owner.tick_params(axis="y", length=0)

    def _box(self, start: float, end: float, middle: float, half: float) -> Shape:
        left, right, top, bottom = self.x(start), self.x(end), middle - half, middle + half
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    def _fill(self, name: str, shapes: Sequence[Shape], **changes: Any) -> None:
        if shapes:
            self.axes.add_collection(
                PolyCollection(shapes, **_LOOKS[name] | changes), autolim=False
            )
            look: dict[str, Any] = _LOOKS[name] | dict.fromkeys(changes, "white")
            self.legend[name] = Patch(**look)

    def draw_calendar(self) -> None:
        outages = outages_on(self.instance, self.row)
        self._fill("down", [self._box(x.start, x.end, self.row[row], HALF) for row, x in outages])
        if self.instance.freeze_until:
            self.axes.axvline(self.x(self.instance.freeze_until), **_FREEZE)
            self.legend["end of the freeze"] = Line2D([], [], **_FREEZE)

    def draw_bars(self, bars: Sequence[Bar], colours: str, per_letter: float) -> None:
        def box(bar: Bar, start: float, end: float, share: float = 1, lower: float = 0) -> Shape:
            middle, half = extent_of(bar.lane)
            return self._box(
                start, end, self.row[bar.machine] + middle + lower * half, share * half
            )

        palette, (first, last) = Palette(self.instance), self.window
        for name, late in (("operation", False), ("late job", True)):
            own = [bar for bar in bars if bar.late == late]
            fills = (
                {}
                if colours == "lateness"
                else {"facecolor": [palette.of(b, colours) for b in own]}
            )
            self._fill(name, [box(bar, bar.start, bar.end) for bar in own], **fills)
        self._fill("setup", [box(b, b.start, b.start + b.setup) for b in bars if b.setup])
        self._fill("blocked", [box(b, b.end, b.leaves) for b in bars if b.leaves > b.end])
        self._fill("changeover", [box(b, *b.changeover, share=1 / 3) for b in bars if b.changeover])
        self._fill("fixed", [box(b, b.start, b.end, 0.14, 0.86) for b in bars if b.fixed])
        self._fill("critical path", [box(b, b.start, b.end) for b in bars if b.critical])
        if colours == "family" and len(palette.families) <= _MOST_FAMILIES:
            # A space keeps a family's name from being that of another entry, or hidden by a "_".
            self.legend |= {
                f" {_short(f)}": Patch(color=c) for f, c in palette.families.items() if f
            }
        for bar in bars:
            begins, ends = max(bar.start + bar.setup, first), min(bar.end, last)
            if ends - begins > per_letter * len(name := _short(bar.job)) and bar.lane[1] < 3:
                fill = {"facecolor": palette.of(bar, colours), "edgecolor": "none", "pad": 0.3}
                label = self.axes.text(
                    self.x((begins + ends) / 2),
                    self.row[bar.machine] + extent_of(bar.lane)[0],
                    name,
                    size=7.5 if bar.lane[1] == 1 else 6,
                    ha="center",
                    va="center_baseline",
                    bbox=fill if bar.late else None,
                )
                label.set_in_layout(False)

    def draw_waits(self, waits: Sequence[Wait]) -> None:
        for kind, look in _WAITS.items():
            if lines := [self._at(line_of(x, self.row)) for x in waits if x.kind == kind]:
                self.axes.add_collection(LineCollection(lines, **look), autolim=False)
                arrivals = zip(*(line[-1] for line in lines), strict=True)
                self.axes.plot(*arrivals, color=look["color"], linestyle="", **_ARRIVAL)
                self.legend[kind] = Line2D([], [], **look, **_ARRIVAL)

    def draw_levels(self, scene: Scene) -> None:
        capacities = {bin.name: bin.capacity for bin in self.instance.bins or ()}
        for key in (key for key in scene.levels if key in self.row):
            capacity, row = capacities[key[0]], self.row[key]
            outlines = outlines_of(scene.levels[key], capacity, row)
            self._fill("bin level", list(map(self._at, outlines)))
            if capacity:
                self.axes.axhline(row - HALF, **_CAPACITY)
                self.legend["capacity"] = Line2D([], [], **_CAPACITY)

    def draw_violations(self, scene: Scene) -> None:
        marks: dict[tuple[float, int], list[str]] = {}
        first, last = self.window
        for number, (violation, place) in enumerate(scene.marks, start=1):
            if place in self.row and violation.time is not None and first <= violation.time <= last:
                numbers = marks.setdefault((self.x(violation.time), self.row[place]), [])
                numbers += [str(number)] * (number <= _MOST_LISTED)
        for point, numbers in marks.items():
            self.axes.plot(*point, **_MARK, zorder=6, clip_on=False)
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            self.axes.annotate(
                ", ".join(numbers),
                point,
                (8, -3),
                textcoords="offset points",
                bbox=backing,
                zorder=7,
            )
            self.legend["violation"] = Line2D([], [], **_MARK)
