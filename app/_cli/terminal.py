"""Exit statuses, and the line that shows progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

NEGATIVE, BAD_INPUT = 1, 2


@contextmanager
def status(first: str) -> Iterator[Callable[[str], None]]:
    """A line on standard error that can be rewritten, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(first) as status:
        yield lambda words: status.update(Text(words))
