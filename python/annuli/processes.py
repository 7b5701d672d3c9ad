"""Keeps a worker process from outliving the one that started it."""

import os
import threading
import time
from contextlib import suppress


def end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
