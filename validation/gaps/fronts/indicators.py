"""How near some pairs of values come to a front. moocore works out the two that need floats."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from hfsolve.core.numbers import Exact, plain

Pair = tuple[Exact, ...]

_BEYOND = Fraction(1, 10)  # of the front's range: how far past its worst the reference point lies


class Indicators(NamedTuple):
    share_found: float
    hypervolume_ratio: float
    igd_plus: float
    reference_point: list[float]


def indicators(
    given: Collection[Pair], front: Collection[Pair], steps: Sequence[Exact]
) -> Indicators:
    """Each criterion is scaled to run from 0 to 1 over the front.

    `steps` has the least amount by which each can change. No range counts as less than that, and
    the reference point lies at least so far out.
    """
    import moocore

    best, worst = ([pick(values) for values in zip(*front, strict=True)] for pick in (min, max))
    spans = [max(high - low, step) for low, high, step in zip(best, worst, steps, strict=True)]
    reference = [
        high + max(span * _BEYOND, step)
        for high, span, step in zip(worst, spans, steps, strict=True)
    ]

    def scaled(pair: Sequence[Exact]) -> list[float]:
        return [float((x - low) / span) for x, low, span in zip(pair, best, spans, strict=True)]

    own, whole = (list(map(scaled, sorted(pairs))) for pairs in (given, front))
    volumes = [float(moocore.hypervolume(pairs, ref=scaled(reference))) for pairs in (own, whole)]
    return Indicators(
        len(set(given) & set(front)) / len(front),
        volumes[0] / volumes[1],
        float(moocore.igd_plus(own, ref=whole)),
        list(map(plain, reference)),
    )
