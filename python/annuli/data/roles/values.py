"""What the values of a column say of its role. A cell that cannot be read counts as blank here: it must not
change what the column is taken for, and the reader names it later."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from annuli.arrays import Column, Floats, Ints, group_rows
from annuli.data.files import cells, dates
from annuli.data.files.sheet import Sheet
from annuli.data.roles.sexes import paired_sexes, sexes_of
from annuli.data.roles.years import is_year_label

_ROWS_WEIGHED = 20_000  # enough to judge any column by, and no more is paid for a longer file
_NEARLY_ALL = 0.8
_MOST_LABELS = 100
_ABSURD = 1e15  # beyond it, floats do not hold whole numbers


class Values:
    """The first rows of a sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.size = sheet, min(len(sheet.rows), _ROWS_WEIGHED)
        self._codes: dict[str, tuple[list[str], Ints]] = {}
        self._numbers: dict[str, Floats | None] = {}

    def codes(self, name: str) -> tuple[list[str], Ints]:
        if name not in self._codes:
            self._codes[name] = cells.label_codes(self.sheet.columns[name][: self.size])
        return self._codes[name]

    def numbers(self, name: str) -> Floats | None:
        """None for a column of text or of blanks."""
        if name not in self._numbers:
            column = self.sheet.columns[name][: self.size]
            found = column.astype(float) if column.dtype.kind in "fiu" else self._parsed(name)
            found[~(np.abs(found) < _ABSURD)] = np.nan
            self._numbers[name] = None if np.isnan(found).all() else found
        return self._numbers[name]

    def _parsed(self, name: str) -> Floats:
        texts, place = self.codes(name)
        numbers = np.array([_first_number(text, self.sheet.decimal) for text in texts])[place]
        filled = np.count_nonzero(np.array([bool(text) for text in texts])[place])
        return numbers if len(known(numbers)) >= _NEARLY_ALL * filled else np.full(len(numbers), np.nan)

    def times(self, name: str) -> Floats:
        """Dates in decimal years."""
        texts, place = self.codes(name)
        order, years = (
            self.sheet.date_order or dates.detect_order(texts) or "dmy",
            np.full(len(texts), np.nan),
        )
        for i, text in enumerate(texts):
            with suppress(cells.CellError):
                years[i] = dates.to_dates(np.array([text], dtype=object), order).years[0]
        return years[place]

    def labels(self, name: str) -> list[str]:
        """The distinct cells of rows from all over the sheet, which may be sorted by them. Empty if they are
        too many to be labels."""
        column = self.sheet.columns[name]
        column = column[:: -(-len(column) // _ROWS_WEIGHED) or 1]
        if column.dtype.kind == "f" and not is_whole(column):
            return []
        texts = cells.distinct_labels(column)
        return texts if len(texts) <= _MOST_LABELS else []

    def holds_sexes(self, name: str) -> bool:
        labels = self.labels(name) if self.sheet.columns[name].dtype.kind == "O" else []
        return bool(paired_sexes(labels)) and len(sexes_of(labels)) > len(labels) / 2

    def holds_years(self, name: str) -> bool:
        labels = self.labels(name)
        repeats = 2 * len(labels) <= self.size or self.size <= _MOST_LABELS
        return bool(labels) and repeats and sum(map(is_year_label, labels)) >= _NEARLY_ALL * len(labels)

    def holds_dates(self, name: str) -> bool:
        """Calendar dates, which unlike a number can be nothing else."""
        column = self.sheet.columns[name][:_MOST_LABELS]
        if column.dtype.kind != "O":
            return column.dtype.kind == "M"
        texts = {cells.label_text(cell) for cell in column.tolist()} - {""}
        dated = sum(len(re.findall(r"[^\W_]+", text)) > 2 and dates.is_date(text) for text in texts)
        return dated > 0 and dated >= _NEARLY_ALL * len(texts)

    def could_be(self, name: str, role: str) -> bool:
        """Whether the values allow a role that the heading only suggests."""
        if role == "year":
            return self.holds_years(name) or all(len(label) <= 2 for label in self.labels(name) or ["none"])
        if role == "sex":
            return 0 < len(self.labels(name)) <= 10
        if role in ("fleet", "region", "haul", "survey"):  # a swept area is no region
            return (numbers := self.numbers(name)) is None or is_whole(numbers) or bool(self.labels(name))
        return role != "weight" or self.numbers(name) is not None


def _first_number(text: str, decimal: str | None) -> float:
    """Also of 36+, <10, 45cm and the class 10-14."""
    found = re.fullmatch(r"[<>≤≥\[(]?=? ?(-?[\d.,]*\d) ?(\+|[a-z]{2}|(-|–|to) ?[\d.,]+[\])]?)?", text)
    with suppress(ValueError):
        return cells.to_number(found[1] if found else text, decimal or ".")
    return np.nan


def known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def is_whole(values: Floats) -> bool:
    return bool(np.all(known(values) % 1 == 0))


def is_numbering(values: Floats, samples: Sequence[Column] = ()) -> bool:
    """Whole numbers that run from row to row, or that use each number of a range once: in all, or afresh in
    each of some samples."""
    filled = np.isfinite(values)
    numbers = values[filled]
    if len(numbers) <= 3 or not is_whole(numbers):
        return False
    if len(numbers) < 10 and len(np.unique(numbers)) < len(numbers):
        return False
    if abs(np.mean(np.sign(steps := np.diff(numbers)) * (np.abs(steps) == 1))) > 0.6:
        return True
    for sample in (np.zeros(len(values), dtype=np.intp), *samples):
        groups, pairs = (
            len(group_rows(keys, 0)[0]) for keys in ([sample[filled]], [sample[filled], numbers])
        )
        is_dense = np.ptp(numbers) < 2 * np.bincount(group_rows([sample[filled]], 0)[1]).max()
        if pairs == len(numbers) >= 7 + 2 * groups and is_dense:
            return True
    return False


def steps_up(values: Floats, least: int = 4) -> bool:
    """Rising in mostly equal steps, as length classes do."""
    steps = np.round(np.diff(known(values)), 9)
    return (
        len(known(values)) >= least
        and len(steps) > 0
        and bool(np.all(steps > 0))
        and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.02)) >= 0.5)
    )


def is_histogram(values: Floats) -> bool:
    """Counts in the order of their classes thin out somewhere, and neither only rise nor jump about."""
    counts = np.nan_to_num(values)
    if counts.min() < 0 or len(counts) < 10 or not counts.any():
        return bool(counts.min() >= 0)
    rises = np.all(np.diff(counts) > 0)
    jumps = np.mean(counts == 0) < 0.1 and np.mean(np.diff(counts) ** 2) > counts.var()
    return not (rises or jumps or counts.min() > counts.max() / 2)


def correlation(first: Floats, second: Floats) -> float:
    """Of ranks, so that a gross error or a curve does not hide it. 0 where either is constant."""
    both = np.isfinite(first + second)
    ranks = [np.searchsorted(np.sort(own[both]), own[both]) for own in (first, second)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1]) if both.sum() > 2 and all(map(np.ptp, ranks)) else 0.0
