"""Finding a schedule in what a program printed. The last one counts, and the rest is its log."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.forms.labels import number_in
from hfsolve.core.forms.recognition import holds_schedule
from hfsolve.core.instance import Instance

_NUMPY_NUMBER = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_WRAPPED_LIST = re.compile(r"\[[0-9\s,.]*\]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_OPENS_JSON = re.compile(r'\{\s*"|\[\s*[\[{]')
_TASK = re.compile(r"\bmode=\d+, resources=\[(\d+)\], start=(\d+), end=(\d+)")
_TIMESTAMP = r"\d{4}-\d\d-\d\dT?|\d+:\d\d:\d\d(?:[.,]\d+)?"
_LISTS_OR_LOG = (
    "these lines could be a list for each stage, or a log of permutations; begin each with "
    "'Stage 1:' and so on, or the last with 'permutation:'"
)
_SEPARATORS = {*",;|\"'->→", "job", "Job", "JOB"}


class Answer(NamedTuple):
    """A schedule in a JSON form, or the InputError that says why it can't be read."""

    line: int
    document: Any


def answers_in(text: str, instance: Instance, *, has_log: bool) -> list[Answer]:
    """All that look like schedules, in order. With no log, successive bare lists are just one."""
    text = _NUMPY_NUMBER.sub(r"\1", _COLOUR.sub("", "\n".join(text.splitlines())))
    text = _WRAPPED_LIST.sub(lambda m: m[0].replace("\n", " ") + "\n" * m[0].count("\n"), text)
    found: list[Answer] = []
    for _, group in groupby(_Scanner(instance).lines(text), key=lambda line: line.kind):
        found += _answers(list(group), instance, has_log)
    return found


class _Line(NamedTuple):
    """`kind` is "whole", "task", "named", "bare" (jobs and nothing else) or "log"."""

    number: int
    kind: str
    content: Any = None
    name: str = ""


