"""The steps that every reader takes between an open sheet and a validated table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.files.header import Recogniser
from annuli.data.files.names import Roles, find_column, length_type, split_name
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions, Format, open_sheet
from annuli.data.files.units import LENGTH_UNITS, UNITS
from annuli.data.labels import mixed_kinds
from annuli.data.layouts.totals import without_summary_rows
from annuli.data.table import Table
from annuli.data.where import Condition, parse_where
from annuli.errors import DataError, check_choice, counted, listing
from annuli.notes import Note
from annuli.plain import plain_copy
from annuli.storage import python_source

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame", Mapping[str, Any], Table]
Where: TypeAlias = str | Sequence[str] | None
TableType = TypeVar("TableType", bound=Table)


class Reader:
    def __init__(
        self,
        source: Source,
        roles: Roles,
        columns: Mapping[str, str] | None,
        where: Where,
        options: FileOptions,
        recognise: Recogniser | None = None,
        formats: Sequence[Format] = (),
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
            self.sheet = without_summary_rows(
                open_sheet(source, lambda cell: named.get(split_name(cell)) or known(cell), options, formats)
            )
        self.used: dict[str, str] = {}
        self.facts: dict[str, Any] = {}
        self.remarks: list[Note] = []
        if (unit := options.get("length_unit")) is not None:
            self.facts["length_unit"] = check_choice("length_unit", UNITS.get(unit, unit), LENGTH_UNITS)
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
                column = self.sheet.typed(name)
                self.remarks += condition.spelling_notes(column, sheet.origin)
                self.sheet = self._filtered(self.sheet, condition, condition.holds(column, sheet.date_order))

    @staticmethod
    def _filtered(sheet: Sheet, condition: Condition, keep: Bools) -> Sheet:
        if not keep.any():
            raise DataError(f"No row of {sheet.origin} meets the condition {condition.text!r}.")
        sheet.reading.append(f"{condition.text} keeps {keep.sum():,} of {counted(len(keep), 'row')}")
        return sheet.take(keep)

    def has(self, *roles: str) -> bool:
        return all(role in self.candidates for role in roles)

    def is_usual(self, role: str) -> bool:
        return role in self.chosen or self.roles.usual_role(self.candidates[role][0]) == role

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
        values = self.numbers(role)
        self.describe_lengths(self.used[role])
        return values

    def measurements(self, role: str, unwanted: dict[str, Bools]) -> Floats:
        """Lengths of single fish. Those such as <10 are no measurements, and join `unwanted`."""
        values, side = self.sheet.signed_numbers(self.column(role))
        self.describe_lengths(self.used[role])
        if side.any():
            unwanted[f"{role.replace('_', ' ')} given only as a limit"] = side != 0
        return values

    def describe_lengths(self, name: str) -> None:
        """Records the unit and the type of length that a column states."""
        origin, unit, kind = self.sheet.origin, self.sheet.unit(name, LENGTH_UNITS), length_type(name)
        if unit and self.facts.setdefault("length_unit", unit) != unit:
            raise DataError(
                f"{origin} has lengths in {self.facts['length_unit']} and in {unit}. Use one unit."
            )
        if kind and self.facts.setdefault("length_type", kind) != kind:
            message = (
                f"The headings of {origin} name two types of length, {self.facts['length_type']} and {kind}."
            )
            self.remarks.append(Note("mixed_data", f"{message} Convert one to the other."))

    def optional_times(
        self, column: str, role: str, *others: str, otherwise: Callable[[], Floats | None] = lambda: None
    ) -> Columns:
        """A column of dates that only seasonal curves need. What is wrong with them is said when they are."""
        try:
            if self.has(role):
                time: Floats | None = self.sheet.dates(
                    self.column(role), *(self.candidates[r][0] for r in others if self.has(r))
                ).years
            else:
                time = otherwise()
        except DataError as error:
            self.facts["date_problem"], time = str(error), None
            self.used.pop(role, None)
        if time is None or (not self.has(role) and np.isnan(time).all()):
            return {}
        self.facts["dated"] = True
        if not (self.has(role) and self.is_usual(role)):
            self.facts["inferred"] = [column]
        return {column: time}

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
        sheet = Sheet(sheet.origin, records | others, sheet.rows, reading=sheet.reading, notes=sheet.notes)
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
            remarks=sheet.notes + self.remarks,
            facts=self.facts,
        )
        if isinstance(self.source, Table):
            table.facts = self.source.facts | table.facts
            earlier = self.source.notes_apart_from(self.source.records)
            table.remarks = list(dict.fromkeys(earlier + table.remarks))
        table = table.without(unwanted).with_some_left() if unwanted else table
        table.remarks += mixed_kinds(table.kept_columns(), table.origin)
        return table

    def _call(self, function: str, arguments: dict[str, object]) -> str:
        if isinstance(self.source, Table) and self.source.edited() is None:
            first = self.source.call
        else:
            first = repr(os.fspath(self.source)) if isinstance(self.source, str | os.PathLike) else "table"
        listed = (
            f"{name}={python_source(value)}"
            for name, given in (self.arguments | arguments).items()
            if (value := plain_copy(given)) is not None
            and value is not False
            and (name in ("by", "header") or value not in ([], {}, ()))
        )
        return f"annuli.{function}({', '.join([first, *listed])})"


def _sheet_of(table: Table) -> Sheet:
    edited = table.edited()
    if edited is not None:
        return replace(open_sheet(edited, str, {}), origin=f"{table.origin} (edited)")
    return Sheet(table.origin, table.kept_columns(), table.rows[table.kept], reading=list(table.reading))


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
