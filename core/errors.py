"""The errors that hfsolve raises on purpose."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class HfsolveError(Exception):
    """The base of every error that hfsolve raises on purpose."""


class InputError(HfsolveError, ValueError):
    """A file, instance, schedule or option is wrong. The message gives the place and the cause."""


class InputNote(UserWarning):
    """Something was assumed, or left out, in reading or writing a file."""


class CycleError(InputError):
    """No times fit some sequences. `operations` lists a positive cycle, each as (job, stage)."""

    def __init__(self, operations: Sequence[tuple[str, str]]) -> None:
        super().__init__(operations)
        self.operations = operations

    def __str__(self) -> str:
        names = [f"{job} at {stage}" for job, stage in self.operations]
        shown = names if len(names) <= 12 else [*names[:10], f"{len(names) - 10} more"]
        return (
            "no times fit these sequences, because each operation on this cycle holds up the "
            f"next: {' → '.join([*shown, names[0]])}"
        )


class InfeasibleError(HfsolveError):
    """The instance has no schedule, so no model is built. `solve` returns this as a status."""


class UnsupportedError(HfsolveError):
    """A method can't take this instance. The message names what is in the way."""


class TooLargeError(UnsupportedError):
    """A method would need too much time or memory for this instance."""


class SolverError(HfsolveError):
    """A solver failed, or an independent check contradicted it. No answer is given."""


def give_note(text: str) -> None:
    warnings.warn(text, InputNote, stacklevel=3)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind` of thing, and suggest what was meant."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(name[:100].lower(), by_lower_case, n=1):
        advice = f"; did you mean {by_lower_case[close[0]]!r}?"
    elif 0 < len(choices) <= 20:
        advice = f"; choose from {', '.join(choices)}"
    else:
        advice = ""
    return f"unknown {kind} {name[:100]!r}{advice}"
