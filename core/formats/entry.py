"""An instance with what its file says about it."""

from typing import NamedTuple

from hfsolve.core.instance import Instance


class Entry(NamedTuple):
    """`label` picks the instance from its file, and is None if the file has only this one, unnamed.

    `lower` and `upper` are the bounds that the file states, unchecked. Only Taillard's files have
    them, and there they are on the makespan under the permutation rule.
    """

    instance: Instance
    label: str | None = None
    lower: float | None = None
    upper: float | None = None
