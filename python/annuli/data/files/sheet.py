"""Named columns that remember their place in the source, for errors that name the cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

import numpy as np

from annuli.arrays import Bools, Column, Columns, Floats, Ints
from annuli.data.files import cells, dates
from annuli.data.files.names import unit_in, words_of
from annuli.data.files.units import TIME_UNITS, UNITS
from annuli.errors import DataError, shortened
from annuli.notes import Note

T = TypeVar("T")
_UNIT_WORDS = {"unit", "units", "unidad", "unidade", "unite", "satuan"}
# What else the heading of a column of units may say: for lengths, and for times.
_ABOUT = ({"length", "len", "size", "measure", "measurement", "code"}, {"time", "age", "liberty", "code"})


@lru_cache(maxsize=64)
def _naming_units(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if _UNIT_WORDS & {*words_of(name)}]


@dataclass
class Sheet:
    origin: str
    columns: Columns
    rows: Ints  # as the user's editor numbers them
    is_text: bool = False
    decimal: str | None = None
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    reading: list[str] = field(default_factory=list)
    has_header: bool = True
    repeated: frozenset[str] = frozenset()
    notes: list[Note] = field(default_factory=list)
    date_origin: str | None = None
    accounted: dict[str, tuple[str, str]] = field(default_factory=dict)  # columns with their role and reason
    # What an agency's format says for itself:
    fields: dict[str, str] = field(
        default_factory=dict
    )  # the source's columns, each with the one it went into
    unwanted: dict[str, Bools] = field(default_factory=dict)  # rows to leave out, by reason
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)  # by column, other codes of its labels

    def with_columns(self, columns: Columns, unwanted: dict[str, Bools]) -> Sheet:
        """As `replace` would give, which takes a hundredth of a small fit's time."""
        other = object.__new__(Sheet)
        vars(other).update(vars(self), columns=columns, unwanted=unwanted)
        return other

    def take(self, keep: Bools | slice) -> Sheet:
        columns = {name: column[keep] for name, column in self.columns.items()}
        taken = self.with_columns(columns, {reason: rows[keep] for reason, rows in self.unwanted.items()})
        taken.rows = self.rows[keep]
        return taken

    def unit(self, name: str, kinds: Sequence[str]) -> str | None:
        """Of those kinds: from the heading, a line or a column of units, or the cells once they were read."""
        stated = self.units.get(name) or self.units.get("")
        stated = "months" if stated == "m" and kinds == TIME_UNITS and name in self.units else stated
        return unit_in(name, kinds) or (stated if stated in kinds else self._unit_beside(name, kinds))

    def _unit_columns(self, name: str, kinds: Sequence[str]) -> dict[str, set[str]]:
        """Those such as age_unit that speak of this column, with their units."""
        found = {}
        for other in _naming_units(tuple(self.columns)):
            about = set(words_of(other)) - _UNIT_WORDS <= {*words_of(name), *_ABOUT[kinds == TIME_UNITS]}
            if about and other != name and (column := self.columns[other]).dtype.kind == "O":
                found[other] = {UNITS.get(label.casefold(), "") for label in cells.distinct_labels(column)}
        return found and {other: units for other, units in found.items() if units and units <= {*kinds}}

    def _unit_beside(self, name: str, kinds: Sequence[str]) -> str | None:
        for other, units in self._unit_columns(name, kinds).items():
            if len(units) > 1:
                raise DataError(
                    f"By {other!r}, {self.origin} has more than one unit in {name!r}. Convert them to one, "
                    "or keep one with where=."
                )
            self.accounted[other] = "unit", "it gives the unit of another column"
            return units.pop()
        return None

    def mark_as_years(self, name: str) -> None:
        """Once times are converted, a column of their units must say so, or they would be converted again."""
        for other in self._unit_columns(name, TIME_UNITS):
            self.columns[other] = np.full(len(self.rows), "years", dtype=object)

    def numbers(self, name: str) -> Floats:
        return self._parsed(name, lambda column: self._to_numbers(name, column))

    def signed_numbers(self, name: str) -> tuple[Floats, Ints]:
        """With the side of each: -1 for a cell such as <10, 1 for >60 or 36+, and else 0."""
        bare, side = cells.without_signs(self.columns[name])
        return self._parsed(name, lambda _: self._to_numbers(name, bare)), side

    def _to_numbers(self, name: str, column: Column) -> Floats:
        try:
            return cells.to_numbers(column, self.decimal)
        except cells.CellError:
            bare, unit = cells.without_unit(column)
            if unit is None:
                raise
        self.units[name] = unit
        return cells.to_numbers(bare, self.decimal)

    def ordinals(self, name: str, named: Callable[[str], int | None]) -> Floats:
        """Months or quarters, as numbers or as `named` reads their names."""

        def parse(column: Column) -> Floats:
            if column.dtype.kind == "O":
                known = {cell: named(cell) for cell in set(column.tolist()) if isinstance(cell, str)}
                column = np.array([known.get(cell) or cell for cell in column.tolist()], dtype=object)
            return cells.to_numbers(column, self.decimal)

        return self._parsed(name, parse)

    def dates(self, name: str, *others: str) -> dates.Dates:
        """`others` are columns that may settle the order of day and month."""
        texts = (cell for n in (name, *others) for cell in dict.fromkeys(self.columns[n].tolist()))
        order = self.date_order or dates.detect_order(texts)
        return self._parsed(name, lambda column: dates.to_dates(column, order, self.date_origin))

    def typed(self, name: str) -> Column:
        return cells.typed(self.columns[name], self.decimal) if self.is_text else self.columns[name]

    def _parsed(self, name: str, parse: Callable[[Column], T]) -> T:
        if name in self.repeated:
            raise DataError(f"{self.origin} has more than one column named {name!r}. Rename or remove one.")
        try:
            return parse(self.columns[name])
        except cells.CellError as error:
            cell = shortened(str(self.columns[name][error.index]))
            raise DataError(
                f"{self.origin}, row {self.rows[error.index]}, column {name!r}: {cell!r} {error}."
            ) from None
