"""A schedule that is only an order of the jobs, and the rules that turn one into times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hfsolve.core.errors import InputError, unknown

PERMUTATION_FORMAT = "hfsolve-permutation/1"

FIRST_COME, SAME_ORDER = "first-come", "same-order"

DECODINGS = {
    FIRST_COME: "its order at the first stage, and first come, first served at later ones",
    SAME_ORDER: "the same order at every stage",
}


@dataclass(frozen=True)
class Permutation:
    """An order of the jobs. Each operation goes to the machine on which it ends first.

    Args:
        jobs: Their names, or their places in the instance, counted from 0 or from 1.
        decoding: With "same-order", every stage takes the jobs in this order. With "first-come",
            later stages take them as they arrive. The default is "first-come" where a stage has
            several machines and jobs can queue freely, and otherwise "same-order".

    >>> shop = hfsolve.read("no-wait")
    >>> hfsolve.check(shop, Permutation([job.name for job in shop.jobs])).ok
    True
    """

    jobs: Sequence[str | int]
    decoding: str | None = None

    def __post_init__(self) -> None:
        check_decoding(self.decoding)

    def to_dict(self) -> dict[str, Any]:
        """The permutation in the JSON format."""
        decoding = {"decoding": self.decoding} if self.decoding else {}
        return {"format": PERMUTATION_FORMAT, "permutation": list(self.jobs), **decoding}


def check_decoding(decoding: object) -> None:
    if decoding not in (None, *DECODINGS):
        raise InputError(unknown("decoding", str(decoding), DECODINGS))


def decoding_in_words(decoding: str) -> str:
    return f"The permutation is decoded as {decoding}: {DECODINGS[decoding]}."
