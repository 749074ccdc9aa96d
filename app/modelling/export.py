"""`export`: a model as a file, to be solved elsewhere."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.modelling.building import built_cpsat, built_mip, problem_of
from hfsolve.models.solvers.export import cpsat_text, mip_text

_KINDS = {".lp": "lp", ".mps": "mps", ".txt": "cpsat", ".pbtxt": "cpsat", ".textproto": "cpsat"}


def export(
    instance: Instance,
    path: files.FilePath,
    objective: str | Sequence[str] | None = None,
    *,
    formulation: str | None = None,
) -> None:
    """Save the model that `solve` builds: the MIP as .lp or .mps, or CP-SAT's as .txt.

    CP-SAT's is without its cuts. The optimum is in the instance's own units.

    Args:
        instance: The shop and its jobs.
        path: Where to save it. The end of the name chooses the format.
        objective: One criterion, such as "makespan". The default is that of `solve`.
        formulation: "disjunctive", which is the default, "time-indexed" or "positional"; for a .txt
            file, "cpsat".
    """
    wanted = None if formulation is None else formulation == "cpsat"
    kind, problem = kind_of_file(path, cpsat=wanted), problem_of(instance, objective)
    built = (
        built_cpsat(problem)
        if kind == "cpsat"
        else built_mip(problem, formulation or "disjunctive")
    )
    write_model(built, path, kind)


def kind_of_file(path: files.FilePath, *, cpsat: bool | None) -> str:
    kind = _KINDS.get(Path(path).suffix.lower())
    if kind is None or cpsat not in (None, kind == "cpsat"):
        raise InputError(f"{path}: a MIP's file ends in .lp or .mps, and CP-SAT's in .txt")
    return kind


def write_model(built: Any, path: files.FilePath, kind: str) -> None:
    files.write_text(path, cpsat_text(built) if kind == "cpsat" else mip_text(built, kind))
