"""Cells to numbers: missing values, decimal commas and thousands marks."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable

import numpy as np

from annuli.arrays import Column, Floats, Ints
from annuli.data.files.names import unaccented
from annuli.data.files.units import UNITS

MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "null",
        "none",
        "#n/a",
        "<na>",
        "nat",
        "-",
        "--",
        "–",
        ".",
        "?",
        "nd",
        "s/d",
    ]
)
_CODE = re.compile(r"^[^\S\n]*(0\d{2,}|\d{16,}|\d+[eE]\d+)[^\S\n]*$", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMALS = re.compile(r"[+-]?\d*(?:[., ]\d{3})*?([.,])\d+(?:[eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d) ?([^\W\d_]+)\.?")
_SIGNED = re.compile(r"([<>]=?|[≤≥])? ?([\d.,]*\d) ?(\+)?( ?[a-z]*)")
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None}
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class CellError(ValueError):
    """A cell that cannot be read; the caller knows which file, row and column it came from."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return tidy(cell).lower() in MISSING
    return cell is None or str(cell).lower() in MISSING


def looks_numeric(text: str) -> bool:
    return _NUMBER.fullmatch(tidy(text).replace(",", ".")) is not None


def detect_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells betray, if any: 1,5 does and 1,500 does not."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = _WITH_DECIMALS.fullmatch(cell.strip())
        if match and not _EITHER_WAY.fullmatch(match[0]) and match[0].count(match[1]) == 1:
            votes[match[1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def to_number(cell: object, decimal: str | None) -> float:
    """NaN for a missing value; a ValueError that says why for anything else that is no number."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    if is_missing(cell):
        return math.nan
    text = tidy(str(cell)).translate(_FULL_WIDTH).removeprefix("'")
    if decimal is None and "," in text and _EITHER_WAY.fullmatch(text):
        raise ValueError("could have a decimal comma or a thousands mark. Set decimal=',' or decimal='.'")
    if _GROUPED[decimal or "."].fullmatch(text):
        text = re.sub(r"[. '’]" if decimal == "," else r"[, '’]", "", text)
    if decimal != ".":
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number. Correct it, or leave the cell empty to drop the row")
    return float(text)


def to_numbers(column: Column, decimal: str | None) -> Floats:
    if column.dtype.kind in "fiu":
        return column.astype(float)
    if column.dtype.kind in "mM":
        raise CellError(0, "is a date or a duration, where a number is needed")
    cells = column.tolist()
    try:
        if decimal != "," and "_" not in "".join(cells):
            return np.array(cells, dtype=float)
    except (TypeError, ValueError):
        pass
    values = np.empty(len(cells))
    seen: dict[str, float] = {}
    for index, cell in enumerate(cells):
        key = repr(cell)
        if key not in seen:
            try:
                seen[key] = to_number(cell, decimal)
            except ValueError as error:
                raise CellError(index, str(error)) from None
        values[index] = seen[key]
    return values


def without_unit(column: Column) -> tuple[Column, str | None]:
    """Cells such as 45.5cm as bare numbers, and their unit."""
    bare, first = column.copy(), None
    for index, cell in enumerate(column.tolist()):
        match = _WITH_UNIT.fullmatch(tidy(cell)) if isinstance(cell, str) else None
        if match and (unit := UNITS.get(unaccented(match[2]).casefold())):
            if unit != (first := first or unit):
                raise CellError(index, f"is not in {first}, as the cells above it are. Use one unit")
            bare[index] = match[1]
    return bare, first


def without_signs(column: Column) -> tuple[Column, Ints]:
    """Cells such as <10, >60 and 36+ as bare numbers, and their sides: -1 for below, 1 for above."""
    side = np.zeros(len(column), dtype=np.intp)
    if column.dtype.kind != "O":
        return column, side
    texts = column.tolist()
    signed = {
        cell: match
        for cell in set(texts)
        if isinstance(cell, str) and (match := _SIGNED.fullmatch(tidy(cell))) and (match[1] or match[3])
    }
    bare = column.copy()
    for index, cell in enumerate(texts if signed else ()):
        if match := signed.get(cell):
            bare[index], side[index] = match[2] + match[4], -1 if match[1] in ("<", "<=", "≤") else 1
    return bare, side


def typed(column: Column, decimal: str | None) -> Column:
    """A column of text as numbers if all of it is numbers, else as text with None for blanks."""
    raw = column.tolist()
    distinct = set(raw)
    if not _CODE.search(tidy("\n".join(distinct))) and not all(map(is_missing, distinct)):
        try:
            values = to_numbers(column, decimal)
        except CellError:
            pass
        else:
            whole = np.all(np.abs(values) < 1e15) and np.all(values == np.round(values))
            return values.astype(np.int64) if whole else values
    tidied = {cell: tidy(cell) or None for cell in distinct}
    return np.array(list(map(tidied.__getitem__, raw)), dtype=object)


def label_text(cell: object) -> str:
    """Empty for a missing value. 1 and 1.0 are one label."""
    return "" if is_missing(cell) else str(cell).strip().removesuffix(".0")


def label_codes(column: Column) -> tuple[list[str], Ints]:
    """The distinct cells as text, and each cell's place among them."""
    if column.dtype.kind in "fiuM":
        values, place = np.unique(column, return_inverse=True)
        return list(map(label_text, values)), place
    cells = column.tolist()
    rank = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    return list(map(label_text, rank)), np.fromiter(map(rank.__getitem__, cells), np.intp, len(cells))


def distinct_labels(column: Column) -> list[str]:
    """Without the blank. Text keeps the order in which it comes."""
    cells = dict.fromkeys(column.tolist()) if column.dtype.kind == "O" else np.unique(column)
    return list(dict.fromkeys(filter(None, map(label_text, cells))))
