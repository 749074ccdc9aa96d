"""Files that look like a flow shop's and hold another problem, which is refused by its name."""

from hfsolve.core.errors import InputError
from hfsolve.core.formats.text.lines import Headed, Line, Lines, widths_of


def job_shop(line: Line, evidence: str, kind: str = "a job shop") -> InputError:
    return line.error(
        f"this is {kind}: {evidence}. In a flow shop, which is what hfsolve solves, all jobs visit "
        "the stages in one order"
    )


def is_route(words: list[str], machines: int) -> bool:
    """Whether the words name every machine once, counting from 0 or from 1."""
    first = 0 if "0" in words else 1
    return len(words) == machines and set(words) == {str(first + k) for k in range(machines)}


def refuse_other_shops(file: Headed) -> None:
    """For a file that fits no layout."""
    jobs, stages, body = file
    widths = widths_of(body)
    if stages > 1 and widths[:1] == [1] and body[0].words[0].isdigit():
        for width in (stages, 2 * stages):
            if widths[1 : jobs + 1] == [width] * jobs:
                raise body[0].error(
                    f"this looks like a distributed flow shop with {body[0].words[0]} factories. "
                    "Each job must then stay in one factory, a rule that hfsolve doesn't have"
                )
    if widths == [stages + 1] * jobs:
        raise body[0].error(
            f"each row has one number more than the {stages} stages. If it is the job's number or "
            "its due date, put a header such as `job M1 M2 due` in the place of the first line"
        )
    routes = body[jobs:]
    if widths == [stages] * 2 * jobs and all(is_route(line.words, stages) for line in routes):
        check_one_route(routes)


def check_one_route(routes: Lines) -> None:
    for j, line in enumerate(routes, start=1):
        if line.words != routes[0].words:
            raise job_shop(line, f"job {j} visits the machines in another order than job 1")
