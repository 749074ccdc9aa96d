"""What each sheet of a plan's workbook holds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from hfsolve.core.background import Key
from hfsolve.core.clock import DAY
from hfsolve.core.closures import STAGES, own_stages
from hfsolve.core.formats.plans.record import by_key
from hfsolve.core.formats.tables import schedules
from hfsolve.core.formats.tables.sheets import Page
from hfsolve.core.instance import Instance
from hfsolve.core.orders import Order, end_of, orders_in
from hfsolve.core.schedule import ScheduledOperation

SCHEDULE, ORDERS, CHANGES, NEXT_DAY = "Schedule", "Orders", "What changed", "Next 24 hours"
RUN_LIST = "Run list"  # the first cell of each


class Pages:
    """`result` is in the JSON format. That of a replan says what has changed."""

    def __init__(
        self,
        instance: Instance,
        operations: Sequence[ScheduledOperation],
        result: Mapping[str, Any],
    ) -> None:
        self.instance, self.operations, self.result = instance, operations, result
        self.background, self.now = instance.background, instance.freeze_until
        self.names = ["order", "product", "tonnes"] if instance.clock else ["job", "family", "size"]
        self.orders = {order.name: order for order in orders_in(instance, operations)}
        self.cancelled = {j.order for j in instance.jobs if j.name in self.background.cancelled}
        self.others = [*{name: 0 for own in self.background.columns.values() for name in own}]
        self.copies = any(bin.count not in (1, "unlimited") for bin in instance.bins or ())

    def __iter__(self) -> Iterator[Page]:
        runs = sorted(self._runs(), key=lambda run: run[0].start)
        own = [row for row in self.operations if row.stage not in STAGES]  # no stand-ins
        yield Page(SCHEDULE, schedules.rows_of(own, self.instance.clock))
        yield Page(ORDERS, list(self._orders()))
        if "moved" in self.result:
            yield Page(CHANGES, list(self._changes()))
        heading = [*self.names, "from bin", "to bin", "start", "end", *["copy"] * self.copies]
        heading += ["state"] * bool(self.now) + self._headings_of_others(heading)
        machines = [
            (machine, stage.name)
            for stage in own_stages(self.instance)
            for machine in stage.machines
        ]
        if self.instance.clock:
            soon = [
                [*place, *cells]
                for place in machines
                for row, cells in runs
                if row.machine == place[0] and row.start < self.now + DAY
                if row.end is not None and row.end > self.now
            ]
            yield Page(NEXT_DAY, [["machine", "stage", *heading], *soon])
        for place in machines:
            rows = [cells for row, cells in runs if row.machine == place[0]]
            yield Page(place[0], [[RUN_LIST, *place], heading, *rows], headings=2)

    def _headings_of_others(self, taken: Sequence[str]) -> list[str]:
        """They must not be mistaken for the sheet's own."""
        own = {*taken, *schedules.COLUMNS.synonyms, "state", "actual start", "actual end"}
        return [f"order's {name}" if name.lower() in own else name for name in self.others]

    def _others(self, order: str) -> list[object]:
        return [self.background.columns.get(order, {}).get(name) for name in self.others]

    def _time(self, time: float | None) -> object:
        return schedules.time_cell(self.instance.clock, time)

    def _orders(self) -> Iterator[Sequence[object]]:
        clock = self.instance.clock
        lateness = "lateness (hours)" if clock else "lateness"
        heading = [*self.names, "due", "complete", lateness, "late", *["state"] * bool(self.now)]
        yield heading + self._headings_of_others(heading)
        for order in self.orders.values():
            due, late = (
                (None, None) if order.name in self.cancelled else (order.due, order.lateness)
            )
            yield [
                *order[:3],
                self._time(due),
                self._time(order.complete),
                round(late / 60, 2) if late and clock else late,
                "late" if late and late > 0 else None,
                *[self._state_of(order)] * bool(self.now),
                *self._others(order.name),
            ]

    def _state_of(self, order: Order) -> str | None:
        if order.name in self.cancelled:
            return "cancelled"
        return "done" if order.complete <= self.now else None

    def _runs(self) -> Iterator[tuple[ScheduledOperation, list[object]]]:
        """An order that is done is on no run list."""
        placed = by_key(self.operations)
        sources = self._sources(placed)
        for job in self.instance.jobs:
            order = self.orders.get(job.order)
            if order and not order.in_objective and order.complete <= self.now:
                continue
            for op in job.operations:
                if (row := placed.get(key := (job.name, op.stage))) is None:
                    continue
                end, outcome = end_of(self.instance, op, row), self.background.outcome(*key)
                state = "done" if end <= self.now else "running" if row.start < self.now else ""
                state = "stopped" if outcome and outcome.stopped else state
                if job.name in self.background.cancelled:
                    state = f"{state}; cancelled".removeprefix("; ")
                cells: list[object] = [job.name, op.family, self.background.output(job, op)]
                cells += [sources.get(key), row.bin, self._time(row.start), self._time(end)]
                cells += [row.bin_copy] * self.copies + [state or None] * bool(self.now)
                cells += self._others(job.order)
                yield ScheduledOperation(*key, row.machine, row.start, end), cells

    def _sources(self, placed: Mapping[Key, ScheduledOperation]) -> dict[Key, str | None]:
        """The bin that each operation empties. A stopped run drew from that of the job it left."""
        sources: dict[Key, str | None] = {}
        for job in self.instance.jobs:
            rows = [row for op in job.operations if (row := placed.get((job.name, op.stage)))]
            sources |= {(b.job, b.stage): a.bin for a, b in pairwise(rows)}
        for piece, job_name in self.background.split_from.items():
            for name, stage in placed:
                if name == piece and self.instance.flow == "continuous":
                    sources.setdefault((name, stage), sources.get((job_name, stage)))
        return sources

    def _changes(self) -> Iterator[Sequence[object]]:
        places = ["machine", "start", "bin"]
        yield ["change", self.names[0], "stage", *(f"old {x}" for x in places), *places]
        for title in ("newly_late", "cancelled"):
            yield from ([title.replace("_", " "), name] for name in self.result[title])

        def place(row: Mapping[str, Any]) -> list[object]:
            return [row["machine"], self._time(row["start"]), row.get("bin")]

        by_job = defaultdict(list)
        for row in self.operations:
            by_job[row.job].append(row)
        for row in (row for name in self.result["added"] for row in by_job[name]):
            yield ["added", row.job, row.stage, None, None, None, *place(vars(row))]
        for move in sorted(self.result["moved"], key=lambda move: move["after"]["start"]):
            before, after = move["before"], move["after"]
            yield ["moved", after["job"], after["stage"], *place(before), *place(after)]
        yield from (["done", name] for name in self.result["done"])
        yield from (["note", note] for note in self.result.get("notes", ()))
