"""A text file as lines of words, and the header that most layouts share."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.limits import MAX_MACHINES, MAX_OPERATIONS
from hfsolve.core.schema import describe

_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{0,20})?")


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def is_numeric(self) -> bool:
        return all(map(_NUMBER.fullmatch, self.words))

    def is_caption(self) -> bool:
        """Whether it starts with a word, where data would start with a number."""
        return not re.match(r"[-+.]?\d", self.words[0])

    def values(self, *, signed: bool = False) -> list[float]:
        for word in self.words:
            if not _NUMBER.fullmatch(word.removeprefix("-") if signed else word):
                wanted = "a number" if signed else "a number that is not negative"
                raise self.error(f"expected {wanted}, found {describe(word)}")
        return [float(word) if "." in word else int(word) for word in self.words]

    def counts(self, what: str, least: int = 1) -> list[int]:
        values = self.values()
        if any(value < least or value != int(value) for value in values):
            raise self.error(f"{what} must be whole numbers from {least} up")
        return [int(value) for value in values]

    def only(self, places: slice) -> "Line":
        return Line(self.number, self.words[places])


Lines = Sequence[Line]


def lines_of(text: str) -> list[Line]:
    """Without blank lines, comments, and the mark that ends a DOS file."""
    rows = text.rstrip().removesuffix("\x1a").splitlines()
    if len(rows) > 10 * MAX_OPERATIONS:
        raise InputError(f"{len(rows):,} lines are too many for {MAX_OPERATIONS:,} operations")
    return [
        Line(number, words)
        for number, row in enumerate(rows, start=1)
        if (words := row.partition("#")[0].split())
    ]


def first_data(lines: Lines) -> int | None:
    """The place of the first line that is no title or caption."""
    return next((place for place, line in enumerate(lines) if not line.is_caption()), None)


def widths_of(lines: Lines) -> list[int]:
    return [len(line.words) for line in lines]


class Headed(NamedTuple):
    """The two numbers at the head of an instance, and the lines after them."""

    jobs: int
    stages: int
    body: Lines

    def check_widths(self, widths: Sequence[int], layout: str) -> None:
        """`widths` is how many numbers each line of the body must hold."""
        shape = f"{self.jobs} jobs and {self.stages} stages in the layout {layout}"
        for line, width in zip(self.body, widths, strict=False):
            if len(line.words) != width:
                raise line.error(f"{shape} need {width} numbers here, not {len(line.words)}")
        if len(self.body) > len(widths):
            raise self.body[len(widths)].error(f"{shape} end before this line")
        if len(self.body) < len(widths):
            raise InputError(
                f"the file seems to be truncated: {shape} need {len(widths)} lines after the "
                f"header, and it has {len(self.body)}"
            )


def split_header(lines: Lines) -> Headed:
    """The numbers of jobs and of stages stand on one line or two, perhaps under a title."""
    start = first_data(lines) or 0
    end = start + (2 if lines and len(lines[start].words) == 1 else 1)
    first = lines[start].number if lines else 1
    header = Line(first, [word for line in lines[start:end] for word in line.words])
    if len(header.words) != 2 or not header.is_numeric():
        raise header.error(
            "expected JSON, a table's header, or the number of jobs and the number of stages, but "
            f"found {describe(' '.join(header.words))}"
        )
    return Headed(*size_in(header), lines[end:])


def size_in(header: Line) -> tuple[int, int]:
    """Its first two numbers."""
    jobs, stages = header.only(slice(2)).counts("the numbers of jobs and stages")
    if jobs * stages > MAX_OPERATIONS:
        raise header.error(
            f"{jobs:,} jobs on {stages:,} stages are more than the limit of {MAX_OPERATIONS:,} "
            "operations"
        )
    return jobs, stages


def check_machines(count: int) -> None:
    if count > MAX_MACHINES:
        raise InputError(f"{count:,} machines are more than the limit of {MAX_MACHINES:,}")
