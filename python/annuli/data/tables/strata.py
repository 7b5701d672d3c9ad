"""Tables whose rows fall into strata, named by the values of the `by` columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from annuli.arrays import Bools, Column, Columns, Ints, group_rows
from annuli.data.files.cells import is_missing
from annuli.data.files.names import find_column
from annuli.data.roles.assignment import Assignment
from annuli.data.table import Table
from annuli.errors import DataError


class Stratified(Table):
    @property
    def by(self) -> list[str]:
        return list(self.facts["by"])

    def strata(self, by: Sequence[str] | None = None) -> tuple[Columns, Ints]:
        """The strata's keys in sorted order, and each row's stratum. Years come in their true order."""
        columns = {name: self[name] for name in (self.by if by is None else by)}
        order = dict(columns)
        if (name := self.column_of("year")) in columns and (years := self.role_record["years"]):
            columns[name], rank = self.role("year"), {year: i for i, (_, year) in enumerate(years)}
            order[name] = np.array([rank.get(year, len(rank)) for year in columns[name].tolist()])
        first, place = group_rows(list(order.values()), len(self))
        return {name: column[first] for name, column in columns.items()}, place


def label(keys: Mapping[str, Column], index: int) -> str:
    return " ".join(str(column[index]) for column in keys.values()) or "all fish"


def resolve_by(by: str | Sequence[str], names: Sequence[str], roles: Assignment) -> list[str]:
    """Columns, from their names or their roles."""

    def column(name: str) -> str:
        try:
            return find_column(names, name, roles.sheet.origin)
        except DataError:
            if roles.has(name) and roles.first(name) in names:
                return roles.first(name)
            raise

    return list(dict.fromkeys(map(column, [by] if isinstance(by, str) else by)))


def blanks(column: Column) -> Bools:
    """In a column of labels, NA may be one (North Atlantic), so only what is empty counts."""
    if column.dtype.kind != "O":
        return np.asarray(column != column)
    cells = column.tolist()
    empty = {cell for cell in set(cells) if (not cell.strip() if isinstance(cell, str) else is_missing(cell))}
    return (
        np.array([cell in empty for cell in cells], dtype=bool) if empty else np.zeros(len(cells), dtype=bool)
    )
