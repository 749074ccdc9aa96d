"""How a command that has computed for long ends: it prints its answer, and then saves it."""

import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import typer

from hfsolve.cli.terminal import BAD_INPUT
from hfsolve.core.errors import HfsolveError, InputError
from hfsolve.core.formats.writing import Document

Save = tuple[Path | None, Callable[[Path], object]]  # Nothing is saved where the path is None.


def print_and_save(answer: Document, words: str, as_json: bool, *saves: Save) -> None:
    """Neither a closed pipe nor a full disk costs the other outputs. A failed write exits with 2.

    The words may leave things to a file, so after a failed write the JSON is printed as well.
    """
    try:
        print(json.dumps(answer.to_dict()) if as_json else words, flush=True)
    finally:
        saved, failures = _save_each(saves)
        for failure in failures:
            print(f"error: {failure}", file=sys.stderr)
    if saved and not as_json:
        print(f"Saved to {', '.join(map(str, saved))}.")
    if failures and not as_json:
        print("As it could not be saved, here is the whole answer in JSON:")
        print(json.dumps(answer.to_dict()))
    if failures:
        raise typer.Exit(BAD_INPUT)


def _save_each(saves: Iterable[Save]) -> tuple[list[Path], list[HfsolveError]]:
    saved, failures = [], list[HfsolveError]()
    for path, write in saves:
        if path is None:
            continue
        try:
            write(path)
        except HfsolveError as error:
            failures.append(error)
        except OSError as error:  # A library may write files of its own on the way.
            failures.append(InputError(f"{path}: {(error.strerror or str(error)).lower()}"))
        else:
            saved.append(path)
    return saved, failures
