"""Finished cells on disk, as lines of JSON that are only ever appended.

The first line holds a digest of the function and of each argument. Every other line is one batch. A
line that a kill cut short is dropped, and its cells are run again.

A file of format 1 is continued after an empty batch that holds today's digests, which count from then on.
Cells that used something for which their digests cannot vouch come back with a doubt.
"""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import filelock
import numpy as np

from annuli.errors import DataError, counted, listing
from annuli.grids.digests import digests
from annuli.grids.first_format import first_digests, unseen
from annuli.grids.job import Job, Row
from annuli.notes import Note
from annuli.storage import PathLike, writing

_FORMAT, _VERSION = "annuli grid checkpoint", 2
_RENEWAL = b'{"digests":'  # how that empty batch starts


def _differing(saved: dict[str, str], now: dict[str, str]) -> list[str]:
    return [name for name in saved | now if saved.get(name) != now.get(name)]


class Checkpoint:
    def __init__(self, path: PathLike, job: Job, described: Job) -> None:
        """`described` is the job with only its data and growth read, which is how format 1 saw it."""
        self.path = Path(path).expanduser()
        self._job, self._described, self._digests = job, described, digests(job)
        self._unseen: list[str] = []  # by format 1
        self._appeared: list[str] = []  # files
        self._doubted = 0  # cells
        self._renewal = b""  # to be written before any new cells
        self._synced = time.monotonic()
        self._cells = int(np.prod(job.shape))
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b")
        # A file of its own, since on Windows a lock also keeps out readers.
        real = self.path.resolve()
        self._lock = filelock.FileLock(real.with_name(f".{real.name}.lock"), thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            self._file.close()
            raise DataError(f"Another grid is writing the checkpoint {self.path}.") from None
        except (OSError, NotImplementedError):
            pass  # some network file systems have no locks

    @staticmethod
    def is_begun(path: PathLike) -> bool:
        file = Path(path).expanduser()
        return file.is_file() and file.stat().st_size > 0

    def finished(self) -> Iterator[Row]:
        """Must be read to its end before rows are added."""
        header = self._line({"format": _FORMAT, "format_version": _VERSION, "digests": self._digests})
        self._file.seek(0)
        first = self._file.readline(1_000_000)
        if not first.endswith(b"\n") and header.startswith(first):
            self._file.truncate(0)
            self._append(header)
            return
        start = end = self._file.tell()
        renewal = next((line for line in self._file if line.startswith(_RENEWAL) and line[-1:] == b"\n"), b"")
        self._check(renewal or first)
        is_doubted = bool(self._unseen or self._appeared)
        self._file.seek(start)
        for number, line in enumerate(self._file, 2):
            if not line.endswith(b"\n"):
                break
            if line == renewal:
                is_doubted = bool(self._appeared)
            for row in self._rows(line, number):
                self._doubted += is_doubted
                yield row._replace(notes=f"{row.notes} checkpoint_unchecked".strip()) if is_doubted else row
            end += len(line)
        self._file.truncate(end)

    def _rows(self, line: bytes, number: int) -> list[Row]:
        try:
            batch = json.loads(line)
            names = [tuple(map(str, layout)) for layout in batch["names"]]
            rows = [
                Row._make([*row[:5], names[row[5]], [float(value) for value in row[6]]])
                for row in batch["rows"]
            ]
            if not all(
                isinstance(r.cell, int) and 0 <= r.cell < self._cells and len(r.names) == len(r.values)
                for r in rows
            ):
                raise ValueError
        except (LookupError, TypeError, ValueError):
            raise DataError(
                f"The checkpoint {self.path} is damaged at line {number}. Delete that line, or the file."
            ) from None
        return rows

    def _check(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            saved, version = dict(header["digests"]), header["format_version"]
            self._unseen, newer = list(header.get("unseen", [])), version > _VERSION
        except (LookupError, TypeError, ValueError):
            raise DataError(f"{self.path} is not a grid checkpoint. Choose another file.") from None
        if newer:
            raise DataError(f"The checkpoint {self.path} was written by a newer annuli. Upgrade annuli.")
        if version == 1:
            changed = _differing(saved, first_digests(self._described))
            self._unseen = unseen(self._described)
            renewal = {"digests": self._digests, "format_version": _VERSION, "unseen": self._unseen}
            self._renewal = self._line(renewal | {"names": [], "rows": []})
        elif changed := _differing(saved, self._digests):
            # A path that named no file at first is most often one that the user's function writes.
            by_name = digests(self._job, files_by_name=True)
            appeared = [name for name in changed if saved.get(name) == by_name.get(name)]
            changed = [name for name in changed if name not in appeared]
            self._appeared = [f"a file in {name} that did not exist at first" for name in appeared]
        if changed:
            raise DataError(
                f"The checkpoint {self.path} belongs to a grid that differs in {listing(changed)}. "
                "Delete it, or choose another file."
            )

    def notes(self) -> list[Note]:
        """On the cells that `finished` gave."""
        message = (
            f"{counted(self._doubted, 'cell')} came from the checkpoint {self.path}, which cannot vouch for "
            f"{'; '.join([*self._unseen, *self._appeared])}. If that has changed since, they are out of "
            "date. Delete the checkpoint to run them again."
        )
        return [Note("checkpoint_unchecked", message)] if self._doubted else []

    def add(self, rows: list[Row]) -> None:
        if self._renewal:
            self._append(self._renewal)
            self._renewal = b""
        layouts = {names: i for i, names in enumerate(dict.fromkeys(row.names for row in rows))}
        self._append(
            self._line(
                {"names": list(layouts), "rows": [[*row[:5], layouts[row.names], row.values] for row in rows]}
            )
        )

    @staticmethod
    def _line(content: object) -> bytes:
        return json.dumps(content, separators=(",", ":")).encode() + b"\n"

    def _append(self, line: bytes) -> None:
        with writing(self.path):
            self._file.write(line)
            self._file.flush()
            if time.monotonic() > self._synced + 5:  # a kill loses nothing flushed; this is for power cuts
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()
        self._lock.release()
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()
