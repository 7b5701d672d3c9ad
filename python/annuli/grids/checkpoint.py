"""Finished cells on disk, as lines of JSON that are only ever appended.

The first line holds a digest of the function and of each argument. Every other line is one batch. A
line that a kill cut short is dropped, and its cells are run again.
"""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from annuli.curves.curve import Curve
from annuli.data.table import Table
from annuli.errors import DataError, listing
from annuli.grids.job import Job, Row
from annuli.inference.result import Result
from annuli.storage import PathLike, writing

_FORMAT, _VERSION = "annuli grid checkpoint", 1


def _essence(value: Any) -> Any:
    """What decides a fit, and not where it came from. Changing this breaks saved checkpoints."""
    if isinstance(value, Table):
        facts = {name: value.facts.get(name) for name in ("by", "sample_size")}
        stated = [name for name in value.records if name not in value.facts.get("inferred", ())]
        return _essence({"columns": {name: value[name] for name in stated}, **facts})
    if isinstance(value, Result):
        return _essence([value.estimates.names, value.estimates.estimate, value.estimates.covariance])
    if isinstance(value, Curve):
        return _essence([value.name, value.parameters, value.settings])
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        return {str(name): _essence(item) for name, item in value.items()}
    if isinstance(value, np.generic) or hasattr(value, "__array__"):
        return (
            _essence(np.asarray(value).tolist())
            if np.asarray(value).dtype.kind != "O"
            else list(map(str, np.ravel(value)))
        )
    if isinstance(value, list | tuple | range):
        return [_essence(item) for item in value]
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, int | float):
        return value if value is None or isinstance(value, bool) or abs(value) > 2**53 else float(value)
    if isinstance(value, partial):
        return _essence([value.func, value.args, value.keywords])
    return getattr(value, "__qualname__", None) or hashlib.sha256(pickle.dumps(value, 4)).hexdigest()


def _digests(job: Job) -> dict[str, str]:
    parts = {"the function": job.function, "the order of the axes": list(job.levels), **job.common}
    parts |= {f"the axis {axis}": [job.labels[axis], levels] for axis, levels in job.levels.items()}
    return {
        name: hashlib.sha256(json.dumps(_essence(part), sort_keys=True).encode()).hexdigest()[:32]
        for name, part in parts.items()
    }


class Checkpoint:
    def __init__(self, path: PathLike, job: Job) -> None:
        self.path = Path(path).expanduser()
        self._digests = _digests(job)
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
        self._check(first)
        end = self._file.tell()
        for number, line in enumerate(self._file, 2):
            if not line.endswith(b"\n"):
                break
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
            yield from rows
            end += len(line)
        self._file.truncate(end)

    def _check(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            digests, newer = dict(header["digests"]), header["format_version"] > _VERSION
        except (LookupError, TypeError, ValueError):
            raise DataError(f"{self.path} is not a grid checkpoint. Choose another file.") from None
        if newer:
            raise DataError(f"The checkpoint {self.path} was written by a newer annuli. Upgrade annuli.")
        if changed := [
            name for name in digests | self._digests if digests.get(name) != self._digests.get(name)
        ]:
            raise DataError(
                f"The checkpoint {self.path} belongs to a grid that differs in {listing(changed)}. "
                "Delete it, or choose another file."
            )

    def add(self, rows: list[Row]) -> None:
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
