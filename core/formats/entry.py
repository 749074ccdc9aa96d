"""An instance with what its file says about it, and picking one from a file of several."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.instance import Instance


class Entry(NamedTuple):
    """`label` picks the instance from its file, and is None if the file has only this one, unnamed.

    `lower` and `upper` are the bounds that the file states, unchecked. Only Taillard's files have
    them, and there they are on the makespan under the permutation rule.
    """

    instance: Instance
    label: str | None = None
    lower: float | None = None
    upper: float | None = None


class Listed(NamedTuple):
    """An instance of a file, which is built only if it is wanted."""

    label: str | None
    build: Callable[[], Entry]


def picked(listed: Sequence[Listed], pick: int | str) -> Listed:
    """By its name in any case, or else by its place, from 1."""
    by_label = {own.label.casefold(): own for own in listed if own.label}
    by_place = {str(place): own for place, own in enumerate(listed, start=1)}
    if found := by_label.get(str(pick).casefold()) or by_place.get(str(pick).lstrip("0")):
        return found
    if names := _names(listed):
        raise InputError(f"{unknown('instance', str(pick), names)}. {choices(listed)}")
    raise InputError(f"there is no instance {pick!r}. {choices(listed)}")


def _names(listed: Sequence[Listed]) -> list[str]:
    return [own.label for own in listed if own.label and not own.label.isdigit()]


def choices(listed: Sequence[Listed]) -> str:
    if len(listed) == 1:
        return "The file holds only one"
    by_name = f", or a name such as {names[0]}" if (names := _names(listed)) else ""
    return f"Give --instance with a number from 1 to {len(listed)}{by_name}"
