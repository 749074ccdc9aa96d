"""An experiment's report: one HTML page that needs no other file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from hfsolve.core.errors import InputError, SolverError
from hfsolve.core.formats import files
from hfsolve.core.numbers import show
from hfsolve.experiments import analysis, plots, store
from hfsolve.experiments.analysis import Mean, Term
from hfsolve.experiments.design import Design
from hfsolve.plotting import html

Row = Mapping[str, Any]


def report_page(folder: files.FilePath) -> str:
    with store.opened(folder) as results:
        design, rows = results.design, list(results.rows())
    if wrong := next((row for row in rows if (row["gap"] or 0) < 0), None):
        raise SolverError(f"a checked schedule has {wrong['value']}, below a proven bound: {wrong}")
    valid = [row for row in rows if row["status"] == "valid"]
    if not valid:
        raise InputError(f"{folder}: no run has given a valid schedule yet")
    return html.page(design.name, _sections(design, rows, valid))


def _sections(design: Design, rows: Sequence[Row], valid: Sequence[Row]) -> Iterator[str]:
    yield from _overview(design, rows)
    if design.baselines:
        yield from _baselines(design, valid)
    levels = {name: list(map(str, own)) for name, own in design.factors.items() if len(own) > 1}
    runs = analysis.frame([row for row in valid if not row["baseline"]], levels)
    if not levels or runs.empty:
        return
    responses = {"value": design.objective, "gap": "gap to the bound"}
    yield html.tag("h2", "Means")
    yield html.tag("p", "Each with half of its 95% interval. Times are CPU seconds for one run.")
    yield _means(runs, levels, responses)
    for response, label in responses.items():
        yield html.tag("h2", f"Effects on {label}")
        yield from _anova(runs, list(levels), response, design.fraction)
        yield _plots(runs, [(name,) for name in levels], levels, response, label)
    if pairs := [pair for pair in combinations(levels, 2) if pair[1] in design.algorithms]:
        yield html.tag("h2", "Interactions with the algorithms")
        yield html.tag("p", "Lines that are not parallel show that two factors interact.")
        yield _plots(runs, pairs, levels, "gap", responses["gap"])
    yield html.tag("h2", "Running times")
    seconds = runs["cpu_seconds"].dropna()
    times = seconds.median(), seconds.mean(), seconds.max(), seconds.sum()
    yield html.table(["median", "mean", "longest", "in all"], [[f"{t:.3g} s" for t in times]])
    yield _plots(runs, [(name,) for name in levels], levels, "cpu_seconds", "CPU seconds")


def _overview(design: Design, rows: Sequence[Row]) -> Iterator[str]:
    cells = list(design.cells())
    planned = design.replicates * sum(len(own) + len(design.baselines) for _, own in cells)
    proven = {row["seed"]: row["proven"] for row in rows if row["proven"] is not None}
    extent = (
        "Every cell" if design.fraction == 1 else f"A 1/{design.fraction} fraction of the cells"
    )
    yield html.tag(
        "p",
        f"{extent}, with {design.replicates} replicates: {len(rows):,} of {planned:,} runs are "
        f"done. The optimum of {design.objective} was proven for {sum(proven.values()):,} of "
        f"{len(proven):,} instances, in up to {design.time_limit:g} s each. A gap is to that "
        "optimum, or else to a lower bound, which may make it too large, but by the same amount "
        "for every algorithm on that instance.",
    )
    yield html.table(
        ["factor", "levels"], [[n, ", ".join(map(str, v))] for n, v in design.factors.items()]
    )
    if failures := Counter((r["status"], r["message"]) for r in rows if r["status"] != "valid"):
        yield html.tag("p", f"Left out below are {failures.total():,} failed runs. The commonest:")
        yield html.table(
            ["failure", "message", "runs"], [[*k, n] for k, n in failures.most_common(5)]
        )


def _baselines(design: Design, valid: Sequence[Row]) -> Iterator[str]:
    table = []
    for name in design.baselines:
        for proven, kind in ((True, "proven optimum"), (False, "lower bound only")):
            own = [row for row in valid if row["baseline"] == name and row["proven"] is proven]
            if own:
                gaps = analysis.frame(own, {})["gap"]
                worst = show(max(row["gap"] for row in own))
                share = f"{(gaps == 0).mean():.0%}"
                table.append([name, kind, len(own), _shown(analysis.mean_of(gaps)), worst, share])
    yield html.tag("h2", "Baselines")
    yield html.table(["heuristic", "gap to", "instances", "mean", "worst", "with no gap"], table)


def _means(runs: Any, levels: Mapping[str, Sequence[str]], responses: Mapping[str, str]) -> str:
    table = []
    for name in levels:
        columns = [analysis.means(runs, (name,), key) for key in (*responses, "cpu_seconds")]
        for key, mean in columns[0].items():
            table.append([name, *key, mean.runs, *(_shown(column.get(key)) for column in columns)])
    return html.table(["factor", "level", "runs", *responses.values(), "time"], table)


def _anova(runs: Any, factors: Sequence[str], response: str, fraction: int) -> Iterator[str]:
    effects, confounded = analysis.anova(runs, factors, response)
    for term, others in confounded.items():
        partners = " and ".join(map(" × ".join, others)) or "the mean"
        yield html.tag("p", f"{' × '.join(term)} is confounded with {partners}, and is left out.")
    if not effects:
        yield html.tag("p", "There are too few runs, or they vary too little, for an ANOVA.")
        return
    remark = (
        "Analysis of variance, of type II. Runs share instances, so it overstates the evidence for "
        "the instance factors. Effects with p below 0.05 are starred."
    )
    if fraction > 1:
        remark += " The fraction confounds these effects with some of third order and above" + (
            "." if confounded else ", but with none of each other."
        )
    yield html.tag("p", remark)
    table = [
        [" × ".join(term), freedom, f"{share:.2%}", "" if f is None else f"{f:.1f}", _p(p)]
        for term, freedom, share, f, p in effects
    ]
    heading = ["effect", "degrees of freedom", "share of variance", "F", "p"]
    mains = sum(len(effect.term) == 1 for effect in effects)
    yield html.table(heading, table[:mains])
    if table[mains:]:
        summary = html.tag("summary", f"{len(table) - mains} second-order effects")
        yield f"<details>{summary}{html.table(heading, table[mains:])}</details>"


def _p(p: float | None) -> str:
    return "" if p is None else ("< 0.001" if p < 0.001 else f"{p:.3f}") + " *" * (p < 0.05)


def _shown(mean: Mean | None) -> str:
    if mean is None:
        return ""
    places = 3 if abs(mean.mean) < 1 else 1
    return f"{mean.mean:.{places}f}" + (
        "" if mean.margin is None else f" ± {mean.margin:.{places}f}"
    )


def _plots(
    runs: Any, terms: Iterable[Term], levels: Mapping[str, Sequence[str]], response: str, label: str
) -> str:
    pictures = []
    for term in terms:
        svg = plots.effect_plot(term, levels, analysis.means(runs, term, response), label)
        pictures.append(html.image(svg, f"Mean {label} by {' and '.join(term)}"))
    return f"<div>{''.join(pictures)}</div>"
