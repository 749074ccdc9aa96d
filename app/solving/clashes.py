"""A shop that `may_be_stuck` may have no schedule. CP-SAT then narrows down what clashes.

A clash has parties, and the shop `within` it drops the others. That only ever permits schedules.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hfsolve.core.graph.selection import left_shifted
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.shop import Plan, Shop
from hfsolve.core.words import abridged
from hfsolve.heuristics.construction import job_by_job
from hfsolve.models.problem import Finding, Problem, Settings
from hfsolve.models.solvers.choice import check_cpsat_fit


class Outage(NamedTuple):
    machine: int
    start: int
    end: int


@dataclass(frozen=True)
class FixedClash:
    """Some outages, and some jobs by their numbers, whose fixed tasks can't all be kept."""

    parties: Sequence[int | Outage]

    @property
    def jobs(self) -> list[int]:
        return [party for party in self.parties if isinstance(party, int)]

    @property
    def outages(self) -> list[Outage]:
        return [party for party in self.parties if isinstance(party, Outage)]

    def within(self, shop: Shop) -> Shop:
        """A job that is left out could shorten a changeover, so tables and `needs_job` go too."""
        downtime = defaultdict(list)
        for machine, start, end in self.outages:
            downtime[machine].append((start, end))
        part = ChangeoverClash([]).within(shop.only(self.jobs)[0])
        return replace(part, downtime=dict(downtime), tables={})

    def in_words(self, shop: Shop) -> str:
        def when(steps: int | None) -> str:
            return shop.units.moment(shop.time(steps or 0))

        names, named = shop.machine_names, []
        for t in (t for t in shop.fixed if shop.tasks[t].job in self.jobs):
            task = shop.tasks[t]
            machine, start = names[min(task.durations)], when(task.fixed_start)
            into = "" if task.fixed_bin is None else f" into bin {shop.bin(task.fixed_bin).name}"
            named.append(f"{shop.label(t)}, fixed on {machine} at {start}{into}")
        named = abridged(named, kind="fixed operations")
        named += [
            f"the outage of {names[m]} from {when(a)} to {when(b)}" for m, a, b in self.outages
        ]
        named += [f"the freeze until {when(shop.freeze)}"] * bool(shop.freeze)
        return f"CP-SAT proves that no schedule keeps all of these: {'; '.join(named)}"


@dataclass(frozen=True)
class ChangeoverClash:
    """Some stages, by their numbers, whose changeovers can't all wait for their jobs."""

    parties: Sequence[int]

    def within(self, shop: Shop) -> Shop:
        stages = [
            stage._replace(needs_job=k in self.parties) for k, stage in enumerate(shop.stages)
        ]
        return replace(shop, stages=stages)

    def in_words(self, shop: Shop) -> str:
        limits = []
        for a, b in shop.hand_overs():
            if shop.tasks[b].stage in self.parties and (limit := _limit_on_waiting(shop, a)):
                limits.append(f"{shop.label(b)} {limit}")
        limits += [f"{shop.label(t)} is fixed" for t in shop.fixed]
        stages = " and ".join(shop.stages[k].name for k in self.parties)
        return (
            f"CP-SAT proves that no schedule has time for the changeovers at {stages}, which begin "
            f"only once the job has arrived: {'; '.join(abridged(limits, kind='such limits'))}"
        )


Clash = FixedClash | ChangeoverClash


def _limit_on_waiting(shop: Shop, a: int) -> str | None:
    """What may keep the job from waiting long after task `a`."""
    if shop.no_wait:
        return "may not wait at all"
    bins = range(len(shop.bins or ()))
    small = [shop.bin(k).name for k in bins if shop.may_store(a, k) and shop.overflows(a, k)]
    limits = [f"can't wait in bin {' or '.join(small)}, as its batch is larger"] * bool(small)
    if (most := shop.tasks[a].max_wait) is not None:
        limits.insert(0, f"may wait at most {shop.units.span(shop.time(most))}")
    return ", and ".join(limits) or None


def plan_or_clash(problem: Problem, settings: Settings, report: Callable[[Any], None]) -> None:
    """An engine that reports a plan, or ever smaller clashes. It ignores the problem's plan."""
    shop, deadline = problem.shop, time.monotonic() + settings.seconds

    def is_infeasible(part: Shop, found: Callable[[Plan], None] = lambda _: None) -> bool:
        return _is_infeasible(part, settings._replace(seconds=deadline - time.monotonic()), found)

    if not is_infeasible(shop, lambda plan: report(left_shifted(shop, plan))):
        return
    clash: Clash = ChangeoverClash([k for k, stage in enumerate(shop.stages) if stage.needs_job])
    if clash.parties:
        report(clash)
    if not clash.parties or (shop.fixed and is_infeasible(ChangeoverClash([]).within(shop))):
        outages = [Outage(m, *times) for m, own in shop.downtime.items() for times in own]
        report(clash := FixedClash([*sorted({shop.tasks[t].job for t in shop.fixed}), *outages]))
    size = len(clash.parties)
    while size > 1 and time.monotonic() < deadline:  # Leave out ever smaller groups.
        size, parties = (size + 1) // 2, clash.parties
        for first in range(0, len(parties), size):
            kept: list[Any] = [x for x in clash.parties if x not in parties[first : first + size]]
            rest = type(clash)(kept)
            if (part := rest.within(shop)).may_be_stuck and is_infeasible(part):
                report(clash := rest)


def _is_infeasible(shop: Shop, settings: Settings, found: Callable[[Plan], None]) -> bool:
    from hfsolve.models.formulations.cpsat import CpSat
    from hfsolve.models.solvers import cpsat

    def report(finding: Finding) -> None:
        if isinstance(finding, Plan):
            found(finding)

    check_cpsat_fit(shop, (CRITERIA["makespan"],), shop.horizon())
    stand_in = job_by_job(shop, range(len(shop.jobs)))
    built = CpSat(Problem(shop, (), stand_in, horizon=shop.horizon()))
    built.model.clear_hints()  # type: ignore[no-untyped-call]
    return cpsat.run(built, settings, report).infeasible
