"""Every command, for `--help` and for mistyped names."""

from hfsolve.cli.application import COMMANDS, application

app = application(COMMANDS)
