"""The steps that every reader takes between an open sheet and a validated table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.files.cells import is_missing
from annuli.data.files.header import Recogniser
from annuli.data.files.names import LENGTH_UNITS, Roles, find_column, split_name
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions, open_sheet
from annuli.data.table import Table
from annuli.data.where import Condition, parse_where
from annuli.errors import DataError, counted, listing
from annuli.notes import Note

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame", Mapping[str, Any], Table]
Where: TypeAlias = str | Sequence[str] | None
TableType = TypeVar("TableType", bound=Table)

DAYS_PER_YEAR = 365.0
_SHOULD_BE_ONE = Roles(
    species="species_code sp sp_id sp_code",
    length_type="measure_type_code measure_type rec_length_type len_type len_code",
)


class Reader:
    def __init__(
        self,
        source: Source,
        roles: Roles,
        columns: Mapping[str, str] | None,
        where: Where,
        options: FileOptions,
        recognise: Recogniser | None = None,
        opened: Sheet | None = None,
    ) -> None:
        if columns is not None and not isinstance(columns, Mapping):
            raise DataError("columns must map roles to column names, as in {'length': 'FL_cm'}.")
        self.source, self.roles, self.chosen = source, roles, dict(columns or {})
        self.arguments = {"columns": columns, "where": where, **options}
        named = {split_name(str(name)): role for role, name in self.chosen.items()}
        known = recognise or roles.role_of
        if isinstance(source, Table):
            self.sheet = _sheet_of(source)
        else:
            self.sheet = opened or open_sheet(
                source, lambda cell: named.get(split_name(cell)) or known(cell), options
            )
        self.used: dict[str, str] = {}
        self.facts: dict[str, Any] = {}
        self.remarks: list[Note] = []
        self.conditions = parse_where(where)
        self.look_at(self.sheet)

    def look_at(self, sheet: Sheet) -> None:
        """Finds the roles in a sheet, and applies the conditions that name its columns."""
        self.sheet = sheet
        self.candidates = self.roles.candidates(list(sheet.columns), self.chosen, sheet.origin)
        pending, self.conditions = self.conditions, []
        for condition in pending:
            try:
                name = find_column(self.sheet.columns, condition.column, sheet.origin)
            except DataError:
                self.conditions.append(condition)
            else:
                self.sheet = self._filtered(
                    self.sheet, condition, condition.holds(self.sheet.typed(name), sheet.date_order)
                )

    @staticmethod
    def _filtered(sheet: Sheet, condition: Condition, keep: Bools) -> Sheet:
        if not keep.any():
            raise DataError(f"No row of {sheet.origin} meets the condition {condition.text!r}.")
        sheet.reading.append(f"{condition.text} keeps {keep.sum():,} of {counted(len(keep), 'row')}")
        return sheet.take(keep)

    def has(self, *roles: str) -> bool:
        return all(role in self.candidates for role in roles)

    def column(self, role: str) -> str:
        """The one column that plays a role."""
        names, origin = self.candidates.get(role, []), self.sheet.origin
        if len(names) > 1:
            raise DataError(
                f"{origin} has several columns that could be the {role}: {listing(names)}. "
                f"Choose one with columns={{{role!r}: {names[0]!r}}}."
            )
        if not names:
            raise DataError(
                f"{origin} has no column for the {role} (such as {listing(self.roles.usual[role][:4])}). "
                f"Its columns are: {listing(self.sheet.columns, 50)}. "
                f"Name it with columns={{{role!r}: 'NAME'}}."
            )
        self.used[role] = names[0]
        return names[0]

    def numbers(self, role: str) -> Floats:
        return self.sheet.numbers(self.column(role))

    def lengths(self, role: str) -> Floats:
        name = self.column(role)
        unit = self.sheet.unit(name) or self.sheet.units.get("")
        if unit in LENGTH_UNITS and self.facts.setdefault("length_unit", unit) != unit:
            raise DataError(
                f"{self.sheet.origin} has lengths in {self.facts['length_unit']} and in {unit}. Use one unit."
            )
        return self.sheet.numbers(name)

    def optional_times(self, role: str, *others: str) -> Floats | None:
        """Dates that only seasonal curves need. What is wrong with them is said when they are."""
        if not self.has(role):
            return None
        try:
            return self.sheet.dates(
                self.column(role), *(self.candidates[r][0] for r in others if self.has(r))
            ).years
        except DataError as error:
            self.facts["date_problem"] = str(error)
            self.used.pop(role, None)
            return None

    def finish(
        self,
        kind: type[TableType],
        records: Columns,
        unwanted: dict[str, Bools],
        call: str,
        **arguments: object,
    ) -> TableType:
        """Keeps the other columns beside `records`, and leaves out the unwanted rows."""
        sheet = self.sheet
        replaced = {name for role, name in self.used.items() if role in records or role == "class"}
        others = {
            f"{n}_in_source" if n in records else n: sheet.typed(n)
            for n in sheet.columns
            if n not in replaced
        }
        sheet = Sheet(sheet.origin, records | others, sheet.rows, reading=sheet.reading)
        for condition in self.conditions:
            keep = condition.holds(sheet.columns[find_column(sheet.columns, condition.column, sheet.origin)])
            sheet = self._filtered(sheet, condition, keep)
            unwanted = {reason: mask[keep] for reason, mask in unwanted.items()}
        renamed = ", ".join(f"{role} from {name!r}" for role, name in self.used.items() if role != name)
        table = kind(
            sheet.columns,
            sheet.rows,
            origin=sheet.origin,
            call=self._call(call, arguments),
            reading=sheet.reading + [renamed] * bool(renamed),
            remarks=self.remarks + mixed_kinds(sheet.columns, sheet.origin),
            facts=self.facts,
        )
        if isinstance(self.source, Table):
            table.facts = self.source.facts | table.facts
            earlier = [note for note in self.source.notes if note.code != "mixed_data"]
            table.remarks = list(dict.fromkeys(earlier + table.remarks))
        return table.without(unwanted).with_some_left() if unwanted else table

    def _call(self, function: str, arguments: dict[str, object]) -> str:
        if isinstance(self.source, Table) and self.source.edited() is None:
            first = self.source.call
        else:
            first = repr(os.fspath(self.source)) if isinstance(self.source, str | os.PathLike) else "table"
        given = (
            f"{name}={value!r}"
            for name, value in (self.arguments | arguments).items()
            if value or (name in ("by", "header") and value is not None)
        )
        return f"annuli.{function}({', '.join([first, *given])})"


def _sheet_of(table: Table) -> Sheet:
    edited = table.edited()
    if edited is not None:
        return replace(open_sheet(edited, str, {}), origin=f"{table.origin} (edited)")
    columns = {name: table[name] for name in table.records}
    return Sheet(table.origin, columns, table.rows[table.kept], reading=list(table.reading))


def mixed_kinds(columns: Columns, origin: str) -> list[Note]:
    notes = []
    for name, column in columns.items():
        role = _SHOULD_BE_ONE.role_of(name)
        kinds = sorted({str(cell) for cell in set(column.tolist()) if not is_missing(cell)}) if role else []
        if role and len(kinds) > 1:
            message = f"{origin} mixes more than one {role.replace('_', ' ')} ({name}: {listing(kinds, 6)})."
            notes.append(Note("mixed_data", f"{message} To keep one, use where=['{name}=={kinds[0]}']."))
    return notes


def as_table(source: Source, kind: type[TableType], read: Callable[[Source], TableType]) -> TableType:
    """A table as it is, unless it was edited; anything else through its reader."""
    if isinstance(source, kind) and source.edited() is None:
        return source
    return read(source)


def unusable(name: str, values: Floats, *, zero_allowed: bool = False) -> dict[str, Bools]:
    label = name.replace("_", " ")
    if values.min() > 0 and values.max() < np.inf:
        return {}
    sign = {f"negative {label}": values < 0} if zero_allowed else {f"{label} not positive": values <= 0}
    return {f"no {label}": ~np.isfinite(values), **sign}
