"""A solver's crash costs the user no answer."""

import crashing
import pytest
from known import INPUTS, johnson

import hfsolve
from hfsolve.models.solvers import worker
from hfsolve.solving import exact


def solved_by(engine, monkeypatch):
    monkeypatch.setattr(exact, "findings", lambda _, *rest: worker.findings(engine, *rest))
    return hfsolve.solve(johnson(), "total-completion", "cpsat", workers=1)


def test_the_shop_on_which_cpsat_crashes_has_two_late_jobs():
    instance = hfsolve.read(INPUTS / "faults/cpsat-crash.json")
    result = hfsolve.solve(instance, "late-jobs", "cpsat", workers=1)
    assert (result.status, result.value) == ("optimal", 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "cause"),
    [
        (crashing.raises_unless_cautious, "IndexError"),
        (crashing.dies_unless_cautious, "status 134"),
    ],
)
def test_a_solver_that_crashes_is_run_again_and_the_result_says_so(engine, cause, monkeypatch):
    result = solved_by(engine, monkeypatch)
    assert (result.status, result.value) == ("optimal", 32)  # y, x, z end at 6, 8 and 18.
    assert cause in result.notes[0]
    assert "safer settings" in result.notes[0]


def test_a_solver_that_always_crashes_leaves_a_checked_schedule_and_no_proof(
    monkeypatch, weak_bounds
):
    result = solved_by(crashing.always_dies, monkeypatch)
    assert (result.status, result.bound_source) == ("feasible", "witness")
    assert hfsolve.check(johnson(), result).ok
    assert "crashed again" in result.notes[-1]
