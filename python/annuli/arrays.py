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


def distinct_rows(columns: Sequence[Column]) -> tuple[Ints, Ints]:
    """One row number for each distinct row, in sorted order, and each row's place among those."""
    order = np.lexsort(tuple(reversed(columns)))
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.cumsum(new) - 1
    return order[new], place
