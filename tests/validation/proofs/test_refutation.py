"""The proof checker, on proofs written by hand and on a solver's proofs that are then damaged."""

import itertools
import random
import struct

import pytest

from hfsolve.models.solvers.sat import Refuted, decide
from hfsolve.validation.proofs.formula import Formula
from hfsolve.validation.proofs.refutation import fault_in


def formula_of(clauses):
    formula = Formula()
    formula.variables = max(abs(literal) for clause in clauses for literal in clause)
    for clause in clauses:
        formula.add(*clause)
    formula.close()
    return formula


def packed(numbers):
    return struct.pack(f"<{len(numbers)}i", *numbers)


# Clauses 1 to 4 forbid each value of two variables. Clause 5 is the formula's own last.
SQUARE = [(2, 3), (2, -3), (-2, 3), (-2, -3)]
RIGHT = [2, 0, 1, 2, 0, 0, 6, 3, 4, 0]


def test_a_right_proof_passes():
    assert fault_in(formula_of(SQUARE), packed(RIGHT)) is None


@pytest.mark.parametrize(
    ("numbers", "fault"),
    [
        ([], "at step 1, the proof ends before it reaches the empty clause"),
        (RIGHT[:5], "at step 2, the proof ends before it reaches the empty clause"),
        (RIGHT[:-1], "at step 2, the proof ends before it reaches the empty clause"),
        ([0, 0], "at step 1, its hints lead to no conflict"),
        ([2, 0, 1, 0], "at step 1, its hints lead to no conflict"),
        ([2, 0, 3, 4, 0], "at step 1, clause 3 forces no literal"),
        ([0, 1, 2, 3, 4, 0], "at step 1, clause 1 forces no literal"),
        ([0, 6, 0], "at step 1, there is no earlier clause 6"),
        ([2, 0, -1, 0], "at step 1, there is no earlier clause -1"),
        ([*RIGHT[:6], 7, 0], "at step 2, there is no earlier clause 7"),
        ([4, 0, 1, 0], "at step 1, the formula has no variable 4"),
        ([-(2**31), 0, 1, 0], "at step 1, the formula has no variable 2147483648"),
    ],
)
def test_a_wrong_proof_fails_with_its_step_and_reason(numbers, fault):
    assert fault_in(formula_of(SQUARE), packed(numbers)) == fault


def test_a_proof_that_is_built_to_be_slow_is_refused():
    long_step = [2] * 5000 + [0, 1, 2, 0]
    assert "too long to read" in fault_in(formula_of(SQUARE), packed([*long_step, 0, *[6] * 5000]))


def satisfiable(clauses, variables):
    signs = itertools.product(*([v, -v] for v in variables))
    return any(all(not true.isdisjoint(clause) for clause in clauses) for true in map(set, signs))


@pytest.mark.parametrize("seed", range(5))
def test_no_proof_passes_for_a_formula_that_can_be_satisfied(seed):
    """Literals are flipped in a refuted formula, and a truth table says whether it still is."""
    rng, variables = random.Random(seed), range(2, 8)
    clauses = []
    while satisfiable(clauses, variables):
        clauses.append([v * rng.choice([1, -1]) for v in rng.sample(variables, 3)])
    answer = decide(formula_of(clauses).literals, lambda: False, seed=0, proof=True)
    assert isinstance(answer, Refuted)
    assert fault_in(formula_of(clauses), answer.steps) is None
    spoiled = 0
    for clause, place in itertools.product(clauses, range(3)):
        clause[place] *= -1
        if satisfiable(clauses, variables):
            spoiled += 1
            assert fault_in(formula_of(clauses), answer.steps)
        clause[place] *= -1
    assert spoiled
