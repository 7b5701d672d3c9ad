"""Objects to and from strict JSON, and files that are written whole or not at all.

Only classes marked `@storable` are ever built from a file, and only from their fields.
"""

from __future__ import annotations

import dataclasses
import math
import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

import annuli
from annuli.errors import DataError
from annuli.notes import Note

T = TypeVar("T", bound=type)
PathLike: TypeAlias = str | os.PathLike[str]
_CLASSES: dict[str, type] = {"Note": Note}


def storable(cls: T) -> T:
    """The class's name and fields become part of the file format."""
    _CLASSES[cls.__name__] = cls
    return cls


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
    if type(value).__name__ in _CLASSES and dataclasses.is_dataclass(value):
        fields = {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"$class": type(value).__name__, **fields}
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


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$float" in value:
        return float(value["$float"])
    if "$items" in value:
        return {_hashable(decode(key)): decode(item) for key, item in value["$items"]}
    if "$array" in value:
        name = value["$array"]
        if name not in ("float64", "int64", "bool", "object") and not name.startswith("datetime64["):
            raise ValueError(f"unknown array type {name!r}")
        return np.array(decode(value["values"]) if name == "object" else value["values"], dtype=name).reshape(
            value["shape"]
        )
    fields = {key: decode(item) for key, item in value.items() if key != "$class"}
    return _class_named(value["$class"])(**fields) if "$class" in value else fields


def _class_named(name: str) -> type:
    if name not in _CLASSES and name in dir(annuli):
        getattr(annuli, name)  # importing a public class registers it
    return _CLASSES[name]


def _hashable(key: Any) -> Any:
    return tuple(key) if isinstance(key, list) else key


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turns the system's refusal to write into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from None


def write_whole(path: PathLike, content: str | bytes) -> None:
    target = Path(path).expanduser()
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


def plain_copy(value: Any) -> Any:
    """Settings as a saved file will give them back: dicts, lists and Python's own numbers."""
    if value is None or type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        return {plain_copy(key): plain_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_copy(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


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
