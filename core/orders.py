"""What a schedule means for each order: when it is complete, and how late."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from hfsolve.core.closures import is_stand_in
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import Job, Operation
from hfsolve.core.schedule import ScheduledOperation

# The due time of a plant's order that has none, in minutes: a hundred years on.
NEVER_DUE = 36_525 * 24 * 60


class Order(NamedTuple):
    """`product` is the family of each job's last operation. With no `due`, `lateness` is None."""

    name: str
    product: str | None
    amount: float
    due: float | None
    complete: float
    lateness: float | None
    in_objective: bool = True

    @property
    def is_late(self) -> bool:
        return self.in_objective and (self.lateness or 0) > 0


def end_of(instance: Instance, operation: Operation, placed: ScheduledOperation) -> float:
    """A schedule may leave its ends out, and one that is not valid may name any machine."""
    if placed.end is not None:
        return placed.end
    durations = instance.durations(operation)
    duration = durations.get(placed.machine, min(durations.values()))
    return plain(exact(placed.start) + exact(duration))


def orders_in(instance: Instance, operations: Iterable[ScheduledOperation]) -> list[Order]:
    """The latest first. A job whose last operation is not listed, or made nothing, is left out."""
    placed = {(operation.job, operation.stage): operation for operation in operations}
    gone: dict[str, Exact] = defaultdict(int)
    for done in instance.background.done:
        gone[done.order] += exact(done.amount)
    ends: dict[str, list[tuple[Job, float]]] = defaultdict(list)
    for job in instance.jobs:
        row = placed.get((job.name, job.operations[-1].stage))
        if row and not is_stand_in(job) and instance.background.output(job, job.operations[-1]):
            ends[job.order].append((job, end_of(instance, job.operations[-1], row)))
    orders = []
    for name, parts in ends.items():
        counted = [(job, end) for job, end in parts if job.in_objective] or parts
        first, complete = counted[0][0], max(end for _, end in counted)
        amount = plain(gone[name] + sum(exact(j.operations[-1].size or j.size) for j, _ in parts))
        products = ", ".join(
            dict.fromkeys(filter(None, (j.operations[-1].family for j, _ in parts)))
        )
        due = None if instance.clock and first.due == NEVER_DUE else first.due
        lateness = None if due is None else plain(exact(complete) - exact(due))
        orders.append(
            Order(name, products or None, amount, due, complete, lateness, first.in_objective)
        )
    return sorted(
        orders, key=lambda o: (not o.in_objective, o.lateness is None, -(o.lateness or 0))
    )
