"""Plain text for a terminal. Nothing here is markup, so users' names stay text."""

from collections.abc import Sequence

_MOST_LISTED = 10


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def printable(text: str) -> str:
    """With a line break or a terminal's escape code spelt out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def abridged(entries: Sequence[str], most: int = _MOST_LISTED, kind: str = "") -> list[str]:
    """The first entries, and then one that counts the rest.

    >>> abridged(["a", "b", "c"], 1, "jobs")
    ['a', 'and 2 more jobs']
    """
    more = len(entries) - most
    return [*entries[:most], *[f"and {more:,} more {kind}".rstrip()] * (more > 0)]


def first_few(lines: Sequence[str], where_the_rest_is: str) -> list[str]:
    """Likewise for lines, whose last is a sentence."""
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], *[f"And {more} more{where_the_rest_is}."] * (more > 0)]
