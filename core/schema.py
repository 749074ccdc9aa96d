"""Field types for Pydantic, and its errors retold with a place and a cause."""

import dataclasses
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    ConfigDict,
    NonNegativeFloat,
    PlainValidator,
    PositiveFloat,
    TypeAdapter,
    ValidationError,
)

from hfsolve.core.errors import InputError, unknown

T = TypeVar("T")

# Records built in Python are validated just as those read from a file are.
CLOSED = ConfigDict(extra="forbid", revalidate_instances="always")

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def describe(value: object) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def check_format(document: Mapping[str, Any], expected: str) -> None:
    """A document that names no format is taken to have this one."""
    if (found := document.get("format", expected)) != expected:
        raise InputError(f"format: expected {expected!r}, found {describe(found)}")


def check_whole(name: str, value: Any, least: int, most: int | None = None) -> None:
    """For an argument."""
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= (most or math.inf):
        reach = "up" if most is None else f"to {most}"
        raise InputError(f"{name} must be a whole number from {least} {reach}, not {value!r}")


def to_name(value: object) -> str:
    if isinstance(value, str):
        if not value.strip():
            raise ValueError("a name can't be empty")
        if _UNPRINTABLE.search(value):
            raise ValueError(f"the name {describe(value)} holds a control character")
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    raise ValueError(f"must be a name, not {describe(value)}")


def to_number(value: object) -> float:
    if type(value) is int and abs(value) < 10**30:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ValueError(f"must be a number, not {describe(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if math.isnan(number):
        raise ValueError("must be a number, not NaN")
    if abs(number) >= 1e30:
        raise ValueError("must be a finite number below 1e30")
    return int(Decimal(repr(number))) if number.is_integer() else number


def to_positive(value: object) -> float:
    if (number := to_number(value)) <= 0:
        raise ValueError(f"must be positive, not {number}")
    return number


def to_non_negative(value: object) -> float:
    if (number := to_number(value)) < 0:
        raise ValueError(f"can't be negative, and is {number}")
    return number


def to_whole(value: object) -> int:
    if not isinstance(number := to_number(value), int):
        raise ValueError(f"must be a whole number, not {number}")
    return number


Name = Annotated[str, PlainValidator(to_name, json_schema_input_type=str | int)]
Number = Annotated[float, PlainValidator(to_number, json_schema_input_type=float)]
Positive = Annotated[float, PlainValidator(to_positive, json_schema_input_type=PositiveFloat)]
NonNegative = Annotated[
    float, PlainValidator(to_non_negative, json_schema_input_type=NonNegativeFloat)
]
Whole = Annotated[int, PlainValidator(to_whole, json_schema_input_type=int)]
Many = Annotated[Sequence[T], AfterValidator(tuple)]


def keys_of(record: type) -> list[str]:
    """A record's keys in a file. A trailing underscore only avoids a Python keyword."""
    return [field.name.rstrip("_") for field in dataclasses.fields(record)]


def as_dict(record: Any) -> dict[str, Any]:
    """A record as it stands in a file, without the keys that hold their default."""
    return {
        field.name.rstrip("_"): _as_json(value)
        for field in dataclasses.fields(record)
        if (value := getattr(record, field.name)) != field.default
    }


def _as_json(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    return as_dict(value) if dataclasses.is_dataclass(value) else value


def validated(kind: Any, value: object, key: str, records: Mapping[str, type]) -> Any:
    """Return `value`, found under `key`, as a `kind`, or raise InputError.

    `records` gives the type of the record, or of the records, under each key that holds any.
    """
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        problems = error.errors(include_url=False)
        # A misspelt key is also a missing one, and the misspelling is the cause.
        problem = next((p for p in problems if p["type"] in _UNKNOWN_KEY), problems[0])
        raise InputError(_retell(problem, key, value, records)) from None


_UNKNOWN_KEY = ("unexpected_keyword_argument", "extra_forbidden", "invalid_key")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _retell(
    problem: Mapping[str, Any], key: str, value: object, records: Mapping[str, type]
) -> str:
    path = [key, *problem["loc"]]
    kind, found = problem["type"], describe(problem["input"])
    if kind in _UNKNOWN_KEY:
        name = str(path.pop())
        cause = unknown(
            "key",
            name,
            keys_of(records[next(step for step in reversed(path) if isinstance(step, str))]),
        )
    elif kind == "missing":
        cause = f"the key {path.pop()!r} is missing"
    elif kind == "value_error":
        cause = str(problem["ctx"]["error"])
    elif kind == "dataclass_type":
        cause = f"must be an object with keys, not {found}"
    elif kind in ("is_instance_of", "sequence_str", "list_type"):
        cause = f"must be a list, not {found}"
    else:
        cause = f"{problem['msg'].replace('Input should', 'must')}, not {found}"
    return f"{_place(path, {key: value})}: {cause}"


def _place(path: Sequence[str | int], node: Any) -> str:
    """A path such as jobs[2].operations[0].duration, with the name of the item that it is in."""
    text, named = "", ""
    for step in path:
        text += f"[{step}]" if isinstance(step, int) else f".{step}"
        node = _child(node, step)
        if isinstance(step, int) and isinstance(name := _child(node, "name"), str):
            named = f" ({describe(name)})"
    return text.removeprefix(".") + named


def _child(node: Any, step: str | int) -> Any:
    if isinstance(node, Mapping):
        return node.get(step)
    if isinstance(step, int):
        return node[step] if isinstance(node, Sequence) and step < len(node) else None
    return getattr(node, step, None)
