"""Worker processes."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any


def end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that."""

    def watch() -> None:
        time.sleep(0.5)  # a brief worker is spared the import
        import psutil

        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


_inherited: list[Callable[[int], Any]] = []


def _work_on(index: int) -> Any:
    return _inherited[0](index)


def forked_map(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """In forked processes, which need neither imports nor pickled input. Only Linux forks safely."""
    if (
        sys.platform != "linux"
        or (count := min(len(items), 2 * (len(os.sched_getaffinity(0)) - 1) + 1, 8)) < 2
    ):
        return list(map(function, items))
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    def start(parent: int) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _inherited[:] = [lambda index: function(items[index])]
        end_with(parent)

    with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), start, (os.getpid(),)) as pool:
        return list(pool.map(_work_on, range(len(items))))
