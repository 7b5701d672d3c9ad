"""A grid described in TOML. Nothing in the file is evaluated."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import annuli
from annuli.data.files.sources import FileOptions, read_bytes
from annuli.data.files.text_files import decode
from annuli.data.roles.sexes import is_by_sex
from annuli.errors import DataError, check_choice
from annuli.grids.job import READERS

ANALYSES = ("growth", "increments", "hierarchical", "seasonal", "mortality")
_KEYS = ("analysis", "settings", "axes", "workers", "executor", "scheduler", "checkpoint")
_DICTS = ("fix", "start", "bounds", "priors", "allowances")


def read_run_file(path: Path) -> tuple[Callable[..., Any], dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The function, the axes, the fixed arguments, and how to run. Paths count from the file's folder."""
    try:
        content = tomllib.loads(decode(read_bytes(path), str(path), None)[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML: {error}.") from None
    for key in content:
        check_choice(f"key in {path}:", key, _KEYS)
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
        if name == "growth" and is_by_sex(value):
            return {sex: opened(name, own) for sex, own in value.items()}
        if name == "selectivity" and isinstance(value, str) and Path(value).suffix:
            return str(path.parent / value)
        return _table(name, value, path.parent) if name in READERS else value

    axes: dict[str, Any] = {}
    for axis, levels in content.get("axes", {}).items():
        if isinstance(levels, list):
            values = [opened(axis, level) for level in levels]
            are_labels = all(isinstance(level, str) for level in levels)
            axes[axis] = dict(zip(levels, values, strict=True)) if are_labels else values
        elif not isinstance(levels, dict):
            axes[axis] = levels
        elif axis in _DICTS and all(isinstance(values, list) for values in levels.values()):
            # fix.sd = [...], written without quotes
            axes |= {f"{axis}.{entry}": values for entry, values in levels.items()}
        else:
            axes[axis] = {label: opened(axis, level) for label, level in levels.items()}
    settings = {name: opened(name, value) for name, value in content.get("settings", {}).items()}
    for name in settings.keys() & {"workers", "executor", "checkpoint"}:
        raise DataError(f"{name} belongs at the top of {path}, not under [settings].")
    checkpoint = path.parent / str(content["checkpoint"]) if "checkpoint" in content else None
    executor = content.get("executor", content.get("scheduler"))
    running = {"workers": content.get("workers"), "executor": executor, "checkpoint": checkpoint}
    return function, axes, settings, running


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
