"""Answers in words. Nothing here is markup, so users' names stay text."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from hfsolve import (
    Bounds,
    Certificate,
    Check,
    Comparison,
    Confirmation,
    Instance,
    OptimalityProof,
    Result,
)
from hfsolve.core.formats.entry import Entry
from hfsolve.core.formats.files import format_json
from hfsolve.core.forms.permutation import decoding_in_words
from hfsolve.core.numbers import show, show_value
from hfsolve.core.orders import orders_in
from hfsolve.core.schedule import Value
from hfsolve.core.words import abridged
from hfsolve.core.words import table as table
from hfsolve.heuristics import Step
from hfsolve.heuristics.one_stage.unit_table import ALGORITHMS
from hfsolve.modelling.compare import comparison_table
from hfsolve.validation.gaps.audit.known import stated_bounds_apply
from hfsolve.validation.gaps.certificate import difference, verdict_in_words
from hfsolve.validation.verifier import SOURCES

_MOST_ROWS = 60

_SOURCES = SOURCES | {"witness": "a witness that `verify` can recheck"}


def standing(instance: Instance, objective: str, value: Value, bound: Value) -> str:
    shown = partial(instance.units.values, objective)
    gap = shown(difference(value, bound), difference=True)
    return f"Best {shown(value)}, bound {shown(bound)}, gap {gap}. Ctrl-C keeps the best."


def _title(instance: Instance) -> str:
    return f"{instance.name or 'Instance'}: {instance}"


def solved(instance: Instance, result: Result, saved: Path | None, more: Sequence[str] = ()) -> str:
    lines, units = [_title(instance), ""], instance.units
    if not result.operations:
        return "\n".join([*lines, str(result)])
    if len(result.operations) <= _MOST_ROWS:
        lines += [_schedule(instance, result), ""]
    elif not saved:
        lines += [f"For the {len(result.operations):,} operations, give -o FILE or --json.", ""]
    lines += [*more, ""] if more else []
    lines.append(
        f"{result.status}: {result.objective} {units.values(result.objective, result.value)}"
    )
    lines += _grounds(instance, result)
    if instance.clock:
        last = max(op.end or 0 for op in result.operations)
        lines.append(f"Work runs from {units.moment(0)} to {units.moment(last)}.")
        late = [order for order in orders_in(instance, result.operations) if order.is_late]
        named = abridged([f"{order.name} by {units.span(order.lateness or 0)}" for order in late])
        lines += [f"Late: {', '.join(named)}."] * bool(late)
    return "\n".join(lines)


def _schedule(instance: Instance, result: Result) -> str:
    counts, when = {bin.name: bin.count for bin in instance.bins or ()}, instance.units.moment
    rows = [(instance.units.job, "stage", "machine", "start", "end", "bin" if counts else "")]
    for op in result.operations:
        copy = f" #{op.bin_copy}" if op.bin and op.bin_copy and counts[op.bin] != 1 else ""
        times = when(op.start), when(op.end or 0)
        rows.append((op.job, op.stage, op.machine, *times, (op.bin or "") + copy))
    return table(rows)


def _grounds(instance: Instance, result: Result) -> Iterator[str]:
    bound = instance.units.values(result.objective, result.lower_bound)
    yield f"Lower bound {bound}, by {_SOURCES[result.bound_source or '']}. {result.seconds:.2f} s."
    if result.algorithm in ALGORITHMS:
        yield f"Ran {result.algorithm}: Mills (2002) {ALGORITHMS[result.algorithm].source}."
    elif result.algorithm:
        yield f"Ran {result.algorithm}."
    if result.cross_check and result.cross_check["confirmed"]:
        parties = (SOURCES[name] for name in result.cross_check if name != "confirmed")
        yield f"Cross-checked: {' and '.join(parties)} each proved this optimum."
    if result.interrupted:
        yield "Interrupted: this is the best so far."
    yield from result.notes


def stated_bounds(entry: Entry, objective: str) -> str | None:
    """What the instance's file says, which is unchecked."""
    sides = {"lower": entry.lower, "upper": entry.upper}
    stated = [f"{side} bound {show(bound)}" for side, bound in sides.items() if bound is not None]
    if not stated:
        return None
    scope = "on the makespan of a permutation"
    if not stated_bounds_apply(entry, objective):
        scope += " with no other rule, which is another problem"
    elif not entry.instance.permutation:
        scope += " (see --permutation)"
    return f"The file states {' and '.join(stated)}, {scope}."


