"""A row for each job, of pairs `machine duration`; and the sections that may follow the rows."""

import re
from collections.abc import Mapping

from hfsolve.core.errors import give_note
from hfsolve.core.formats.text.changeovers import with_changeovers
from hfsolve.core.formats.text.lines import (
    Headed,
    Line,
    Lines,
    first_data,
    size_in,
    split_header,
    unknown_section,
    without_title,
)
from hfsolve.core.formats.text.numbered import Contents, matrix, note_zeros, numbered_shop
from hfsolve.core.formats.text.other_shops import check_one_route, is_route, job_shop

_MACHINES, _DURATIONS = slice(0, None, 2), slice(1, None, 2)
_SECTIONS = ("reldue", "ssd", "ddw", "lbcmax")
_ABSENT = -1


def starts_with_pairs(file: Headed) -> bool:
    return (
        bool(file.body)
        and len(file.body[0].words) == 2 * file.stages
        and is_route(file.body[0].words[_MACHINES], file.stages)
    )


def read_pairs(lines: Lines) -> Contents:
    return _read(split_header(lines))


def has_due_windows(lines: Lines) -> bool:
    return any(line.text.upper() == "HFSDDW" for line in lines[: first_data(lines)])


def read_due_windows(lines: Lines) -> Contents:
    """The header counts the jobs, all the machines and the stages. The stages share equally."""
    header, *body = without_title(lines) or [Line(1, [])]
    if len(header.words) != 3:
        raise header.error("expected the numbers of jobs, of all machines and of stages")
    _, machines, stages = header.counts("the numbers of jobs, machines and stages")
    if machines % stages:
        raise header.error(f"{machines} machines can't be shared equally among {stages} stages")
    return _read(Headed(*size_in(header.only(slice(0, 3, 2))), body), machines // stages)


def _read(file: Headed, machines_each: int = 1) -> Contents:
    jobs, stages, body = file
    sections = _sections(body)
    Headed(jobs, stages, rows := sections[""]).check_widths([2 * stages] * jobs, "pairs")
    routes = [line.only(_MACHINES) for line in rows]
    for route in routes:
        machines = route.counts("the machines in the pairs", least=0)
        if max(machines) > stages or (0 in machines and stages in machines):
            raise route.error(f"there is no machine {max(machines)} among {stages}")
        if len(set(machines)) < stages:
            raise job_shop(route, "a job visits a machine twice")
    check_one_route(routes)
    note_zeros(durations := matrix([line.only(_DURATIONS) for line in rows]))
    contents = numbered_shop(
        durations, counts=[machines_each] * stages, details=_details(sections, jobs)
    )
    if "lbcmax" in sections:
        title, *rest = sections["lbcmax"]
        if len(rest) > (len(title.words) == 1):
            raise rest[-1].error(f"{title.words[0]} is one number, and ends before this line")
        give_note(f"the lower bound in line {title.number} is not used")
    if "ssd" not in sections:
        return contents
    matrices = _matrices(sections["ssd"], jobs, stages)
    visited = routes[0].values()
    by_machine = dict(zip(sorted(visited), matrices, strict=True))
    return with_changeovers(contents, [line for k in visited for line in by_machine[k]])


def _sections(body: Lines) -> Mapping[str, Lines]:
    """Each with its title line first, but for the rows of pairs, whose title is empty."""
    sections: dict[str, list[Line]] = {"": []}
    current = sections[""]
    for line in body:
        if (title := re.split(r"[\s:=]", line.text.lower())[0]) in _SECTIONS:
            if title in sections:
                raise line.error(f"a second section {line.words[0]}")
            current = sections[title] = []
        elif re.match(r"[^\W\d]{3}|no\W", line.text, re.IGNORECASE):  # M0 is no title.
            raise unknown_section(line)
        current.append(line)
    return sections


def _matrices(section: Lines, jobs: int, stages: int) -> list[Lines]:
    """Each stands under its machine's name: M0, M1, …, or the same from M1."""
    title, *rest = section
    first = 1 if rest and rest[0].words == ["M1"] else 0
    matrices: list[Lines] = []
    for k in range(stages):
        block, name = rest[k * (jobs + 1) : (k + 1) * (jobs + 1)], f"M{first + k}"
        if block and "".join(block[0].words).upper() != name:
            raise block[0].error(f"expected {name}, above that machine's changeovers")
        for line in block[1:]:
            if len(line.words) != jobs:
                raise line.error(f"{name} needs {jobs} changeovers here, not {len(line.words)}")
        if len(block) <= jobs:
            raise title.error(f"the file seems to be truncated: the matrix {name} is not whole")
        matrices.append(block[1:])
    if extra := rest[stages * (jobs + 1) :]:
        raise extra[0].error(f"the changeovers of {stages} machines end before this line")
    return matrices


def _by_job(section: Lines, jobs: int, keys: tuple[str, ...]) -> list[dict[str, float]]:
    title, *rows = section
    for line in rows:
        if len(line.words) != len(keys):
            raise line.error(
                f"a row of {title.words[0]} has {len(keys)} numbers, not {len(line.words)}"
            )
    if len(rows) != jobs:
        raise title.error(f"{jobs} jobs need {jobs} rows after this line, not {len(rows)}")
    given = [zip(keys, line.values(signed=True), strict=True) for line in rows]
    return [{key: value for key, value in own if value != _ABSENT} for own in given]


def _details(sections: Mapping[str, Lines], jobs: int) -> list[dict[str, float]]:
    """Each job's release, due date and weight. It is tardy only once its due window has closed."""
    details: list[dict[str, float]] = [{} for _ in range(jobs)]
    if "reldue" in sections:
        details = _by_job(sections["reldue"], jobs, ("release", "due", "earliness", "weight"))
    weighs_earliness = sum(own.pop("earliness", 0) for own in details)
    if "ddw" in sections:
        for own, window in zip(
            details, _by_job(sections["ddw"], jobs, ("opens", "due")), strict=True
        ):
            own |= {"due": window["due"]} if "due" in window else {}
        give_note(
            "earliness is not modelled: each job is due at the end of its due window, and the "
            "windows' starts and the weights of earliness are not used"
        )
    elif weighs_earliness:
        give_note("the weights of earliness are not used")
    return details
