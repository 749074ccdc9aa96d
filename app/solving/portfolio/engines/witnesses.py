"""The engine whose bounds come with a witness."""

import time

from hfsolve.core.objectives import Criterion
from hfsolve.models.bounds.all_bounds import bounds_in_turn
from hfsolve.solving.incumbent import Witnessed
from hfsolve.solving.portfolio.engine import Engine, Work
from hfsolve.solving.portfolio.tuning import TUNING


class _Witnesses(Engine):
    """For its criterion, and those after it."""

    title, source, gives_evidence = "The search for witnesses", "witness", True
    prices: bool

    def work(self) -> Work:
        """One long burst."""
        self.seconds = min(self.context.left.seconds, TUNING.longest_span) * TUNING.witness_time
        self.began = self.gained = time.monotonic()
        for level, criterion in list(enumerate(self.incumbent.objective))[self.level :]:
            yield from self._bounds(level, criterion)

    def _bounds(self, level: int, criterion: Criterion) -> Work:
        incumbent = self.incumbent
        first = incumbent.objective[0] if level else None
        for _, bound in bounds_in_turn(
            self.shop, criterion, incumbent.plan, self._time_is_up, prices=self.prices, first=first
        ):
            if bound:
                if bound.value > incumbent.witnessed[level].value:
                    self.gained = time.monotonic()
                yield Witnessed(level, bound)
            if self.stopped.is_set():
                return

    def _time_is_up(self) -> bool:
        most = self.began + TUNING.witness_overtime * self.seconds
        ends = max(self.began + self.seconds, min(self.gained + self.seconds / 2, most))
        return self.stopped.is_set() or time.monotonic() > ends


class Prices(_Witnesses):
    """Every bound, up to the prices on time. It waits for a good plan, which sets their horizon."""

    prices, parts, joins_after = True, ("prices",), TUNING.burst


class Counting(_Witnesses):
    """The bounds that need no compiled code."""

    prices, yields_to = False, (Prices,)
