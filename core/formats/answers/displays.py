"""Undoing what a language adds when it displays an array. Every line keeps its number."""

import re
from collections.abc import Sequence

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_NUMPY_NUMBER = re.compile(r"\b(?:np|numpy)\.\w+\(([^()\n]*)\)")
_WITH_EXPONENT = re.compile(r"\b\d\.\d+e\+0\d\b")
_WRAPPED_LIST = re.compile(r"\[[0-9\s,.]*\]")
_R_PLACE = re.compile(r"\s*\[(\d+)(,?)\]\s+(?=\S)")
_R_LIST_ENTRY = re.compile(r"^\s*\[\[(\d+)\]\]\s*$")
# Over each block of a wide matrix: "Columns 5 through 6" in MATLAB and Octave, "[,5] [,6]" in R.
_BLOCK = re.compile(r"\s*(?:Columns? (\d+)(?: \w+ \d+)?:?|\[,(\d+)\](?:\s+\[,\d+\])*)\s*")
_ROW = re.compile(r"[\s\d.]+")


class Display:
    """`lines` has each wrapped list whole, on its first line. `last` says where that list ended."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.ends: dict[int, int] = {}
        text = _NUMPY_NUMBER.sub(r"\1", _COLOUR.sub("", "\n".join(lines)))
        self.lines = _WITH_EXPONENT.sub(lambda found: f"{float(found[0]):.15g}", text).split("\n")
        self._join_brackets()
        self._join_vectors()
        self._join_blocks()

    def last(self, number: int) -> int:
        return self.ends.get(number, number)

    def _append(self, source: int, target: int) -> None:
        self.lines[target] += f" {self.lines[source]}"
        self.lines[source], self.ends[target + 1] = "", source + 1

    def _join_brackets(self) -> None:
        text, at, seen = "\n".join(self.lines), 0, 0
        for found in _WRAPPED_LIST.finditer(text):
            at, seen = at + text.count("\n", seen, found.start()), found.start()
            target = at
            while target and not self.lines[target]:  # An earlier list has drawn this line up.
                target -= 1
            for source in range(at + 1, at + 1 + found[0].count("\n")):
                self._append(source, target)

    def _join_vectors(self) -> None:
        """R begins each line of a vector with the place of its first entry."""
        start = None
        for at, line in enumerate(self.lines):
            if not (place := _R_PLACE.match(line)):
                self.lines[at], start = _R_LIST_ENTRY.sub(r"entry \1:", line), None
                continue
            self.lines[at] = line[place.end() :]
            if start is not None and int(place[1]) == len(self.lines[start].split()) + 1:
                self._append(at, start)
            else:
                start = None if place[2] else at

    def _join_blocks(self) -> None:
        first_block: list[int] = []
        for at, line in enumerate(self.lines):
            if not (caption := _BLOCK.fullmatch(line)):
                continue
            self.lines[at], rows = "", []
            for row in range(at + 1, len(self.lines)):
                if _ROW.fullmatch(self.lines[row]) and self.lines[row].strip():
                    rows.append(row)
                elif rows or self.lines[row].strip():
                    break
            if (caption[1] or caption[2]) == "1":
                first_block = rows
            elif len(rows) == len(first_block):
                for source, target in zip(rows, first_block, strict=True):
                    self._append(source, target)
