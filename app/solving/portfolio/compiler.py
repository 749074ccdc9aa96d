"""Having the engines' code compiled in the background, while those that need none work."""

import time
from collections.abc import Sequence

from hfsolve.solving import kernels
from hfsolve.solving.context import Context
from hfsolve.solving.portfolio.engine import Engine
from hfsolve.solving.portfolio.tuning import TUNING


def is_ready(engine: Engine) -> bool:
    return all(map(kernels.is_compiled, engine.parts))


class Compiler:
    def __init__(self, context: Context) -> None:
        self.notes = context.incumbent.notes
        self.due = time.monotonic() + min(TUNING.easy, context.left.seconds / 2)

    def see_to(self, waiting: Sequence[Engine]) -> None:
        """It asks again and again, as a compiler may be busy with other code, or be killed."""
        if not waiting or time.monotonic() < self.due:
            return
        self.due = time.monotonic() + TUNING.easy
        parts = dict.fromkeys(part for engine in waiting for part in engine.parts)
        if kernels.compile_in_background(list(parts)):
            note = (
                "Some engines joined late or not at all: they are compiled once, in the background."
            )
        else:
            note = (
                "Some engines were not run, as no cache folder can be written; set HFSOLVE_CACHE."
            )
        if note not in self.notes:
            self.notes.append(note)
