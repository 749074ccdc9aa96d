"""What a new plan changes in an earlier one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact
from hfsolve.core.orders import orders_in
from hfsolve.core.schedule import Result, ScheduledOperation
from hfsolve.core.schema import as_dict
from hfsolve.solving.replanning.guessing import Rows


class Move(NamedTuple):
    before: ScheduledOperation
    after: ScheduledOperation


@dataclass(frozen=True, kw_only=True)
class Replanned(Result):
    """The result of `replan`. It is a result for `instance`, which has the freeze and the outages.

    `moved` has each operation with another machine, start or bin. `newly_late` has the orders that
    are late, and were not or were not in the earlier plan. `added` and `cancelled` name jobs.
    """

    moved: Sequence[Move] = field(default=(), repr=False)
    newly_late: Sequence[str] = ()
    added: Sequence[str] = ()
    cancelled: Sequence[str] = ()

    @property
    def instance(self) -> Instance:
        assert self._instance is not None
        return self._instance

    def to_dict(self) -> dict[str, Any]:
        """The result in the JSON format, with the changes under keys of their own."""
        moved = [
            {"before": as_dict(before), "after": as_dict(after)} for before, after in self.moved
        ]
        lists = {key: list(getattr(self, key)) for key in ("newly_late", "added", "cancelled")}
        return Result.to_dict(replace(self, moved=())) | {"moved": moved, **lists}


def with_changes(result: Result, instance: Instance, rows: Rows) -> Replanned:
    def place(row: ScheduledOperation) -> tuple[object, ...]:
        return (
            row.machine,
            round(exact(row.start) / instance.time_step),
            None if instance.no_wait else row.bin,
        )

    pairs = (Move(rows[x.job, x.stage], x) for x in result.operations if (x.job, x.stage) in rows)
    were_late = {order.name for order in orders_in(instance, rows.values()) if order.is_late}
    late = (order.name for order in orders_in(instance, result.operations) if order.is_late)
    before, now = (
        dict.fromkeys(job for job, _ in rows),
        dict.fromkeys(j.name for j in instance.jobs if j.in_objective),
    )
    return Replanned(
        **vars(result),
        moved=tuple(move for move in pairs if place(move.before) != place(move.after)),
        newly_late=tuple(name for name in late if name not in were_late),
        added=tuple(name for name in now if name not in before),
        cancelled=tuple(name for name in before if name not in now),
    )
