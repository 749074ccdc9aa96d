"""A Gantt chart that is drawn in letters. It is not read, but it shows that there is a schedule."""

import re
from collections.abc import Iterator, Mapping
from itertools import groupby

from hfsolve.core.formats.answers.jobs import Jobs
from hfsolve.core.formats.answers.printed import Passage

_BAR = re.compile(r"(\S)\1+")
_LABEL = re.compile(r"^[^|:│]*[|:│]|^\s*\S+\s")


def charts_in(lines: Mapping[int, str], jobs: Jobs, stages: int) -> Iterator[Passage]:
    """A row at least for each stage, with bars: runs of one letter, whose lengths differ."""
    rows = [number for number, line in lines.items() if re.search(r"\w", line)]
    for is_drawn, group in groupby(rows, lambda number: _is_drawn(lines[number])):
        if is_drawn and len(block := list(group)) >= stages:
            order = _order_in(_LABEL.sub("", lines[block[0]]), jobs)
            yield Passage(block[0], block[-1], {job: set() for job in order}, bool(order))


def _is_drawn(line: str) -> bool:
    """A banner has two like bars, and in a number or a word they are a small part of the line."""
    bars = [bar[0] for bar in _BAR.finditer(line)]
    return len(set(bars)) > 1 and 2 * len("".join(bars)) > len("".join(line.split()))


def _order_in(row: str, jobs: Jobs) -> list[str]:
    """Its bars may hold the jobs' names, or be drawn in their digits or in A, B, C and so on."""
    signs = re.findall(r"[0-9A-Za-z]", row)
    places = [sign if sign.isdigit() else str(ord(sign.upper()) - ord("A")) for sign in signs]
    for words in (jobs.mention.findall(row), signs, places):
        if named := jobs.all_named_by(words):
            return list(dict.fromkeys(named[word] for word in words))
    return []
