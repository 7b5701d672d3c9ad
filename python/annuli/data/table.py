"""A validated table that remembers where it came from and what was left out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from annuli.arrays import Bools, Column, Columns, Ints
from annuli.errors import DataError, counted, rows_named
from annuli.notes import Note

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False)
class Table:
    """`records` holds every row. `reasons` says why a row is left out, and is empty for the others."""

    noun: ClassVar[str] = "rows"

    records: Columns
    rows: Ints
    reasons: dict[str, Ints] = field(default_factory=dict)  # positions in `records`
    origin: str = "the table"
    call: str = ""  # the Python that reads it again
    reading: list[str] = field(default_factory=list)  # how the source was understood
    remarks: list[Note] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # units and the like

    def __post_init__(self) -> None:
        self._frame: pd.DataFrame | None = None
        self.codes: dict[str, tuple[list[str], Ints]] = {}  # of the columns that have served as labels
        self.kept: Bools = np.ones(len(self.rows), dtype=bool)
        for positions in self.reasons.values():
            self.kept[positions] = False
        self._size = int(np.count_nonzero(self.kept))

    def __len__(self) -> int:
        return self._size

    def __contains__(self, name: str) -> bool:
        return name in self.records

    def __getitem__(self, name: str) -> Column:
        """A column, of the rows that are kept."""
        return self.records[name][self.kept] if self.reasons else self.records[name]

    def kept_columns(self) -> Columns:
        return {name: self[name] for name in self.records}

    def notes_apart_from(self, columns: Iterable[str], notes: list[Note] | None = None) -> list[Note]:
        """Its notes, or those given, less the doubts that arise only if these columns' values are pooled."""
        pooled = tuple(f" ({name}: " for name in columns)
        every = self.notes if notes is None else notes
        return [n for n in every if n.code != "mixed_data" or not any(p in n.message for p in pooled)]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_frame": self.edited()}

    @property
    def table(self) -> pd.DataFrame:
        """The rows that are kept. Changes to it are validated and used when the table is next fitted."""
        if self._frame is None:
            self._frame = self._as_frame()
        return self._frame

    @table.setter
    def table(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def edited(self) -> pd.DataFrame | None:
        """`table`, if the user has changed it."""
        return None if self._frame is None or self._frame.equals(self._as_frame()) else self._frame

    def _as_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.kept_columns(), copy=True)

    @property
    def dropped(self) -> pd.DataFrame:
        """The rows that are left out, with their row in the source and the reason."""
        import pandas as pd

        reason = np.empty(len(self.rows), dtype=object)
        for text, positions in self.reasons.items():
            reason[positions] = text
        columns = {"row": self.rows, "reason": reason}
        columns |= {f"{n}_in_source" if n in columns else n: c for n, c in self.records.items()}
        return pd.DataFrame({name: column[~self.kept] for name, column in columns.items()})

    @property
    def notes(self) -> list[Note]:
        if not self.reasons:
            return list(self.remarks)
        causes = "; ".join(
            f"{reason} ({len(positions):,}: {rows_named(self.rows[positions].tolist(), 4)})"
            for reason, positions in self.reasons.items()
        )
        left_out = (
            f"{len(self.rows) - len(self):,} of {counted(len(self.rows), 'row')} of {self.origin} left out"
        )
        return [Note("rows_dropped", f"{left_out}: {causes}."), *self.remarks]

    def without(self, unwanted: dict[str, Bools]) -> Self:
        """Leaves out more rows, each for the first reason that applies. The masks span all records."""
        reasons, kept = dict(self.reasons), self.kept.copy()
        for reason, mask in unwanted.items():
            positions = np.flatnonzero(mask & kept)
            if len(positions):
                reasons[reason] = np.union1d(reasons[reason], positions) if reason in reasons else positions
                kept[positions] = False
        return replace(self, reasons=reasons)

    def with_some_left(self) -> Self:
        if not len(self):
            raise DataError(f"No usable rows. {self.notes[0].message}")
        return self

    def __repr__(self) -> str:
        lines = [f"{len(self):,} {self.noun} from {self.origin}", *(f"  {line}" for line in self.reading)]
        return "\n".join([*lines, *map(str, self.notes), repr(self.table)])
