"""A validated table that remembers where it came from and what was left out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from annuli.arrays import Bools, Column, Columns, Ints
from annuli.data.files.cells import label_codes
from annuli.data.files.names import find_column
from annuli.data.roles.assignment import UNUSED
from annuli.data.roles.cleaning import cleaned
from annuli.data.roles.record import RoleRecord, guessed_record
from annuli.data.roles.released import released_record
from annuli.data.roles.vocabulary import ANY
from annuli.errors import DataError, check_choice, counted, listing, rows_named
from annuli.notes import Note

if TYPE_CHECKING:
    import pandas as pd

_ROWS_NAMED = 4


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

    @cached_property
    def role_record(self) -> RoleRecord:
        record: RoleRecord = self.facts.get("roles") or guessed_record(self.records, self.kept)
        if self.facts.get("saved_before_roles"):
            return released_record(self.records, self.facts.get("by"), record["why"])
        return record

    @property
    def roles(self) -> pd.DataFrame:
        """A row for each column of the source: its `role` or "unused", and `why`."""
        import pandas as pd

        return pd.DataFrame(self.role_record["why"], columns=["column", "role", "why"])

    def column_of(self, role: str) -> str | None:
        return self.role_record["columns"].get(role)

    def firm_column_of(self, role: str) -> str | None:
        """Unless the heading only suggests the role, as "site" does a region."""
        return None if role in self.role_record["suggested"] else self.column_of(role)

    def columns_of(self, *roles: str) -> list[str]:
        """With those that could have had one of these roles, as a gear beside a fleet."""
        record = self.role_record
        if not record["spare"] and record["columns"].keys().isdisjoint(roles):
            return []
        spare = [name for name, role in record["spare"].items() if role in roles]
        return list(dict.fromkeys([*filter(None, map(self.column_of, roles)), *spare]))

    def has_role(self, role: str) -> bool:
        """Dates give years, unless the user cleared that role."""
        columns = self.role_record["columns"]
        if role == "year" and role not in columns:
            return bool(self.facts.get("dated")) and "time" in self
        return columns.get(role) is not None

    def role(self, role: str) -> Column:
        """The clean values of a role, for the rows that are kept: sexes are female, male or unknown, weights
        are numbers, and maturity is 1 or 0."""
        if not self.has_role(
            check_choice("role", role, dict.fromkeys([*ANY.names, *self.role_record["columns"]]))
        ):
            raise DataError(
                f"{self.origin} has no {role}. Name its column with columns={{{role!r}: 'NAME'}}."
            )
        name = self.column_of(role)
        column = self[name] if name else np.floor(self["time"] + 1e-9)
        return cleaned(role, column, self.role_record, self.rows[self.kept], f"{self.origin}, {name!r}")

    def unread(self, role: str) -> str:
        """Names the labels of sex or year that were not understood, if there are any."""
        if not (labels := self.role_record["unread"].get(role)):
            return ""
        name = self.column_of(role) or ""
        remedy = f"Correct them, or leave their rows out with missing={{{name!r}: [{labels[0]!r}]}}."
        if role == "sex":
            meanings = ["unknown"] if {"female", "male"} <= {*self.role_record["sexes"].values()} else []
            usual = (
                ["unknown", "female", "male"]
                if len(labels) > 2 and labels[0] == "0"
                else ["female", "male", "unknown"]
            )
            example = dict(zip(labels, meanings or usual, strict=False))
            remedy = f"Say which is which, as in sex_labels={example}."
        return (
            f"In {self.origin}, {name!r} has labels that are no known {role}: {listing(labels, 6)}. {remedy}"
        )

    def find(self, name: str) -> str:
        """The column of that name, or else of that role."""
        return self.column_named(name) or find_column(self.records, name, self.origin)

    def column_named(self, name: str) -> str | None:
        try:
            return find_column(self.records, name, self.origin)
        except DataError:
            return self.column_of(name)

    def holds(self, name: str, role: str) -> bool:
        """Whether a user's name for a column means the one with that role."""
        column = self.column_of(role)
        return column is not None and self.column_named(name) == column

    def offers(self, name: str) -> bool:
        """Whether fish can be grouped by that name."""
        return self.column_named(name) is not None or self.has_role(name)

    def coded(self, name: str) -> tuple[list[str], Ints]:
        """A column's distinct values as text, and the place among them of each row, kept or not."""
        if name not in self.codes:
            from_dates = self.column_named(name) is None and self.has_role(name)
            self.codes[name] = label_codes(
                np.floor(self.records["time"] + 1e-9) if from_dates else self.records[self.find(name)]
            )
        return self.codes[name]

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
        has_repeats = bool(np.any(self.rows[1:] == self.rows[:-1]))  # as where a row stands for several fish
        causes = "; ".join(
            f"{reason} ({len(positions):,}: {_first_rows(self.rows, positions, has_repeats)})"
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
                kept &= ~mask
        fewer = replace(self, reasons={})  # what is kept is known, and need not be worked out again
        fewer.reasons, fewer.kept, fewer._size, fewer.codes = (
            reasons,
            kept,
            int(np.count_nonzero(kept)),
            self.codes,
        )
        return fewer

    def with_some_left(self) -> Self:
        if not len(self):
            raise DataError(f"No usable rows. {self.notes[0].message}")
        return self

    def account(self) -> list[str]:
        """A line for each role and reason, with its columns."""
        alike: dict[tuple[str, str], list[str]] = {}
        for column, role, why in self.role_record["why"]:
            alike.setdefault((role, why), []).append(column)
        ordered = sorted(alike.items(), key=lambda pair: pair[0][0] == UNUSED)
        return [
            f"{role}: {listing(map(repr, names), 4 if role == 'count' else 50)} ({why})"
            for (role, why), names in ordered
        ]

    def __repr__(self) -> str:
        lines = [f"{len(self):,} {self.noun} from {self.origin}"]
        lines += [f"  {line}" for line in [*self.reading, *self.account()]]
        return "\n".join([*lines, *map(str, self.notes), repr(self.table)])


def _first_rows(rows: Ints, positions: Ints, has_repeats: bool) -> str:
    if has_repeats or len(positions) <= _ROWS_NAMED:
        return rows_named(rows[positions].tolist(), _ROWS_NAMED)
    return f"{rows_named(rows[positions[:_ROWS_NAMED]].tolist())} and {len(positions) - _ROWS_NAMED:,} more"
