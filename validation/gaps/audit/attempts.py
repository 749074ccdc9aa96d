"""What came of asking a heuristic for a schedule."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hfsolve.answers import Answer, Question
from hfsolve.core.errors import InputError
from hfsolve.core.formats.tables.schedules import with_standard_keys
from hfsolve.core.forms.claims import Claim, claims_in
from hfsolve.core.forms.recognition import Form, as_plain_data, recognised
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import Result
from hfsolve.several import answers_in


class Attempt(NamedTuple):
    """A schedule in the instance's names, with any remark on its reading; or a `failure`."""

    schedule: Form | None
    seconds: float = 0
    failure: str | None = None
    message: str | None = None
    cpu_seconds: float | None = None
    claims: Sequence[Claim] = ()
    lines: str | None = None  # of its text, that were taken for the schedule
    unseen: str | None = None
    several: Sequence[Answer] = ()  # in place of `schedule`, where a front was asked for


def timed_out(timeout: float) -> Attempt:
    return Attempt(None, timeout, "timeout", f"it gave no answer in {timeout:g} s")


def answered(
    answer: Answer | list[Answer], seconds: float = 0, cpu_seconds: float | None = None
) -> Attempt:
    if isinstance(answer, list):
        return Attempt(None, seconds, cpu_seconds=cpu_seconds, several=answer)
    message = "; ".join(answer.notes) or None
    return Attempt(
        answer.schedule, seconds, None, message, cpu_seconds, answer.claims, answer.lines
    )


def understood(
    answer: Any,
    instance: Instance,
    decoding: str | None,
    seconds: float,
    cpu_seconds: float,
    *,
    several: bool = False,
) -> Attempt:
    try:
        if isinstance(answer, Result) and not answer.operations:
            return Attempt(None, seconds, "refused", answer.reason)
        if several:
            return answered(
                answers_in(answer, Question(instance, None, decoding)), seconds, cpu_seconds
            )
        document, notes = with_standard_keys(answer)
        schedule, more = recognised(instance, document, decoding)
        claims = claims_in(as_plain_data(answer))
        return answered(Answer(schedule, [*notes, *more], claims), seconds, cpu_seconds)
    except InputError as error:
        return Attempt(None, seconds, "unreadable", f"its answer is no schedule: {error}")
