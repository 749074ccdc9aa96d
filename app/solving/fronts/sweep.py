"""Closing the gaps of a front, one limit at a time: the ε-constraint method.

The least y under the limit at a gap's right edge either is a new point, or closes the gap. Work
goes in rounds, and each allows an attempt more time, so one hard gap doesn't starve the others.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from hfsolve.models.bounds.all_bounds import counting_bound
from hfsolve.solving.context import Context
from hfsolve.solving.fronts.archive import Archive, Gap
from hfsolve.solving.fronts.limited import Archiving, WithinLimit, under_a_limit
from hfsolve.solving.fronts.tuning import PACE
from hfsolve.solving.incumbent import Incumbent
from hfsolve.solving.portfolio.methods import begin_auto, for_auto, run_engines
from hfsolve.solving.portfolio.scheduler import Scheduler

# In place of a limit: x alone is minimised, or y alone.
_LEFT_END, _RIGHT_END = -math.inf, math.inf


class Sweep:
    """`context` has the deadline and the settings, and its incumbent takes the notes."""

    def __init__(self, archive: Archive, context: Context, report: Callable[[], None]) -> None:
        self.archive, self.context, self.report = archive, context, report
        self.ends = {_LEFT_END: self._alone(0), _RIGHT_END: self._alone(1)}
        self.halved: set[float] = set()  # the limits in the middle of a gap that have been tried
        self.hopeless: set[float] = set()  # the limits on which every engine has dropped out

    def _alone(self, rank: int) -> Archiving:
        shop, criterion = self.archive.shop, self.archive.criteria[rank]
        plan, bound = self.context.incumbent.plan, counting_bound(shop, criterion)
        return Archiving(
            shop, (criterion,), plan, [bound.value], [bound], ["witness"], archive=self.archive
        )

    def run(self) -> None:
        seconds = min(PACE.first_seconds, self.context.left.seconds * PACE.first_share)
        while self._open(self.hopeless) and self.context.left.seconds > 0:
            self._round(seconds := max(seconds, PACE.least_seconds))
            seconds *= PACE.growth

    def _open(self, but: set[float]) -> dict[float, Gap]:
        """The gaps by the limit that would close them: the ends, and then from right to left.

        In that order, each bound that is proven is a floor for the next attempt.
        """
        gaps = {_LEFT_END if g.most_y == math.inf else g.most_x: g for g in self.archive.gaps()}
        order = sorted(gaps.keys() - but, key=lambda limit: (limit != _LEFT_END, -limit))
        return {limit: gaps[limit] for limit in order}

    def _round(self, seconds: float) -> None:
        tried, failures, has_slid = set(self.hopeless), 0, False
        while failures < PACE.failures and (gaps := self._open(tried)):
            if (left := self.context.left.seconds) <= 0:
                return
            limit = self._next_limit(gaps, struggling=failures > 0, has_slid=has_slid)
            tried.add(limit)
            before = {y: x for x, y in self.archive.points}
            if self.ends.keys().isdisjoint(self._open(set())):
                seconds = max(seconds, min(left * PACE.patient_share, PACE.patient_seconds))
            share = max(left / min(len(gaps), PACE.failures - failures), PACE.least_seconds)
            failures += not self._attempt(limit, min(seconds, share, left))
            moved = (x < before.get(y, x) for x, y in self.archive.points)
            has_slid = math.isfinite(limit) and any(moved)

    def _next_limit(self, gaps: dict[float, Gap], *, struggling: bool, has_slid: bool) -> float:
        """A point that slides left at the same y could go on so step by step, so its gap is halved.

        So is the widest gap where proofs fail, which spreads the points along the front.
        """
        limit, points = next(iter(gaps)), self.archive.points
        if math.isinf(limit) or not (struggling or has_slid):
            return limit
        if struggling:
            limit = max(gaps, key=lambda own: own - gaps[own].least_x)
        width = limit - gaps[limit].least_x
        if struggling and width < PACE.widest * (points[-1][0] - points[0][0]):
            return next(iter(gaps))
        if (middle := gaps[limit].least_x + int(width) // 2) in self.halved:
            return limit
        self.halved.add(middle)
        return middle

    def _attempt(self, limit: float, seconds: float) -> bool:
        """Whether it ends in a proof."""
        archive, deadline = self.archive, time.monotonic() + seconds
        incumbent: Incumbent = self.ends.get(limit) or WithinLimit.of(archive, int(limit))
        context = replace(self.context, incumbent=incumbent, deadline=deadline)
        try:
            if limit in self.ends:
                for plan in list(archive.plans.values()):
                    incumbent.offer(plan)
                begin_auto(context)
                run_engines(for_auto, context)
            else:
                shares = under_a_limit(archive.shop, archive.criteria)
                Scheduler(context, 1, shares).run(lambda _: incumbent.proven)
        finally:  # After Ctrl-C too.
            self.context.incumbent.notes += incumbent.notes
            if limit == _LEFT_END:
                archive.least_x = max(archive.least_x, incumbent.bounds[-1])
            else:
                archive.raise_bound(limit, incumbent.bounds[-1])
        archive.check_bounds()
        self.report()
        if not incumbent.proven and time.monotonic() < deadline:
            self.hopeless.add(limit)
        return incumbent.proven
