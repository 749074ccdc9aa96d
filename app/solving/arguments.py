"""The arguments that the public functions share."""

import math
from numbers import Real
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.runtime.cores import usable_cores
from hfsolve.core.schema import check_whole
from hfsolve.models.problem import Settings
from hfsolve.models.solvers.tolerances import KNOWN_SOLVERS


def checked_settings(time_limit: Any, workers: Any, seed: Any) -> Settings:
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit!r}")
    if workers is not None:
        check_whole("workers", workers, 1, 1024)
    check_whole("the seed", seed, 0, 2**31 - 1)
    seconds = math.inf if time_limit is None else float(time_limit)
    return Settings(seconds, int(workers or usable_cores()), int(seed))


def checked_solver(name: Any) -> tuple[str, str | None]:
    """A MIP solver's name as Pyomo has it, and its version if it isn't the one that is bundled."""
    name = "highs" if name is None else name
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"the solver must be a name such as highs, cbc or glpk, not {name!r}")
    if name.lower() in KNOWN_SOLVERS:
        name = name.lower()
    if name == "highs":
        return name, None
    from hfsolve.models.solvers.other_solvers import version_of

    return name, version_of(name)
