"""Running CaDiCaL on a formula, for an assignment or a refutation."""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterable
from typing import IO, NamedTuple

from hfsolve.core.errors import SolverError, TooLargeError

_CONFLICTS = 5_000  # between two looks at the clock
_MOST_LOG_BYTES = 4 * 10**9


class Satisfied(NamedTuple):
    true: frozenset[int]  # literals


class Refuted(NamedTuple):
    steps: bytes  # as the proof checker reads them; empty unless a proof was asked for


def decide(
    literals: Iterable[int], stop: Callable[[], bool], *, seed: int, proof: bool
) -> Satisfied | Refuted | None:
    """Each clause ends in 0, and only the last may be a unit. None if told to `stop` first."""
    import pysolvers
    from pysat.solvers import Cadical300

    with tempfile.TemporaryFile() as log, Cadical300() as solver:
        solver.configure({"seed": seed, "lrat": int(proof)})
        # Only python-sat's low-level calls write LRAT, which is why its version is pinned.
        stream = pysolvers.cadical300_tracepr(solver.cadical, log) if proof else None
        clause, clauses = [], 0
        for literal in literals:
            if literal:
                clause.append(literal)
            else:
                solver.add_clause(clause)
                clause, clauses = [], clauses + 1
        satisfiable = None
        while satisfiable is None:
            if stop():
                return None
            if os.fstat(log.fileno()).st_size > _MOST_LOG_BYTES:
                raise TooLargeError(f"the solver's log grew past {_MOST_LOG_BYTES // 10**9} GB")
            solver.conf_budget(_CONFLICTS)
            satisfiable = solver.solve_limited()
        if satisfiable:
            return Satisfied(frozenset(solver.get_model()))
        if not proof:
            return Refuted(b"")
        pysolvers.flushpr(stream)
        return Refuted(_needed_steps(log, clauses))


def _needed_steps(log: IO[bytes], clauses: int) -> bytes:
    import numpy as np

    from hfsolve.models.solvers.sat_kernel import trimmed

    steps = trimmed(
        np.frombuffer(mmap.mmap(log.fileno(), 0, access=mmap.ACCESS_READ), "u1"), clauses
    )
    if not len(steps):
        raise SolverError("CaDiCaL's log holds no refutation; the temporary folder may be full")
    return steps.astype("<i4", copy=False).tobytes()
