"""The CP-SAT model. Identical machines are pooled, and so are identical bins.

Every variable is made together with its value in the incumbent, so the hint is always complete.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import combinations, pairwise, permutations, product
from typing import Any, TypeVar, cast

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar

from hfsolve.core.graph.lags import lags
from hfsolve.core.graph.selection import job_order, selection_of, stay
from hfsolve.core.objectives import Criterion
from hfsolve.core.shop import Plan
from hfsolve.models.bounds.relaxation import confined_tasks
from hfsolve.models.pools import Pools
from hfsolve.models.problem import Problem, windows

Expression = Any  # an int, a variable, or a linear expression in variables
Choice = dict[int, Any]  # for each option, a literal
Rule = TypeVar("Rule", bound=Callable[..., None])


def rule(method: Rule) -> Rule:
    """Note which constraints the method adds, so that they can carry its name."""

    @wraps(method)
    def noting(self: "CpSat", *arguments: object) -> None:
        first = len(self.model.proto.constraints)
        method(self, *arguments)
        self.rules.append((method.__name__, range(first, len(self.model.proto.constraints))))

    return cast(Rule, noting)


class CpSat:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.shop, self.hint = problem, problem.shop, problem.best_plan
        self.model = CpModel()
        self.always = self.integer(1, 1, 1)  # A plain True would become a variable with no hint.
        self.windows = windows(problem)
        self.pools = Pools(self.shop, merge=not problem.extensible)
        self.rules: list[tuple[str, range]] = []
        self.starts: list[IntVar] = []
        self.ends: list[Expression] = []
        self.interval: list[IntervalVar] = []
        self.assign: list[Choice] = []
        self.store: dict[int, Choice] = {}
        self.held: dict[int, IntVar] = {}  # for how long a task that blocks holds its machine
        self.users: dict[int, list[int]] = defaultdict(list)  # the tasks that may use each pool

        self.one_machine()
        self.blocking()
        self.machine_capacity()
        self.changeover_tables()
        self.downtime()
        self.fixed_operations()
        if self.shop.permutation:
            self.permutation()
        self.processing_set_capacity()
        self.least_lag()
        if self.shop.bins is not None:
            self.one_bin()
            self.bin_connections()
            self.greatest_lag()
            self.bin_capacity()
            self.occupied_bins()
        self.objective(problem)

    def integer(self, low: int, high: int, hint: int) -> IntVar:
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, hint)
        return variable

    def choice(self, options: Iterable[int], hint: int) -> Choice:
        options = list(options)
        if len(options) == 1:
            return {options[0]: self.always}
        literals = {option: self.integer(0, 1, int(option == hint)) for option in options}
        self.model.add_exactly_one(literals.values())
        return literals

    @rule
    def one_machine(self) -> None:
        """Each task runs in one pool of its processing set, for its duration there."""
        for t, task in enumerate(self.shop.tasks):
            earliest, latest = self.windows.earliest_start[t], self.windows.latest_end[t]
            machine = self.hint.machine[t]
            start = self.integer(earliest, latest - task.shortest, self.hint.start[t])
            assign = self.choice(self.pools.for_task(t), self.pools.of_machine[machine])
            duration: Expression = task.shortest
            end: Expression = start + duration
            if (longest := max(task.durations.values())) > task.shortest:
                duration = self.integer(task.shortest, longest, task.durations[machine])
                end = self.integer(earliest + task.shortest, latest, self.shop.end(self.hint, t))
                self.model.add(duration == sum(task.durations[m] * x for m, x in assign.items()))
            self.starts.append(start)
            self.ends.append(end)
            self.assign.append(assign)
            for pool in assign:
                self.users[pool].append(t)
            self.interval.append(self.model.new_interval_var(start, duration, end, ""))

    @rule
    def blocking(self) -> None:
        """A task holds its machine until the next task of its job starts."""
        for t in filter(self.shop.blocks, range(len(self.shop.tasks))):
            longest = self.windows.latest_end[t + 1] - self.windows.earliest_start[t]
            hinted = self.hint.start[t + 1] - self.hint.start[t]
            self.held[t] = self.integer(self.shop.tasks[t].shortest, longest, hinted)
            self.model.add(self.held[t] == self.starts[t + 1] - self.starts[t])

    def leaves(self, t: int) -> Expression:
        """When the task frees its machine."""
        return self.starts[t + 1] if t in self.held else self.ends[t]

    def run(self, t: int, pool: int, padding: int = 0) -> IntervalVar:
        """The time for which the task holds a machine, present if it runs in `pool`."""
        if t in self.held:
            span = self.starts[t], self.held[t] + padding, self.leaves(t) + padding
            return self.model.new_optional_interval_var(*span, self.assign[t][pool], "")
        return self.processing(t, pool, padding)

    def processing(self, t: int, pool: int, padding: int = 0) -> IntervalVar:
        """Likewise, but only until the task ends."""
        if len(self.assign[t]) == 1 and not padding:
            return self.interval[t]
        size = self.shop.tasks[t].durations[pool] + padding
        present = self.assign[t][pool]
        return self.model.new_optional_fixed_size_interval_var(self.starts[t], size, present, "")

    def at_most(self, count: int, intervals: list[IntervalVar]) -> None:
        if count == 1:
            self.model.add_no_overlap(intervals)
        elif count < len(intervals):
            self.model.add_cumulative(intervals, [1] * len(intervals), count)

    @rule
    def machine_capacity(self) -> None:
        """A pool runs no more tasks at once than it has machines."""
        for pool, tasks in self.users.items():
            if idle := self.shop.idle_between_families(self.shop.tasks[tasks[0]].stage):
                self.changeovers(pool, tasks, idle)
            else:
                self.at_most(len(self.pools.machines[pool]), [self.run(t, pool) for t in tasks])

    @rule
    def changeovers(self, machine: int, tasks: list[int], idle: int) -> None:
        """A task's idle time after it may overlap only the tasks of its own family."""
        families = defaultdict(set)
        for t in tasks:
            families[self.shop.tasks[t].family].add(t)
        shared = [group for name, group in families.items() if name and len(group) > 1]
        related = set().union(*shared)
        own = {t: self.run(t, machine, 0 if t in related else idle) for t in tasks}
        self.model.add_no_overlap(own.values())
        for group in shared:
            intervals = [self.run(t, machine, idle) if t in group else own[t] for t in tasks]
            demands = [1 if t in group else len(group) for t in tasks]
            self.model.add_cumulative(intervals, demands, len(group))

    @rule
    def changeover_tables(self) -> None:
        """A machine's tasks form a circuit, and each waits for its changeover from the last."""
        shop, circuits = self.shop, dict[object, dict[tuple[int, int], Any]]()
        for machine in sorted(shop.tables.keys() & self.users.keys()):
            tasks = self.users[machine]
            # Under the permutation rule, machines that must run the same jobs share a circuit.
            shares = shop.permutation and all(len(self.assign[t]) == 1 for t in tasks)
            key = tuple(shop.tasks[t].job for t in tasks) if shares else machine
            if key not in circuits:
                circuits[key] = self.circuit(machine, tasks)
            for (i, j), follows in circuits[key].items():
                if j < len(tasks):
                    t, u = tasks[i] if i < len(tasks) else None, tasks[j]
                    ready = (0 if t is None else self.leaves(t)) + shop.idle_on(machine, t, u)
                    self.model.add(self.starts[u] >= ready).only_enforce_if(follows)

    def circuit(self, machine: int, tasks: list[int]) -> dict[tuple[int, int], Any]:
        """Literals for "j comes next after i", by place in `tasks`. One more node is the ends."""
        ends = len(tasks)
        hinted = [i for i, t in enumerate(tasks) if self.hint.machine[t] == machine]
        hinted.sort(key=lambda i: self.hint.start[tasks[i]])
        path = set(pairwise([ends, *hinted, ends]))
        follows = {a: self.integer(0, 1, int(a in path)) for a in permutations(range(ends + 1), 2)}
        # A node that the circuit leaves out has an arc to itself.
        loops = [(i, i, ~self.assign[t][machine]) for i, t in enumerate(tasks)]
        unused = self.integer(0, 1, int(not hinted))
        for t in tasks:
            self.model.add_implication(self.assign[t][machine], ~unused)
        arcs = [(i, j, literal) for (i, j), literal in follows.items()]
        self.model.add_circuit([*arcs, *loops, (ends, ends, unused)])
        return follows

    @rule
    def permutation(self) -> None:
        """Each job has a rank, and of two jobs on one machine the lower rank goes first."""
        shop, model, count = self.shop, self.model, len(self.shop.jobs)
        place = {j: x for x, j in enumerate(job_order(shop, selection_of(shop, self.hint)))}
        before: dict[tuple[int, int], Any] = {}
        for machine, tasks in self.users.items():
            for t, u in combinations(tasks, 2):
                i, j = shop.tasks[t].job, shop.tasks[u].job
                if (i, j) not in before:
                    before[i, j] = self.integer(0, 1, int(place[i] < place[j]))
                both = [self.assign[x][machine] for x in (t, u) if len(self.assign[x]) > 1]
                for first, second, chosen in ((t, u, before[i, j]), (u, t, ~before[i, j])):
                    ready = self.leaves(first) + shop.idle_time(first, second)
                    model.add(self.starts[second] >= ready).only_enforce_if([chosen, *both])
        bound_to = (sum(len(self.assign[t]) == 1 for t in tasks) for tasks in self.users.values())
        if count not in bound_to:  # A machine that runs every job would rank them itself.
            rank = [self.integer(0, count - 1, place[j]) for j in range(count)]
            for (i, j), chosen in before.items():
                model.add(rank[i] < rank[j]).only_enforce_if(chosen)
                model.add(rank[j] < rank[i]).only_enforce_if(~chosen)

    @rule
    def downtime(self) -> None:
        """An outage takes up its whole pool. Changeovers and blocked jobs may overlap it."""
        for pool in sorted(self.shop.downtime.keys() & self.users.keys()):
            outages = [
                self.model.new_fixed_size_interval_var(down, up - down, "")
                for down, up in self.shop.downtime[pool]
            ]
            runs = [self.processing(t, pool) for t in self.users[pool]]
            count = len(self.pools.machines[pool])
            self.model.add_cumulative(
                runs + outages, [1] * len(runs) + [count] * len(outages), count
            )

    @rule
    def fixed_operations(self) -> None:
        """A fixed task starts at its time, and any other after the freeze."""
        for t, task in enumerate(self.shop.tasks):
            if task.fixed_start is not None:
                self.model.add(self.starts[t] == task.fixed_start)
            elif self.windows.earliest_start[t] < self.shop.freeze:
                self.model.add(self.starts[t] >= self.shop.freeze)

    @rule
    def processing_set_capacity(self) -> None:
        """Redundant: the same count, for the tasks confined to a set that spans several pools."""
        for machines, tasks in confined_tasks(self.shop):
            if len(machines & self.pools.machines.keys()) > 1:
                self.at_most(len(machines), [self.interval[t] for t in tasks])

    @rule
    def least_lag(self) -> None:
        """No task takes material before it is there."""
        for a, b in self.shop.hand_overs():
            if self.shop.continuous:
                self.model.add(self.starts[b] >= self.starts[a] + self.shop.tasks[a].setup)
                self.model.add(self.ends[b] >= self.ends[a])
            else:
                self.model.add(self.starts[b] >= self.ends[a])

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
                for source, target in product(self.assign[a], self.assign[a + 1]):
                    greatest = lags(self.shop, a, source, target, self.pools.bins[p].bin).greatest
                    if greatest is None:
                        break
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

    @rule
    def bin_capacity(self) -> None:
        """A pool holds no more batches at once than it has bins."""
        for p, pool in enumerate(self.pools.bins):
            users = {a: store[p] for a, store in self.store.items() if p in store}
            if pool.unlimited or len(users) <= len(pool.slots):
                continue
            lengths, stays = {}, []
            for a, stored in users.items():
                (enters, leaves), lengths[a] = self.stay(a), self.length_of_stay(a)
                stays.append(
                    self.model.new_optional_interval_var(enters, lengths[a], leaves, stored, "")
                )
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
        model, whole = self.model, len(users)
        arrivals, waits = [], []
        for a, stored in users.items():
            (enters, leaves), hinted = self.stay(a), stay(self.shop, self.hint, a)
            hinted_wait = hinted[1] > hinted[0] and self.hinted(stored)
            waiting = self.integer(0, 1, int(hinted_wait))
            model.add_implication(waiting, stored)
            model.add(lengths[a] >= 1).only_enforce_if(waiting)
            model.add(lengths[a] == 0).only_enforce_if([stored, ~waiting])
            size = self.integer(
                1, 2 * self.windows.latest_end[a + 1], max(2 * (hinted[1] - hinted[0]) - 1, 1)
            )
            arrivals.append(model.new_optional_fixed_size_interval_var(2 * enters, 1, stored, ""))
            waits.append(
                model.new_optional_interval_var(2 * enters + 1, size, 2 * leaves, waiting, "")
            )
        model.add_cumulative(arrivals + waits, [1] * whole + [whole] * whole, count * whole)

    def hinted(self, literal: Any) -> bool:
        """A literal's value in the hint, which lists the variables in the order they were made."""
        return bool(self.model.proto.solution_hint.values[literal.index])

    @rule
    def objective(self, problem: Problem) -> None:
        for criterion in problem.criteria:
            least, ceiling = problem.least(criterion), problem.ceiling(criterion)
            self.value = value = self.integer(least, ceiling, ceiling)
            costs = [self.cost(criterion, j) for j, _ in self.shop.jobs_in_objective()]
            if criterion.summed:
                self.model.add(value == sum(costs))
            else:
                self.model.add_max_equality(value, costs)
        self.model.minimize(value)

    def cost(self, criterion: Criterion, j: int) -> Expression:
        job = self.shop.jobs[j]
        if not criterion.weight(job):
            return 0
        lasts = [self.shop.jobs[part].tasks[-1] for part in self.shop.split_orders.get(j, [j])]
        end, hinted = self.ends[lasts[0]], max(self.shop.end(self.hint, t) for t in lasts)
        latest, origin = max(self.windows.latest_end[t] for t in lasts), criterion.origin(job)
        if lasts[1:]:
            end = self.integer(0, latest, hinted)
            self.model.add_max_equality(end, [self.ends[t] for t in lasts])
        excess, hinted = end - origin, hinted - origin
        if criterion.measure == "tardiness":
            tardiness = self.integer(0, max(latest - origin, 0), max(hinted, 0))
            self.model.add_max_equality(tardiness, [excess, 0])
            excess = tardiness
        elif criterion.measure == "late":
            late = self.integer(0, 1, int(hinted > 0))
            self.model.add(excess <= 0).only_enforce_if(~late)
            self.model.add(excess > 0).only_enforce_if(late)
            excess = late
        return criterion.weight(job) * excess

    def start(self, t: int) -> Expression:
        return self.starts[t]

    def end(self, t: int) -> Expression:
        return self.ends[t]

    def runs_on(self, t: int, machine: int) -> Expression:
        return self.assign[t][machine]

    def passes_through(self, a: int, bin: int) -> list[Expression]:
        return [x for p, x in self.store.get(a, {}).items() if self.pools.bins[p].bin == bin]

    def add_names(self) -> None:
        """For a reader. Solving needs none, and a large model is quicker to build without."""
        shop, proto = self.shop, self.model.proto

        def name(variable: Expression, kind: str, *parts: str) -> None:
            if isinstance(variable, IntVar) and variable is not self.always:
                proto.variables[variable.index].name = f"{kind}({','.join(parts)})"

        for t, assign in enumerate(self.assign):
            name(self.starts[t], "start", *shop.names(t))
            name(self.ends[t], "end", *shop.names(t))
            for m, literal in assign.items():
                name(literal, "assign", *shop.names(t), shop.machine_names[m])
            for p, literal in self.store.get(t, {}).items():
                name(literal, "store", *shop.names(t), shop.bin(self.pools.bins[p].bin).name)
        name(self.value, "value", self.problem.criteria[-1].name)
        for title, numbers in reversed(self.rules):  # A rule within a rule has the last word.
            for number in numbers:
                proto.constraints[number].name = title

    def plan(self, value: Callable[[Expression], int]) -> Plan:
        """Read a solution."""

        def chosen(choice: Choice) -> int:
            return next(option for option, x in choice.items() if value(x))

        return self.pools.given_out(
            [chosen(assign) for assign in self.assign],
            [value(start) for start in self.starts],
            {a: chosen(store) for a, store in self.store.items()},
        )
