"""Exit statuses, and the lines that show progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

NEGATIVE, BAD_INPUT, INTERRUPTED = 1, 2, 130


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


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """Takes the number done and the total. Likewise on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
