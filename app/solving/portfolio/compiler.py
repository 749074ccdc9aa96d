"""Having the engines' code compiled in the background, while those that need none work."""

import math
import time
from collections.abc import Collection, Sequence

from hfsolve.solving import kernels
from hfsolve.solving.context import Context
from hfsolve.solving.portfolio.engine import Engine
from hfsolve.solving.portfolio.tuning import TUNING


def is_ready(engine: Engine) -> bool:
    return all(map(kernels.is_compiled, engine.parts))


def parts_of(engines: Collection[Engine]) -> list[str]:
    """The compiled code that they need. That of a reserve comes last, if it is ever to join."""
    needed = [e for e in engines if not e.is_reserve(engines)]
    needed += [e for e in engines if e.reserve_joins_after < math.inf]
    return list(dict.fromkeys(part for engine in needed for part in engine.parts))


class Compiler:
    def __init__(self, context: Context) -> None:
        self.notes = context.incumbent.notes
        self.due = context.incumbent.began + min(TUNING.easy, context.settings.seconds / 2)

    def see_to(self, engines: Sequence[Engine]) -> None:
        """It asks again and again, as a compiler may be busy with other code, or be killed."""
        if time.monotonic() < self.due:
            return
        self.due = time.monotonic() + TUNING.easy
        if not (parts := [p for p in parts_of(engines) if not kernels.is_compiled(p)]):
            return
        if kernels.compile_in_background(parts):
            note = (
                "Some engines joined late or not at all: they are compiled once, in the background."
            )
        else:
            note = (
                "Some engines were not run, as no cache folder can be written; set HFSOLVE_CACHE."
            )
        if note not in self.notes:
            self.notes.append(note)
