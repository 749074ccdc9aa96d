"""The JSON Schemas of the formats, from the types that read them."""

from typing import Any, Literal

from pydantic import TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.instance import INSTANCE_FORMAT, Instance
from hfsolve.core.schedule import RESULT_FORMAT, STORED_KEYS, ScheduledOperation
from hfsolve.core.schema import Many

FORMATS = {"instance": INSTANCE_FORMAT, "result": RESULT_FORMAT}


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> Literal[False]:
        return False


def json_schema(name: str) -> dict[str, Any]:
    """The shape of a file. Whether its names refer to one another is left to the reader."""
    if name not in FORMATS:
        raise InputError(unknown("format", name, FORMATS))
    kind: Any = Instance
    if name == "result":
        keys: dict[str, Any] = {key: (own, None) for key, own in STORED_KEYS.items()}
        kind = create_model("Result", **keys, operations=(Many[ScheduledOperation], ...))
    schema = TypeAdapter(kind).json_schema(schema_generator=_Untitled)
    for part in (schema, *schema["$defs"].values()):
        part.pop("description", None)  # Docstrings speak of Python.
    if name == "result":
        for part in schema["properties"].values():
            part.pop("default", None)
    schema["properties"]["format"] = {"const": FORMATS[name]}
    schema |= {"title": FORMATS[name], "additionalProperties": name == "result"}
    return {"$schema": _Untitled.schema_dialect, **schema}
