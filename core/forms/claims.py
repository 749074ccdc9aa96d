"""The value that a heuristic claims for its schedule. No verdict rests on it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from hfsolve.core.forms.sequences import is_list
from hfsolve.core.numbers import exact, show
from hfsolve.core.objectives import CRITERIA

_NAMES = {name.replace("-", ""): name for name in CRITERIA} | {"cmax": "makespan"}
_CRITERION = "|".join(name.replace("-", "[ _-]?") for name in (*CRITERIA, "c-max"))
_CLAIM = re.compile(
    rf"(?<![a-z])(?:({_CRITERION})(?:[ _]?time)?|objective|obj|cost|fitness|value)"
    r"""(?:[ _]value)?["']?(?: *[:=]\s*| +(?:is |of )?)"""
    r"(-?\d{1,20}(?:\.\d{1,20})?)(?![\d%e]|[.,]\d| +\d)",
    re.IGNORECASE,
)
_FLOAT_NOISE = Fraction(1, 10**9)  # relative, in a sum that a heuristic has made of floats


class Claim(NamedTuple):
    """`criterion` is None for a value that doesn't say what it measures."""

    criterion: str | None
    number: str
    line: int = 1

    def holds(self, values: Mapping[str, float]) -> bool:
        """To as many decimals as it has."""
        claimed, places = Fraction(Decimal(self.number)), len(self.number.partition(".")[2])
        margin = max(Fraction(1, 2 * 10**places), abs(claimed) * _FLOAT_NOISE * bool(places))
        meant = [value for name, value in values.items() if self.criterion in (None, name)]
        return any(abs(exact(value) - claimed) <= margin for value in meant)


def claims_in_text(text: str) -> list[Claim]:
    claims, line, seen = [], 1, 0
    for found in _CLAIM.finditer(text):
        line, seen = line + text.count("\n", seen, found.start()), found.start()
        criterion = found[1] and _NAMES[re.sub("[ _-]", "", found[1].casefold())]
        claims.append(Claim(criterion, found[2], line))
    return claims


def claims_in(answer: Any) -> list[Claim]:
    """Under an object's keys, or beside the schedule in a pair."""
    if isinstance(answer, Mapping):
        numbers = {key: value for key, value in answer.items() if isinstance(value, int | float)}
        return claims_in_text("\n".join(f"{key}: {value}" for key, value in numbers.items()))
    if is_list(answer) and len(answer) == 2 and sum(map(is_list, answer)) == 1:
        return claims_in({"value": answer[1] if is_list(answer[0]) else answer[0]})
    return []


def false_claims(claims: Sequence[Claim], values: Mapping[str, float]) -> Iterator[Claim]:
    """The first for each criterion on which none is true. The rest may be about other schedules."""
    true = {claim.criterion for claim in claims if claim.holds(values)}
    for criterion in dict.fromkeys(claim.criterion for claim in claims):
        if criterion not in true and (criterion in values or not (criterion or true)):
            yield next(claim for claim in claims if claim.criterion == criterion)


def notes_on(claims: Sequence[Claim], values: Mapping[str, float], objective: str) -> list[str]:
    """`values` are the checker's, so an invalid schedule has none."""
    notes = []
    for claim in false_claims(claims, values) if values else ():
        name = claim.criterion or objective.partition(",")[0]
        notes.append(
            f"The answer claims {claim.criterion or 'the value'} {claim.number}, "
            f"and its {name} is {show(values[name])}."
        )
    return notes
