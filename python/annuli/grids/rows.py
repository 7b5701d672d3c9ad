"""Finished cells, gathered into the columns of one table."""

from __future__ import annotations

import math
import sys

import numpy as np

from annuli.arrays import Columns, Floats, Ints
from annuli.grids.job import Job, Row

_TEXTS = ("error", "notes", "not_determined")


class Rows:
    def __init__(self, job: Job) -> None:
        self.job, self.size = job, math.prod(job.shape)
        self.done, self._converged = np.zeros((2, self.size), dtype=bool)
        self._texts = {
            name: np.full(self.size, None if name == "error" else "", dtype=object) for name in _TEXTS
        }
        self._values: Floats = np.empty((self.size, 0))
        self._column: dict[str, int] = {}
        self._layouts: dict[tuple[str, ...], Ints] = {}
        self._first_cell: dict[tuple[str, ...], int] = {}

    def add(self, row: Row) -> None:
        if row.names not in self._layouts:
            self._layouts[row.names] = np.array(
                [self._column.setdefault(name, len(self._column)) for name in row.names], dtype=np.intp
            )
            self._values = np.pad(
                self._values, [(0, 0), (0, len(self._column) - self._values.shape[1])], constant_values=np.nan
            )
        self._first_cell[row.names] = min(row.cell, self._first_cell.get(row.names, self.size))
        self._values[row.cell, self._layouts[row.names]] = row.values
        self.done[row.cell], self._converged[row.cell] = True, row.converged
        for name, column in self._texts.items():
            if text := getattr(row, name):
                column[row.cell] = sys.intern(text)

    def columns(self) -> Columns:
        """In the order in which the cells name them, whichever finished first."""
        levels = np.unravel_index(np.arange(self.size), self.job.shape)
        table: Columns = {}
        for (axis, labels), level in zip(self.job.labels.items(), levels, strict=True):
            table[axis] = np.array(
                labels, dtype=object if any(isinstance(label, str) for label in labels) else None
            )[level]
        names = dict.fromkeys(
            name for layout in sorted(self._first_cell, key=self._first_cell.__getitem__) for name in layout
        )
        values = {
            f"{name}_estimate" if name in table else name: self._values[:, self._column[name]]
            for name in names
        }
        table |= {
            "converged": self._converged,
            "nll": values.pop("nll", np.full(self.size, np.nan)),
            "error": self._texts["error"],
        }
        return table | {name: self._texts[name] for name in _TEXTS[1:]} | values
