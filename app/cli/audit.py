"""`hfsolve audit`: its options, and its report in words."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

import hfsolve
from hfsolve import Audit, AuditRow, WorstCase
from hfsolve.cli import options, text
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.terminal import INTERRUPTED, NEGATIVE, progress_bar
from hfsolve.core.formats import files
from hfsolve.core.generator import parse_family
from hfsolve.core.numbers import show_value
from hfsolve.core.schedule import Value
from hfsolve.validation.gaps.audit.report import Gaps, parse_gap
from hfsolve.validation.gaps.audit.worst import SMALL_SHOPS

_MOST_LISTED = 10


@reads_files
def audit(
    reading: Reading,
    heuristic: Annotated[
        str,
        typer.Argument(
            metavar="HEURISTIC",
            help="A built-in method or preset, module:function, a command in quotes, "
            "or a folder of saved schedules.",
        ),
    ],
    instances: Annotated[
        str | None, typer.Argument(metavar="[FOLDER]", help="Of instances. Default: a family.")
    ] = None,
    family: Annotated[
        str | None, typer.Option(help="Generated instances, such as jobs=8,stages=2,tight.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(help="Instances to generate. Default: 20; for a worst case, 2000.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the first generated instance.")] = 0,
    objective: options.Objective = None,
    timeout: Annotated[
        float | None, typer.Option(help="The heuristic's seconds for an instance: 60, or 5.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            help="The solver's seconds for an instance: 10. For a worst case, in all: 60."
        ),
    ] = None,
    max_gap: Annotated[
        str | None, typer.Option(help="Exit with 1 unless every gap is within this: 3, or 5%.")
    ] = None,
    worst_case: Annotated[
        bool, typer.Option("--worst-case", help="Search for a small instance where it does badly.")
    ] = False,
    cache: Annotated[Path | None, typer.Option(help="The folder in which to keep optima.")] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Keep no optima.")] = False,
    workers: options.Processes = None,
    scheduler: options.Scheduler = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save the rows as CSV, or the worst case as JSON."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Certify a heuristic on many instances."""
    if instances and (family or count or worst_case):
        raise hfsolve.InputError(
            "--family, --count and --worst-case generate instances; drop FOLDER"
        )
    if max_gap is not None:
        parse_gap(max_gap, objective or (None if instances else "max-lateness"))
    if output:
        files.check_writable(output)
    limits = {
        "timeout": timeout,
        "time_limit": time_limit,
        "tries" if worst_case else "count": count,
    }
    given: dict[str, Any] = {key: value for key, value in limits.items() if value is not None}
    with progress_bar("Auditing") as progress:
        given |= {"seed": seed, "progress": progress}
        if worst_case:
            shape = parse_family(family or "", SMALL_SHOPS)
            found = hfsolve.worst_case(heuristic, objective, family=shape, **given)
            rows = [found.row] if found.row else []
            report = Audit(found.heuristic, found.objective, rows, found.interrupted)
        else:
            source = instances or parse_family(family or "", hfsolve.Family())
            kept = not no_cache and (cache or True)
            given |= {"workers": workers, "scheduler": scheduler, "cache": kept, **vars(reading)}
            report = hfsolve.audit(heuristic, source, objective, **given)
    if output and not worst_case:
        files.write_text(output, report.to_csv())
    elif output and found.instance:
        hfsolve.write(found.instance, output)
    if as_json:
        print(json.dumps((found if worst_case else report).to_dict()))
    else:
        print(_worst_case(found) if worst_case else _summary(report))
    beyond = [] if max_gap is None else report.exceeding(max_gap)
    if max_gap is not None and not as_json:
        print(f"Not shown to be within {max_gap}: {len(beyond)} of {len(report.rows)}.")
    raise typer.Exit(INTERRUPTED if report.interrupted else NEGATIVE if beyond else 0)


def _summary(report: Audit) -> str:
    counts = Counter(row.status for row in report.rows)
    lines = [f"{report.heuristic}: {report.objective} on {len(report.rows)} instances", ""]
    rows = [(name, str(count)) for name, count in counts.most_common()]
    if report.share_optimal is not None:
        rows.append(("share optimal", f"{report.share_optimal:.1%}"))
    lines += [text.table(rows), ""]
    gaps = {"proven optimum": report.proven_gaps, "lower bound only": report.bound_gaps}
    if listed := [_gaps_row(name, summary) for name, summary in gaps.items() if summary]:
        lines += [text.table([("gap to", "instances", "mean", "worst", "worst on"), *listed]), ""]
    remarks = [row for row in report.rows if row.message]
    lines += map(_remark, remarks[:_MOST_LISTED])
    if len(remarks) > _MOST_LISTED:
        lines.append(f"And {len(remarks) - _MOST_LISTED} more; -o FILE saves every row.")
    lines += ["Interrupted: these are the rows so far."] * report.interrupted
    return "\n".join(lines).rstrip()


def _remark(row: AuditRow) -> str:
    words = f"{row.instance}: {row.status}: {row.message}"
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in words)


def _gaps_row(name: str, gaps: Gaps) -> tuple[str, ...]:
    def shown(gap: Value, ratio: float | None) -> str:
        return show_value(gap) + ("" if ratio is None else f" ({ratio:.2%})")

    means = gaps.mean if isinstance(gaps.mean, list) else [gaps.mean]
    rounded = [round(mean, 2) or float(f"{mean:.2g}") for mean in means]  # 0 only if it is 0
    mean, worst = shown(rounded, gaps.mean_relative), shown(gaps.worst, gaps.worst_relative)
    return name, str(gaps.instances), mean, worst, gaps.worst_instance


def _worst_case(found: WorstCase) -> str:
    if not (found.row and found.instance):
        if found.interrupted:
            return f"Interrupted, with no gap found on {found.tried:,} instances."
        return (
            f"{found.heuristic} was optimal for {found.objective} on all {found.tried:,} instances."
        )
    row, outcome = found.row, _remark(found.row)
    if row.value is not None:
        value, optimum = show_value(row.value), show_value(row.lower_bound)
        outcome = (
            f"{found.heuristic} gives {found.objective} {value}, and the optimum is {optimum}."
        )
    shrunk = "made minimal" if found.minimal else "not fully shrunk"
    outcome += "\nInterrupted: this is the worst so far." * found.interrupted
    heading = f"The worst of {found.tried:,} instances, {shrunk}: {found.instance}"
    return "\n\n".join([heading, files.format_json(found.instance.to_dict()).rstrip(), outcome])
