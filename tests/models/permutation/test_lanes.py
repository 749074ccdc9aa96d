"""Each vector operation, as it is compiled, held against its meaning in NumPy."""

import numba
import numpy as np
import pytest

from hfsolve.models.permutation import lanes_kernel as lanes
from hfsolve.models.permutation.fit import LANES, MOST


def every_operation(rows, count, times, results):
    x, y = lanes.load(rows, 0), lanes.load(rows, 1)
    vectors = (
        x,
        lanes.spread(count),
        lanes.only_first(x, count),
        lanes.plus(x, y),
        lanes.minus(x, y),
        lanes.greater(x, y),
        lanes.lesser(x, y),
        lanes.scaled(x, times, 1000 * count, count // 2),
        lanes.of_previous(x),
        lanes.of_next(x),
        lanes.largest_so_far(x),
        lanes.largest_from_here(x),
    )
    for row, vector in enumerate(vectors):
        lanes.store(results, row, vector)
    lanes.store(rows, 0, lanes.spread(7))  # It must leave the next row alone.
    orders = lanes.at_most(x, y), lanes.at_most(lanes.lesser(x, y), y)
    return lanes.largest(x), orders, lanes.lowest_bit(times), lanes.count_bits(times)


compiled = numba.njit(every_operation)


@pytest.mark.parametrize("width", [1, 2, 5, 16, 17, LANES - 1, LANES])
def test_the_compiled_code_does_what_numpy_does(width):
    rng = np.random.default_rng(width)
    for count in range(LANES + 1):
        numbers = rng.integers(0, MOST + 1, (2, width))
        if count % 2:
            numbers = rng.choice([0, 1, MOST // 2, MOST // 2 + 1, MOST - 1, MOST], (2, width))
        times, outcomes = int(rng.integers(1, 2**15)), []
        for run in (every_operation, compiled):
            rows, results = lanes.empty_rows(2, width), lanes.empty_rows(12, LANES)
            rows[:] = numbers
            outcomes.append((run(rows, count, times, results), rows.tolist(), results.tolist()))
        assert outcomes[0] == outcomes[1]
