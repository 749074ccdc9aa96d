"""The product hierarchy of Mills (2002) §3.5.4."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from hfsolve.core.errors import InputError


@dataclass(frozen=True)
class Product:
    """A raw material, or what some stages have made of one.

    `a < b` is the thesis's partial order: `a` is an earlier form of `b`.

    Args:
        index: (F₀, …, Fₛ): the number of its raw material, then of what each stage made of it, or 0
            for a stage that it skipped.

    >>> packed = Product((1, 2, 0, 1))  # ST2, packed without drying: table 3.1
    >>> packed.last_stage, packed.parent, packed.ancestor(2)
    (3, Product(index=(1, 2, 0, 0)), None)
    >>> Product((1, 0, 0, 0)) < packed
    True
    """

    index: Sequence[int]

    def __post_init__(self) -> None:
        index = tuple(self.index)
        if not (index and index[0] and all(isinstance(f, Integral) and f >= 0 for f in index)):
            raise InputError(
                f"a product's index is whole numbers from 0 up, the first above 0, not {index}"
            )
        object.__setattr__(self, "index", index)

    @property
    def last_stage(self) -> int:
        """The last stage that processed it, which is χ. For a raw material, 0."""
        return max(k for k, made in enumerate(self.index) if made)

    def ancestor(self, stage: int) -> "Product | None":
        """Pₖ: what it was on leaving `stage`, if it went through that stage.

        Args:
            stage: The stage's number, from 1. The raw material is 0.
        """
        if not (0 <= stage < len(self.index) and self.index[stage]):
            return None
        return Product([made if k <= stage else 0 for k, made in enumerate(self.index)])

    @property
    def ancestors(self) -> list["Product"]:
        """Its earlier forms, from the raw material on."""
        return [form for k in range(self.last_stage) if (form := self.ancestor(k))]

    @property
    def parent(self) -> "Product | None":
        """What its last stage made it from, which is P."""
        return self.ancestors[-1] if self.last_stage else None

    def __lt__(self, other: "Product") -> bool:
        return self in other.ancestors if isinstance(other, Product) else NotImplemented
