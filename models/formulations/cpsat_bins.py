"""The CP-SAT model's rules for the bins between a job's tasks."""

from itertools import combinations, product

from ortools.sat.python.cp_model import IntervalVar, IntVar

from hfsolve.core.graph.lags import lags
from hfsolve.core.graph.selection import stay
from hfsolve.models.formulations.cpsat_variables import Choice, Expression, Variables, rule
from hfsolve.models.pools import loads


class BinRules(Variables):
    @rule
    def one_bin(self) -> None:
        """Each hand-over passes through one pool of bins."""
        for a, _ in self.shop.hand_overs():
            hinted = self.pools.of_slot(self.hint.slot[a])
            self.store[a] = self.choice(self.pools.for_hand_over(a), hinted)

    @rule
    def bin_connections(self) -> None:
        """The bin is fed by the machine before it, and feeds the machine after it."""
        for a, store in self.store.items():
            for p, stored in store.items():
                bin = self.shop.bin(self.pools.bins[p].bin)
                for assign, linked in (
                    (self.assign[a], bin.fed_by),
                    (self.assign[a + 1], bin.feeds),
                ):
                    if not all(map(linked, assign)):
                        allowed = [x for machine, x in assign.items() if linked(machine)]
                        self.model.add_bool_or(allowed).only_enforce_if(stored)

    @rule
    def greatest_lag(self) -> None:
        """A batch larger than its bin must be drawn off before the bin overflows."""
        for a, store in self.store.items():
            for p, stored in store.items():
                if not self.shop.overflows(a, bin := self.pools.bins[p].bin):
                    continue
                for source, target in product(self.assign[a], self.assign[a + 1]):
                    greatest: Expression = lags(self.shop, a, source, target, bin).greatest
                    when = [stored, self.assign[a][source], self.assign[a + 1][target]]
                    lag = self.starts[a + 1] - self.starts[a]
                    self.model.add(lag <= greatest).only_enforce_if(when)

    def stay(self, a: int) -> tuple[Expression, Expression]:
        if self.shop.continuous:
            return self.starts[a] + self.shop.tasks[a].setup, self.ends[a + 1]
        return self.ends[a], self.starts[a + 1]

    def length_of_stay(self, a: int) -> IntVar:
        (enters, leaves), hinted = self.stay(a), stay(self.shop, self.hint, a)
        longest = self.windows.latest_end[a + 1] - self.windows.earliest_start[a]
        length = self.integer(0, longest, hinted[1] - hinted[0])
        self.model.add(length == leaves - enters)
        return length

    def visit(self, a: int, length: IntVar, stored: Expression) -> IntervalVar:
        """The stay, present if it is `stored`."""
        enters, leaves = self.stay(a)
        return self.model.new_optional_interval_var(enters, length, leaves, stored, "")

    def batches_for(self, pool: int) -> Choice:
        return {a: store[pool] for a, store in self.store.items() if pool in store}

    @rule
    def bin_capacity(self) -> None:
        """A pool holds no more batches at once than it has bins."""
        for p, pool in enumerate(self.pools.bins):
            users = self.batches_for(p)
            if pool.unlimited or len(users) <= len(pool.slots) or self.shop.bin(pool.bin).sharing:
                continue
            lengths, stays = {}, []
            for a, stored in users.items():
                lengths[a] = self.length_of_stay(a)
                stays.append(self.visit(a, lengths[a], stored))
            self.at_most(len(pool.slots), stays)
            if len(pool.slots) > 1 and not self.shop.continuous:
                self.passing_through(len(pool.slots), users, lengths)

    @rule
    def occupied_bins(self) -> None:
        """A batch enters a bin only once what was there before has gone."""
        for a, store in self.store.items():
            for p, stored in store.items():
                if opens := self.shop.bin_opens(a, self.pools.bins[p].bin):
                    self.model.add(self.stay(a)[0] >= opens).only_enforce_if(stored)

    @rule
    def passing_through(self, count: int, users: Choice, lengths: dict[int, IntVar]) -> None:
        """A stay of length zero needs a free bin too, though a cumulative can't see it.

        On a doubled clock, tick 2t is the instant t. A batch that waits takes a whole bin between
        its two instants. Each arrival takes a sliver of one, so any number can share an instant.
        """
        whole = len(users)
        spans = [self.arrival_and_wait(a, users[a], lengths[a], 2, 0) for a in users]
        arrivals, waits = zip(*spans, strict=True)
        self.model.add_cumulative(arrivals + waits, [1] * whole + [whole] * whole, count * whole)

    def arrival_and_wait(
        self, a: int, stored: Expression, length: IntVar, ticks: int, own_tick: int
    ) -> tuple[IntervalVar, IntervalVar]:
        """A stay in two parts, on a clock with so many `ticks` to a step of time.

        The last tick of step t is the time between t and t + 1, and the others are the instant t.
        """
        model, (enters, leaves), hinted = self.model, self.stay(a), stay(self.shop, self.hint, a)
        waiting = self.integer(0, 1, hinted[1] > hinted[0] and self.hinted(stored))
        model.add_implication(waiting, stored)
        model.add(length >= 1).only_enforce_if(waiting)
        model.add(length == 0).only_enforce_if([stored, ~waiting])
        hinted_size = max(ticks * (hinted[1] - hinted[0] - 1) + 1, 1)
        size = self.integer(1, ticks * self.windows.latest_end[a + 1], hinted_size)
        instant, after_it = ticks * enters + own_tick, ticks * enters + ticks - 1
        return (
            model.new_optional_fixed_size_interval_var(instant, 1, stored, ""),
            model.new_optional_interval_var(after_it, size, ticks * leaves, waiting, ""),
        )

    @rule
    def shared_bins(self) -> None:
        """The batches that are in one copy at once fit its capacity together.

        In discrete flow a batch may pass straight through. It must fit with those that are there
        before and after, but not with others that pass. So each arrives in a tick of its own.
        """
        model, copies = self.model, {}
        for p, pool in enumerate(self.pools.bins):
            if self.shop.bin(pool.bin).sharing and len(users := self.batches_for(p)) > 1:
                copies[p] = users
        lengths = {a: self.length_of_stay(a) for a in sorted(set().union(*copies.values()))}
        apart: dict[tuple[int, int], list[IntVar]] = {}
        for p, users in copies.items():
            room, load = loads(self.shop, bin := self.pools.bins[p].bin, list(users))
            model.add_cumulative(
                [self.visit(a, lengths[a], users[a]) for a in users], [*load.values()], room
            )
            if not self.shop.continuous:
                spans = [
                    self.arrival_and_wait(a, users[a], lengths[a], len(users) + 1, tick)
                    for tick, a in enumerate(users)
                ]
                arrivals, waits = zip(*spans, strict=True)
                model.add_cumulative(arrivals + waits, [*load.values()] * 2, room)
            if self.shop.bin(bin).sharing == "family":
                self.one_family({a: x for a, x in users.items() if load[a] < room}, apart)

    @rule
    def one_family(self, users: Choice, apart: dict[tuple[int, int], list[IntVar]]) -> None:
        """Batches of two families take turns in a copy. `apart` serves every copy."""
        for a, b in combinations(users, 2):
            if self.shop.tasks[a].family != self.shop.tasks[b].family:
                if (a, b) not in apart:
                    apart[a, b] = [self.has_left(a, b), self.has_left(b, a)]
                self.model.add_bool_or(~users[a], ~users[b], *apart[a, b])

    def has_left(self, a: int, b: int) -> IntVar:
        """A literal that ends the stay of `a`'s batch by the time that of `b`'s begins."""
        hinted = stay(self.shop, self.hint, a)[1] <= stay(self.shop, self.hint, b)[0]
        gone = self.integer(0, 1, hinted)
        self.model.add(self.stay(a)[1] <= self.stay(b)[0]).only_enforce_if(gone)
        return gone
