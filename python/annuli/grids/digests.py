"""A digest of each argument of a grid: of all that a fit can use, and not of where it came from.

Changing what goes into a digest makes saved checkpoints look like another grid's, so it needs a new version
of their format.
"""

from __future__ import annotations

import hashlib
import json
import os
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from annuli.data.table import Table
from annuli.display.presentable import Presentable
from annuli.errors import DataError
from annuli.grids.inputs import looks_like_a_file
from annuli.grids.job import Job, is_ours
from annuli.inference.result import Result
from annuli.notes import Note

_EXACT = 2**53  # up to here, an integer is the same number as a float


def digest(essence: Any) -> str:
    return hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()[:32]


def parts_of(job: Job) -> dict[str, Any]:
    """Under the names by which messages know them. Labels change no fit, and may be the names of files."""
    axes = {f"the axis {axis}": levels for axis, levels in job.levels.items()}
    return {"the function": job.function, "the order of the axes": list(job.levels), **job.common, **axes}


def digests(job: Job, files_by_name: bool = False) -> dict[str, str]:
    """An argument that still names a file counts by that file's content."""

    @cache
    def by_content(text: str) -> Any:
        file = named_file(text, job)
        return {"$file": _file_digest(file)} if file else text

    return {
        name: digest(_essence(part, str if files_by_name or name == "the order of the axes" else by_content))
        for name, part in parts_of(job).items()
    }


def named_file(value: Any, job: Job) -> Path | None:
    """A folder stands for the result in it. To our own fits, "vb" is a curve even beside such a folder."""
    if not isinstance(value, str | os.PathLike) or not value:
        return None
    if is_ours(getattr(job.function, "func", job.function)) and not looks_like_a_file(value):
        return None
    path = os.path.expanduser(value)
    return next((Path(own) for own in (path, os.path.join(path, "result.json")) if os.path.isfile(own)), None)


def leaves(value: Any) -> Iterator[Any]:
    """The single values of an argument, at any depth."""
    if isinstance(value, partial):
        value = [value.args, value.keywords]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "index")


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def _essence(value: Any, of_text: Any = str) -> Any:
    """As plain JSON. Text inside tables and results is never the name of a file."""
    inner = partial(_essence, of_text=of_text)
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = float(value) if value.dtype.kind == "f" else value.item()
    if value is None or isinstance(value, int | float):
        return value if value is None or isinstance(value, bool) or abs(value) > _EXACT else float(value)
    if isinstance(value, str | os.PathLike):
        return of_text(os.fspath(value))
    if isinstance(value, Table | Presentable | Note) or is_frame(value):
        return _essence(_contents(value))
    if isinstance(value, Mapping):
        return {str(name): inner(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(inner, value))
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=digest)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if name := getattr(value, "__qualname__", None):
        return name
    if hasattr(value, "__array__"):
        cells = _cells(np.asarray(value), inner)
        return [cells, inner(value.keys())] if hasattr(value, "keys") else cells  # a Series has an index
    if is_dataclass(value) or isinstance(value, SimpleNamespace):
        return [type(value).__name__, inner(_attributes(value))]
    if isinstance(value, DataError):
        return "unreadable"
    return hashlib.sha256(pickle.dumps(value, 4)).hexdigest()


def _attributes(value: Any) -> dict[str, Any]:
    return {f.name: getattr(value, f.name) for f in fields(value)} if is_dataclass(value) else vars(value)


def _cells(array: Any, inner: Any) -> Any:
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and (np.abs(array) <= _EXACT).all()):
        return array.astype(float).tolist()
    return array.astype(str).tolist() if array.dtype.kind in "Mm" else inner(array.tolist())


def _contents(value: Any) -> Any:
    """Without origins, calls, row numbers, versions and wording."""
    if isinstance(value, Note):
        return [value.code, value.level]
    if isinstance(value, Result):
        return [value.function, value.settings, value.data, value.estimates, value.distribution, value.notes]
    if isinstance(value, Presentable):
        return [value.function, _attributes(value) | {"version": None}]
    if isinstance(value, Table):
        # Why dates cannot be used is a message that names the file.
        facts = _without_why(value.facts) | {"date_problem": "date_problem" in value.facts}
        return [value.noun, list(value.records.items()), value.reasons, facts, value.notes, value.edited()]
    columns = [(str(name), np.asarray(column)) for name, column in value.items()]
    is_indexed = any(value.index.names) or value.index.dtype.kind != "i"  # by more than row numbers
    return [columns, [list(value.index.names), value.index] if is_indexed else None]


def _without_why(facts: Any) -> Any:
    if isinstance(facts, dict):
        return {name: _without_why(fact) for name, fact in facts.items() if name != "why"}
    return list(map(_without_why, facts)) if isinstance(facts, list | tuple) else facts