def checked(instance: Instance, verdict: Check) -> str:
    if not verdict.ok:
        return str(verdict)
    rows = [(name, instance.units.value(name, value)) for name, value in verdict.values.items()]
    return f"valid\n{table(rows)}"


def certified(instance: Instance, certificate: Certificate, saved: Path | None) -> str:
    decoding = [decoding_in_words(certificate.decoding)] if certificate.decoding else []
    grounds = _grounds(instance, certificate.result) if certificate.result else ()
    lines = [verdict_in_words(instance.units, certificate), *grounds, *decoding, *certificate.notes]
    if certificate.better:
        lines.append(f"Found a better schedule{'.' if saved else '; -o FILE saves it.'}")
    return "\n".join(lines)


def proved(instance: Instance, proof: OptimalityProof) -> str:
    result, lines = proof.result, [_title(instance), "", str(proof.verification)]
    if not result.operations:
        lines.append(str(result))
    elif not proof.verified:
        value, bound = (
            instance.units.values(result.objective, x) for x in (result.value, result.lower_bound)
        )
        lines[-1] = f"not proven: {result.objective} {value}, with a lower bound of {bound}"
    lines += [*result.notes, f"{result.seconds:.2f} s."]
    return "\n".join(lines)


def step(step: Step) -> str:
    effect = f"{show_value(step.before)} to {show_value(step.after)}"
    if step.stage is None:
        return f"{step.action}: {effect}; cycles repaired: {step.repairs}"
    machines = (
        ", ".join(step.machines) if len(step.machines) <= 6 else f"{len(step.machines)} machines"
    )
    undone = "" if step.kept or step.action == "try" else ", not kept"
    return f"{step.action:8} {step.stage} ({machines}; jobs: {step.jobs}): {effect}{undone}"


def confirmed(outcome: Confirmation) -> str:
    rows: dict[str, list[str]] = {}
    for cell in outcome.cells:
        row = cell.objective + ("" if cell.equal_lengths else ", any lengths")
        entry = f"{cell.algorithm} ({cell.tried:,}{', FAILED' if cell.mismatch else ''})"
        rows.setdefault(row, [row]).append(entry)
    lines = [
        "Mills (2002) table 5.2, with the instances tried in each cell",
        "",
        table([("objective", "no sets", "nested sets", "general sets"), *rows.values()]),
        "",
    ]
    for cell in outcome.cells:
        if cell.instance:
            lines += [cell.failure, format_json(cell.instance.to_dict())]
    if outcome.ok:
        lines.append(str(outcome))
    return "\n".join(lines).rstrip()


def bounded(instance: Instance, bounds: Bounds) -> str:
    lines = [_title(instance), ""]
    units = instance.units
    if bounds.value is None:
        return "\n".join([*lines, bounds.explanation])
    rows = [("criterion", "bound", "value", "seconds", "rests on")] + [
        (
            e.criterion,
            e.name,
            units.values(e.criterion, e.value),
            f"{e.seconds:.3f}",
            e.note or _basis(e.rests_on),
        )
        for e in bounds.entries
    ]
    lines.append(table(rows if isinstance(bounds.value, list) else [row[1:] for row in rows]))
    lines += [
        "",
        f"{bounds.objective} is at least {units.values(bounds.objective, bounds.value)}: "
        f"{bounds.explanation}.",
    ]
    lines += ["Interrupted: this is the best so far."] * bounds.interrupted
    return "\n".join(lines)


def compared(instance: Instance, comparison: Comparison) -> str:
    cells, notes = comparison_table(comparison)
    about = f"Minimising {comparison.objective}, with the MIPs on {comparison.solver}."
    notes += ["Interrupted: these are the rows so far."] * comparison.interrupted
    return "\n".join([_title(instance), about, "", table(cells), "", *notes]).rstrip()


def _basis(rests_on: str) -> str:
    return "a witness" if rests_on == "witness" else f"{rests_on}; no witness"
