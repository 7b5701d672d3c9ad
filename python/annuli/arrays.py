"""Array types, and the grouping of equal rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Column: TypeAlias = NDArray[Any]
Columns: TypeAlias = dict[str, Column]

_FEW_ROWS = 2000


def distinct_rows(columns: Sequence[Column]) -> tuple[Ints, Ints]:
    """One row number for each distinct row, in sorted order, and each row's place among those."""
    if len(columns) == 1 and columns[0].dtype.kind == "i" and (counted := _by_counting(columns[0])):
        return counted
    order = columns[0].argsort()  # many times faster than sorting by all columns, and enough without ties
    first = columns[0].take(order)
    new = np.ones(len(order), dtype=bool)
    new[1:] = first[1:] != first[:-1]
    if len(columns) > 1 and np.count_nonzero(new) < len(new):
        if len(order) > _FEW_ROWS:  # ranks sort faster than all columns at once
            rank, (rows, rest) = np.empty(len(order), dtype=np.intp), distinct_rows(columns[1:])
            rank[order] = new.cumsum() - 1
            return distinct_rows([rank * len(rows) + rest])
        order = np.lexsort(tuple(reversed(columns)))
        for column in columns[1:]:
            ordered = column[order]
            new[1:] |= ordered[1:] != ordered[:-1]
    place = np.empty(len(order), dtype=np.intp)
    place[order] = new.cumsum() - 1
    return order.compress(new), place


def _by_counting(numbers: Ints) -> tuple[Ints, Ints] | None:
    """Needs no sort, but an array as long as the largest number."""
    if not len(numbers) or numbers.min() < 0 or (size := numbers.max() + 1) > 8 * len(numbers):
        return None
    row = np.full(size, -1, dtype=np.intp)
    row[numbers[::-1]] = np.arange(len(numbers))[::-1]
    present = np.flatnonzero(row >= 0)
    first = row[present]
    row[present] = np.arange(len(present))
    return first, row[numbers]


def group_rows(columns: Sequence[Column], size: int) -> tuple[Ints, Ints]:
    """As `distinct_rows`, for columns of any type, and for none: all `size` rows are then one group."""
    return distinct_rows([_sortable(column) for column in columns] or [np.zeros(size)])


def _sortable(column: Column) -> Column:
    if column.dtype.kind != "O":
        return column
    cells = column.tolist()
    ordered = sorted(
        set(cells), key=lambda cell: (0, cell) if isinstance(cell, int | float) else (1, str(cell))
    )
    rank = {cell: i for i, cell in enumerate(ordered)}
    return np.array([rank[cell] for cell in cells], dtype=np.intp)
