"""The proof checker: LRAT, with the steps that need unit propagation and no others.

A step is a clause, a 0, its hints and a 0. A hint is the number of an earlier clause, and steps are
numbered on from the formula's last. Suppose that the step's clause is false. Each hint in turn must
then have just one literal that isn't false, which is therefore true, until a hint has none. So the
clause follows from the earlier ones. Once the empty clause follows, nothing satisfies the formula.

Compiled code checks no index, so every number from the proof is checked before it is used as one.
"""

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import kernel

REFUTED, CUT_SHORT, NO_VARIABLE, NO_CLAUSE, NOT_UNIT, NO_CONFLICT, TOO_SLOW = range(7)

# No solver's proof has us read so many literals for each of its numbers.
_MOST_READS = 500


@kernel
def check_steps(
    formula: NDArray[np.int32], variables: int, proof: NDArray[np.int32]
) -> tuple[int, int, int]:
    """The verdict, the step at which it was reached, and the number that is at fault."""
    begins = np.empty(len(formula) + len(proof) // 2 + 2, np.int64)  # by clause
    given, begins[1] = 0, 0
    for position in range(len(formula)):
        if formula[position] == 0:
            given += 1
            begins[given + 1] = position + 1
    false_in = np.zeros(2 * variables + 1, np.int32)  # By literal, the last step that made it so.
    step, reads = 1, 0
    begins[given + 1], in_hints, conflict = 0, False, False
    for position in range(len(proof)):
        number = proof[position]
        if not in_hints:
            if not -variables <= number <= variables:
                return NO_VARIABLE, step, number
            false_in[variables + number], in_hints = step, number == 0
        elif number == 0:
            if not conflict:
                return NO_CONFLICT, step, 0
            if proof[begins[given + step]] == 0:
                return REFUTED, step, 0
            step, in_hints, conflict = step + 1, False, False
            begins[given + step] = position + 1
        elif not 0 < number < given + step:
            return NO_CLAUSE, step, number
        elif not conflict:
            clauses, at, unit = formula if number <= given else proof, begins[number], 0
            while clauses[at] != 0:
                literal = clauses[at]
                if false_in[variables + literal] != step and literal != unit:
                    if unit:
                        return NOT_UNIT, step, number
                    unit = literal
                at += 1
            false_in[variables - unit], conflict = step, unit == 0
            reads += at - begins[number]
            if reads > _MOST_READS * len(proof):
                return TOO_SLOW, step, 0
    return CUT_SHORT, step, 0
