"""Small instances of one stage, on which to test the claims of Mills (2002) chapter 5."""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Literal, NamedTuple

from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.processing_sets import is_nested

# Each due date, weight and length that matters takes these values in the exhaustive instances.
_VALUES = (1, 2)
_MOST_RANDOM_JOBS = 6


class Cell(NamedTuple):
    """A kind of problem: a cell of table 5.2, or of its extra row for jobs of any length."""

    objective: str
    sets: Literal["none", "nested", "general"]
    equal_lengths: bool = True


class _Job(NamedTuple):
    machines: tuple[int, ...]
    length: int
    due: int
    weight: int
    release: int = 0


def every_instance(cell: Cell, most_jobs: int, most_machines: int) -> Iterator[Instance]:
    """All instances of the cell up to this size, but for the naming of jobs and machines."""
    criterion = CRITERIA[cell.objective]
    varies = (not cell.equal_lengths, criterion.needs_due_dates, criterion.weighted)
    values = [_VALUES if matters else _VALUES[:1] for matters in varies]
    for m in range(1, most_machines + 1):
        sets = [s for size in range(1, m + 1) for s in combinations(range(m), size)]
        kinds = [_Job(*job) for job in product(sets[-1:] if cell.sets == "none" else sets, *values)]
        for n in range(1, most_jobs + 1):
            for jobs in combinations_with_replacement(sorted(kinds), n):
                if _fits(cell, jobs, m) and _is_first_of_its_kind(jobs, m):
                    yield _instance(jobs, m)


def random_instances(cell: Cell, count: int, seed: int, *, releases: bool) -> Iterator[Instance]:
    """Lengths other than 1, due dates from below 0 to far off, and weights from 0."""
    rng = random.Random(f"{seed} {cell.objective} {cell.sets} {cell.equal_lengths}")
    while count:
        m = rng.randint({"none": 1, "nested": 2, "general": 3}[cell.sets], 3)
        length, staggered = rng.choice([1, 1, 2, 3]), releases and rng.random() < 0.5
        n = rng.randint(4, _MOST_RANDOM_JOBS)
        jobs = [
            _Job(
                tuple(
                    sorted(rng.sample(range(m), m if cell.sets == "none" else rng.randint(1, m)))
                ),
                length if cell.equal_lengths else rng.randint(1, 9),
                due=1000 if rng.random() < 0.05 else rng.randint(-1, length * (n // m + 1)),
                weight=rng.randint(0, 9),
                release=length * rng.randint(0, 2) if staggered else 0,
            )
            for _ in range(n)
        ]
        if _fits(cell, jobs, m):
            count -= 1
            yield _instance(jobs, m)


def _fits(cell: Cell, jobs: Sequence[_Job], m: int) -> bool:
    """Whether every machine is of use, and the sets are of this kind and no simpler."""
    sets = {job.machines for job in jobs}
    kind = "none" if len(sets) == 1 else "nested" if is_nested(sets) else "general"
    return kind == cell.sets and len(set[int]().union(*sets)) == m


def _is_first_of_its_kind(jobs: Sequence[_Job], m: int) -> bool:
    return all(
        list(jobs)
        <= sorted(j._replace(machines=tuple(sorted(new[i] for i in j.machines))) for j in jobs)
        for new in permutations(range(m))
    )


def _instance(jobs: Sequence[_Job], m: int) -> Instance:
    names = [f"M{i}" for i in range(1, m + 1)]
    return Instance(
        [Stage("S", names)],
        [
            Job(
                f"J{number}",
                [Operation("S", job.length, machines=[names[i] for i in job.machines])],
                release=job.release,
                due=job.due,
                weight=job.weight,
            )
            for number, job in enumerate(jobs, start=1)
        ],
    )
