"""The Pareto front of two criteria, as its user sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from pydantic import StrictBool

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.schedule import ScheduledOperation, in_notebook
from hfsolve.core.schema import CLOSED, Many, Number, as_dict, check_format, describe, validated

FRONT_FORMAT = "hfsolve-front/1"


@dataclass(frozen=True)
class FrontPoint:
    """A checked schedule, with its two values. It is `proven` if no schedule dominates it."""

    __pydantic_config__ = CLOSED

    value: list[Number]
    proven: StrictBool
    operations: Many[ScheduledOperation] = field(repr=False)


@dataclass(frozen=True)
class OpenRegion:
    """A box of values in which the front may have more points. Its edges belong to it.

    In `most`, None means that there is no edge.
    """

    __pydantic_config__ = CLOSED

    least: list[Number]
    most: list[Number | None]


@dataclass(frozen=True, kw_only=True)
class Front:
    """The points found, in rising order of the first criterion. None dominates another.

    If it is `complete`, they are the whole Pareto front. Otherwise every other point of the front
    lies in one of the `open_regions`. With no schedule, it has a `reason`, and is complete only if
    the instance is proven infeasible.
    """

    objective: str
    complete: StrictBool
    reason: str | None = None
    seconds: float
    interrupted: StrictBool = False
    notes: Many[str] = ()
    instance_hash: str = field(repr=False)
    seed: int = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)
    open_regions: Many[OpenRegion] = ()
    points: Many[FrontPoint] = ()
    _instance: Instance | None = field(default=None, repr=False, compare=False)  # never stored

    @property
    def values(self) -> list[list[float]]:
        """The two values of each point."""
        return [point.value for point in self.points]

    def _repr_html_(self) -> str | None:
        return in_notebook(self)

    def to_dict(self) -> dict[str, Any]:
        """The front in the JSON format."""
        return {"format": FRONT_FORMAT, **{key: getattr(self, key) for key in _STORED}} | {
            "notes": list(self.notes),
            "open_regions": list(map(as_dict, self.open_regions)),
            "points": list(map(as_dict, self.points)),
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """Read a stored front. Its claims are taken as they stand, not checked.

        Args:
            document: What `to_dict` returned, or the same read from JSON.
        """
        if not isinstance(document, Mapping):
            raise InputError(f"a front is an object with keys, not {describe(document)}")
        check_format(document, FRONT_FORMAT)
        records = {
            "points": FrontPoint,
            "open_regions": OpenRegion,
            "operations": ScheduledOperation,
        }
        stored = {
            key: validated(kind, document[key], key, records)
            for key, kind in _STORED.items()
            if key in document
        }
        try:
            return cls(**stored)
        except TypeError as error:
            raise InputError(f"not a whole front: {str(error).partition('() ')[2]}") from None


_STORED: dict[str, Any] = {key.name: key.type for key in fields(Front) if key.name != "_instance"}
