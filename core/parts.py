"""The parts of an instance as its user states them: stages, bins, jobs and operations."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, PlainValidator, PositiveFloat, PositiveInt

from hfsolve.core.schema import (
    CLOSED,
    Many,
    Name,
    NonNegative,
    Number,
    Positive,
    describe,
    to_name,
    to_positive,
    to_whole,
)


def _to_duration(value: object) -> float | dict[str, float]:
    if not isinstance(value, Mapping):
        return to_positive(value)
    durations = {}
    for machine, duration in value.items():
        try:
            durations[to_name(machine)] = to_positive(duration)
        except ValueError as error:
            raise ValueError(f"on {describe(machine)}: {error}") from None
    return durations


def _to_count(value: object) -> int | str:
    if value == "unlimited":
        return "unlimited"
    if isinstance(value, str) or (count := to_whole(value)) < 1:
        raise ValueError(f'must be at least 1, or "unlimited", not {describe(value)}')
    return count


Duration = Annotated[
    float | Mapping[str, float],
    PlainValidator(_to_duration, json_schema_input_type=PositiveFloat | dict[str, PositiveFloat]),
]
Count = Annotated[
    int | Literal["unlimited"],
    PlainValidator(_to_count, json_schema_input_type=PositiveInt | Literal["unlimited"]),
]


@dataclass(frozen=True)
class Stage:
    """Parallel machines. Each idles for `changeover` between operations of different families."""

    __pydantic_config__ = CLOSED

    name: Name
    machines: Many[Name]
    _: KW_ONLY
    changeover: NonNegative = 0


@dataclass(frozen=True)
class Bin:
    """`count` identical bins, each of which holds one batch at a time. None means no limit."""

    __pydantic_config__ = ConfigDict(**CLOSED, populate_by_name=True)

    name: Name
    _: KW_ONLY
    capacity: NonNegative | None = None
    count: Count = 1
    from_: Annotated[Many[Name] | None, Field(alias="from")] = None
    to: Many[Name] | None = None
    families: Many[Name] | None = None


@dataclass(frozen=True)
class Operation:
    """A job's visit to a stage.

    `duration` is one number, or one for each machine of the processing set. `setup` is the first
    part of it, which yields no material. `size` is the batch handed on, if not the job's.
    """

    __pydantic_config__ = CLOSED

    stage: Name
    duration: Duration
    _: KW_ONLY
    machines: Many[Name] | None = None
    setup: NonNegative = 0
    family: Name | None = None
    size: Positive | None = None


@dataclass(frozen=True)
class Job:
    """Operations in stage order. A job may skip stages."""

    __pydantic_config__ = CLOSED

    name: Name
    operations: Many[Operation]
    _: KW_ONLY
    release: NonNegative = 0
    due: Number | None = None
    weight: NonNegative = 1
    size: Positive = 1
