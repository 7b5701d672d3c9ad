"""A progress bar on standard error, only on a terminal and never two at once."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_showing = threading.Lock()
listeners: list[Callable[[str, int, int], None]] = []  # told the label, the steps done and their total


def silence_progress() -> None:
    """For worker processes, which share their parent's terminal."""
    _showing.acquire(blocking=False)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of further steps done."""
    if listeners:
        done = 0

        def tell(steps: int) -> None:
            nonlocal done
            done += steps
            for listener in listeners:
                listener(label, done, total)

        yield tell
        return
    if not (sys.stderr and sys.stderr.isatty() and _showing.acquire(blocking=False)):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    try:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda steps: bar.advance(task, steps)
    finally:
        _showing.release()
