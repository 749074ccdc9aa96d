"""A model as a file that other solvers read: LP, MPS, or CP-SAT's text format."""

import json
import re
import tempfile
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfsolve.core.numbers import plain, show
from hfsolve.models.problem import Problem

if TYPE_CHECKING:
    from hfsolve.models.formulations.cpsat import CpSat
    from hfsolve.models.formulations.mip import Mip

_LONGEST_PART, _LONGEST_NAME = 24, 90  # CBC takes names of up to 100 characters.


class _Names:
    """Names such as one_machine(J3,steam), in the characters that every reader takes."""

    def __init__(self) -> None:
        self.parts: dict[object, str] = {}
        self.names: dict[int, str] = {}
        self.taken_parts: set[str] = set()
        self.taken_names: set[str] = set()

    def __call__(self, component: Any) -> str:
        if id(component) not in self.names:
            name, index = _legal(component.parent_component().local_name), component.index()
            if not name[0].isalpha():
                name = f"_{name}"
            if index is not None:
                parts = index if isinstance(index, tuple) else (index,)
                name += f"({','.join(map(self.part, parts))})"
            self.names[id(component)] = _unique(name[:_LONGEST_NAME], self.taken_names)
        return self.names[id(component)]

    def part(self, original: object) -> str:
        if isinstance(original, int) and original >= 0:
            return str(original)
        if original not in self.parts:
            self.parts[original] = _unique(_legal(str(original))[:_LONGEST_PART], self.taken_parts)
        return self.parts[original]

    def changed(self) -> Iterator[str]:
        for original, part in self.parts.items():
            if part != str(original).replace("-", "_"):
                yield f"{part} stands for {json.dumps(str(original)[:100])}."


def _legal(text: str) -> str:
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_.]+", "_", bare) or "_"


def _unique(name: str, taken: set[str]) -> str:
    if name in taken:
        name = next(free for n in count(2) if (free := f"{name}~{n}") not in taken)
    taken.add(name)
    return name


def mip_text(built: "Mip", kind: str) -> str:
    """`kind` is lp or mps. The objective is in the user's units."""
    names, model = _Names(), built.model
    options: dict[str, Any] = {"io_options": {"labeler": names}}
    if kind == "mps":  # GLPK knows no section for the sense, and not every reader the BV bound.
        options = {
            "io_options": {"labeler": names, "skip_objective_sense": True},
            "int_marker": True,
        }
    objective = model.objective.expr
    model.objective.expr = _unit(built.problem) * objective
    try:
        with tempfile.TemporaryDirectory() as folder:
            model.write(str(path := Path(folder, f"model.{kind}")), **options)
            text = path.read_text()
    finally:
        model.objective.expr = objective
    text = re.sub(r"(?<!\S)c_[elu]_(\S+)_(?=:?\s)", r"\1", text)  # Pyomo's marks of a row's sense
    if kind == "mps":
        return _comments("*", built.problem, [*names.changed()]) + text[text.index("NAME") :]
    return _comments("\\", built.problem, [*names.changed()]) + _a_line_for_each_row(text)


def _a_line_for_each_row(text: str) -> str:
    """Pyomo gives each term a line of its own."""
    rows, ending = text[text.index("objective") :].split("\nbounds\n")
    lines = ["min"]
    for row in rows.strip().split("\n\n"):
        row = re.sub(r"(?<!=) ([+-])(?:1 |(?=\d))", r" \1 ", " ".join(row.split()))
        lines += textwrap.wrap(
            row.replace(": + ", ": "), 200, subsequent_indent="    ", break_on_hyphens=False
        )
    return "\n".join([*lines, "bounds", ending])


def cpsat_text(built: "CpSat") -> str:
    built.add_names()
    model = built.model.clone()
    model.proto.objective.scaling_factor = _unit(built.problem)
    return _comments("#", built.problem, []) + str(model.proto)


def _unit(problem: Problem) -> float:
    return plain(problem.criteria[-1].unit(problem.shop))


def _comments(mark: str, problem: Problem, more: Sequence[str]) -> str:
    shop, criterion = problem.shop, problem.criteria[-1]
    lines = [f"From hfsolve: minimise {criterion.name}. Times are steps of {show(shop.time_step)}."]
    if not problem.extensible:
        lines += [
            "Schedules that are worse than a known one, or the same as another but for names, are",
            "left out. To add a rule, start from hfsolve.MipModel or hfsolve.CpSatModel instead.",
        ]
    return "".join(f"{mark} {line}\n" for line in (*lines, *more))
