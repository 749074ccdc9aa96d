"""What came of asking a heuristic for a schedule."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.schedule import Result, ScheduledOperation, scheduled_operations
from hfsolve.core.sequences import Sequences, as_sequences


class Attempt(NamedTuple):
    """A schedule in a form that `check` takes, or a `failure` and a message."""

    schedule: Sequence[ScheduledOperation] | Sequences | None
    seconds: float = 0
    failure: str | None = None
    message: str | None = None
    cpu_seconds: float | None = None


def timed_out(timeout: float) -> Attempt:
    return Attempt(None, timeout, "timeout", f"it gave no answer in {timeout:g} s")


def understood(answer: Any, seconds: float, cpu_seconds: float | None) -> Attempt:
    try:
        if isinstance(answer, Result) and answer.status == "infeasible":
            return Attempt(None, seconds, "refused", answer.reason)
        schedule = as_sequences(answer) or scheduled_operations(answer)
        return Attempt(schedule, seconds, cpu_seconds=cpu_seconds)
    except InputError as error:
        return Attempt(None, seconds, "unreadable", f"its answer is no schedule: {error}")
