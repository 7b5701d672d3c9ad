"""Rows and columns of totals, which would count every fish twice."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from annuli.arrays import Bools, Column, Floats, group_rows
from annuli.data.files import cells
from annuli.data.files.names import words_of
from annuli.data.files.sheet import Sheet
from annuli.errors import listing, rows_named
from annuli.notes import Note

_TOTALS = {
    "total",
    "totals",
    "totales",
    "totaux",
    "totais",
    "subtotal",
    "sum",
    "suma",
    "soma",
    "somme",
    "jumlah",
}
_SUMMARIES = _TOTALS | {"mean", "average", "promedio", "media", "moyenne", "rata"}
_WHOLES = _TOTALS | {"all", "both", "combined", "pooled", "todos", "ambos", "tous", "semua", "t", "tot"}
_QUALIFIERS = {"grand", "sub", "general", "geral", "n", "count", "fish", "sexes"}
_ROUNDING = 0.01  # raised counts add up only so far


def _says(text: object, words: Collection[str]) -> bool:
    said = set(words_of(text)) - _QUALIFIERS if isinstance(text, str) and len(text) < 40 else set()
    return (
        bool(said)
        and all(word in words or word.isdecimal() for word in said)
        and not all(map(str.isdecimal, said))
    )


def _labelled(column: Column, words: Collection[str]) -> Bools:
    texts = column.tolist() if column.dtype.kind == "O" else []
    found = {
        cell
        for cell in set(texts)
        if isinstance(cell, str) and not cell[-1:].isdigit() and _says(cell, words)
    }
    return np.array([cell in found for cell in texts]) if found else np.zeros(len(column), dtype=bool)


def _left_out(sheet: Sheet, what: str) -> None:
    sheet.notes.append(Note("totals_left_out", f"Totals in {sheet.origin} were left out: {what}."))


def without_summary_rows(sheet: Sheet) -> Sheet:
    """Rows that say Total or Mean where the others have a number or a date, or beside empty cells."""
    if all(column.dtype.kind != "O" for column in sheet.columns.values()):
        return sheet
    summary = np.zeros(len(sheet.rows), dtype=bool)
    for column in sheet.columns.values():
        labelled = _labelled(column, _SUMMARIES)
        if not labelled.any() or labelled.all():
            continue
        others = [str(cell) for cell in set(column[~labelled].tolist()) if not cells.is_missing(cell)]
        if all(any(map(str.isdigit, cell)) for cell in others) and (others or labelled[-1]):
            summary |= labelled
        elif labelled.sum() <= 0.1 * len(labelled):
            for beside in sheet.columns.values():
                empty = np.array([cells.is_missing(cell) for cell in beside.tolist()])
                summary |= labelled & empty & (not empty[~labelled].any())
    if not summary.any() or summary.all():
        return sheet
    _left_out(sheet, rows_named(sheet.rows[summary]))
    return sheet.take(~summary)


@np.errstate(all="ignore")  # absurd numbers are refused later
def total_columns(sheet: Sheet, counts: list[str]) -> list[str]:
    """`counts` may be samples or bins. A total is named so, or is the last and the sum of the others."""
    values = {name: np.nan_to_num(sheet.numbers(name)) for name in counts}
    totals = [name for name in counts if _says(name, _TOTALS)]
    if not totals and len(counts) > 2:
        *parts, last = values.values()
        totals = [counts[-1]] * adds_up(last, sum(parts), fewest=4)
    if not totals or len(totals) == len(counts):
        return []
    _left_out(sheet, f"the column{'s' * (len(totals) > 1)} {listing(map(repr, totals))}")
    return totals


def adds_up(total: Column, parts: Column | int, fewest: int = 1) -> bool:
    return bool(np.count_nonzero(total) >= fewest and np.allclose(total, parts, rtol=_ROUNDING, atol=1e-6))


def total_rows(sheet: Sheet, labels: list[str], lower: Floats, count: Floats) -> Bools:
    """Rows with a label, such as Total or All, whose counts are those of the column's other labels
    together."""
    found, count = np.zeros(len(count), dtype=bool), np.nan_to_num(count)
    for name in labels:
        whole = _labelled(sheet.columns[name], _WHOLES)
        is_named, whole = whole.any(), whole if whole.any() else _half_of_all(sheet.columns[name], count)
        if not whole.any() or whole.all():
            continue
        keys = [sheet.columns[other] for other in labels if other != name]
        sample = group_rows([key.astype(str) for key in keys], len(count))[1]
        bin_ = group_rows([sample, np.nan_to_num(lower)], len(count))[1]
        total, parts = np.bincount(bin_, count * whole), np.bincount(bin_, count * ~whole)
        # A sample that has nothing but its total keeps it.
        both = ((np.bincount(sample, whole) > 0) & (np.bincount(sample, ~whole) > 0))[sample]
        shared = np.unique(bin_[both])
        if adds_up(total[shared], parts[shared], fewest=1 if is_named else 5):
            found |= whole & both
        elif is_named and len(shared) and np.mean(total[shared] >= parts[shared]) > 0.95:
            label = str(sheet.columns[name][whole][0]).strip()
            message = (
                f"In {sheet.origin}, the rows with {name} {label!r} look like totals of the others, but do "
                f"not equal their sum. Fish may be counted twice: use where=['{name}=={label}'] or "
                f"where=['{name}!={label}']."
            )
            sheet.notes.append(Note("counted_twice", message))
    return found


def _half_of_all(column: Column, count: Floats) -> Bools:
    """The rows of the one label, among three or more, that holds half of the fish, as a total would."""
    label = group_rows([column.astype(str)], len(count))[1]
    fish = np.bincount(label, count)
    is_half = len(fish) > 2 and abs(2 * fish.max() - fish.sum()) <= _ROUNDING * fish.sum()
    return np.asarray((label == fish.argmax()) & is_half)
