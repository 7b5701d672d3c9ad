"""Named columns that remember their place in the source, for errors that name the cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from annuli.arrays import Bools, Column, Columns, Floats, Ints
from annuli.data.files import cells, dates
from annuli.data.files.names import split_name
from annuli.errors import DataError, shortened

T = TypeVar("T")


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

    def take(self, keep: Bools) -> Sheet:
        return replace(self, columns={n: c[keep] for n, c in self.columns.items()}, rows=self.rows[keep])

    def unit(self, name: str) -> str | None:
        return split_name(name)[1] or self.units.get(name)

    def numbers(self, name: str) -> Floats:
        return self._parsed(name, lambda column: cells.to_numbers(column, self.decimal))

    def dates(self, name: str, *others: str) -> dates.Dates:
        """`others` are columns that may settle the order of day and month."""
        texts = (cell for n in (name, *others) for cell in dict.fromkeys(self.columns[n].tolist()))
        order = self.date_order or dates.detect_order(texts)
        return self._parsed(name, lambda column: dates.to_dates(column, order))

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
