"""What a method is given to work on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from hfsolve.core.errors import UnsupportedError
from hfsolve.core.instance import Instance
from hfsolve.core.shop import Plan
from hfsolve.heuristics.framework.partial import Trace
from hfsolve.heuristics.framework.variants import Variant
from hfsolve.models.problem import Settings
from hfsolve.solving.incumbent import Incumbent


class Options(NamedTuple):
    """The arguments of `solve` that only some methods take. None where one was not given."""

    variant: Variant | str | None = None
    trace: Trace | None = None
    iterations: int | None = None
    formulation: str | None = None
    solver: str | None = None


@dataclass
class Context:
    """A method improves `incumbent` until `deadline`, and may name the `algorithm` that it ran."""

    method: str
    instance: Instance
    incumbent: Incumbent
    options: Options
    settings: Settings
    deadline: float
    # The list schedules that have not been tried.
    first_plans: Iterator[Plan] = field(default_factory=lambda: iter(()))
    seconds_per_plan: float = 0
    has_start: bool = True  # The user gave a schedule, and the result may be no worse.
    algorithm: str | None = None

    @property
    def left(self) -> Settings:
        """The settings, with the seconds that remain."""
        return self.settings._replace(seconds=self.deadline - time.monotonic())

    @property
    def repeats(self) -> bool:
        """On one core, no choice may depend on the clock."""
        return self.settings.workers == 1

    def try_first_plans(self) -> None:
        while not self.incumbent.proven and self.left.seconds > 4 * self.seconds_per_plan:
            if (plan := next(self.first_plans, None)) is None:
                return
            self.incumbent.offer(plan)

    @contextmanager
    def building_a_schedule(self) -> Iterator[None]:
        """For a method that has a schedule only at its end, when it sets `algorithm`."""
        try:
            yield
        except UnsupportedError as error:
            raise type(error)(str(error).replace("this algorithm", self.method, 1)) from None
        finally:
            if self.algorithm is None and self.method != "auto":
                note = f"{self.method} was stopped before it had a schedule; this is a simpler one."
                self.incumbent.notes.append(note)
