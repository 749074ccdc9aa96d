"""What came of asking a heuristic for a schedule."""

from typing import Any, NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.forms.recognition import Form, Recognised, recognised
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import Result


class Attempt(NamedTuple):
    """A schedule in the instance's names, with any remark on its reading; or a `failure`."""

    schedule: Form | None
    seconds: float = 0
    failure: str | None = None
    message: str | None = None
    cpu_seconds: float | None = None


def timed_out(timeout: float) -> Attempt:
    return Attempt(None, timeout, "timeout", f"it gave no answer in {timeout:g} s")


def answered(found: Recognised, seconds: float = 0, cpu_seconds: float | None = None) -> Attempt:
    return Attempt(found.schedule, seconds, None, "; ".join(found.notes) or None, cpu_seconds)


def understood(
    answer: Any, instance: Instance, decoding: str | None, seconds: float, cpu_seconds: float
) -> Attempt:
    try:
        if isinstance(answer, Result) and not answer.operations:
            return Attempt(None, seconds, "refused", answer.reason)
        return answered(recognised(instance, answer, decoding), seconds, cpu_seconds)
    except InputError as error:
        return Attempt(None, seconds, "unreadable", f"its answer is no schedule: {error}")
