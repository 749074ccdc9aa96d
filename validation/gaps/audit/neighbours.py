"""Instances near a given one: changed a little at random, or made smaller."""

import random
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any

from hfsolve.core.generator import Family
from hfsolve.core.processing_sets import is_nested

Document = dict[str, Any]  # an instance, in its JSON format


def mutated(document: Document, family: Family, rng: random.Random) -> Document:
    """One number or processing set changes, and only in a way that the family allows."""
    document = deepcopy(document)
    job = rng.choice(document["jobs"])
    operation = rng.choice(job["operations"])
    longest = 1 if family.unit else round(2 * family.length)

    def near(value: int, least: int, most: int) -> int:
        step = value + rng.choice([-3, -1, 1, 3])
        return min(
            max(rng.choice([least, most, rng.randint(least, most), step, step]), least), most
        )

    choice = rng.choice(["duration", "duration", "due", "release", "weight", "machines"])
    if choice == "duration" and family.speeds:
        machine = rng.choice(list(operation["duration"]))
        operation["duration"][machine] = near(operation["duration"][machine], 1, longest)
    elif choice == "duration":
        operation["duration"] = near(operation["duration"], 1, longest)
    elif choice == "release" and family.releases:
        job["release"] = near(job.get("release", 0), 0, longest)
    elif choice == "weight" and family.weights:
        job["weight"] = near(job.get("weight", 1), 1, 10)
    elif choice == "machines" and family.selection and not family.speeds:
        _change_set(document, operation, family, rng)
    else:
        job["due"] = near(job["due"], 0, longest * (len(document["stages"]) + 2))
    return document


def _change_set(
    document: Document, operation: Document, family: Family, rng: random.Random
) -> None:
    (machines,) = (s["machines"] for s in document["stages"] if s["name"] == operation["stage"])
    usable = sorted(rng.sample(machines, rng.randint(1, len(machines))))
    others = [op for op in _operations(document) if op["stage"] == operation["stage"]]
    sets = [op.get("machines", machines) for op in others if op is not operation]
    if family.general_sets or is_nested([usable, *sets]):
        operation["machines"] = usable


def _operations(document: Document) -> list[Document]:
    return [operation for job in document["jobs"] for operation in job["operations"]]


def smaller(document: Document) -> Iterator[Document]:
    """Each with one job, operation, machine, bin or restriction less. Some are not instances."""
    for j, job in enumerate(document["jobs"]):
        yield _without(document, "jobs", j)
        for k in range(len(job["operations"])):
            yield _without(document, "jobs", j, "operations", k)
    for k, stage in enumerate(document["stages"]):
        yield _tidied(_without(document, "stages", k))
        for i in range(len(stage["machines"])):
            yield _tidied(_without(document, "stages", k, "machines", i))
    for key in ("bins", "flow"):
        yield from [_without(document, key)] if key in document else []
    for j, job in enumerate(document["jobs"]):
        yield from (
            _without(document, "jobs", j, key) for key in ("release", "weight") if key in job
        )
        for k, operation in enumerate(job["operations"]):
            for key in ("machines", "size"):
                yield from (
                    [_without(document, "jobs", j, "operations", k, key)]
                    if key in operation
                    else []
                )


def plainer(document: Document) -> Iterator[Document]:
    """Each with one date or duration lower, or with all dates lower alike."""
    for keys in (["due"], ["due", "release"]):
        if least := min(job.get(key, 0) for job in document["jobs"] for key in keys):
            jobs = [
                job | {key: job.get(key, 0) - least for key in keys} for job in document["jobs"]
            ]
            yield document | {"jobs": jobs}
    for j, job in enumerate(document["jobs"]):
        paths: list[Sequence[Any]] = [[key] for key in ("release", "due", "weight") if key in job]
        paths += [["operations", k, "duration"] for k in range(len(job["operations"]))]
        for path in paths:
            value = _parent(job, path)[path[-1]]
            for lower in sorted({0, 1, value // 2, value - 1}) if isinstance(value, int) else ():
                if 0 <= lower < value:
                    changed = deepcopy(document)
                    _parent(changed["jobs"][j], path)[path[-1]] = lower
                    yield changed


def _parent(node: Any, path: Sequence[Any]) -> Any:
    for step in path[:-1]:
        node = node[step]
    return node


def _without(document: Document, *path: str | int) -> Document:
    document = deepcopy(document)
    del _parent(document, path)[path[-1]]
    return document


def _tidied(document: Document) -> Document:
    """Drop what still names a stage or machine that has gone."""
    stages = {stage["name"] for stage in document["stages"]}
    machines = {machine for stage in document["stages"] for machine in stage["machines"]}
    for job in document["jobs"]:
        job["operations"] = [op for op in job["operations"] if op["stage"] in stages]
    for holder in (*_operations(document), *document.get("bins", ())):
        for key in {"machines", "from", "to"} & holder.keys():
            holder[key] = [machine for machine in holder[key] if machine in machines]
        if isinstance(holder.get("duration"), dict):
            holder["duration"] = {m: p for m, p in holder["duration"].items() if m in machines}
    if "bins" in document:
        document["bins"] = [bin for bin in document["bins"] if bin.get("from", True)]
    return document
