"""Phases 1 and 2 of Mills (2002) §7.3: the sub-problems, and the order in which to solve them."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

from hfsolve.core.errors import InputError
from hfsolve.core.shop import Shop
from hfsolve.heuristics.framework import workloads
from hfsolve.heuristics.one_stage.parallel import ParallelJob, ParallelMachines, stage_of


@dataclass(frozen=True, eq=False)
class Part:
    """A sub-problem: some machines of a stage, and the jobs given to them.

    Args:
        stage: The stage's number, from 0.
        problem: The part's own machines and jobs, with the jobs' own release and due dates.
        whole_stage: All the machines and jobs of that stage.
    """

    stage: int
    problem: ParallelMachines = field(repr=False)
    whole_stage: ParallelMachines = field(repr=False)


Decomposition = Callable[[ParallelMachines], Iterable[Iterable[str]]]
Order = Callable[[Sequence[Part]], Iterable[Part]]

DECOMPOSITIONS: dict[str, Decomposition] = {
    "stage": workloads.whole_stage,
    "execution-set": workloads.execution_sets,
}


def split(shop: Shop, decomposition: Decomposition) -> Iterator[Part]:
    """An operation goes to the last group that has a machine for it, and is confined to it.

    For execution sets of nested sets, that is the first set which contains the operation's own.
    """
    for number, stage in enumerate(shop.stages):
        whole = stage_of(shop, number)
        groups = [frozenset(group) for group in decomposition(whole)] if whole.jobs else []
        used = frozenset[str]().union(*groups)
        if sum(map(len, groups)) > len(used) or not used <= set(whole.machines):
            raise InputError(
                f"the decomposition must give disjoint sets of {stage.name}'s machines"
            )
        home = {}
        for machines, jobs in whole.sets.items():
            if machines.isdisjoint(used):
                raise InputError(
                    f"the decomposition leaves {jobs[0].name} no machine at {stage.name}"
                )
            group = next(group for group in reversed(groups) if group & machines)
            home[machines] = group, group & machines
        members: dict[frozenset[str], list[ParallelJob]] = {group: [] for group in groups}
        for job in whole.jobs:
            group, confined = home[job.machines]
            members[group].append(job._replace(machines=confined))
        for group, own in members.items():
            if own:
                problem = ParallelMachines(whole.in_order(group), own, whole.changeover)
                yield Part(number, problem, whole)


def _most_critical_first(measure: Callable[[Part], Fraction | int]) -> Order:
    return lambda parts: sorted(parts, key=lambda part: -measure(part))


def _by_tmpsw(parts: Sequence[Part]) -> list[Part]:
    loads = cache(workloads.tmpsw)
    return sorted(parts, key=lambda p: -max(loads(p.whole_stage)[m] for m in p.problem.machines))


def _by_nlbw(parts: Sequence[Part]) -> list[Part]:
    """A part has the workload of the busiest set that it has a machine of: step 3 of §7.5.3."""
    loads = cache(workloads.nlbw)

    def workload(part: Part) -> Fraction:
        by_set = loads(part.whole_stage).items()
        return max(load for usable, load in by_set if not usable.isdisjoint(part.problem.machines))

    return sorted(parts, key=lambda part: -workload(part))


def orders(seed: int) -> dict[str, Order]:
    """Each keeps the decomposition's order among equals."""
    return {
        "stage": lambda parts: sorted(parts, key=lambda part: part.stage),
        "reverse": lambda parts: sorted(parts, key=lambda part: -part.stage),
        "mean-workload": _most_critical_first(lambda p: workloads.mean_stage_workload(p.problem)),
        "tmpsw": _by_tmpsw,
        "nlbw": _by_nlbw,
        "max-flow": _most_critical_first(lambda p: workloads.balanced_workload(p.problem)[0]),
        "arbitrary": lambda parts: random.Random(seed).sample(parts, len(parts)),
    }