class _Scanner:
    def __init__(self, instance: Instance) -> None:
        self.jobs = {job.name for job in instance.jobs}
        places = [name for stage in instance.stages for name in (stage.name, *stage.machines)]
        odd = _any_of([name for name in self.jobs if not re.fullmatch(r"\w+", name)])
        self.word = re.compile(rf"(?<!\w)(?:{odd})(?!\w)|{_TIMESTAMP}|(?<!\w)-\d+|\d+\.\d*|\w+|\S")
        self.heading = re.compile(
            rf"\s*({_any_of(places)}|(?i:stage|machine|s|m)[\s_#-]?\d+)"
            r"(?i: (?:order|sequence|jobs))?\s*(?:[:=,;\t]|->|(?=\[))"
        )

    def lines(self, text: str) -> Iterator[_Line]:
        at, number = 0, 1
        while at < len(text):
            end = _line_end(text, at)
            line = text[at:end]
            if (heading := self.heading.match(line)) and heading[1] not in self.jobs:
                yield self._named(number, heading[1], line[heading.end() :])
            elif tasks := _TASK.findall(line):
                yield _Line(number, "task", tasks)
            elif opening := _OPENS_JSON.search(text, at, _line_end(text, end + 1)):
                document = _json_at(text, opening.start()) if opening.start() < end else None
                if document:
                    end = _line_end(text, document[1])
                    wanted = self._is_schedule(document[0])
                    yield _Line(number, "whole" if wanted else "log", document[0])
                elif line.strip():
                    yield self._plain(number, line)
            elif line.strip():
                yield self._plain(number, line)
            at, number = end + 1, number + 1 + text.count("\n", at, end)

    def _is_schedule(self, document: Any) -> bool:
        """A log has lists of values and of times too."""
        if isinstance(document, dict):
            if holds_schedule(document):
                return True
            if not all(str(key).isdigit() or self.heading.match(f"{key}:") for key in document):
                return False
            document = list(document.values())
        entries = [x for part in document if isinstance(part, list) for x in part] or document
        if any(isinstance(entry, dict) for entry in entries):
            return True
        return self._are_jobs(list(map(str, entries)))

    def _named(self, number: int, name: str, rest: str) -> _Line:
        runs, others = self._runs(rest)
        listed = runs[0] if runs else []
        if self._are_jobs(listed) and (len(listed) > 1 or "[" in rest or not others):
            return _Line(number, "named", listed, name)
        return _Line(number, "log") if runs or others else _Line(number, "named", [], name)

    def _plain(self, number: int, line: str) -> _Line:
        if line.lstrip().startswith(("{'", "[{'")):  # as Python prints it
            with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                if self._is_schedule(document := ast.literal_eval(line.strip())):
                    return _Line(number, "whole", document)
        runs, others = self._runs(line)
        runs = list(map(self._without_value, runs))
        if not others and len(runs) == 1 and self._are_jobs(runs[0]):
            return _Line(number, "bare", runs[0])
        least = max(len(self.jobs) // 2 + 1, 2)
        lists = [run for run in runs if len(run) >= least and self._are_jobs(run)]
        if len(lists) > 1:
            return _Line(number, "whole", InputError(f"it holds {len(lists)} lists of jobs"))
        return _Line(number, "whole", lists[0]) if lists else _Line(number, "log")

    def _runs(self, line: str) -> tuple[list[list[str]], bool]:
        """Each unbroken run of numbers and jobs' names, and whether the line has other words."""
        words = [w for w in self.word.findall(line) if w in self.jobs or w not in _SEPARATORS]
        runs = [list(run) for listed, run in groupby(words, self._could_be_job) if listed]
        return runs, any(not (self._could_be_job(word) or word in "[]()") for word in words)

    def _without_value(self, run: list[str]) -> list[str]:
        """All the jobs may have their makespan before or after them."""
        for end in (0, -1) if len(run) == len(self.jobs) + 1 else ():
            if run[end] not in self.jobs and run[end].isdigit() and int(run[end]) > len(run):
                return run[:-1] if end else run[1:]
        return run

    def _could_be_job(self, word: str) -> bool:
        return word in self.jobs or number_in(word.removeprefix("-"), "job") is not None

    def _are_jobs(self, words: Sequence[str]) -> bool:
        """Most are. A list with a wrong job is still the answer, and a list of times is not."""
        numbers = range(len(self.jobs) + 1)
        return 2 * sum(w in self.jobs or number_in(w, "job") in numbers for w in words) > len(words)


def _any_of(names: Sequence[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)


def _json_at(text: str, start: int) -> tuple[Any, int] | None:
    """The document and its end. No piece of a broken object may pass for the answer."""
    try:
        _, end = json.JSONDecoder().raw_decode(text, start)
    except (ValueError, RecursionError):
        if not re.compile(r'[\[\s]*\{\s*"').match(text, start):
            return None
        files.parse_json("\n" * text.count("\n", 0, start) + text[start:])  # It says where.
    return files.parse_json(text[start:end]), end


def _answers(lines: Sequence[_Line], instance: Instance, has_log: bool) -> Iterator[Answer]:
    """From successive lines of one kind."""
    kind, first = lines[0].kind, lines[0].number
    if kind == "whole":
        yield from (Answer(line.number, line.content) for line in lines)
    elif kind == "task":
        tasks = [map(int, task) for line in lines for task in line.content]
        yield Answer(first, {"tasks": [{"resource": r, "start": s, "end": e} for r, s, e in tasks]})
    elif kind == "named":
        lists: dict[str, list[str]] = {}
        for line in lines:
            if line.name in lists:
                yield Answer(first, lists)
                first, lists = line.number, {}
            lists[line.name] = line.content
        if any(lists.values()):
            yield Answer(first, lists)
    elif kind == "bare":
        yield from _bare_answers(lines, instance, has_log)


def _bare_answers(lines: Sequence[_Line], instance: Instance, has_log: bool) -> Iterator[Answer]:
    lists, first = [line.content for line in lines], lines[0].number
    jobs = [job for listed in lists for job in listed]
    long = [line for line in lines if len(line.content) > 1]
    stages, machines = len(instance.stages), sum(len(s.machines) for s in instance.stages)
    if stages < machines == len(lists) and len(jobs) <= stages * len(instance.jobs):
        yield Answer(first, {"machines": lists})
    elif len(jobs) == len(set(jobs)) == len(instance.jobs):
        yield Answer(first, jobs)
    elif len(long) == stages > 1:
        orders = [line.content for line in long]
        like_a_log = all(len(order) == len(instance.jobs) for order in orders)
        if has_log and like_a_log and any(order != orders[0] for order in orders):
            yield Answer(first, InputError(_LISTS_OR_LOG))
        else:
            yield Answer(first, {"stages": orders})
    elif len(long) > 1 and not has_log:
        yield Answer(first, [line.content for line in long])
    else:
        yield from (Answer(line.number, line.content) for line in long)
