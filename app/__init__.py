"""A reference solver for the hybrid flow shop with processing sets, continuous flow and bins.

The names in `__all__` are public, and so are those in `heuristics.__all__`. Every other module
inside the package is private.
"""

from hfsolve import heuristics
from hfsolve.core.errors import (
    CycleError,
    HfsolveError,
    InfeasibleError,
    InputError,
    InputNote,
    SolverError,
    TooLargeError,
    UnsupportedError,
)
from hfsolve.core.formats.reading import read
from hfsolve.core.formats.schedule_reading import read_schedule
from hfsolve.core.formats.writing import write
from hfsolve.core.generator import Family, generate
from hfsolve.core.instance import Instance
from hfsolve.core.parts import Bin, ChangeoverTable, Job, Operation, Stage
from hfsolve.core.permutation import Permutation
from hfsolve.core.schedule import Result, ScheduledOperation, Solution
from hfsolve.core.sequences import Sequences
from hfsolve.experiments.run import ExperimentStatus, report_experiment, run_experiment
from hfsolve.modelling.compare import Comparison, ComparisonRow, compare
from hfsolve.modelling.export import export
from hfsolve.modelling.open_models import CpSatModel, MipModel
from hfsolve.plotting.views import gantt
from hfsolve.solving.bound import BoundEntry, Bounds, bound
from hfsolve.solving.prove import prove
from hfsolve.solving.solve import solve
from hfsolve.validation.checker import Check, Violation
from hfsolve.validation.gaps.audit.batch import audit
from hfsolve.validation.gaps.audit.report import Audit, AuditRow
from hfsolve.validation.gaps.audit.worst import WorstCase, worst_case
from hfsolve.validation.gaps.certificate import Certificate
from hfsolve.validation.gaps.certificate_page import write_report
from hfsolve.validation.gaps.certify import certify
from hfsolve.validation.gaps.confirm import confirm
from hfsolve.validation.gaps.confirmation import Confirmation
from hfsolve.validation.optimality import OptimalityProof, read_proof, write_proof
from hfsolve.validation.timing import check
from hfsolve.validation.verifier import Verification
from hfsolve.validation.verify import verify

__version__ = "0.2.0"

__all__ = [
    "Audit",
    "AuditRow",
    "Bin",
    "BoundEntry",
    "Bounds",
    "Certificate",
    "ChangeoverTable",
    "Check",
    "Comparison",
    "ComparisonRow",
    "Confirmation",
    "CpSatModel",
    "CycleError",
    "ExperimentStatus",
    "Family",
    "HfsolveError",
    "InfeasibleError",
    "InputError",
    "InputNote",
    "Instance",
    "Job",
    "MipModel",
    "Operation",
    "OptimalityProof",
    "Permutation",
    "Result",
    "ScheduledOperation",
    "Sequences",
    "Solution",
    "SolverError",
    "Stage",
    "TooLargeError",
    "UnsupportedError",
    "Verification",
    "Violation",
    "WorstCase",
    "audit",
    "bound",
    "certify",
    "check",
    "compare",
    "confirm",
    "export",
    "gantt",
    "generate",
    "heuristics",
    "prove",
    "read",
    "read_proof",
    "read_schedule",
    "report_experiment",
    "run_experiment",
    "solve",
    "verify",
    "worst_case",
    "write",
    "write_proof",
    "write_report",
]
