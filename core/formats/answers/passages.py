"""Text that could not be read as a schedule, but is arranged like one.

Whatever its words, a schedule goes through every job, or has a time for every operation.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from hfsolve.core.formats.answers.jobs import TIMESTAMP, Jobs
from hfsolve.core.formats.answers.printed import ELLIPSIS, NUMBER, Passage, shape_of

_FEWEST_JOBS = 3  # With fewer, any two numbers in a log would go through them all.
_FEWEST_TIMES = 8  # A closing line of statistics may have fewer numbers than this.
_MOST_FIELDS = 6  # of one operation: its job, stage, machine, start, duration and end
_NEAR = 12  # letters
_LEAD_IN = re.compile(r"([^\W\d]+)\W*$|(\S?)\s*$")


class _Mention(NamedTuple):
    line: int
    place: int
    word: str


def passages_in(lines: Mapping[int, str], jobs: Jobs, operations: int) -> list[Passage]:
    """`lines` has the text by its lines' numbers."""
    if jobs.count < _FEWEST_JOBS:
        return []
    lines = {number: re.sub(TIMESTAMP, "", line) for number, line in lines.items()}
    passages = list(_job_by_job(lines, jobs))
    taken = {line for passage in passages for line in range(passage.first, passage.last + 1)}
    rest = [number for number in lines if number not in taken]
    for _, group in groupby(rest, lambda number: shape_of(lines[number])):
        block = list(group)
        rows = [jobs.mention.findall(lines[number]) for number in block]
        words = [word for row in rows for word in row]
        counts = {len(words), len(words) - len(rows), len(words) - 1}  # A label may have a number.
        fits = counts & {operations * fields for fields in range(1, _MOST_FIELDS + 1)}
        one_each = any(_is_vector(lines[number], jobs.count) for number in block)
        if (fits and len(words) >= _FEWEST_TIMES) or one_each or jobs.are_among(words):
            passages.append(
                Passage(block[0], block[-1], dict.fromkeys(jobs.names, _numbers(words)))
            )
    passages = passages or list(_in_pieces(lines, jobs))
    return sorted(passages, key=lambda passage: passage.first)


def _is_vector(line: str, length: int) -> bool:
    """Whether just so many numbers are evenly parted, as are priorities or random keys."""
    gaps = [gap.strip() for gap in NUMBER.split(line)[1:-1]]
    return any(len(list(same)) == length - 1 for _, same in groupby(gaps))


def _in_pieces(lines: Mapping[int, str], jobs: Jobs) -> Iterator[Passage]:
    """Short lists that have all the jobs between them, or a list that a display has abridged."""
    pieces = {number: words for number, line in lines.items() if (words := jobs.listed_in(line))}
    if jobs.are_among(word for words in pieces.values() for word in words):
        yield Passage(min(pieces), max(pieces), {})
    text, numbers = "\n".join(lines.values()), list(lines)
    for gap in ELLIPSIS.finditer(text):
        near = jobs.mention.findall(text[max(gap.start() - _NEAR, 0) : gap.end() + _NEAR])
        if jobs.mostly(near):
            first, last = (numbers[text.count("\n", 0, at)] for at in gap.span())
            yield Passage(first, last, {})


def _job_by_job(lines: Mapping[int, str], jobs: Jobs) -> Iterator[Passage]:
    """The jobs stand at one place in lines of one shape, or each after the same word or sign."""
    columns: dict[object, list[_Mention]] = defaultdict(list)
    words: dict[int, list[str]] = {}
    for number, line in lines.items():
        shape, end, words[number] = shape_of(jobs.mention.sub("0", line)), 0, []
        for place, found in enumerate(jobs.mention.finditer(line)):
            lead_in = _LEAD_IN.search(line[max(end, found.start() - 40) : found.start()])
            assert lead_in
            before = "a name" if found[0][0].isalpha() else lead_in[1] or lead_in[2] or bool(place)
            for key in ((shape, place), before):
                columns[key].append(_Mention(number, place, found[0]))
            words[number].append(found[0])
            end = found.end()
    spans: set[tuple[int, int]] = set()
    for mentions in columns.values():
        span = mentions[0].line, mentions[-1].line
        if span not in spans and (named := jobs.all_named_by(m.word for m in mentions)):
            spans.add(span)
            yield Passage(*span, _beside_each(mentions, named, words), len(mentions) == jobs.count)


def _beside_each(
    mentions: Sequence[_Mention], named: Mapping[str, str], words: Mapping[int, Sequence[str]]
) -> dict[str, set[float]]:
    """A job has what leads its line, and what follows it there up to any next job."""
    numbers: dict[str, set[float]] = {}
    for line, group in groupby(mentions, lambda mention: mention.line):
        own = list(group)
        ends = [*(mention.place for mention in own[1:]), len(words[line])]
        for mention, end in zip(own, ends, strict=True):
            beside = [*words[line][: own[0].place], *words[line][mention.place + 1 : end]]
            numbers.setdefault(named[mention.word], set()).update(_numbers(beside))
    return numbers


def _numbers(words: Sequence[str]) -> set[float]:
    return {float(word) for word in words if NUMBER.fullmatch(word)}
