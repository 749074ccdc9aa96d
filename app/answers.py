"""Which of the schedules in a file, or in a program's output, is the answer.

It is the last one, unless something speaks against that. Then nothing is judged: an error shows
the lines, and says how to mark the answer.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from hfsolve.core.errors import InputError, give_note
from hfsolve.core.formats import files, schedule_reading
from hfsolve.core.formats.answers.printed import Candidate, Passage, Printed
from hfsolve.core.formats.answers.text import BEGIN, END
from hfsolve.core.formats.files import FilePath
from hfsolve.core.formats.tables.schedules import with_standard_keys
from hfsolve.core.formats.tables.table import Dialect
from hfsolve.core.forms.claims import Claim, false_claims
from hfsolve.core.forms.permutation import check_decoding
from hfsolve.core.forms.recognition import Form, Recognised, recognised
from hfsolve.core.forms.sequences import Sequences
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact, show
from hfsolve.core.objectives import default_objective
from hfsolve.core.schedule import ScheduledOperation
from hfsolve.core.schema import describe
from hfsolve.timing import check_timing, timing_of_form

_MOST_RIVALS = 30  # of the schedules before the last; each one costs a check
_CLAIM_WITHIN = 3  # lines above its schedule
_SHOWN_LETTERS = 60


class Answer(NamedTuple):
    """`lines`, such as "lines 3-5", says what was judged, unless that was the whole text."""

    schedule: Form
    notes: Sequence[str] = ()
    claims: Sequence[Claim] = ()
    lines: str | None = None
    of_several: bool = False


class Question(NamedTuple):
    """What the heuristic was asked. `by_place` is as in `Labels`."""

    instance: Instance
    objective: str | None = None
    decoding: str | None = None
    by_place: bool = False


def read_schedule(
    path: FilePath,
    *,
    instance: Instance | None = None,
    decoding: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Sequence[ScheduledOperation] | Sequences | Any:
    """Read a schedule from JSON, a table or text, as its operations, Sequences or a Permutation.

    Args:
        path: The file.
        instance: The schedule's instance. Without it, only whole operations and sequences can be
            read, by name and with no dates.
        decoding: For a permutation, "first-come" or "same-order", as in `Permutation`.
        encoding: Of a file that is not Unicode, such as "cp1250".
        decimal: A table's decimal mark, "point" or "comma", where the table leaves it in doubt.
        dates: The order of a table's dates, "dmy" or "mdy", likewise.
        sheet: The name of the sheet to read, in a workbook.
    """
    check_decoding(decoding)
    dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    if instance is None:
        with files.about(path):
            return schedule_reading.without_instance(path, dialect)
    answer = answer_in_file(path, Question(instance, decoding=decoding), dialect)
    several = [f"of several schedules, that of {answer.lines} is read"] * answer.of_several
    for note in (*several, *answer.notes):
        give_note(f"{path}: {note}")
    return answer.schedule


def answer_in_file(path: FilePath, question: Question, dialect: Dialect) -> Answer:
    check_decoding(question.decoding)
    with files.about(path):
        printed = schedule_reading.in_file(path, question.instance, dialect)
        return _Choice(printed, question).answer()


def answer_in_output(text: str, question: Question) -> Answer:
    return _Choice(schedule_reading.in_output(text, question.instance), question).answer()


class _Checked(NamedTuple):
    candidate: Candidate
    values: dict[str, float]  # none if it is invalid, or can't be read
    operations: Sequence[ScheduledOperation] = ()
    fault: str = ""


class _Choice:
    def __init__(self, printed: Printed, question: Question) -> None:
        self.printed, self.question, self.instance = printed, question, question.instance
        self.criteria = (question.objective or default_objective(self.instance.jobs)).split(",")

    def answer(self) -> Answer:
        candidates, passages, _, lines = self.printed
        if not candidates and passages:
            raise self._refusal(f"{self._shown(passages[-1])} can't be read as a schedule")
        if not candidates:
            last = describe(next((line for line in reversed(lines) if line.strip()), "").strip())
            raise self._refusal(
                f"it is not JSON, a table or a list of jobs; its last line is {last}"
            )
        *earlier, chosen = candidates
        try:
            schedule, notes = self._read(chosen)
        except InputError as error:
            if not lines:
                raise
            raise self._refusal(f"{self._shown(chosen)}: {error}") from None
        claims = self._claims_on(chosen, earlier)
        rivals = self._rivals(chosen, earlier)
        if rivals or passages or chosen.as_part or not chosen.plain:
            self._refuse_if_in_doubt(self._checked(chosen), rivals, claims)
        if chosen.as_log and rivals:
            notes = [*notes, f"{_span(chosen)} are read as a list for each stage"]
        where = None if self._is_all(chosen) else _span(chosen)
        return Answer(schedule, notes, claims, where, bool(where and earlier and rivals))

    def _refuse_if_in_doubt(
        self, chosen: _Checked, rivals: Sequence[_Checked], claims: Sequence[Claim]
    ) -> None:
        own, passages = self._shown(chosen.candidate), self.printed.passages
        valid = [rival for rival in rivals if rival.values]
        if not chosen.values:
            apart = [x for x in passages if not x.first <= chosen.candidate.first <= x.last]
            if valid or apart or not chosen.candidate.plain:
                other = f", and {self._shown(valid[-1].candidate)} is one" if valid else ""
                raise self._refusal(f"{own} is no valid schedule ({chosen.fault}){other}")
            return
        for passage in passages:
            if passage.last > chosen.candidate.last and not self._agrees(passage, chosen):
                raise self._refusal(
                    f"{self._shown(passage)} looks like a schedule, but can't be read, and doesn't "
                    f"match that of {own}"
                )
        steps = [self._checked(step) for step in chosen.candidate.as_log]
        false = list(false_claims(claims, chosen.values))
        for rival in reversed(valid):
            other = self._shown(rival.candidate)
            if false and all(claim.holds(rival.values) for claim in false):
                claimed = f"{false[0].number}, as line {false[0].line} claims"
                raise self._refusal(f"the last schedule is {own}, but {other} is worth {claimed}")
            is_step = rival.candidate in chosen.candidate.as_log
            if not is_step and self._worth(rival) < self._worth(chosen):
                name = next(c for c in self.criteria if rival.values[c] != chosen.values[c])
                values = f"{show(rival.values[name])} against {show(chosen.values[name])}"
                raise self._refusal(
                    f"the last schedule is {own}, but {other} has a better {name}: {values}"
                )
        for whole in map(self._checked, chosen.candidate.as_part):
            settled = not false and any(false_claims(claims, whole.values))
            if whole.values and whole.values != chosen.values and not settled:
                (kind,) = whole.candidate.document
                raise self._refusal(
                    f"{self._shown(whole.candidate)} could be a list for each {kind[:-1]}, or a "
                    f"log that ends in {own}"
                )
        # A log of the best so far never gets worse. A true claim shows that this is not one.
        if steps and all(step.values for step in steps) and (false or not claims):
            falls = all(self._worth(a) >= self._worth(b) for a, b in pairwise(steps))
            if falls and steps[-1].values != chosen.values:
                raise self._refusal(f"{own} could be a list for each stage, or a log")

    def _rivals(self, chosen: Candidate, earlier: Sequence[Candidate]) -> list[_Checked]:
        """The last few other schedules."""
        distinct: dict[str, Candidate] = {}
        steps = chosen.as_log if len({str(x.document) for x in chosen.as_log}) > 1 else ()
        for candidate in reversed([*earlier, *steps]):
            if candidate.document != chosen.document and len(distinct) < _MOST_RIVALS:
                distinct.setdefault(str(candidate.document), candidate)
        return [self._checked(candidate) for candidate in reversed(distinct.values())]

    def _claims_on(self, chosen: Candidate, earlier: Sequence[Candidate]) -> list[Claim]:
        """Those with it or after it, and then those just above that may not be another's."""
        claims = self.printed.claims
        if not self.printed.lines:
            return list(claims)
        above = max([chosen.first - _CLAIM_WITHIN, *(x.last + 1 for x in earlier[-1:])])
        before = [claim for claim in claims if above <= claim.line < chosen.first]
        if earlier and before:
            values = self._checked(earlier[-1]).values
            before = [claim for claim in before if not claim.holds(values)]
        return [*(claim for claim in claims if claim.line >= chosen.first), *reversed(before)]

    def _agrees(self, passage: Passage, chosen: _Checked) -> bool:
        """Whether it has the schedule's order of the jobs, or each job's start or completion."""
        starts, ends = defaultdict(list), defaultdict(list)
        jobs = {job.name: {op.stage: op for op in job.operations} for job in self.instance.jobs}
        for row in chosen.operations:
            duration = self.instance.durations(jobs[row.job][row.stage])[row.machine]
            starts[row.job].append(float(row.start))
            ends[row.job].append(float(exact(row.start) + exact(duration)))
        order = sorted(starts, key=lambda job: min(starts[job]))
        if passage.is_order and list(passage.numbers) == order != list(jobs):
            return True
        return bool(passage.numbers) and any(
            all(pick(times[job]) in numbers for job, numbers in passage.numbers.items())
            for pick, times in ((max, ends), (max, starts), (min, starts))
        )

    def _read(self, candidate: Candidate) -> Recognised:
        if isinstance(candidate.document, InputError):
            raise candidate.document
        instance, _, decoding, by_place = self.question
        document, notes = with_standard_keys(candidate.document)
        found = recognised(instance, document, decoding, by_place=by_place)
        return found._replace(notes=[*notes, *found.notes])

    def _checked(self, candidate: Candidate) -> _Checked:
        try:
            timing = timing_of_form(self.instance, self._read(candidate).schedule)
            verdict = check_timing(self.instance, timing)
        except InputError as error:
            return _Checked(candidate, {}, fault=str(error))
        fault = "".join(map(str, verdict.violations[:1]))
        return _Checked(candidate, dict(verdict.values), timing.operations, fault)

    def _worth(self, checked: _Checked) -> list[Any]:
        return [exact(checked.values[name]) for name in self.criteria if name in checked.values]

    def _is_all(self, candidate: Candidate) -> bool:
        lines = self.printed.lines
        return not any(map(str.strip, [*lines[: candidate.first - 1], *lines[candidate.last :]]))

    def _shown(self, found: Candidate | Passage) -> str:
        if not self.printed.lines:
            return f"the one given as {str(getattr(found, 'document', ''))[:_SHOWN_LETTERS]}"
        line = " ".join(self.printed.lines[found.first - 1].split())
        more = "…" * (len(line) > _SHOWN_LETTERS or found.last > found.first)
        return f"{_span(found)} ({line[:_SHOWN_LETTERS] + more!r})"

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{cause}. To mark the answer, print it between lines {BEGIN} and {END}")


def _span(found: Candidate | Passage) -> str:
    return (
        f"lines {found.first}-{found.last}" if found.last > found.first else f"line {found.first}"
    )
