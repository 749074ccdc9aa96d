"""Performance profiles: for each margin, the share of a heuristic's runs that are within it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from hfsolve.plotting import style
from hfsolve.validation.gaps.audit.rows import VERDICTS, AuditRow
from hfsolve.validation.gaps.audit.summary import by_heuristic, deviation, is_relative

_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.BLACK)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)))
_LEAST_SECONDS = 1e-4  # what a row is rounded to
_LONGEST_NAME = 60

Curve = Sequence[tuple[float, float]]


def profile(measures: Sequence[float], runs: int) -> Curve:
    """Each measure that occurs, with the share of all runs that is no greater."""
    return list({x: count / runs for count, x in enumerate(sorted(measures), start=1)}.items())


def profile_charts(rows: Sequence[AuditRow], objective: str) -> Iterator[tuple[bytes, str, str]]:
    """Each as SVG, with its title and caption. A failed run is within no margin."""
    relative, runs = is_relative(rows, objective), by_heuristic(rows)
    valid = {name: [row for row in own if row.status in VERDICTS] for name, own in runs.items()}
    if not any(valid.values()):
        return
    scale = 100 if relative else 1
    margins = {
        name: [float(scale * deviation(row, row.upper_bound, relative=relative)) for row in own]
        for name, own in valid.items()
    }
    across = f"{objective.partition(',')[0]} above the best found{' (%)' * relative}"
    yield (
        _chart({name: profile(margins[name], len(runs[name])) for name in runs}, across),
        "Performance profile",
        "The share of each heuristic's runs that are within a margin of the best schedule that any "
        "of them, or the solver, found. Higher is better. A failed run is within no margin.",
    )
    if any(row.seconds for row in rows):
        times = {
            name: profile([max(row.seconds or 0, _LEAST_SECONDS) for row in own], len(runs[name]))
            for name, own in valid.items()
            if any(row.seconds for row in own)
        }
        yield (
            _chart(times, "seconds", logarithmic=True),
            "Time",
            "The share of runs that gave a valid schedule within so many seconds on the clock.",
        )


def _chart(curves: Mapping[str, Curve], across: str, *, logarithmic: bool = False) -> bytes:
    measures = [x for curve in curves.values() for x, _ in curve] or [1]
    left, right = 0.0, 1.05 * max(measures) or 1
    if logarithmic:
        left, right = min(measures) / 2, max(measures) * 2
    with matplotlib.rc_context(style.STYLE):
        figure = Figure(figsize=(6.4, 3.4 + 0.2 * len(curves)), layout="constrained")
        axes, handles = figure.subplots(), []
        for curve, colour, dashes in zip(curves.values(), cycle(_COLOURS), cycle(_DASHES)):
            points = [(left, 0.0), *curve, (right, curve[-1][1] if curve else 0)]
            xs, shares = zip(*points, strict=True)
            handles += axes.step(xs, shares, where="post", color=colour, ls=dashes, clip_on=False)
        if logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if right < 1000 * left else (1,))
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set(xlabel=across, ylabel="share of runs", xlim=(left, right), ylim=(0, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_position(("outward", 6))
        axes.grid(color="0.9")
        # The space keeps a name that begins with an underscore in the legend.
        names = [f" {_short(name)}" for name in curves]
        figure.legend(handles, names, loc="outside lower left", frameon=False, handlelength=3.5)
    return style.picture(figure, "svg")


def _short(name: str) -> str:
    """Commands differ at either end."""
    name, half = "".join(filter(str.isprintable, name)), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
