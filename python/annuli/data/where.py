"""Row filters such as "YEAR<=2014" or "sex in F,M". They are parsed, never evaluated."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Column
from annuli.data.files import cells, dates
from annuli.data.labels import alike, spelling_notes
from annuli.errors import DataError
from annuli.notes import Note

_CONDITION = re.compile(r"\s*(.+?)\s*(==|!=|<=|>=|<|>|=|\snot in\s|\sin\s)\s*(.*?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    text: str
    column: str
    comparison: str
    values: list[str]

    def holds(self, column: Column, date_order: str | None = None) -> Bools:
        """A missing value passes only != and `not in`."""
        if self.comparison in _ORDERINGS:
            left, right = self._on_one_scale(column, date_order)
            return np.asarray(_ORDERINGS[self.comparison](left, right))
        numbers = [float(value) for value in self.values if _is_number(value)]
        if column.dtype.kind in "fiu":
            found = np.isin(column, numbers)
        else:
            texts = np.datetime_as_string(column, "D") if column.dtype.kind == "M" else column
            wanted = set(self.values)
            found = np.array([str(cell) in wanted for cell in texts.tolist()], dtype=bool)
        return ~found if self.comparison in ("!=", "not in") else found

    def with_meanings(self, meanings: Mapping[str, str]) -> Condition:
        """A value such as female also stands for each label that means it."""
        labels = [label for label, meaning in meanings.items() if meaning in self.values]
        return self._replace(values=[*self.values, *labels])

    def spelling_notes(self, column: Column, origin: str) -> list[Note]:
        """Where the condition names a label, but not another spelling of it."""
        if self.comparison in _ORDERINGS or column.dtype.kind != "O":
            return []
        labels = set(column.tolist())
        pairs = [(a, b) for a, b in alike(labels) if (a in self.values) != (b in self.values)]
        return spelling_notes(self.column, pairs, origin, f"{self.text!r} tells them apart.")

    def _on_one_scale(self, column: Column, date_order: str | None) -> tuple[Column, Any]:
        value = self.values[0]
        try:
            if _is_number(value):
                return cells.to_numbers(column, None), float(value)
            limit = dates.to_dates(np.array([value], dtype=object), date_order).years[0]
            return dates.to_dates(column, date_order or dates.detect_order(column.tolist())).years, limit
        except cells.CellError:
            raise DataError(
                f"Cannot apply {self.text!r}: {self.comparison} needs numbers or dates, "
                "both in the column and after the sign. Give one comparison to each condition."
            ) from None


def _is_number(text: str) -> bool:
    return "," not in text and cells.looks_numeric(text)


def parse_where(where: str | Sequence[str] | None) -> list[Condition]:
    conditions = []
    for text in [where] if isinstance(where, str) else where or []:
        match = _CONDITION.fullmatch(text) if isinstance(text, str) else None
        if not match or not match[3] or re.search(r"[<>=]", match[3].split('"')[0].split("'")[0]):
            raise DataError(
                f"Cannot read the condition {text!r}. "
                "Write one comparison, as in 'YEAR<=2014' or 'sex in F,M'."
            )
        comparison = match[2].strip()
        values = match[3].strip("[]()").split(",") if comparison.endswith("in") else [match[3]]
        conditions.append(
            Condition(text, match[1].strip("`'\""), comparison, [v.strip().strip("'\"") for v in values])
        )
    return conditions
