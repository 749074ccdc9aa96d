"""The `hfsolve` command."""

import io
import json
import sys
import warnings

from hfsolve.cli.terminal import BAD_INPUT, NEGATIVE
from hfsolve.core.errors import HfsolveError, InfeasibleError, InputNote, SolverError
from hfsolve.core.runtime.cores import usable_cores
from hfsolve.models.solvers.pool import give_head_start


def _start_solver_early(arguments: list[str]) -> None:
    """CP-SAT then loads on another core, while this process imports the commands."""
    by_auto = not any(
        word.startswith(("--method", "--help", "--formulation")) for word in arguments
    )
    if (
        arguments[:1] in (["solve"], ["front"], ["certify"], ["prove"], ["replan"])
        and by_auto
        and usable_cores() > 1
    ):
        give_head_start("cpsat")


def main() -> None:
    _start_solver_early(sys.argv[1:])
    from hfsolve.cli.application import COMMANDS, application

    app = application([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may not suit the terminal.
    warnings.simplefilter("once", InputNote)
    warnings.formatwarning = lambda message, *_, **__: f"note: {message}\n"
    try:
        app(prog_name="hfsolve")
    except HfsolveError as error:
        print(f"error: {error}", file=sys.stderr)
        if "--json" in sys.argv:
            print(json.dumps({"error": str(error)}))
        sys.exit(NEGATIVE if isinstance(error, SolverError | InfeasibleError) else BAD_INPUT)
