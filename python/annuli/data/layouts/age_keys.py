"""An age-length key as a matrix of counts, turned into a row for each cell that holds fish."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from annuli.arrays import Column, Floats, group_rows
from annuli.data.layouts import bins
from annuli.data.layouts.detection import bin_columns, heading_number
from annuli.data.reader import Reader
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.values import is_whole, known, steps_up
from annuli.errors import DataError

_AGE_HEADING = re.compile(r"(?:[^\W\d]+[ ._]?)?(\d{1,3}\+?)", re.IGNORECASE)  # 3, X3, Age 3, 10+
_OLDEST = 150


def age_columns(roles: Assignment) -> dict[str, str]:
    """Columns of counts under rising whole ages, beside a column of length classes."""
    names = [name for name in roles.sheet.columns if roles.role_of(name) in (None, "age")]
    ages = {name: found[1] for name in names if (found := _AGE_HEADING.fullmatch(name))}
    if (roles.has("age") and roles.first("age") not in ages) or len(ages) < 3 or not roles.has("length"):
        return {}
    numbers = np.array([float(age.rstrip("+")) for age in ages.values()])
    return ages if steps_up(numbers, 3) and numbers.max() < _OLDEST and _lists(roles, "length") else {}


def _lists(roles: Assignment, role: str) -> bool:
    """Each value once in a sample, which single fish with a column for each year of life would not have."""
    if (values := roles.numbers(role)) is None:
        return False
    filled = np.isfinite(values)
    distinct = group_rows([own[filled] for own in [*roles.samples(), values]], 0)[0]
    return len(distinct) == filled.sum() and steps_up(np.unique(known(values)), 3)


def unfold_key(reader: Reader) -> None:
    """Lengths run down the side and ages across the top, or the other way round."""
    roles, sheet = reader.roles, reader.sheet
    if roles.has("age", "length") and not roles.is_tentative("age"):
        return
    if ages := age_columns(roles):
        names, side, across, labels = list(ages), "length", "age", np.array([*ages.values()], dtype=object)
    elif not roles.has("length") and (names := bin_columns(sheet)) and _lists(roles, "age"):
        side, across, labels = "age", "length", _middles(np.array(names, dtype=object))
    else:
        return
    counts = np.nan_to_num(np.column_stack([sheet.numbers(name) for name in names]))
    sums = (total[total > 0] for total in (counts.sum(axis=0), counts.sum(axis=1)))
    if not is_whole(counts) or any(len(own) > 2 and np.all(np.abs(own - 100) <= 3) for own in sums):
        raise DataError(
            f"{sheet.origin} looks like an age-length key, but holds shares or per cents. Give the numbers "
            "of fish that were aged."
        )
    row, column = np.nonzero(counts)
    if not len(row):
        raise DataError(f"{sheet.origin} looks like an age-length key, but holds no fish.")
    sheet.accounted |= dict.fromkeys(names, ("count", f"the fish of the {across} in its heading"))
    sheet.accounted |= dict.fromkeys(roles.found.get("count", ()), ("unused", "the cells hold the counts"))
    kept = {name: sheet.typed(name)[row] for name in sheet.columns if name not in sheet.accounted}
    if side == "length":
        kept[roles.first(side)] = _middles(kept[roles.first(side)])
    made = {f"{across} of the column": labels[column], "fish in the cell": counts[row, column]}
    sheet.reading.append(f"an age-length key, with a column for each {across}")
    unfolded = replace(sheet, columns=kept | made, rows=sheet.rows[row], is_text=False)
    reader.reshape(unfolded, **dict(zip((across, "count"), made, strict=True)))


def _middles(labels: Column) -> Column:
    """Of classes such as 10-14. An open one stays a limit."""
    texts = list(map(str, labels))
    if labels.dtype.kind != "O" or not (edges := bins.edges_of_ranges(texts)):
        return np.array(
            [heading_number(text) or label for text, label in zip(texts, labels, strict=True)], dtype=object
        )
    middles: Floats = (edges.lower + edges.upper) / 2
    return np.where(np.isinf(middles), labels, middles)
