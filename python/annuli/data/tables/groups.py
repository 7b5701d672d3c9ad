"""Fish sorted into groups, such as the sexes, by a column that every table has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from annuli import limits
from annuli.arrays import Column
from annuli.data.files.cells import is_missing
from annuli.data.files.names import find_column
from annuli.data.table import Table
from annuli.errors import DataError, listing

if TYPE_CHECKING:
    import pandas as pd


def labels_of(table: Table, name: str, every_row: bool = False) -> Column:
    """A column as text, with "" for what is missing. 1 and 1.0 are one label."""
    column = find_column(table.records, name, table.origin)
    cells = (table.records[column] if every_row else table[column]).tolist()
    text = {
        cell: "" if is_missing(cell) else str(cell).strip().removesuffix(".0")
        for cell in set(cells)
        if cell == cell
    }
    return np.array([text.get(cell, "") for cell in cells], dtype=object)


def without_blanks(data: Mapping[str, Table], name: str) -> dict[str, Table]:
    """Fish without a label are left out, and listed as such."""
    return {
        source: table.without({f"no {name}": labels_of(table, name, every_row=True) == ""}).with_some_left()
        for source, table in data.items()
    }


def group_labels(data: Mapping[str, Table], by: str) -> list[str]:
    labels = sorted({label for table in data.values() for label in labels_of(table, by).tolist()})
    if len(labels) > limits.GROUPS:
        raise DataError(
            f"{by} has {len(labels):,} values, and the most groups is {limits.GROUPS}. "
            "Use a grid over subsets instead."
        )
    folded = [label.casefold() for label in labels]
    if twins := [label for label in labels if folded.count(label.casefold()) > 1]:
        raise DataError(
            f"The groups of {by} include {listing(twins)}, which differ only in case. "
            "Spell each group one way."
        )
    return labels


def fish_by_group(data: Mapping[str, Table], by: str) -> pd.DataFrame:
    import pandas as pd

    counts = {table.noun.replace(" ", "_"): Counter(labels_of(table, by).tolist()) for table in data.values()}
    labels = sorted({label for own in counts.values() for label in own})
    return pd.DataFrame(
        {"group": labels} | {noun: [own[label] for label in labels] for noun, own in counts.items()}
    )
