"""One writer at a time in a folder."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from annuli.errors import DataError

_NAME = ".annuli-lock"
_PATIENCE = 60  # seconds; a run holds the lock only while it moves finished files


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock of a killed run, so whatever the holder finds half done was abandoned."""
    lock = filelock.FileLock(folder / _NAME)
    try:
        lock.acquire(timeout=_PATIENCE)
    except filelock.Timeout:
        raise DataError(f"Another run is writing to {folder}. Try again when it has finished.") from None
    except (OSError, NotImplementedError):
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        # Unix must remove the file while it is held, or another run could be holding it by then. Windows
        # removes no file that is open.
        if os.name == "nt":
            lock.release()
        try:
            with suppress(OSError):
                (folder / _NAME).unlink()
        finally:
            lock.release()
