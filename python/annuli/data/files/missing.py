"""Codes such as -9 and 999 that stand for a missing value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from annuli.arrays import Bools, Column
from annuli.data.files import cells
from annuli.data.files.names import find_column
from annuli.data.files.sheet import Sheet
from annuli.errors import counted, listing


def blank_codes(sheet: Sheet, missing: Any) -> None:
    """`missing` lists codes for every column, or maps columns to theirs."""
    by_column = missing if isinstance(missing, Mapping) else dict.fromkeys(sheet.columns, missing)
    found = []
    for given, codes in by_column.items():
        name = find_column(sheet.columns, given, sheet.origin)
        column = sheet.columns[name]
        coded = _holds(column, np.ravel(np.array(codes, dtype=object)).tolist(), sheet.decimal)
        if coded.any():
            blank: Any = {"O": "", "M": np.datetime64("NaT", "D")}.get(column.dtype.kind, np.nan)
            sheet.columns[name] = np.where(coded, blank, column)
            found.append(f"{counted(coded.sum(), 'cell')} of {name!r}")
    sheet.reading.append(f"taken as missing: {listing(found) or 'no cell'}")


def _holds(column: Column, codes: list[Any], decimal: str | None) -> Bools:
    wanted = {_meaning(code, ".") for code in codes}
    if column.dtype.kind in "fiu":
        return np.isin(column, [code for code in wanted if isinstance(code, float)])
    texts = (np.datetime_as_string(column, "D") if column.dtype.kind == "M" else column).tolist()
    coded = {cell for cell in set(texts) if _meaning(cell, decimal) in wanted}
    return np.array([cell in coded for cell in texts], dtype=bool)


def _meaning(cell: object, decimal: str | None) -> float | str:
    """So that -9, "-9" and "-9,0" are one code."""
    try:
        return cells.to_number(cell, decimal)
    except ValueError:
        return cells.tidy(str(cell)).casefold().removesuffix("t00:00:00")
