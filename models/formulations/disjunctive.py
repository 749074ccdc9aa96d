"""The disjunctive MIP: a start for each task, and a binary for the order of each pair.

Each M is the least that its own pair of time windows allows. Here k is one copy of a bin.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise, permutations, product
from typing import Any

import pyomo.environ as pyo

from hfsolve.core.graph.lags import lags
from hfsolve.core.graph.paths import PositiveCycle
from hfsolve.core.graph.selection import Selection, job_order, selection_of, stay
from hfsolve.core.shop import Plan
from hfsolve.models.formulations.mip import Expression, Mip, Values, chosen, pairs
from hfsolve.models.formulations.symmetry import bin_options, machine_options
from hfsolve.models.pools import chained_machines, loads
from hfsolve.models.problem import Problem


class Disjunctive(Mip):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.machines, machine = machine_options(problem)
        self.slots, self.bins, slot = bin_options(problem)
        self.hint = Plan(machine, problem.best_plan.start, slot)

        self.decisions()
        self.one_machine()
        self.window()
        self.least_wait()
        self.greatest_wait()
        self.machine_capacity()
        self.changeover_tables()
        self.changeover_needs_job()
        self.downtime()
        self.fixed_operations()
        self.least_lag()
        self.one_bin()
        self.bin_connections()
        self.greatest_lag()
        self.bin_capacity()
        self.shared_bins()
        self.occupied_bins()
        self.objective()

    def decisions(self) -> None:
        shop, hint = self.shop, self.hint
        self.starts = self.start_variables(range(len(shop.tasks)))
        self.assign = self.variables(
            "assign[t,m]", {(t, m): hint.machine[t] == m for t, m in pairs(self.machines)}
        )
        self.store = self.variables(
            "store[a,k]", {(a, k): hint.slot[a] == self.slots[k] for a, k in pairs(self.bins)}
        )
        rivals = [
            (t, u)
            for tasks in shop.tasks_by_stage()
            for t, u in combinations(tasks, 2)
            if self.common_machines(t, u)
        ]
        if shop.permutation:
            self.runs_before = self.permutation(rivals)
        else:
            hints = {(t, u): hint.start[t] < hint.start[u] for t, u in rivals}
            self.runs_before = self.variables("runs_before[t,u]", hints)
        self.stays_before = self.variables(
            "stays_before[a,b]",
            {
                (a, b): stay(shop, hint, a) <= stay(shop, hint, b)
                for a, b in combinations(sorted(self.bins), 2)
                if self.common_bins(a, b, together=False)
            },
        )

    def permutation(self, rivals: Sequence[tuple[int, int]]) -> dict[tuple[int, int], Any]:
        """One binary orders two jobs at every stage, and the jobs' ranks rule out a ring."""
        shop, count = self.shop, len(self.shop.jobs)
        place = {j: x for x, j in enumerate(job_order(shop, selection_of(shop, self.hint)))}
        jobs = {(t, u): (shop.tasks[t].job, shop.tasks[u].job) for t, u in rivals}
        hints = {(i, j): place[i] < place[j] for i, j in jobs.values()}
        before = self.variables("comes_before[i,j]", hints)
        ranked = {j: place[j] for pair in before for j in pair}
        rank = self.variables("rank[j]", ranked, pyo.Reals, bounds=lambda _: (0, count - 1))
        rows = {
            (i, j): rank[i] + 1 <= rank[j] + count * out_of_order
            for i, j, out_of_order in _both_orders(before)
        }
        self.constrain("permutation[i,j]", rows)
        return {tasks: before[pair] for tasks, pair in jobs.items()}

    def start(self, t: int) -> Expression:
        return self.starts[t]

    def leaves(self, t: int) -> Expression:
        """When the task frees its machine."""
        return self.start(t + 1) if self.shop.blocks(t) else self.end(t)

    def after(self, t: int, idle: int, u: int, excused: Expression) -> Expression:
        """Task u starts at least `idle` after t has left, unless `excused` is 1 or more."""
        latest = self.latest[t]
        if self.shop.blocks(t):
            latest = self.latest[t + 1] - self.shop.tasks[t + 1].shortest
        big_m = max(latest + idle - self.earliest[u], 0)
        return self.leaves(t) + idle <= self.start(u) + big_m * excused

    def bin_label(self, k: int) -> Sequence[object]:
        return [*super().bin_label(k), self.slots[k].copy + 1]

    def common_machines(self, t: int, u: int) -> list[int]:
        return [m for m in self.machines[t] if m in self.machines[u]]

    def common_bins(self, a: int, b: int, *, together: bool) -> list[int]:
        """The scarce copies that both may use: those that hold them `together`, or the rest."""
        shop, slots = self.shop, self.slots
        common = (k for k in self.bins[a] if k in self.bins[b] and shop.is_scarce(slots[k]))
        return [k for k in common if shop.fit_together(slots[k].bin, [a, b]) == together]

    def window(self) -> None:
        """Each task ends within its window, on whichever machine."""
        self.constrain("window[t]", {t: self.end(t) <= self.latest[t] for t in self.machines})

    def least_wait(self) -> None:
        """A job waits for its `min_wait`, or for its transport if that takes longer."""
        shop, on = self.shop, self.hint.machine
        self.wait: dict[int, Expression] = {}
        hints, journeys = {}, {}
        for a, b in shop.hand_overs():
            sources, targets = self.machines[a], self.machines[b]
            waits = {m: {n: shop.least_wait(a, m, n) for n in targets} for m in sources}
            self.wait[a] = least = min(min(own.values()) for own in waits.values())
            for m, own in waits.items():
                if (big_m := max(own.values()) - least) > 0:
                    hints[a] = shop.least_wait(a, on[a], on[b])
                    onward = sum(time * self.assign[b, n] for n, time in own.items())
                    journeys[a, m] = onward - big_m * (1 - self.assign[a, m])
        waiting = [a for a, least in self.wait.items() if least or a in hints]
        self.wait |= self.variables("wait[a]", hints, pyo.Reals, lambda a: (self.wait[a], None))
        self.constrain("transport[a,m]", {i: self.wait[i[0]] >= x for i, x in journeys.items()})
        self.constrain(
            "least_wait[a]", {a: self.start(a + 1) >= self.arrival(a + 1) for a in waiting}
        )

    def arrival(self, t: int) -> Expression:
        job = self.shop.jobs[self.shop.tasks[t].job]
        return job.release if t == job.tasks[0] else self.end(t - 1) + self.wait[t - 1]

    def greatest_wait(self) -> None:
        """A job waits no longer than its `max_wait`."""
        rows = {
            a: self.start(b) <= self.end(a) + most
            for a, b in self.shop.hand_overs()
            if (most := self.shop.tasks[a].max_wait) is not None and most < self.latest[b]
        }
        self.constrain("greatest_wait[a]", rows)

    def machine_capacity(self) -> None:
        """Of two tasks on one machine, the second starts after the first and any changeover."""
        rows = {}
        for t, u, out_of_order in _both_orders(self.runs_before):
            idle = self.shop.idle_time(t, u)
            for m in self.common_machines(t, u):
                excused = out_of_order + 2 - self.assign[t, m] - self.assign[u, m]
                rows[t, u, m] = self.after(t, idle, u, excused)
        self.constrain("machine_capacity[t,u,m]", rows)

    def changeover_tables(self) -> None:
        """A table binds only successive tasks, so each task on its machine picks the one before.

        So it does where a changeover needs the job, with a table or without.
        """
        shop, sequences = self.shop, selection_of(self.shop, self.hint).machine_sequences
        chained = sorted(chained_machines(shop))
        users = {m: [t for t, own in self.machines.items() if m in own] for m in chained}
        hinted = {(t, u, m) for m, tasks in sequences.items() for t, u in pairwise(tasks)}
        arcs = [(t, u, m) for m, tasks in users.items() for t, u in permutations(tasks, 2)]
        places = [(t, m) for m, t in pairs(users)]
        follows = self.variables("follows[t,u,m]", {arc: arc in hinted for arc in arcs})
        opens = self.variables(
            "opens[t,m]", {(t, m): t in sequences.get(m, ())[:1] for t, m in places}
        )
        self.follows = follows | {(None, t, m): x for (t, m), x in opens.items()}
        entering, leaving = {}, {}
        for t, m in places:
            others, here = [u for u in users[m] if u != t], self.assign[t, m]
            entering[t, m] = opens[t, m] + sum(follows[u, t, m] for u in others) == here
            leaving[t, m] = sum(follows[t, u, m] for u in others) <= here
        self.constrain("one_predecessor[t,m]", entering)
        self.constrain("one_successor[t,m]", leaving)
        rows = {m: sum(opens[t, m] for t in tasks) <= 1 for m, tasks in users.items() if tasks}
        self.constrain("one_opener[m]", rows)
        self.constrain(
            "first_changeover[t,m]",
            {(t, m): self.start(t) >= shop.idle_on(m, None, t) * x for (t, m), x in opens.items()},
        )
        self.constrain(
            "changeover_tables[t,u,m]",
            {
                (t, u, m): self.after(t, shop.idle_on(m, t, u), u, 1 - x)
                for (t, u, m), x in follows.items()
            },
        )

    def changeover_needs_job(self) -> None:
        """A changeover begins only once the job has arrived."""
        changeover: dict[int, Expression] = defaultdict(int)
        for (t, u, m), follows in self.follows.items():
            if idle := self.shop.idle_after_arrival(m, t, u):
                changeover[u] += idle * follows
        rows = {t: self.start(t) >= self.arrival(t) + idle for t, idle in changeover.items()}
        self.constrain("changeover_needs_job[t]", rows)

    def downtime(self) -> None:
        """A task on a machine ends before each of its outages, or starts after it."""
        outages = {
            (t, m, x): outage
            for t, m in pairs(self.machines)
            for x, outage in enumerate(self.shop.downtime.get(m, ()), start=1)
            if self.earliest[t] < outage[1] and self.latest[t] > outage[0]
        }
        hints = {key: self.hint.start[key[0]] >= up for key, (_, up) in outages.items()}
        waits = self.variables("waits[t,m,x]", hints)
        before, after = {}, {}
        for (t, m, x), (down, up) in outages.items():
            elsewhere, later = 1 - self.assign[t, m], waits[t, m, x]
            before[t, m, x] = self.end(t) <= down + (self.latest[t] - down) * (later + elsewhere)
            after[t, m, x] = self.start(t) >= up - (up - self.earliest[t]) * (1 - later)
        self.constrain("before_downtime[t,m,x]", before)
        self.constrain("after_downtime[t,m,x]", after)

    def fixed_operations(self) -> None:
        """A fixed task starts at its time, and any other after the freeze."""
        shop = self.shop
        rows = {t: self.start(t) == shop.tasks[t].fixed_start for t in shop.fixed}
        early = [t for t in self.machines if t not in rows and self.earliest[t] < shop.freeze]
        self.constrain("fixed_operations[t]", rows)
        self.constrain("freeze[t]", {t: self.start(t) >= shop.freeze for t in early})

    def least_lag(self) -> None:
        """No task takes material before it is there."""
        start, end, tasks, links = self.start, self.end, self.shop.tasks, [*self.shop.hand_overs()]
        if self.shop.continuous:
            rows = {a: start(b) >= start(a) + tasks[a].setup for a, b in links}
            self.constrain("ends_in_order[a]", {a: end(b) >= end(a) for a, b in links})
        else:
            rows = {a: start(b) >= end(a) for a, b in links}
        self.constrain("least_lag[a]", rows)

    def greatest_lag(self) -> None:
        """A batch larger than its bin must be drawn off before the bin overflows."""
        rows = {}
        for (a, k), stored in self.store.items():
            if not self.shop.overflows(a, self.slots[k].bin):
                continue
            b = a + 1
            widest = self.latest[b] - self.shop.tasks[b].shortest - self.earliest[a]
            for m, n in product(self.machines[a], self.machines[b]):
                greatest = lags(self.shop, a, m, n, self.slots[k].bin).greatest
                if greatest is not None and greatest < widest:
                    excused = 3 - stored - self.assign[a, m] - self.assign[b, n]
                    lag = self.start(b) - self.start(a)
                    rows[a, k, m, n] = lag <= greatest + (widest - greatest) * excused
        self.constrain("greatest_lag[a,k,m,n]", rows)

    def enters(self, a: int) -> Expression:
        """When the stay of the task's batch in its bin begins."""
        return self.start(a) + self.shop.tasks[a].setup if self.shop.continuous else self.end(a)

    def has_left(self, a: int, b: int, excused: Expression) -> Expression:
        """The stay of a ends by the time that of b begins, unless `excused` is 1 or more."""
        tasks = self.shop.tasks
        if self.shop.continuous:
            leaves, margin = self.end(a + 1), tasks[b].setup
        else:
            leaves, margin = self.start(a + 1), tasks[a + 1].shortest + tasks[b].shortest
        big_m = max(self.latest[a + 1] - self.earliest[b] - margin, 0)
        return leaves <= self.enters(b) + big_m * excused

    def bin_capacity(self) -> None:
        """Of two stays that don't fit in a bin together, one ends before the other begins."""
        rows = {
            (a, b, k): self.has_left(a, b, out_of_order + 2 - self.store[a, k] - self.store[b, k])
            for a, b, out_of_order in _both_orders(self.stays_before)
            for k in self.common_bins(a, b, together=False)
        }
        self.constrain("bin_capacity[a,b,k]", rows)

    def shared_bins(self) -> None:
        """When batch b enters a copy, it fits with each batch a that it meets there.

        It meets all but those that take turns with it, and those that enter later.
        """
        shop, store = self.shop, self.store
        sharers = [a for a, ks in self.bins.items() if any(map(self.is_shared, ks))]
        meetings = [
            (a, b, k)
            for a, b in permutations(sharers, 2)
            for k in self.common_bins(a, b, together=True)
        ]
        stays = {a: stay(shop, self.hint, a) for a in sharers}
        is_gone = {(a, b): stays[a][1] <= stays[b][0] for a, b, _ in meetings}
        is_later = {(a, b): stays[a][0] > stays[b][0] for a, b in is_gone}
        self.gone = gone = self.variables("gone[a,b]", is_gone)
        later = self.variables("later[a,b]", is_later)
        meets = self.variables(
            "meets[a,b,k]",
            {
                (a, b, k): self.hint.slot[a] == self.hint.slot[b] == self.slots[k]
                and not (is_gone[a, b] or is_gone[b, a] or is_later[a, b])
                for a, b, k in meetings
            },
            pyo.UnitInterval,
        )
        entries, counted, met = {}, {}, defaultdict(list)
        for (a, b), x in later.items():
            big_m = max(self.latest[b] + 1 - self.earliest[a], 0)
            entries[a, b] = self.enters(b) + 1 <= self.enters(a) + big_m * (1 - x)
        for (a, b, k), x in meets.items():
            excused = gone[a, b] + gone[b, a] + later[a, b] + 2 - store[a, k] - store[b, k]
            counted[a, b, k] = x + excused >= 1
            met[b, k].append(a)
        rows = {}
        for (b, k), others in met.items():
            room, load = loads(shop, self.slots[k].bin, [b, *others])
            rows[b, k] = load[b] + sum(load[a] * meets[a, b, k] for a in others) <= room
        exits = {(a, b): self.has_left(a, b, 1 - x) for (a, b), x in gone.items()}
        self.constrain("has_left[a,b]", exits)
        self.constrain("enters_later[a,b]", entries)
        self.constrain("meeting[a,b,k]", counted)
        self.constrain("shared_bins[b,k]", rows)

    def is_shared(self, k: int) -> bool:
        return self.shop.bin(self.slots[k].bin).sharing is not None

    def occupied_bins(self) -> None:
        """A batch enters a bin only once what was there before has gone."""
        rows = {
            (a, k): self.enters(a) >= opens * stored
            for (a, k), stored in self.store.items()
            if (opens := self.shop.bin_opens(a, self.slots[k].bin)) > self.earliest[a]
        }
        self.constrain("occupied_bins[a,k]", rows)

    def plan(self, value: Values) -> Plan:
        tasks = range(len(self.shop.tasks))
        machine, copy = (
            chosen(self.machines, self.assign, value),
            chosen(self.bins, self.store, value),
        )
        scarce = {a: k for a, k in copy.items() if self.shop.is_scarce(self.slots[k])}
        shared = {a: k for a, k in scarce.items() if self.is_shared(k)}
        alone = {a: k for a, k in scarce.items() if a not in shared}
        in_bin = _sequences(alone, self.stays_before, value)
        if not self.shop.continuous:
            # Stays of length zero at one instant may be "before" one another in a ring.
            for sequence in in_bin.values():
                sequence.sort(key=lambda a: self.middle_of_stay(a, machine[a], value))
        selection = Selection(
            [machine[t] for t in tasks],
            [self.slots[copy[t]] if t in copy else None for t in tasks],
            _sequences(machine, self.runs_before, value),
            {self.slots[k]: sequence for k, sequence in in_bin.items()},
            list(self.turns(shared, value)),
        )
        plan = self.timed(selection, value)
        for b, k in shared.items():
            stays = {a: stay(self.shop, plan, a) for a in shared if shared[a] == k}
            enters, leaves = stays.pop(b)
            met = [a for a, (x, y) in stays.items() if x <= enters < y and x < leaves]
            if not self.shop.fit_together(self.slots[k].bin, [b, *met]):
                raise PositiveCycle([b, *met])
        return plan

    def turns(self, copy: Mapping[int, int], value: Values) -> Iterator[tuple[int, int]]:
        """The pairs of batches in one shared copy, of which the first leaves before the other."""
        for a, b in combinations(sorted(copy), 2):
            if copy[a] != copy[b]:
                continue
            if self.shop.fit_together(self.slots[copy[a]].bin, [a, b]):
                yield from (pair for pair in ((a, b), (b, a)) if value(self.gone[pair]) > 0.5)
            else:
                yield (a, b) if value(self.stays_before[a, b]) > 0.5 else (b, a)

    def middle_of_stay(self, a: int, m: int, value: Values) -> float:
        enters = value(self.start(a)) + self.shop.tasks[a].durations[m]
        return round((enters + value(self.start(a + 1))) / 2, 3)


def _both_orders(before: Mapping[tuple[int, int], Any]) -> Iterator[tuple[int, int, Expression]]:
    """Each ordered pair, with an expression that is 0 if it is the order chosen and 1 if not."""
    for (first, second), variable in before.items():
        yield first, second, 1 - variable
        yield second, first, variable


def _sequences(resource: Mapping[int, int], before: Any, value: Values) -> dict[int, list[int]]:
    """The items on each resource, by how many of the others come before them."""
    users: dict[int, list[int]] = defaultdict(list)
    for item in sorted(resource):
        users[resource[item]].append(item)

    def ordered(items: Sequence[int]) -> list[int]:
        ahead = dict.fromkeys(items, 0)
        for first, second in combinations(items, 2):
            ahead[second if value(before[first, second]) > 0.5 else first] += 1
        return sorted(items, key=ahead.__getitem__)

    return {used: ordered(items) for used, items in users.items()}
