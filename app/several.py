"""An answer that holds several schedules, as a heuristic for two criteria gives."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from hfsolve.answers import Answer, Question, answer_in_file, answer_in_output
from hfsolve.core.errors import InputError
from hfsolve.core.formats import files, schedule_reading
from hfsolve.core.formats.answers.text import BEGIN, END
from hfsolve.core.formats.detection import text_of
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables.schedules import with_standard_keys
from hfsolve.core.formats.tables.table import Dialect
from hfsolve.core.forms.claims import claims_in
from hfsolve.core.forms.permutation import Permutation
from hfsolve.core.forms.recognition import as_plain_data, recognised
from hfsolve.core.forms.sequences import is_list
from hfsolve.core.fronts import Front, FrontPoint
from hfsolve.core.schedule import PartialOperation, ScheduledOperation

_KEYS = ("points", "schedules")
_ADVICE = f"To mark each schedule, print it between lines {BEGIN} and {END}"


def says_several(given: object) -> bool:
    """Whether it can be nothing but several schedules."""
    keyed = isinstance(given, Mapping) and any(is_list(given.get(key)) for key in _KEYS)
    return keyed or isinstance(given, Front)


def answers_in(given: Any, question: Question) -> list[Answer]:
    """Of a Front, an object with one of `_KEYS`, a list of schedules, or one schedule."""
    listed = _listed(given)
    if not listed:
        raise InputError("the list of schedules is empty")
    return [_answer(number, one, question) for number, one in enumerate(listed, 1)]


def _listed(given: Any) -> Sequence[Any]:
    if isinstance(given, Front):
        return given.points
    if says_several(given):
        return next(list(given[key]) for key in _KEYS if is_list(given.get(key)))
    given = as_plain_data(list(given) if isinstance(given, Iterator | set) else given)
    return given if is_list(given) and all(map(_is_a_schedule, given)) else [given]


def _is_a_schedule(entry: Any) -> bool:
    """And not a job or an operation of one."""
    if isinstance(entry, Mapping):
        return any(is_list(value) or isinstance(value, Mapping) for value in entry.values())
    is_operation = isinstance(entry, ScheduledOperation | PartialOperation)
    return is_list(entry) or (is_dataclass(entry) and not is_operation)


def _answer(number: int, given: Any, question: Question) -> Answer:
    with files.about(f"schedule {number}"):
        document, notes = with_standard_keys(
            given.operations if isinstance(given, FrontPoint) else given
        )
        instance, _, decoding, by_place = question
        schedule, more = recognised(instance, document, decoding, by_place=by_place)
        return Answer(schedule, [*notes, *more], claims_in(as_plain_data(given)))


def answers_in_file(path: FilePath, question: Question, dialect: Dialect) -> list[Answer]:
    """A folder has a schedule in each file. A workbook or a table of operations has one."""
    if Path(path).is_dir():
        paths = sorted(own for own in Path(path).iterdir() if not own.name.startswith("."))
        if not paths:
            raise InputError(f"{path}: the folder is empty")
        return [answer_in_file(own, question, dialect) for own in paths]
    with files.about(path):
        text = text_of(path, dialect.encoding)
        if text is not None and not schedule_reading.is_one_table(path, text):
            return answers_in_output(text, question)
    return [answer_in_file(path, question, dialect)]


def answers_in_output(text: str, question: Question) -> list[Answer]:
    """The marked schedules; or those of a JSON document; or a permutation in each line."""
    if BEGIN in text:
        return list(_marked(text, question))
    document = None
    with suppress(InputError):
        document = files.parse_json(text)
    if isinstance(document, list | dict):
        return answers_in(document, question)
    return _by_line(text, question)


def _marked(text: str, question: Question) -> Iterator[Answer]:
    before, *blocks = text.split(BEGIN)
    above = before.count("\n")
    for block in blocks:  # Blank lines keep each line's number.
        yield answer_in_output("\n" * above + BEGIN + block, question)
        above += block.count("\n")


def _by_line(text: str, question: Question) -> list[Answer]:
    """Lines that one statement printed have the same words. Others may be a log, or stages."""
    answers, wordings = [], dict[tuple[str, ...], int]()
    for number, line in enumerate(text.splitlines(), 1):
        with files.about(f"line {number}"):
            printed = schedule_reading.in_output(line, question.instance)
        if not (printed.candidates or printed.passages):
            continue
        answer = None
        with suppress(InputError):
            answer = answer_in_output(line, question)
        is_json = line.lstrip().startswith("{")
        if answer is None or not (is_json or isinstance(answer.schedule, Permutation)):
            raise InputError(f"line {number} is not one whole schedule. {_ADVICE}")
        wordings.setdefault(tuple(sorted(set(re.findall(r"[^\W\d]+", line)))), number)
        answers.append(answer._replace(lines=f"line {number}"))
    if len(wordings) > 1:
        one, other, *_ = wordings.values()
        raise InputError(f"lines {one} and {other} have schedules under different words. {_ADVICE}")
    if not answers:
        raise InputError(f"it holds no schedule. {_ADVICE}")
    return answers
