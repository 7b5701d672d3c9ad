"""Opening saved results."""

from __future__ import annotations

import json
import os
from importlib import import_module
from typing import Any

from annuli.data.files.sources import read_bytes
from annuli.errors import DataError
from annuli.options import DECLARED
from annuli.options.declared import Settings
from annuli.schema import FORMAT_VERSION, TYPES, migrated
from annuli.storage import PathLike, checked_path, decode


def load(path: PathLike) -> Any:
    """Open a saved result. No code in the file is ever run.

    Args:
        path: What `save` or `--out` wrote: the file, or its folder.

    Returns:
        The result as it was saved.

    Examples:
        ```python
        import annuli

        annuli.fit_growth(annuli.simulate_growth().ages).save("fit.json")
        annuli.load("fit.json").params
        ```
    """
    file = checked_path(path)
    if os.path.isdir(file):
        file /= "result.json"
    content = read_bytes(file)
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError):
        raise DataError(
            f"{file} is not a saved annuli result, or was cut short: it is not valid JSON."
        ) from None
    if not isinstance(saved, dict) or saved.get("format") != "annuli":
        raise DataError(f"{file} is not a saved annuli result.")
    version = saved.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DataError(
            f"{file} was saved by a newer annuli (format {version}; this one reads up to {FORMAT_VERSION}). "
            "Upgrade annuli."
        )
    try:
        result = isinstance(version, int) and decode(migrated(saved["content"], version), _build)
        if not hasattr(result, "verdict"):
            raise ValueError("it holds no result")
        repr(result)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise DataError(
            f"{file} is damaged ({type(error).__name__}: {error}). Run the analysis again."
        ) from None
    return result


def loaded(given: Any) -> Any:
    """The result that a path names, if it names one; anything else as it is."""
    is_path = isinstance(given, str | os.PathLike)
    return (
        load(given)
        if is_path and (os.path.isdir(given) or os.fspath(given).lower().endswith(".json"))
        else given
    )


def _build(tag: str, keys: dict[str, Any]) -> Any:
    home, fields, _ = TYPES[tag]
    module, name = home.split(":")
    kind = getattr(import_module(f"annuli.{module}"), name)
    if options := DECLARED.get(getattr(kind, "function", "")):
        keys["settings"] = Settings(keys["settings"], options.defaults)
    return kind(**{fields[key]: value for key, value in keys.items()})
