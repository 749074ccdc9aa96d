"""Tasks that take turns on machines, or whose batches take turns in bins."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import combinations, product
from math import comb

from hfsolve.validation.proofs.formula import Formula, Integer
from hfsolve.validation.proofs.tasks import Task

_MOST_CROWDS = 20_000


class Turns:
    """`times(a, b)` says when `a` frees a place for `b`, and when `b` takes it.

    `before(a, b)` and `apart(a, b)` are literals, each made when it is first asked for.
    """

    def __init__(
        self, formula: Formula, times: Callable[[Task, Task], tuple[Integer, Integer]]
    ) -> None:
        self.formula, self.times = formula, times
        self.before, self.apart = cache(self._before), cache(self._apart)

    def _before(self, a: Task, b: Task) -> int:
        before = self.formula.variable()
        self.formula.at_most(*self.times(a, b), before)
        return before

    def _apart(self, a: Task, b: Task) -> int:
        apart, first, second = self.formula.variable(), self.before(a, b), self.before(b, a)
        self.formula.add(-apart, first, second)
        self.formula.add(apart, -first)
        self.formula.add(apart, -second)
        return apart

    def share(self, users: Mapping[Task, int], room: int) -> None:
        """The users whose literal is true share `room` like places: of one more, two are apart."""
        if len(users) <= room:
            return
        if room == 1 or comb(len(users), room + 1) <= _MOST_CROWDS:
            for crowd in combinations(users, room + 1):
                pairs = [self.apart(a, b) for a, b in combinations(crowd, 2)]
                self.formula.add(*(-users[task] for task in crowd), *pairs)
            return
        places = {task: self.formula.choice(range(room)) for task in users}
        for (a, b), place in product(combinations(users, 2), range(room)):
            elsewhere = -users[a], -users[b], -places[a][place], -places[b][place]
            self.formula.add(*elsewhere, self.apart(a, b))
