"""The heuristics that can be audited. Whatever one does, an attempt ends in an `Attempt`."""

import os
import re
import shlex
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from hfsolve.core.errors import InputError
from hfsolve.core.formats.reading import read_schedule
from hfsolve.core.formats.tables.sheets import SUFFIXES
from hfsolve.core.instance import Instance
from hfsolve.heuristics import PRESETS
from hfsolve.solving.methods import METHODS
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.functions import Function, pickled
from hfsolve.validation.gaps.audit.programs import Program

Heuristic = Callable[[Instance], Any] | str | os.PathLike[str] | Sequence[str]

_FUNCTION_NAME = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_][\w.]*")
_MOST_KEPT = 4


class Subject(Protocol):
    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt: ...

    def close(self) -> None: ...


class Recipe(NamedTuple):
    """A heuristic in a form that can be sent to a worker."""

    name: str
    kind: Literal["function", "program", "folder"]
    source: Any  # a function's name or pickle, a command's words, or a folder
    timeout: float


def is_function_name(text: object) -> bool:
    return isinstance(text, str) and bool(_FUNCTION_NAME.fullmatch(text))


def recipe_for(heuristic: Heuristic, timeout: float) -> Recipe:
    """A built-in name, then a folder, then module:function, and otherwise a command."""
    if callable(heuristic):
        name = getattr(heuristic, "__name__", repr(heuristic)[:60])
        return Recipe(name, "function", pickled(heuristic), timeout)
    if not isinstance(heuristic, str | os.PathLike):
        words = tuple(map(os.fspath, heuristic))
        return Recipe(shlex.join(words), "program", words, timeout)
    name = os.fspath(heuristic)
    if isinstance(heuristic, str) and name in (*METHODS, *PRESETS):
        return Recipe(name, "function", name, timeout)
    if os.path.isdir(name):
        return Recipe(name, "folder", Path(name), timeout)
    if is_function_name(name):
        return Recipe(name, "function", name, timeout)
    try:
        return Recipe(
            name, "program", (name,) if os.path.isfile(name) else (*shlex.split(name),), timeout
        )
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def subject_for(recipe: Recipe) -> Subject:
    """Raises InputError if the heuristic can't be found or loaded."""
    if recipe.kind == "folder":
        return _Saved(recipe.source)
    if recipe.kind == "program":
        return Program(recipe.source, recipe.timeout)
    return Function(recipe.name, recipe.source, recipe.timeout)


_kept = threading.local()


def kept_subject(recipe: Recipe, run: str) -> Subject:
    """A worker loads a heuristic once for each `run`, and keeps only a few loaded."""
    subjects: dict[object, Subject] = vars(_kept).setdefault("subjects", {})
    if (key := (recipe[1:], run)) not in subjects:
        if len(subjects) >= _MOST_KEPT:
            subjects.pop(next(iter(subjects))).close()
        subjects[key] = subject_for(recipe)
    return subjects[key]


class _Saved:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def attempt(self, label: str, instance: Instance, objective: str) -> Attempt:
        paths = [
            self.folder / f"{name}{suffix}"
            for name in (label, Path(label).stem)
            for suffix in (".json", *SUFFIXES)
        ]
        if (path := next((path for path in paths if path.exists()), None)) is None:
            return Attempt(
                None, 0, "missing", f"{self.folder} has no {Path(label).stem}.json or table"
            )
        try:
            return Attempt(read_schedule(path, instance=instance))
        except InputError as error:
            return Attempt(None, 0, "unreadable", str(error))

    def close(self) -> None:
        pass
