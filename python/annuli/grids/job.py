"""A grid's cells, and the running of some of them."""

from __future__ import annotations

import inspect
import math
import numbers
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from annuli import limits, native
from annuli.errors import DataError, shortened, unknown
from annuli.inference.result import Result
from annuli.life.result import LifeHistory
from annuli.life.table import row_of
from annuli.plain import plain_copy

RESERVED = ("converged", "nll", "aic", "error", "notes", "not_determined")


class Row(NamedTuple):
    cell: int
    converged: bool
    error: str
    notes: str
    not_determined: str
    names: tuple[str, ...]
    values: Sequence[float]

    @classmethod
    def failed(cls, cell: int, error: str) -> Row:
        return cls(cell, False, error, "", "", (), ())


class Batch(NamedTuple):
    rows: list[Row]
    seconds: float


@dataclass
class Job:
    function: Callable[..., Any]
    labels: dict[str, list[Any]]
    levels: dict[str, list[Any]]
    common: dict[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels.values()))

    @property
    def is_ours(self) -> bool:
        return is_ours(self.function)

    def arguments(self, cell: int) -> dict[str, Any]:
        """The last axis changes fastest."""
        chosen = {}
        for axis in reversed(self.levels):
            cell, level = divmod(cell, len(self.levels[axis]))
            chosen[axis] = self.levels[axis][level]
            if isinstance(chosen[axis], DataError):  # in place of a file that could not be read
                raise DataError(str(chosen[axis]))
        arguments = dict(self.common)
        for axis in sorted(chosen, key=lambda axis: "." in axis):
            name, dot, entry = axis.partition(".")
            arguments[name] = {**(arguments.get(name) or {}), entry: chosen[axis]} if dot else chosen[axis]
        return arguments

    def run(self, cells: Iterable[int]) -> Batch:
        started, rows = time.perf_counter(), []
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}  # so that a batch is pickled with one copy
        with native.single_threaded():
            for cell in cells:
                try:
                    row = _row(cell, self.function(**self.arguments(cell)))
                except Exception as error:
                    row = Row.failed(
                        cell,
                        str(error) if isinstance(error, DataError) else f"{type(error).__name__}: {error}",
                    )
                rows.append(row._replace(names=shared.setdefault(row.names, row.names)))
        return Batch(rows, time.perf_counter() - started)


def _row(cell: int, result: Any) -> Row:
    if isinstance(result, Mapping):
        values = {str(name): float(value) for name, value in result.items() if name != "converged"}
        return Row(
            cell, bool(result.get("converged", True)), "", "", "", tuple(values), list(values.values())
        )
    if isinstance(result, LifeHistory):
        values = {name: float(x) for name, x in row_of(result).items() if not isinstance(x, str)}
        codes = " ".join(dict.fromkeys(note.code for note in result.notes if note.level != "info"))
        return Row(cell, result.standing != "unusable", "", codes, "", tuple(values), list(values.values()))
    if not isinstance(result, Result):
        raise DataError(
            f"A grid's function must return a fit or a dict of numbers, not {type(result).__name__}."
        )
    estimates, single = result.estimates, {"nll": result.nll, "aic": result.aic} | result.overall()
    columns = {"": estimates.estimate, "_se": estimates.se} | {
        f"_{n}": c for n, c in estimates.more.items() if n.startswith("se_")
    }
    names = (*single, *(name + suffix for name in estimates.names for suffix in columns))
    numbers_ = [*single.values(), *np.column_stack(list(columns.values())).ravel().tolist()]
    codes = " ".join(dict.fromkeys(note.code for note in result.notes))
    return Row(cell, bool(result.converged), "", codes, " ".join(estimates.undetermined()), names, numbers_)


def is_ours(function: Callable[..., Any]) -> bool:
    return str(getattr(function, "__module__", "")).startswith("annuli.")


def plan(function: Callable[..., Any], axes: Mapping[str, Any], common: dict[str, Any]) -> Job:
    """Checks the names. No file is read yet."""
    if not callable(function):
        raise DataError("A grid's first argument is the function to run, such as annuli.fit_mortality.")
    if not isinstance(axes, Mapping) or not axes:
        raise DataError("A grid needs axes, as in {'cv': [0.05, 0.1]}.")
    _check_names(function, list(map(str, axes)), common)
    for axis, given in axes.items():
        if isinstance(given, str) or not hasattr(given, "__len__") or not len(given):
            raise DataError(f"The axis {axis!r} needs a list of values, or a dict from labels to values.")
    if (size := math.prod(map(len, axes.values()))) > limits.GRID_CELLS:
        raise DataError(f"The grid has {size:,} cells; the most is {limits.GRID_CELLS:,}. Split it.")
    labels = {axis: list(map(_label, given)) for axis, given in axes.items()}
    levels = {
        axis: list(given.values() if isinstance(given, Mapping) else given) for axis, given in axes.items()
    }
    for axis, texts in labels.items():
        if len(set(texts)) < len(texts) and isinstance(texts[0], str):
            labels[axis] = [f"{i}: {text}" for i, text in enumerate(texts, 1)]
    return Job(function, labels, levels, common)


def _label(value: Any) -> Any:
    value = plain_copy(value)
    if isinstance(value, str | numbers.Real):
        return value
    return shortened(" ".join(str(getattr(value, "title", getattr(value, "origin", value))).split()), 80)


def _check_names(function: Callable[..., Any], axes: list[str], common: Mapping[str, Any]) -> None:
    parameters = inspect.signature(function).parameters.values()
    known = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    given = {axis.partition(".")[0]: "axis" for axis in axes} | dict.fromkeys(common, "argument")
    for name, what in given.items():
        if name not in known and not any(p.kind == p.VAR_KEYWORD for p in parameters):
            raise unknown(what, name, known)
    for axis in axes:
        name, dot, _ = axis.partition(".")
        if axis in common:
            raise DataError(f"{axis} is both an axis and a fixed argument. Give it once.")
        if axis in RESERVED:
            raise DataError(f"An axis cannot be called {axis!r}, which is a column of the grid's table.")
        if dot and not isinstance(common.get(name) or {}, Mapping):
            raise DataError(f"The axis {axis!r} sets one entry of {name}, which must then be a dict.")
    for p in parameters:
        if p.name in known and p.default is p.empty and p.name not in given:
            raise DataError(f"The grid gives no value for {p.name}, as an axis or as a fixed argument.")
