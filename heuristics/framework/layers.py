"""The disjunctive graph with unlimited storage, kept up to date as sequences change.

Without bins no arc leads back to an earlier stage, so stage order is a topological order. A change
at one stage leaves the starts before it and the tails after it as they were.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from hfsolve.core.graph.lags import UNPLACED, least_lag
from hfsolve.core.shop import Plan, Shop


class LayeredGraph:
    def __init__(self, shop: Shop, targets: Sequence[int]) -> None:
        """`targets` has, for each job, the time against which its lateness is measured."""
        self.shop, self.targets = shop, targets
        self.layers = shop.tasks_by_stage()
        count = len(shop.tasks)
        self.machine = [UNPLACED] * count
        self.duration = [task.shortest for task in shop.tasks]
        # Node `count` is both source and sink. For each task: the arc from its job's last node,
        # the arc to its job's next, and the length of the arc to the next on its machine.
        self.before, self.lag_in = [count] * count, [0] * count
        self.after, self.lag_out = [count] * count, [0] * count
        self.occupies = [0] * count
        for job in shop.jobs:
            self.lag_in[job.tasks[0]] = job.release
        for a, b in shop.hand_overs():
            self.after[a], self.before[b] = b, a
        for task in range(count):
            self._measure_lag(task)
        self.sequences: list[dict[int, Sequence[int]]] = [{} for _ in shop.stages]
        self.start, self.to_sink = [0] * (count + 1), [0] * (count + 1)
        # Starts are right before the first of these stages, and tails from the second on.
        self.starts_until, self.tails_from = 0, len(shop.stages)

    def select(self, stage: int, sequences: Mapping[int, Sequence[int]]) -> None:
        """Replace the sequences of these machines."""
        shop, idles = self.shop, self.shop.idle_between_families(stage)
        self.starts_until = min(self.starts_until, stage)
        self.tails_from = max(self.tails_from, stage + 1)
        self.sequences[stage].update(sequences)
        for machine, tasks in sequences.items():
            for task in tasks:
                durations = shop.tasks[task].durations
                changed = (
                    self.machine[task] == UNPLACED or self.duration[task] != durations[machine]
                )
                self.machine[task] = machine
                self.occupies[task] = self.duration[task] = durations[machine]
                if changed:
                    self._measure_lag(task)
                    if shop.continuous and self.before[task] == task - 1:
                        self._measure_lag(task - 1)
            for first, second in pairwise(tasks) if idles else ():
                self.occupies[first] = shop.hold_time(first, machine, second)

    def windows(self, stage: int, tasks: Sequence[int]) -> list[tuple[int, int]]:
        """Release and due dates for the tasks, were their stage not sequenced: §7.7.1.

        The thesis's due date r + p + f adds the graph's length, which shifts them all alike.
        """
        self._update_starts(until=stage)
        self._update_tails(since=stage + 1)
        start, before, lag_in = self.start, self.before, self.lag_in
        to_sink, after, lag_out = self.to_sink, self.after, self.lag_out
        return [
            (start[before[t]] + lag_in[t], self.duration[t] - lag_out[t] - to_sink[after[t]])
            for t in tasks
        ]

    def completions(self) -> list[int]:
        self._update_starts(until=len(self.layers))
        lasts = [job.tasks[-1] for job in self.shop.jobs]
        return [self.start[task] + self.duration[task] for task in lasts]

    def plan(self) -> Plan:
        self._update_starts(until=len(self.layers))
        return Plan(self.machine, self.start[:-1], [None] * len(self.machine))

    def _measure_lag(self, a: int) -> None:
        if self.after[a] == a + 1 < len(self.after):
            lag = least_lag(self.shop, a, self.machine[a], self.machine[a + 1])
            self.lag_out[a] = self.lag_in[a + 1] = lag
        else:
            self.lag_out[a] = self.duration[a] - self.targets[self.shop.tasks[a].job]

    def _update_starts(self, until: int) -> None:
        start, before, lag_in, occupies = self.start, self.before, self.lag_in, self.occupies
        for stage in range(self.starts_until, until):
            for t in self.layers[stage]:
                start[t] = start[before[t]] + lag_in[t]
            for tasks in self.sequences[stage].values():
                free = 0
                for t in tasks:
                    if start[t] < free:
                        start[t] = free
                    free = start[t] + occupies[t]
        self.starts_until = max(self.starts_until, until)

    def _update_tails(self, since: int) -> None:
        to_sink, after, lag_out, occupies = self.to_sink, self.after, self.lag_out, self.occupies
        for stage in reversed(range(since, self.tails_from)):
            for t in self.layers[stage]:
                to_sink[t] = lag_out[t] + to_sink[after[t]]
            for tasks in self.sequences[stage].values():
                for following, t in pairwise(reversed(tasks)):
                    if to_sink[t] < occupies[t] + to_sink[following]:
                        to_sink[t] = occupies[t] + to_sink[following]
        self.tails_from = min(self.tails_from, since)
