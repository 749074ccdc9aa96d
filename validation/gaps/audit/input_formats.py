"""The instance as a program asks for it: as JSON, or in one of the literature's text layouts."""

from hfsolve.core.errors import InputError, UnsupportedError, unknown
from hfsolve.core.formats import conversion, files
from hfsolve.core.instance import Instance

_WITH_MACHINE_COUNTS = ("text", "job-rows", "stage-rows")
_FLOW_SHOPS = ("flow-shop", "flow-shop-stage-rows", "taillard", "pairs")

INPUT_FORMATS = ("json", *_FLOW_SHOPS, *_WITH_MACHINE_COUNTS, "fjsplib")


def check_input_format(kind: str) -> None:
    if kind not in INPUT_FORMATS:
        raise InputError(unknown("input format", str(kind), INPUT_FORMATS))


def instance_text(instance: Instance, kind: str) -> str:
    """Text has no comment in it, so that a bare loop over numbers can read it."""
    if kind == "json":
        return files.format_json(instance.to_dict())
    if kind == "fjsplib":
        return conversion.fjsplib_text(instance)
    counts = [len(stage.machines) for stage in instance.stages]
    if kind in _FLOW_SHOPS and max(counts) > 1:
        raise UnsupportedError(f"{kind} has one machine a stage; ask for job-rows or stage-rows")
    rows = conversion.duration_rows(instance)
    head = [f"{len(rows)} {len(counts)}"]
    if kind == "pairs":
        rows = [[f"{machine} {time}" for machine, time in enumerate(row)] for row in rows]
    if kind.endswith("stage-rows") or kind == "taillard":
        rows = list(map(list, zip(*rows, strict=True)))
    if kind in _WITH_MACHINE_COUNTS:
        head.append(" ".join(map(str, counts)))
    if kind == "taillard":  # The seed and the bounds are 0: a heuristic has no claim to them.
        caption = "number of jobs, number of machines, initial seed, upper bound and lower bound :"
        head = [caption, f"{head[0]} 0 0 0", "processing times :"]
    return "\n".join([*head, *map(" ".join, rows)]) + "\n"
