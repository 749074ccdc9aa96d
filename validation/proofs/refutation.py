"""Checking that a refutation holds against clauses that are built here, from the instance."""

from hfsolve.validation.proofs.formula import Formula


def fault_in(formula: Formula, refutation: bytes) -> str | None:
    """Why the steps, as little-endian 32-bit numbers, don't refute the formula. None if they do."""
    import numpy as np

    from hfsolve.validation.proofs import lrat_kernel as lrat

    numbers = np.frombuffer(refutation, "<i4", len(refutation) // 4).astype(np.int32, copy=False)
    clauses = np.frombuffer(formula.literals, np.int32)
    verdict, step, number = lrat.check_steps(clauses, formula.variables, numbers)
    if verdict == lrat.REFUTED:
        return None
    reasons = {
        lrat.CUT_SHORT: "the proof ends before it reaches the empty clause",
        lrat.NO_VARIABLE: f"the formula has no variable {abs(number)}",
        lrat.NO_CLAUSE: f"there is no earlier clause {number}",
        lrat.NOT_UNIT: f"clause {number} forces no literal",
        lrat.NO_CONFLICT: "its hints lead to no conflict",
        lrat.TOO_SLOW: "its hints would take too long to read",
    }
    return f"at step {step}, {reasons[verdict]}"
