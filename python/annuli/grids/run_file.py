"""A grid described in TOML. Nothing in the file is evaluated."""

from __future__ import annotations

import inspect
import os
import tomllib
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

import annuli
from annuli.curves.given import CURVE_TEXT
from annuli.data.files.sources import FileOptions, read_bytes
from annuli.data.files.text_files import decode
from annuli.data.roles.sexes import is_by_sex, sex_of
from annuli.errors import DataError, check_choice
from annuli.grids.inputs import READERS, SMALL_TABLES, looks_like_a_file

ANALYSES = (
    "growth",
    "increments",
    "hierarchical",
    "seasonal",
    "mortality",
    "status",
    "maturity",
    "weight",
    "catch_curve",
)
_KEYS = ("analysis", "settings", "axes", "workers", "executor", "scheduler", "checkpoint")
_DICTS = ("fix", "start", "bounds", "priors", "allowances", "selectivity")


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

    axes: dict[str, Any] = {}
    for axis, levels in _dotted(content.get("axes", {})).items():
        if isinstance(levels, list):
            values = [_located(axis, level, path.parent) for level in levels]
            are_labels = all(isinstance(level, str) for level in levels)
            axes[axis] = dict(zip(levels, values, strict=True)) if are_labels else values
        elif isinstance(levels, dict):
            axes[axis] = {label: _located(axis, level, path.parent) for label, level in levels.items()}
        else:
            axes[axis] = levels
    settings = {
        name: _located(name, value, path.parent) for name, value in content.get("settings", {}).items()
    }
    for name in settings.keys() & {"workers", "executor", "checkpoint"}:
        raise DataError(f"{name} belongs at the top of {path}, not under [settings].")
    checkpoint = path.parent / str(content["checkpoint"]) if "checkpoint" in content else None
    executor = content.get("executor", content.get("scheduler"))
    running = {"workers": content.get("workers"), "executor": executor, "checkpoint": checkpoint}
    return function, axes, settings, running


def _dotted(axes: dict[str, Any]) -> dict[str, Any]:
    """TOML makes a table of fix.sd = [...], written without quotes."""
    flat: dict[str, Any] = {}
    for axis, levels in axes.items():
        is_split = isinstance(levels, dict) and all(isinstance(values, list) for values in levels.values())
        if is_split and axis == "growth":  # a list of numbers is one level: mean lengths at age
            is_split = is_by_sex(levels) and all(isinstance(v, str | dict) for v in chain(*levels.values()))
        if is_split and axis in (*_DICTS, "growth"):
            flat |= {f"{axis}.{entry}": values for entry, values in levels.items()}
        else:
            flat[axis] = levels
    return flat


def _located(name: str, value: Any, folder: Path) -> Any:
    """With its paths counted from the folder. `name` is an argument, or an entry such as growth.female."""
    argument, _, entry = name.partition(".")
    if name in READERS:
        return _table(name, value, folder)
    if name == "biology" and isinstance(value, str):
        return folder / os.path.expanduser(value)
    if name == "growth" and is_by_sex(value):
        return {sex: _located(name, own, folder) for sex, own in value.items()}
    if name == "selectivity" and isinstance(value, dict):
        return {fleet: _located(f"{name}.{fleet}", own, folder) for fleet, own in value.items()}
    is_growth = name == "growth" or (argument == "growth" and sex_of(entry))
    is_growth_file = is_growth and isinstance(value, str) and not CURVE_TEXT.fullmatch(value)
    if not (is_growth_file or (argument in SMALL_TABLES and looks_like_a_file(value))):
        return value
    here = Path(os.path.expanduser(value))
    there = folder / here
    # An entry's path once counted from the current folder, and still does if only that finds a file.
    if entry and os.path.exists(here) and (not os.path.exists(there) or there.samefile(here)):
        return value
    return there if name == "growth" else str(there)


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
    return read(folder / os.path.expanduser(file), **options)
