"""Values as a saved file will give them back."""

from collections.abc import Mapping
from typing import Any


def plain_copy(value: Any) -> Any:
    """Dicts, lists and Python's own numbers."""
    if value is None or type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        return {plain_key(key): plain_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_copy(item) for item in value]
    return value.tolist() if type(value).__module__.startswith("numpy") else value


def plain_key(key: Any) -> Any:
    """The same for the key of a dict, where a tuple must stay one."""
    return tuple(map(plain_key, key)) if isinstance(key, tuple) else plain_copy(key)
