"""A reference solver for the hybrid flow shop with processing sets, continuous flow and bins.

The names in `__all__` are the public interface. Every module inside the package is private.
"""

from hfsolve._api import certify, read, read_schedule, write
from hfsolve._solve import solve
from hfsolve.core.errors import (
    HfsolveError,
    InputError,
    SolverError,
    TooLargeError,
    UnsupportedError,
)
from hfsolve.core.instance import Bin, Instance, Job, Operation, Stage
from hfsolve.core.schedule import Result, ScheduledOperation
from hfsolve.validation.certification import Certificate
from hfsolve.validation.checker import Check, Violation, check

__all__ = [
    "Bin",
    "Certificate",
    "Check",
    "HfsolveError",
    "InputError",
    "Instance",
    "Job",
    "Operation",
    "Result",
    "ScheduledOperation",
    "SolverError",
    "Stage",
    "TooLargeError",
    "UnsupportedError",
    "Violation",
    "certify",
    "check",
    "read",
    "read_schedule",
    "solve",
    "write",
]
