"""A shop with unlimited storage as stage_kernel.py takes it, and its drafts as plans."""

from itertools import accumulate

import numpy as np

from hfsolve.core.objectives import Objective
from hfsolve.core.shop import Plan, Shop
from hfsolve.heuristics.search import stage_kernel
from hfsolve.heuristics.search.goal_kernel import State
from hfsolve.heuristics.search.judge import Judge
from hfsolve.heuristics.search.stage_kernel import Draft, StageShop
from hfsolve.heuristics.search.tasks import Tasks, integers


class ByStage(Tasks):
    """For unlimited storage."""

    def __init__(self, shop: Shop, objective: Objective) -> None:
        super().__init__(shop)
        count, used = len(shop.tasks), np.unique(self.stage)
        stages, self.rank = [shop.stages[k] for k in used], np.searchsorted(used, self.stage)
        self.first_machine = integers([stage.machines[0] for stage in stages])[self.rank]
        options, length = np.diff(self.first_option), integers([t.shortest for t in shop.tasks])
        varies = np.maximum.reduceat(self.duration, self.first_option[:-1]) > length
        varying_overlap = shop.continuous and bool(varies.any())
        machines = integers([len(stage.machines) for stage in stages])
        changeover = integers([shop.longest_idle(k) for k in used])
        particular = np.bincount(self.rank, varies | (options < machines[self.rank])) > 0
        task_at = np.full((len(stages), len(shop.jobs)), -1)
        task_at[self.rank, self.job] = np.arange(count)

        firsts, lasts = (integers([job.tasks[end] for job in shop.jobs]) for end in (0, -1))
        releases = integers([job.release for job in shop.jobs])
        origins = integers([objective[0].origin(job) for job in shop.jobs])
        overlap = np.minimum(length - self.setup, np.roll(length, -1)) * shop.continuous
        before = np.stack([np.arange(count) - 1, np.arange(count) + 1])
        gap = np.stack([-np.roll(overlap, 1), -overlap])
        before[0, firsts], gap[0, firsts] = count, releases
        before[1, lasts], gap[1, lasts] = count, origins.max() - origins
        table, times = self.option_records()
        self.data = StageShop(
            first=integers([0, *accumulate(np.bincount(self.rank))]),
            machines=machines,
            pooled=integers(~particular & (changeover == 0) & (not varying_overlap)),
            options=table,
            changeover_times=times,
            task_at=task_at,
            job=self.job,
            length=length,
            setup=self.setup,
            first_option=self.first_option,
            machine=self.machine - np.repeat(self.first_machine, options),
            duration=self.duration,
            before=before,
            gap=gap,
            last=np.stack([lasts, firsts]),
            # The goal takes off each origin again.
            beyond=np.stack([0 * releases, releases - origins.max() + origins]),
            varying_overlap=varying_overlap,
            # A table reads otherwise backwards.
            reversible=len(objective) == 1 and not objective[0].summed and not shop.tables,
        )
        self.visits = count + int(options[self.data.pooled[self.rank] == 0].sum()) // 2

    def draft(self, plan: Plan) -> Draft:
        order = np.lexsort([integers(plan.start), self.rank])
        ends = np.zeros((2, len(order) + 1), np.int64)
        return Draft(np.stack([order, order]), ends, self.options(plan), integers([0]))

    def plan(self, draft: Draft) -> Plan:
        start, machine = stage_kernel.forward_times(self.data, draft)
        return Plan((machine + self.first_machine).tolist(), start.tolist(), [None] * len(start))

    def anneal(
        self, current: Draft, best: Draft, judge: Judge, state: State, moves: int, heat: float
    ) -> float:
        drafts = current, Draft(*(field.copy() for field in current)), best
        return stage_kernel.anneal(
            self.data, judge.goal, drafts, judge.record, judge.aim, judge.floor, state, moves, heat
        )
