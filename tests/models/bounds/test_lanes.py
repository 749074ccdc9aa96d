"""The vector instructions against NumPy and against a plain loop."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from hfsolve.models.bounds.lanes_kernel import (
    LANES,
    as_real,
    at_most,
    choose,
    copies,
    copies_of_first,
    copies_of_last,
    greater,
    lane,
    least_onward,
    lesser,
    load,
    lowest_bit,
    running_sum,
    store,
    whole_part,
)


def every_operation(whole, real, out, column):
    a, b, x = load(whole, 0, column), load(whole, 1, column), load(real, 0, column)
    bits = at_most(a, b)
    store(out, 0, 0, a + b - 3 * lesser(a, b) * greater(a, 7))
    store(out, 1, 0, choose(bits, a, 5) + copies(bits))
    store(out, 2, 0, least_onward(a) + copies_of_first(b))
    store(out, 3, 0, running_sum(a) - copies_of_last(b))
    store(out, 4, 0, whole_part(lesser(greater(0.5 * x + as_real(a), 0.0), 300)))
    store(out, 5, 0, whole_part(running_sum(x) - copies(0.25)))
    store(out, 6, 0, lane(a, 3) + lowest_bit(at_most(x, 0.0) | 1 << LANES))


def test_each_compiled_operation_means_what_its_body_says():
    compiled, rng = numba.njit(every_operation), np.random.default_rng(0)
    for column in range(40):
        whole = rng.integers(-999, 999, (2, 60)).astype(np.int32)
        real = (rng.integers(-99, 999, (1, 60)) / 4).astype(np.float32)  # Quarters add exactly.
        got, wanted = np.zeros((2, 7, LANES), np.int32)
        compiled(whole, real, got, column)
        every_operation(whole, real, wanted, column)
        assert got.tolist() == wanted.tolist()


def test_the_loop_over_routes_agrees_with_the_plain_one():
    @numba.njit
    def in_lanes(paid, onward, out, duration):
        later = copies(2**30)
        for time in range(out.shape[1] - LANES, -1, -LANES):
            cost = load(paid, 0, time + duration) - load(paid, 0, time)
            best = least_onward(cost + load(onward, 0, time + duration))
            store(out, 0, time, lesser(best, later))
            later = lesser(later, copies_of_first(best))

    rng = np.random.default_rng(0)
    for duration in range(1, 30):
        paid = rng.integers(0, 2**20, 128).cumsum().tolist()
        onward = sorted(rng.integers(0, 2**29, 128).tolist())
        out = np.zeros((1, 96), np.int32)
        in_lanes(np.array([paid], np.int32), np.array([onward], np.int32), out, duration)
        costs = [paid[t + duration] - paid[t] + onward[t + duration] for t in range(96)]
        assert out[0].tolist() == [min(costs[t:]) for t in range(96)]


@pytest.mark.slow
def test_it_compiles_for_a_processor_with_no_wide_vectors():
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", "pytest", __file__, "-q", "-m", "not slow"]
    run = subprocess.run(command, env=generic, capture_output=True, text=True, check=False)
    assert "2 passed" in run.stdout, run.stdout
