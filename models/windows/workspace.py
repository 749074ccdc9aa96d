"""The room that the kernels work in, as they allocate nothing."""

import numpy as np

from hfsolve.models.bounds.lanes_kernel import LANES
from hfsolve.models.windows import node_kernel as kinds
from hfsolve.models.windows.arrays import Arrays
from hfsolve.models.windows.bounding_kernel import TALLY, Workspace
from hfsolve.models.windows.cheapest_kernel import BUDGET, STEP, Tables
from hfsolve.models.windows.choice_kernel import PseudoCosts
from hfsolve.models.windows.node_kernel import NONE, Array
from hfsolve.models.windows.price_kernel import Ascent
from hfsolve.models.windows.propagation_kernel import Timetable

_ROUTES_KEPT = 60  # A node's choices are judged by the routes at its last so many prices.


def new_pseudo_costs(arrays: Arrays) -> PseudoCosts:
    return PseudoCosts(*np.zeros((3, arrays.choices + 2, 2)))


def new_workspace(arrays: Arrays, width: int) -> Workspace:
    """For nodes whose rows of times are so long."""
    layout = arrays.layout
    rows, options, tasks = len(layout.rows), len(layout.options), len(layout.tasks)

    def by_time(count: int, kind: type = np.int32) -> Array:
        return _aligned(count, width, kind)

    onward = by_time(arrays.ways.outlets)
    in_prices = np.minimum(layout.costs[:, :width], BUDGET * layout.over // layout.times)
    onward[arrays.ways.exits] = in_prices * layout.times // layout.over
    return Workspace(
        Timetable(
            np.zeros(tasks, kinds.SPAN),
            np.zeros((options, 2), np.int64),
            by_time(2 * rows),
            by_time(rows + 1),
            by_time(2 * rows, np.int64),
            np.zeros(2 * rows, np.int64),
        ),
        Tables(
            by_time(rows + 1),
            by_time(options),
            onward,
            by_time(arrays.ways.outlets),
            _aligned(1, 3 * width, np.int32),
            np.zeros((tasks, width // LANES), np.uint16),
            np.zeros((options, width // LANES), np.uint16),
            np.zeros(len(layout.jobs), np.int64),
            by_time(rows),
        ),
        Ascent(
            by_time(rows, np.float32),
            by_time(rows, np.float32),
            by_time(rows),
            _aligned(1, 3 * width, np.int32),
        ),
        np.zeros((_ROUTES_KEPT, tasks), STEP),
        np.zeros(arrays.choices),
        np.zeros(tasks, STEP),
        np.array([(0, 0, 0, 0, 0, NONE)], TALLY),
    )


def _aligned(rows: int, width: int, kind: type) -> Array:
    """Zeros, placed so that a word's sixteen entries share a line of the processor's cache."""
    room: Array = np.zeros(rows * width + LANES, kind)
    skip = -room.ctypes.data // room.itemsize % LANES
    return room[skip : skip + rows * width].reshape(rows, width)
