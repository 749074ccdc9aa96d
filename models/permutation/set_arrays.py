"""The arrays of the program over sets. The large ones take no memory until they are written."""

import numpy as np

from hfsolve.core.flow_lines.arrays import line_of
from hfsolve.core.flow_lines.line_kernel import Integers
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Shop
from hfsolve.models.permutation.fit import LANES, MOST
from hfsolve.models.permutation.lanes_kernel import Rows, empty_rows
from hfsolve.models.permutation.layers_kernel import Layer, Sweep
from hfsolve.models.permutation.tails_kernel import Jobs, Tails

_MOST_RIVALS = 4096  # A label is held against no more, which keeps a crowded set from taking ages.


def jobs_of(shop: Shop, criterion: Criterion, cutoff: int) -> Jobs:
    """Its unit is the finest in which every cost below the cutoff fits a lane, with 1 to spare."""
    line = line_of(shop, criterion)
    duration, (release, delivery) = line.duration[0], line.release
    return Jobs(
        duration=_rows(duration),
        done=_rows(duration.cumsum(axis=1)),
        remaining=_rows(duration[:, ::-1].cumsum(axis=1)[:, ::-1]),
        release=release,
        weight=np.array([criterion.weight(job) * criterion.summed for job in shop.jobs], np.int64),
        delivery=delivery,
        storage=line.storage,
        summed=criterion.summed,
        shift=(max(cutoff - 1, 0) // MOST).bit_length(),
    )


def empty_tails(jobs: int, machines: int) -> Tails:
    return Tails(empty_rows(jobs * 2 ** (jobs - 1), machines), np.zeros(2**jobs + 1, np.int32))


def empty_sweep(jobs: int) -> Sweep:
    """The empty set has the one label of the first layer."""
    spans = np.zeros((2**jobs, 2), np.int32)
    spans[0] = 0, 1
    return Sweep(spans, empty_rows(_MOST_RIVALS, LANES), np.zeros(3, np.int64))


def empty_layer(width: int, machines: int) -> Layer:
    return Layer(
        front=empty_rows(width, machines),
        cost=np.empty(width, np.int32),
        bound=np.empty(width, np.uint16),
        followers=np.empty(width, np.int32),
        parent=np.empty(width, np.int32),
        job=np.empty(width, np.uint8),
    )


def first_layer(jobs: int, machines: int) -> Layer:
    """Its one label has no jobs, and any may follow."""
    layer = empty_layer(1, machines)
    layer.front[0], layer.cost[0], layer.followers[0] = 0, 0, 2**jobs - 1
    return layer


def _rows(numbers: Integers) -> Rows:
    rows = empty_rows(*numbers.shape)
    rows[:] = numbers
    return rows
