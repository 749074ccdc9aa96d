"""The `hfsolve` command."""

import io
import json
import sys
import warnings

from hfsolve.cli.commands import app
from hfsolve.cli.terminal import BAD_INPUT, NEGATIVE
from hfsolve.core.errors import HfsolveError, InfeasibleError, InputNote, SolverError


def main() -> None:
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
