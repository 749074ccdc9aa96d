"""The forecast of the work that a proof still needs."""

import math

import pytest

from hfsolve.models.permutation.forecast import Pass, work_to_go

TENFOLD = [Pass(10, 100), Pass(90, 104), Pass(100, 105)]  # for each 5 on the bound


def test_work_goes_on_growing_as_it_has():
    assert work_to_go(TENFOLD, done=400, upper=115) == pytest.approx(10_000 - 400)
    assert work_to_go(TENFOLD, done=400, upper=115, kept=0.5) == pytest.approx(1000 - 400)


def test_a_pass_that_has_overrun_is_not_taken_to_be_over():
    assert work_to_go(TENFOLD, done=40_000, upper=115) == 10_000


@pytest.mark.parametrize("passes", [[], TENFOLD[:1], TENFOLD[1:], [Pass(1, 100), Pass(99, 100)]])
def test_it_is_unknown_until_two_passes_differ(passes):
    assert work_to_go(passes, done=0, upper=115) == math.inf
