"""Laying an encoded shop out in the record that the kernels work on."""

import mmap
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hfsolve.models.learning import sizes
from hfsolve.models.learning.encoding import Encoding
from hfsolve.models.learning.fit import check_room
from hfsolve.models.learning.formula import Formula
from hfsolve.models.learning.literals import TRUE, literal_of, negation, view_of
from hfsolve.models.learning.price_kernel import MEAN_PRICE
from hfsolve.models.learning.state import GIVEN, NONE, STATE

Fields = dict[str, Any]  # by name, a number or the beginning of an array


def new_states() -> NDArray[Any]:
    """An array of one record of zeros. The system supplies each page when it is first used."""
    return np.frombuffer(mmap.mmap(-1, STATE.itemsize, access=mmap.ACCESS_COPY), STATE)


def fill(states: NDArray[Any], fields: Fields) -> None:
    for name, value in fields.items():
        if np.ndim(value):
            states[name][0, : len(value)] = value
        else:
            states[name] = value


class Layout:
    """`fixed` never changes. `opening` is where a search begins, with nothing learned.

    Raises TooLargeError if the record has no room for the shop.
    """

    def __init__(self, encoding: Encoding) -> None:
        formula = encoding.formula
        self.span = max(formula.highest) + max(t.shortest for t in encoding.shop.tasks) + 1
        self.can_be_priced = len(encoding.shop.stages) * self.span <= sizes.MAX_PRICES
        self.has_choices = len(formula.lowest) > len(encoding.shop.tasks)
        # A view's cells are those of its literals, from the one that holds at first.
        widths = np.repeat(np.subtract(formula.highest, formula.lowest) + 1, 2)
        self.first_cells, self.cells = np.cumsum(widths) - widths, int(widths.sum())
        check_room(self.cells, sizes.MAX_CELLS, "possible starts")
        check_room(len(formula.lowest), sizes.MAX_VARIABLES, "variables")
        values = np.column_stack([formula.lowest, np.negative(formula.highest)]).ravel()
        bounds = np.array([literal_of(view, value) for view, value in enumerate(values.tolist())])
        self.fixed = _arcs(formula) | _resources(formula) | self._routes(encoding)
        self.fixed |= {"variables": len(formula.lowest), "cell_offset": self.first_cells - bounds}
        self.opening = _trail(bounds) | _nogoods(formula)
        self.opening["first_watch"] = np.zeros(self.cells, np.int32)
        self.facts = [negation(nogood[0]) for nogood in formula.nogoods if len(nogood) == 1]

    def _routes(self, encoding: Encoding) -> Fields:
        """What the prices need. Only the stages that have a task are numbered."""
        shop = encoding.shop
        stages = [tasks for tasks in shop.tasks_by_stage() if tasks]
        number = {t: stage for stage, tasks in enumerate(stages) for t in tasks}
        tasks = range(len(shop.tasks))
        return {
            "tasks": len(tasks),
            "jobs": len(shop.jobs),
            "stages": len(stages),
            "span": self.span,
            "first_task": [*(job.tasks[0] for job in shop.jobs), len(tasks)],
            "stage_of": [number[t] for t in tasks],
            "shortest": [task.shortest for task in shop.tasks],
            "least_lag": [encoding.least_lags.get(t, 0) for t in tasks],
            "stage_machines": [
                len({m for t in own for m in shop.tasks[t].durations}) for own in stages
            ],
            "price": np.full(len(stages) * self.span * self.can_be_priced, MEAN_PRICE, np.float32),
        }


def _firsts(lists: Iterable[Sequence[Any]]) -> list[int]:
    """Where each list begins, and the last ends, once they are laid end to end."""
    return list(accumulate(map(len, lists), initial=0))


def _trail(bounds: NDArray[np.int64]) -> Fields:
    """Each view has an event that changes nothing, but wakes whatever depends on it."""
    none = np.full(len(bounds), NONE)
    return {
        **dict.fromkeys(("bound", "root", "literal", "replaced"), bounds),
        **dict.fromkeys(("latest", "previous"), none),
        **dict.fromkeys(("level", "propagated", "since_restart"), 0),
        "events": len(bounds),
        "kind": np.full(len(bounds), GIVEN),
    }


def _arcs(formula: Formula) -> Fields:
    woken: list[list[tuple[int, int, int, int]]] = [[] for _ in range(2 * len(formula.lowest))]
    for source, target, length, condition in formula.lags:
        forward = 2 * source, 2 * target, length, condition
        backward = 2 * target + 1, 2 * source + 1, length, condition
        for arc in forward, backward:
            woken[arc[0]].append(arc)
            if condition != TRUE:
                woken[view_of(condition)].append(arc)
    arcs = np.array(list(chain(*woken)), np.int64).reshape(-1, 4)
    check_room(len(arcs), sizes.MAX_ARCS, "arcs")
    names = "arc_source", "arc_target", "arc_length", "arc_condition"
    return {"first_arc": _firsts(woken), **dict(zip(names, arcs.T, strict=True))}


def _nogoods(formula: Formula) -> Fields:
    """They are numbered from 1."""
    nogoods = [nogood for nogood in formula.nogoods if len(nogood) > 1]
    literals = np.fromiter(chain(*nogoods), np.int32)
    check_room(len(formula.nogoods), sizes.MAX_GIVEN_NOGOODS, "clauses")
    check_room(len(literals), sizes.MAX_GIVEN_LITERALS, "literals")
    return {
        **dict.fromkeys(("nogoods", "given_nogoods"), len(nogoods)),
        "next_forgetting": 0,
        "first_literal": np.array([0, *_firsts(nogoods)]),
        "glue": np.zeros(len(nogoods) + 1, np.int64),
        "literals": literals,
    }


def _resources(formula: Formula) -> Fields:
    resources = formula.resources
    members = [(r, member) for r, resource in enumerate(resources) for member in resource.members]
    check_room(len(resources), sizes.MAX_RESOURCES, "sets of machines")
    check_room(len(members), sizes.MAX_ALL_MEMBERS, "places in sets of machines")
    touched: list[list[int]] = [[] for _ in formula.lowest]
    for resource, member in members:
        touched[member.task].append(resource)
        if member.presence != TRUE:
            touched[view_of(member.presence) // 2].append(resource)
    return {
        "resources": len(resources),
        "machines": [resource.machines for resource in resources],
        "first_member": _firsts(resource.members for resource in resources),
        "resource_of": [resource for resource, _ in members],
        "member_task": [member.task for _, member in members],
        "member_duration": [member.duration for _, member in members],
        "member_presence": [member.presence for _, member in members],
        "first_touched": _firsts(touched),
        "touched": list(chain(*touched)),
    }
