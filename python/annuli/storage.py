"""Objects to and from strict JSON, and files that are written whole or not at all.

Only the types of the schema are ever built from a file, and only from their fields.
"""

from __future__ import annotations

import math
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from annuli.errors import DataError, shown
from annuli.plain import plain_copy
from annuli.schema import TYPES, tag_of

PathLike: TypeAlias = str | os.PathLike[str]


def encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, dict):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(item) for key, item in value.items()}
        return {"$items": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple | range):
        return [encode(item) for item in value]
    if tag := tag_of(value):
        return {"$class": tag} | {
            key: encode(getattr(value, name)) for key, name in TYPES[tag].fields.items()
        }
    return str(value)


def _encode_array(array: Any) -> dict[str, Any]:
    kind, flat = array.dtype.kind, array.ravel()
    if kind == "f":
        values = flat.tolist()
        for index in np.flatnonzero(~np.isfinite(flat)):
            values[index] = None if math.isnan(values[index]) else str(values[index])
        name = "float64"
    elif kind in "iub":
        values, name = flat.tolist(), "bool" if kind == "b" else "int64"
    elif kind == "M":
        values, name = np.datetime_as_string(flat).tolist(), str(array.dtype)
    else:
        values, name = [encode(cell) for cell in flat], "object"
    return {"$array": name, "shape": list(array.shape), "values": values}


def decode(value: Any, build: Callable[[str, dict[str, Any]], Any]) -> Any:
    """`build` makes an object from its tag and its keys."""
    if isinstance(value, list):
        return [decode(item, build) for item in value]
    if not isinstance(value, dict):
        return value
    if "$float" in value:
        return float(value["$float"])
    if "$items" in value:
        return {_hashable(decode(key, build)): decode(item, build) for key, item in value["$items"]}
    if "$array" in value:
        name = value["$array"]
        if name not in ("float64", "int64", "bool", "object") and not name.startswith("datetime64["):
            raise ValueError(f"unknown array type {name!r}")
        return np.array(
            decode(value["values"], build) if name == "object" else value["values"], dtype=name
        ).reshape(value["shape"])
    fields = {key: decode(item, build) for key, item in value.items() if key != "$class"}
    return build(value["$class"], fields) if "$class" in value else fields


def _hashable(key: Any) -> Any:
    return tuple(key) if isinstance(key, list) else key


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turns the system's refusal to write into an error that names the file."""
    try:
        yield
    except OSError as error:
        hint = " If it is open in a spreadsheet or another program, close it and try again."
        hint *= isinstance(error, PermissionError) and os.path.isfile(path)
        raise DataError(f"Cannot write {path}: {error.strerror or error}.{hint}") from None


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise DataError(f"path must be the name of a file, not {shown(path)}.")
    return Path(path)


def write_whole(path: PathLike, content: str | bytes) -> None:
    target = checked_path(path).expanduser()
    partial = target.parent / f".{uuid.uuid4().hex}.partial"
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def python_source(value: Any, other: Callable[[Any], str] = repr) -> str:
    """Python that gives the value again. `other` writes what is neither a number nor a container."""
    value = plain_copy(value)
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {python_source(item, other)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(python_source(item, other) for item in value)}]"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(os.fspath(value)) if isinstance(value, os.PathLike) else other(value)
