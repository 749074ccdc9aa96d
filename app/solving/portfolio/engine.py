"""What the scheduler knows of an engine."""

import math
import threading
from collections.abc import Generator, Iterable, Sequence

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Shop
from hfsolve.models.problem import Problem
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Offer
from hfsolve.solving.portfolio.tuning import TUNING

# What an engine finds, with None at the end of each burst.
Work = Generator[Offer | None, None, None]


class Engine:
    """A way to find plans or bounds, at work on the criterion of rank `level`.

    It is cheap to make. `work` runs in another thread, where it may read the incumbent but not
    change it. A burst is a count of steps and not a time, so that a run on one core repeats.
    """

    title: str  # for notes
    source = "branch-and-bound"  # what its bounds rest on
    parts: Sequence[str] = ()  # the compiled code that it can't start without
    uses_many_cores = False
    gives_evidence = False  # that `verify` can check
    joins_after = 0.0  # seconds of the others' work; longer in proportion, if its share is below 1
    # While an engine of these kinds is at work, this one is a reserve. It then joins later or
    # never, and with a small share.
    yields_to: tuple[type["Engine"], ...] = ()
    reserve_joins_after = math.inf
    burst_seconds = TUNING.burst  # what its last burst counts for, where the clock may not be read
    seconds_to_go = math.inf  # a forecast, for one core, of when it will have proven its criterion

    def __init__(self, shop: Shop, objective: Objective, level: int) -> None:
        self.shop, self.objective, self.level = shop, objective, level
        self.criteria = objective[: level + 1]
        self.cores = 1  # for this burst
        self.wanted = True  # False asks a long burst to end when it can do so at little loss.
        self.stopped = threading.Event()

    def check(self) -> None:
        """Raises UnsupportedError if it can't take the shop or the criteria."""

    @property
    def suits(self) -> bool:
        try:
            self.check()
        except UnsupportedError:
            return False
        return True

    def share(self) -> float:
        """Its claim on the cores of `auto`, for a shop that suits it. The search's is 1."""
        return 1

    def fading(self, size: int) -> float:
        """1 for a shop of up to `size` operations, and ever less for a larger one."""
        return min(size / len(self.shop.tasks), 1) ** 2

    def is_reserve(self, others: Iterable["Engine"]) -> bool:
        return any(isinstance(other, self.yields_to) for other in others)

    def start(self, context: Context) -> Work:
        self.context, self.incumbent = context, context.incumbent
        return self.work()

    def work(self) -> Work:
        raise NotImplementedError

    def stop(self) -> None:
        """Called from the scheduler's thread. A long burst must then end soon."""
        self.stopped.set()

    def problem(self) -> Problem:
        """As it now stands."""
        floor = max(self.incumbent.bounds[self.level], self.criteria[-1].least(self.shop))
        return Problem(self.shop, self.criteria, self.incumbent.plan, floor)
