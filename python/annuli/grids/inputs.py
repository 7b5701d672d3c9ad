"""Reads the files that the arguments of annuli's own fits name, so that no cell or worker has to."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

from annuli.curves.given import as_growth, growth_by_sex
from annuli.data.reader import as_table
from annuli.data.roles.sexes import is_by_sex, sex_of
from annuli.data.tables.ages import Ages, read_ages
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes, read_modes
from annuli.data.tables.series import read_catches, read_indices
from annuli.data.tables.specimens import Specimens, read_specimens
from annuli.data.tables.tags import Tags, read_tags
from annuli.errors import DataError
from annuli.grids.job import Job, is_ours
from annuli.inference.result import Result
from annuli.mortality.stock.gears import as_selectivity
from annuli.saved import loaded

READERS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "ages": (Ages, read_ages),
    "fish": (Specimens, read_specimens),
    "tags": (Tags, read_tags),
    "lengths": (Lengths, read_lengths),
    "modes": (Modes, read_modes),
}
SMALL_TABLES: dict[str, Callable[[Any], Any]] = {
    "selectivity": as_selectivity,
    "catches": read_catches,
    "indices": read_indices,
}
_DATA = (*READERS, "growth")  # a grid does not start without these, and its result keeps them as read


def looks_like_a_file(value: Any) -> bool:
    """As against a word, such as the name of a form of selectivity."""
    return isinstance(value, os.PathLike) or (isinstance(value, str) and bool(os.path.splitext(value)[1]))


def with_inputs_read(job: Job) -> Job:
    """A function of the user's gets its arguments as they were given."""
    function = job.function
    if not is_ours(function.func if isinstance(function, partial) else function):
        return job
    inputs = _Inputs(job)
    if isinstance(function, partial):
        names = signature(function.func).parameters
        replaced = {name.partition(".")[0] for name in (*job.common, *job.levels)}
        function = partial(
            function.func,
            *(inputs.read(name, value) for name, value in zip(names, function.args, strict=False)),
            **{name: inputs.read(name, v) for name, v in function.keywords.items() if name not in replaced},
        )
    return replace(
        job,
        function=function,
        common={name: inputs.read(name, value) for name, value in job.common.items()},
        levels={axis: [inputs.level(axis, value) for value in own] for axis, own in job.levels.items()},
    )


def with_data_only(given: Job, read: Job) -> Job:
    """The grid as its result describes it: with data and growth as read, and other files by name."""
    if not given.is_ours:
        return given
    return replace(
        given,
        common={name: (read if name in _DATA else given).common[name] for name in given.common},
        levels={axis: (read if axis in _DATA else given).levels[axis] for axis in given.levels},
    )


class _Inputs:
    def __init__(self, job: Job) -> None:
        self._axes = job.levels.keys()
        self._files: dict[tuple[str, str], Any] = {}

    def level(self, axis: str, value: Any) -> Any:
        """An option's file that cannot be read fails only its own cells, as any other bad level does."""
        try:
            return self.read(axis, value)
        except DataError as error:
            if axis in _DATA:
                raise
            return error

    def read(self, name: str, value: Any) -> Any:
        """`name` is that of an argument, or of an entry in it, such as "growth.female"."""
        argument, _, entry = name.partition(".")
        if value is None:
            return None
        if isinstance(value, Mapping) and not entry and self._has_entries(name):
            entries = {self._key(name, key): own for key, own in value.items()}
            return {  # an entry that an axis replaces need not be readable
                key: (self.level if f"{name}.{key}" in self._axes else self.read)(f"{name}.{key}", own)
                for key, own in entries.items()
            }
        if name == "ages" and isinstance(value, Specimens | Result):  # as a catch curve takes them
            return value
        if name == "biology":
            return self._once(name, value, loaded)
        if name in READERS:
            return self._once(name, value, lambda source: as_table(source, *READERS[name]))
        if name == "growth" and is_by_sex(value):
            return growth_by_sex({sex: self.read(f"growth.{sex}", own) for sex, own in value.items()})
        if name == "growth" or (argument == "growth" and sex_of(entry)):
            return self._once(argument, value, as_growth)
        if argument in SMALL_TABLES and looks_like_a_file(value):
            return self._once(argument, value, SMALL_TABLES[argument])
        return value

    def _has_entries(self, name: str) -> bool:
        """Growth is read by its entries only where axes will complete it."""
        is_varied = any(axis.startswith(f"{name}.") for axis in self._axes)
        return name == "selectivity" or (name == "growth" and is_varied)

    def _key(self, name: str, key: Any) -> Any:
        """The axis "growth.female" also replaces an entry "F"."""
        is_sex = name == "growth" and f"growth.{key}" not in self._axes
        return (is_sex and sex_of(key)) or key

    def _once(self, kind: str, source: Any, read: Callable[[Any], Any]) -> Any:
        if not isinstance(source, str | os.PathLike):
            return read(source)
        if (key := (kind, os.fspath(source))) not in self._files:
            self._files[key] = read(source)
        return self._files[key]
