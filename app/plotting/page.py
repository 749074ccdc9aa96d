"""A Gantt chart as one page that works offline. Plotly draws it, as `page.js` directs."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

from hfsolve.core.clock import moment_at
from hfsolve.core.closures import is_stand_in, own_stages
from hfsolve.core.instance import Instance
from hfsolve.core.orders import Order
from hfsolve.plotting import html
from hfsolve.plotting.layout import (
    COLOURINGS,
    HALF,
    Palette,
    Row,
    View,
    bands_of,
    lane_of,
    outages_on,
    row_name,
    verdict_of,
)
from hfsolve.plotting.scene import Scene

_CONTROLS = """<style>
body {{ max-width: none }}
form {{ display: flex; flex-wrap: wrap; gap: 1.5rem }}
#found {{ max-width: none; min-height: 1.5em }}
</style>
<form id="controls">
<label>Find {job} <input id="find" type="search" list="orders" autocomplete="off"></label>
<datalist id="orders"></datalist>
<label>Colour by <select id="colours">{colourings}</select></label>
<label><input id="bins" type="checkbox"> Show the bins</label>
<button id="whole" type="button">Show the whole plan</button>
</form>
<p id="found" role="status"></p>"""


def page_of(instance: Instance, scenes: Mapping[str, Scene], view: View) -> str:
    from plotly.offline import get_plotlyjs

    data = {
        "dated": bool(instance.clock),
        "whole": [_x(instance, time) for time in View().times(scenes.values())],
        "window": [_x(instance, time) for time in view.times(scenes.values())],
        "freeze": _x(instance, instance.freeze_until) if instance.freeze_until else None,
        "colours": view.colours,
        "bins": view.bins,
        "panels": [_Panel(instance, scene).to_dict() for scene in scenes.values()],
    }
    colourings = "".join(html.tag("option", name) for name in COLOURINGS)
    parts = [_CONTROLS.format(job="an order" if instance.clock else "a job", colourings=colourings)]
    for title, scene in scenes.items():
        parts += [
            html.tag("h2", f"{title}: {verdict_of(instance, scene)}"),
            '<div class="chart"></div>',
        ]
        parts += [
            html.tag("p", f"{n}. {violation}") for n, (violation, _) in enumerate(scene.marks, 1)
        ]
    as_json = json.dumps(data).replace("<", "\\u003c")  # No name can then end the script.
    parts += [f'<script id="plan" type="application/json">{as_json}</script>']
    scripts = get_plotlyjs(), Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return html.page(
        instance.name or "Plan", [*parts, *(f"<script>{own}</script>" for own in scripts)]
    )


def _x(instance: Instance, time: float) -> float:
    """A date is its milliseconds from 1970, which Plotly shows with no change of zone."""
    if not instance.clock:
        return time
    return (moment_at(instance.clock, time) - datetime(1970, 1, 1)) / timedelta(milliseconds=1)


def _text(*lines: str | None) -> str:
    """Plotly reads tags in its labels, so names are escaped."""
    return "<br>".join(escape(line, quote=False) for line in lines if line)


class _Panel:
    def __init__(self, instance: Instance, scene: Scene) -> None:
        self.instance, self.scene, self.units = instance, scene, instance.units
        self.bands = bands_of(instance, scene, bins=True)
        self.row = {key: y for y, key in enumerate(key for band in self.bands for key in band.rows)}
        self.jobs = {job.name: job for job in instance.jobs}
        self.operations = {(j.name, op.stage): op for j in instance.jobs for op in j.operations}
        self.cancelled = {self.jobs[name].order for name in instance.background.cancelled}
        self.outcomes = {order.name: self._outcome(order) for order in scene.orders}

    def to_dict(self) -> dict[str, Any]:
        instance = self.instance
        return {
            "rows": [_text(row_name(instance, key)) for key in self.row],
            "machines": sum(len(stage.machines) for stage in own_stages(instance)),
            "bands": [
                [_text(b.title), self.row[b.rows[0]], self.row[b.rows[-1]]] for b in self.bands
            ],
            "bars": list(self._bars()),
            "strips": list(self._strips()),
            "levels": list(self._levels()),
            "marks": [
                {
                    "x": _x(instance, violation.time),
                    "y": self.row[place],
                    "text": _text(str(violation)),
                }
                for violation, place in self.scene.marks
                if place is not None and violation.time is not None
            ],
            "orders": list(self.outcomes.items()),
        }

    def _outcome(self, order: Order) -> str:
        words = f"complete {self.units.at(order.complete)}"
        if order.name in self.cancelled:
            words += ": cancelled"
        elif order.due is not None:
            late = max(order.lateness or 0, 0)
            verdict = f"{self.units.span(late)} late" if late else "on time"
            words += f", due {self.units.at(order.due)}: {verdict}"
        return words

    def _batch(self, job: str, stage: str) -> str:
        operation = self.operations[job, stage]
        size = self.instance.background.output(self.jobs[job], operation)
        amount = self.units.amount(size) if self.instance.bins or self.instance.clock else None
        return " of ".join(filter(None, (amount, operation.family)))

    def _span(self, start: float, end: float) -> dict[str, Any]:
        return {"start": _x(self.instance, start), "end": _x(self.instance, end)}

    def _from_to(self, start: float, end: float) -> str:
        return f"{self.units.moment(start)} to {self.units.moment(end)}"

    def _bars(self) -> Iterator[dict[str, Any]]:
        palette, levels = Palette(self.instance), self.scene.levels
        into = {(x.job, x.stage): key[0] for key, own in levels.items() for x in own}
        out_of = {
            (job.name, b.stage): into.get((job.name, a.stage))
            for job in self.instance.jobs
            for a, b in pairwise(job.operations)
        }
        for bar in self.scene.bars:
            order, key, (middle, half) = (
                self.jobs[bar.job].order,
                (bar.job, bar.stage),
                lane_of(bar),
            )
            outcome = self.instance.background.outcome(*key)
            state = ", stopped" if outcome and outcome.stopped else ", fixed" * bar.fixed
            bins = {"from": out_of.get(key), "into": into.get(key)}
            yield self._span(bar.start, bar.end) | {
                "order": order,
                "job": bar.job,
                "label": _text(bar.job),
                "y": self.row[bar.machine] + middle,
                "height": 2 * half,
                "late": bar.late,
                "colours": {name: palette.of(bar, name) for name in COLOURINGS},
                "text": _text(
                    f"{bar.job} at {bar.stage}, on {bar.machine}" + state,
                    self._batch(*key),
                    self._from_to(bar.start, bar.end),
                    " ".join(f"{way} bin {name}" for way, name in bins.items() if name),
                    self.outcomes.get(order),
                ),
            }

    def _strips(self) -> Iterator[dict[str, Any]]:
        """Time for which a machine makes nothing."""
        for row, outage in outages_on(self.instance, self.row):
            yield self._strip("down", row, outage.start, outage.end, (0, HALF))
        for bar in self.scene.bars:
            spans = {
                "changeover": bar.changeover or (0, 0),
                "setup": (bar.start, bar.start + bar.setup),
                "blocked": (bar.end, bar.leaves),
            }
            for kind, (start, end) in spans.items():
                if end > start:
                    yield self._strip(kind, bar.machine, start, end, lane_of(bar))

    def _strip(
        self, kind: str, row: Row, start: float, end: float, lane: tuple[float, float]
    ) -> dict[str, Any]:
        place = {"kind": kind, "y": self.row[row] + lane[0], "height": 2 * lane[1]}
        text = _text(f"{row_name(self.instance, row)}: {kind}", self._from_to(start, end))
        return self._span(start, end) | place | {"text": text}

    def _levels(self) -> Iterator[dict[str, Any]]:
        capacities = {bin.name: bin.capacity for bin in self.instance.bins or ()}
        for key, levels in self.scene.levels.items():
            full = capacities[key[0]] or max(max(level.amounts) for level in levels) or 1
            for level in (level for level in levels if not is_stand_in(self.jobs[level.job])):
                start, end = level.times[0], level.times[-1]
                yield self._span(start, end) | {
                    "order": self.jobs[level.job].order,
                    "y": self.row[key],
                    "times": [_x(self.instance, time) for time in level.times],
                    "heights": [
                        HALF - 2 * HALF * min(max(x / full, -0.15), 1.3) for x in level.amounts
                    ],
                    "text": _text(
                        f"{level.job} in bin {row_name(self.instance, key)}, after {level.stage}",
                        self._batch(level.job, level.stage),
                        self._from_to(start, end),
                        f"at most {self.units.amount(round(max(level.amounts), 3))} at once",
                    ),
                }
