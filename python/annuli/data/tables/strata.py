"""Tables whose rows fall into strata, named by the values of the `by` columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from annuli.arrays import Bools, Column, Columns, Ints, group_rows
from annuli.data.files.cells import is_missing
from annuli.data.files.names import find_column
from annuli.data.table import Table


class Stratified(Table):
    @property
    def by(self) -> list[str]:
        return list(self.facts["by"])

    def strata(self, by: Sequence[str] | None = None) -> tuple[Columns, Ints]:
        """The strata's keys in sorted order, and each row's stratum."""
        columns = {name: self[name] for name in (self.by if by is None else by)}
        first, place = group_rows(list(columns.values()), len(self))
        return {name: column[first] for name, column in columns.items()}, place


def label(keys: Mapping[str, Column], index: int) -> str:
    return " ".join(str(column[index]) for column in keys.values()) or "all fish"


def resolve_by(by: str | Sequence[str], names: Sequence[str], origin: str) -> list[str]:
    return list(
        dict.fromkeys(find_column(names, name, origin) for name in ([by] if isinstance(by, str) else by))
    )


def blanks(column: Column) -> Bools:
    """In a column of labels, NA may be one (North Atlantic), so only what is empty counts."""
    if column.dtype.kind != "O":
        return np.asarray(column != column)
    cells = column.tolist()
    empty = {cell for cell in set(cells) if (not cell.strip() if isinstance(cell, str) else is_missing(cell))}
    return (
        np.array([cell in empty for cell in cells], dtype=bool) if empty else np.zeros(len(cells), dtype=bool)
    )
