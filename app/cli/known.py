"""`hfsolve known`, and the published values that other commands show beside their own."""

import json
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import hfsolve
from hfsolve import InputError, Instance, Known, Result
from hfsolve.cli import options, text
from hfsolve.cli.reading import Reading, reads_files
from hfsolve.cli.saving import print_and_save
from hfsolve.cli.terminal import NEGATIVE
from hfsolve.core.numbers import show
from hfsolve.published.finding import public_instances_in
from hfsolve.published.records import unpacked
from hfsolve.published.values import problems_on
from hfsolve.timing import timed
from hfsolve.validation.verifier import SOURCES

_NOT_KNOWN = (
    "This is none of the public instances that hfsolve knows. Those have like machines and whole "
    "times, with no release dates, changeovers or bins."
)


@reads_files
def known(
    reading: Reading,
    instance: options.InstanceFile,
    objective: Annotated[str, typer.Option(help="What the values are of.")] = "makespan",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save hfsolve's own stored schedule.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Recognise a public instance, and give its best published values."""
    reading.check_output(output, instance)
    public = public_instances_in(instance, **vars(reading))
    loaded = public[0] if len(public) == 1 else reading.instance(instance)
    if (found := hfsolve.known(loaded, objective)) is None:
        print(json.dumps(Known(objective=objective).to_dict()) if as_json else _NOT_KNOWN)
        raise typer.Exit(NEGATIVE)

    def save(path: Path) -> None:
        if not (found.own and found.own.schedule):
            raise InputError(f"{path}: hfsolve stores no schedule for this problem")
        hfsolve.write(timed(loaded, unpacked(loaded, found.own.schedule))[0], path)

    print_and_save(found, _in_words(loaded, found), as_json, (output, save))


def _in_words(instance: Instance, found: Known) -> str:
    problems = problems_on(instance)
    lines = [f"{found.set} {found.name}: {instance}", "", f"{_problem(found)}: {_values(found)}"]
    if own := found.own:
        grounds = SOURCES.get(own.rests_on, f"a {own.rests_on}")
        lines.append(
            f"hfsolve {own.version} has {own.value}, and a bound of {own.bound} by {grounds}."
        )
    asked = found.rule, found.objective
    if others := [p for p in problems if (p.rule, p.objective) != asked and p.has_values]:
        rows = [(_problem(other), _values(other)) for other in others]
        lines += ["", "Other problems on these times:", text.table(rows)]
    credits = {key: words for shown in (found, *others) for key, words in shown.credits.items()}
    return "\n".join([*lines, "", *(f"{key}: {words}" for key, words in credits.items())]).rstrip()


def _problem(stated: Known) -> str:
    return stated.objective + ("" if stated.rule in (None, "none") else f" with --{stated.rule}")


def _values(stated: Known) -> str:
    sides = [
        ("lower bound", stated.lower, stated.lower_source),
        ("best schedule", stated.upper, stated.upper_source),
    ]
    words = [f"{side} {show(x)} ({source})" for side, x, source in sides if x is not None]
    return ", ".join(words) or "no published value is listed"


def beside(words: str, stated: Known | None) -> str:
    """An answer in words, and then the published values if there are any."""
    if not (stated and stated.has_values):
        return words
    name = " ".join(filter(None, (stated.set, stated.name)))
    return f"{words}\nKnown for {name}, {_problem(stated)}: {_values(stated)}."


class WithKnown(NamedTuple):
    """A result as `--json` prints it."""

    result: Result
    stated: Known | None

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | ({"known": self.stated.to_dict()} if self.stated else {})
