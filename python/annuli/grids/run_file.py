"""A grid described in TOML. Nothing in the file is evaluated."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import annuli
from annuli.data.sheet import FileOptions, read_bytes
from annuli.data.text_files import decode
from annuli.errors import DataError, check_choice
from annuli.grids.job import READERS

ANALYSES = ("growth", "increments", "hierarchical", "seasonal", "mortality")
_DICTS = ("fix", "start", "bounds", "priors")


def read_run_file(path: Path) -> tuple[Callable[..., Any], dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The function, the axes, the fixed arguments, and how to run. Paths count from the file's folder."""
    try:
        content = tomllib.loads(decode(read_bytes(path), str(path), None)[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML: {error}.") from None
    for key in content:
        check_choice(
            f"key in {path}:", key, ("analysis", "settings", "axes", "workers", "scheduler", "checkpoint")
        )
    if "analysis" not in content or not all(
        isinstance(content.get(key, {}), dict) for key in ("settings", "axes")
    ):
        raise DataError(
            f'{path} needs a line such as analysis = "mortality", and the tables [settings] and [axes].'
        )
    function = getattr(
        annuli, f"fit_{check_choice('analysis', str(content['analysis']).removeprefix('fit_'), ANALYSES)}"
    )

    def opened(name: str, value: Any) -> Any:
        if name == "growth" and isinstance(value, str) and "=" not in value:
            return path.parent / value
        return _table(name, value, path.parent) if name in READERS else value

    axes = {}
    for axis, levels in content.get("axes", {}).items():
        if isinstance(levels, list):
            axes[axis] = (
                dict(zip(levels, (opened(axis, v) for v in levels), strict=True))
                if all(isinstance(v, str) for v in levels)
                else [opened(axis, v) for v in levels]
            )
        elif (
            isinstance(levels, dict) and axis in _DICTS and all(isinstance(v, list) for v in levels.values())
        ):
            axes |= {
                f"{axis}.{entry}": values for entry, values in levels.items()
            }  # fix.sd = [...] without quotes
        else:
            axes[axis] = (
                {label: opened(axis, v) for label, v in levels.items()}
                if isinstance(levels, dict)
                else levels
            )
    settings = {name: opened(name, value) for name, value in content.get("settings", {}).items()}
    for name in settings.keys() & {"workers", "executor", "checkpoint"}:
        raise DataError(f"{name} belongs at the top of {path}, not under [settings].")
    checkpoint = path.parent / str(content["checkpoint"]) if "checkpoint" in content else None
    return (
        function,
        axes,
        settings,
        {"workers": content.get("workers"), "executor": content.get("scheduler"), "checkpoint": checkpoint},
    )


def _table(name: str, value: Any, folder: Path) -> Any:
    """A path, or a table with `path` and the reader's options."""
    options = dict(value) if isinstance(value, dict) else {"path": value}
    file, read = options.pop("path", None), READERS[name][1]
    if not isinstance(file, str):
        raise DataError(
            f'{name} must be a path, or a table such as {{ path = "data.csv", where = ["YEAR<=2014"] }}.'
        )
    for option in options:
        check_choice(
            f"option of {name}",
            option,
            [*list(inspect.signature(read).parameters)[1:-1], *FileOptions.__annotations__],
        )
    return read(folder / file, **options)
