"""A schedule that is a list of jobs for each stage, and the rule that gives them machines."""

from collections.abc import Mapping, Sequence

from hfsolve.core.errors import InputError
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.graph.lags import least_lag
from hfsolve.core.instance import Instance
from hfsolve.core.rules import has_any
from hfsolve.core.translation import build_shop


def dealt_to_machines(instance: Instance, orders: Mapping[str, Sequence[str]]) -> Sequences:
    """Each job in turn goes where it ends first.

    An entry that is no operation stays on the stage's first machine, for others to name.
    """
    shop = build_shop(instance)
    if len(shop.machine_names) > len(shop.stages) and has_any(shop, ["greatest waits"]):
        raise InputError(
            "under greatest waits, where a job ends first depends on later stages, so a list for "
            "each stage doesn't say which machines to use; give a list for each machine"
        )
    tasks = {shop.names(task): task for task in range(len(shop.tasks))}
    on: dict[str, list[str]] = {}
    last: dict[int, int] = {}
    placed: dict[int, tuple[int, int]] = {}  # a task's machine and start

    def option(task: int, machine: int) -> tuple[int, int, int, int]:
        """Its end, the tie-break that a permutation has too, the machine and its start."""
        job, free = shop.jobs[shop.tasks[task].job], shop.idle_on(machine, None, task)
        ready = job.release
        if task != job.tasks[0] and task - 1 in placed:
            source, start = placed[task - 1]
            ready = start + least_lag(shop, task - 1, source, machine)
        if machine in last:
            free = placed[last[machine]][1] + shop.hold_time(last[machine], machine, task)
        start = max(ready + shop.idle_after_arrival(machine, last.get(machine), task), free)
        start = shop.first_fit(task, machine, max(start, shop.ready(task)))
        return start + shop.tasks[task].durations[machine], -free, machine, start

    for stage in shop.stages:
        for job in orders.get(stage.name, ()):
            machine = stage.machines[0]
            if (task := tasks.get((job, stage.name))) is not None:
                *_, machine, start = min(option(task, m) for m in shop.tasks[task].durations)
                placed[task], last[machine] = (machine, start), task
            on.setdefault(shop.machine_names[machine], []).append(job)
    return Sequences(on)
