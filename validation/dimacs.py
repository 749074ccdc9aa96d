"""A proof's formulas as DIMACS and its refutations as LRAT text, for anyone else's checker."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values
from hfsolve.validation.checker import check
from hfsolve.validation.optimality import OptimalityProof
from hfsolve.validation.proofs.encoder import Encoding
from hfsolve.validation.proofs.nogoods import is_by_nogoods


def write_dimacs(instance: Instance, proof: OptimalityProof, folder: Path) -> list[Path]:
    """A .cnf and an .lrat file for each refutation of a proof that `verify` has passed.

    Raises UnsupportedError, and writes nothing, if one of them has no such form.
    """
    import numpy as np

    for criterion, steps in proof.refutations.items():
        if is_by_nogoods(steps):
            raise UnsupportedError(
                f"the refutation for {criterion} has no DIMACS form, as it reasons on start times "
                "and not on clauses"
            )
    criteria, written = proof.result.objective.split(","), []
    for level, criterion in enumerate(criteria, 1):
        if criterion not in proof.refutations:
            continue
        by_name = check(instance, proof.result).values
        values = exact_values([by_name[name] for name in criteria[:level]])
        formula = Encoding(instance, criteria[:level], values).formula
        clauses = " ".join(map(str, formula.literals)).replace(" 0 ", " 0\n")
        steps = proof.refutations[criterion]
        text = io.BytesIO()
        numbers = np.frombuffer(steps, "<i4", len(steps) // 4)
        text.writelines(_lines(numbers.astype(np.int32, copy=False).data, formula.clauses + 1))
        written += [folder / f"{criterion}.cnf", folder / f"{criterion}.lrat"]
        files.write_text(written[-2], f"p cnf {formula.variables} {formula.clauses}\n{clauses}\n")
        files.write_bytes(written[-1], text.getvalue())
    return written


def _lines(numbers: Sequence[int], step: int) -> Iterator[bytes]:
    """Each step's second 0 ends its line."""
    line, zeros = [step], 0
    for number in numbers:
        line.append(number)
        if number == 0 and (zeros := zeros + 1) == 2:
            yield f"{' '.join(map(str, line))}\n".encode()
            step += 1
            line, zeros = [step], 0
