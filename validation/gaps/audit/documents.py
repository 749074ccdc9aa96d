"""An audit's table as CSV, Markdown, LaTeX or a page. In each, a heuristic's name stays text."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables.sheets import format_csv
from hfsolve.plotting import html
from hfsolve.validation.gaps.audit.paired import paired_tests
from hfsolve.validation.gaps.audit.rows import AuditRow
from hfsolve.validation.gaps.audit.summary import Summary, is_relative, summaries

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # After \\, they would be its argument.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}


class Findings(NamedTuple):
    objective: str
    rows: Sequence[AuditRow]
    notes: Sequence[str]


class Section(NamedTuple):
    """A table, whose first row is its heading and whose first two columns are words."""

    cells: Sequence[Sequence[str]]
    caption: str


def sections(found: Findings) -> Iterator[Section]:
    yield _deviations(found)
    if tests := paired_tests(found.rows, found.objective):
        heading = ("first", "second", "better", "equal", "worse", "p", "adjusted p")
        cells = [
            [
                printable(t.first),
                printable(t.second),
                *map(str, t[2:5]),
                *map("{:.3g}".format, t[5:]),
            ]
            for t in tests
        ]
        yield Section(
            [heading, *cells],
            "The instances on which the first is better than the second, equal or worse, and "
            "Wilcoxon's two-sided signed-rank test, adjusted for all pairs by Holm's method.",
        )


def _deviations(found: Findings) -> Section:
    lines = summaries(found.rows, found.objective)
    relative = is_relative(found.rows, found.objective)
    unit, scale = (" %", 100) if relative else ("", 1)
    columns = {
        "size": [line.size for line in lines],
        "heuristic": [printable(line.heuristic) for line in lines],
        "instances": [str(line.instances) for line in lines],
    }
    if any(line.failed for line in lines):
        columns["failed runs"] = [str(line.failed) for line in lines]
    meanings = []
    for count, mean, meaning in (
        ("proven", "to_optimum", "from the optimum, where it is proven"),
        ("unproven", "to_bound", "from a lower bound, where no optimum is proven"),
        ("known", "to_known", "from the published value, where one is known"),
    ):
        if any(getattr(line, count) for line in lines):
            columns[count] = [str(getattr(line, count)) for line in lines]
            columns[mean.replace("_", " ") + unit] = [_two(getattr(x, mean), scale) for x in lines]
            meanings.append(meaning)
    if any(row.verified is not None for row in found.rows):
        columns["verified"] = [str(line.verified) for line in lines]
    columns["optimal %"] = [f"{100 * line.share_optimal:.1f}" for line in lines]
    columns["seconds"] = ["-" if x.seconds is None else f"{x.seconds:.3f}" for x in lines]
    seeds = len({row.seed for row in found.rows})
    caption = (
        f"Mean {'relative deviation' if relative else 'difference'} in "
        f"{found.objective.partition(',')[0]}: {'; '.join(meanings) or 'no run is valid'}. "
        "The size is jobs x stages, and a run is optimal only if that is proven."
        + " A verified optimum has a proof that needs no solver." * ("verified" in columns)
        + f" Each heuristic ran with {seeds} seeds." * (seeds > 1)
    )
    return Section([list(columns), *zip(*columns.values(), strict=True)], caption)


def _two(number: float | None, scale: int) -> str:
    """Two decimals, but 0.00 only for 0."""
    if number is None:
        return "-"
    return f"{number * scale:.1g}" if 0 < abs(number * scale) < 0.005 else f"{number * scale:.2f}"


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def as_csv(found: Findings) -> str:
    """The whole of each `Summary`, unrounded."""
    return format_csv([Summary._fields, *summaries(found.rows, found.objective)])


def as_markdown(found: Findings) -> str:
    def text(words: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", printable(words))

    parts = []
    for (heading, *body), caption in sections(found):
        rule = [":--", ":--", *["--:"] * (len(heading) - 2)]
        rows = [list(map(text, heading)), rule, *(list(map(text, row)) for row in body)]
        parts += ["\n".join(f"| {' | '.join(row)} |" for row in rows), text(caption)]
    return "\n\n".join([*parts, *map(text, found.notes)]) + "\n"


def as_latex(found: Findings) -> str:
    """Floats to \\input. They need no package."""

    def text(words: str) -> str:
        escaped = "".join(_LATEX.get(letter, letter) for letter in printable(words))
        return re.sub("-(?=-)", "-{}", escaped)

    lines, notes = [], list(found.notes)
    for (heading, *body), caption in sections(found):
        rows = [" & ".join(map(text, row)) + r" \\" for row in (heading, *body)]
        lines += [r"\begin{table}", r"\centering\footnotesize\setlength{\tabcolsep}{3pt}"]
        lines.append(rf"\caption{{{text(' '.join([caption, *notes]))}}}")
        lines += [rf"\begin{{tabular}}{{ll{'r' * (len(heading) - 2)}}}", r"\hline", rows[0]]
        lines += [r"\hline", *rows[1:], r"\hline", r"\end{tabular}", r"\end{table}", ""]
        notes = []
    return "\n".join(lines)


def as_page(found: Findings) -> str:
    from hfsolve.validation.gaps.audit.profiles import profile_charts

    parts = [html.tag("p", printable(note)) for note in found.notes]
    for (heading, *body), caption in sections(found):
        parts += [html.table(heading, body), html.tag("p", caption)]
    for svg, title, caption in profile_charts(found.rows, found.objective):
        parts += [html.tag("h2", title), html.image(svg, title), html.tag("p", caption)]
    return html.page(f"Audit: {found.objective}", parts)


WRITERS = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex, ".html": as_page}


def writer_for(path: FilePath) -> Callable[[Findings], str]:
    if (writer := WRITERS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: a table's name ends in one of {', '.join(WRITERS)}")
    return writer
