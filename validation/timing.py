"""Checking a schedule in either form. One given as sequences is timed first."""

from collections.abc import Sequence

from hfsolve.core.errors import CycleError
from hfsolve.core.graph.lags import UNPLACED
from hfsolve.core.graph.numbering import selection_from
from hfsolve.core.graph.paths import PositiveCycle
from hfsolve.core.graph.selection import earliest_plan
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import Schedule, ScheduledOperation, scheduled_operations
from hfsolve.core.sequences import Sequences, as_sequences
from hfsolve.core.shop import Shop, build_shop, operations_of
from hfsolve.validation import checker
from hfsolve.validation.checker import Check, Violation


def check(instance: Instance, schedule: Schedule | Sequences) -> Check:
    """List every rule that the schedule breaks; if there is none, give its objective values.

    Args:
        instance: The shop and its jobs.
        schedule: A Result, a list of operations, Sequences, or any of them as read from JSON. In
            a schedule given as sequences, every operation starts as early as they allow.
    """
    operations, violations = timed(instance, schedule)
    return Check(violations, {}) if violations else checker.check(instance, operations)


def timed(
    instance: Instance, schedule: Schedule | Sequences, shop: Shop | None = None
) -> tuple[Sequence[ScheduledOperation], list[Violation]]:
    """The schedule's operations, or the reasons why its sequences can't be timed."""
    if (sequences := as_sequences(schedule)) is None:
        assert not isinstance(schedule, Sequences)
        return scheduled_operations(schedule), []
    shop = shop or build_shop(instance)
    selection, flaws = selection_from(shop, sequences)
    violations = [Violation(*flaw) for flaw in flaws]
    blamed = {job for flaw in flaws for job in flaw.jobs}
    for task, machine in enumerate(selection.machine):
        if machine == UNPLACED and (job := shop.names(task)[0]) not in blamed:
            violations.append(Violation("missing", f"{shop.label(task)} is on no machine", (job,)))
    try:
        plan = earliest_plan(shop, selection)
    except PositiveCycle as cycle:
        names = list(map(shop.names, cycle.nodes))
        jobs = tuple(dict.fromkeys(job for job, _ in names))
        return (), [*violations, Violation("cycle", str(CycleError(names)), jobs)]
    return () if violations else operations_of(shop, plan), violations
