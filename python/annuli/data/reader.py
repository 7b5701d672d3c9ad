"""The steps that every reader takes between an open sheet and a validated table."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.files.cells import distinct_labels, label_codes
from annuli.data.files.names import find_column, length_type, split_name
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions, Format, checked_options, open_sheet
from annuli.data.files.units import LENGTH_UNITS, UNITS
from annuli.data.labels import mixed_kinds, unread_notes
from annuli.data.layouts.totals import without_summary_rows
from annuli.data.roles.assignment import UNUSED, Assignment, chosen_roles
from annuli.data.roles.headings import Headings, Strength
from annuli.data.roles.record import record_of
from annuli.data.roles.sexes import sexes_of
from annuli.data.roles.vocabulary import AGES
from annuli.data.table import Table
from annuli.data.tables.strata import Stratified, blanks
from annuli.data.where import Condition, parse_where
from annuli.errors import DataError, check_choice, counted
from annuli.notes import Note, no_effect
from annuli.plain import plain_copy
from annuli.storage import python_source

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame", Mapping[str, Any], Table]
Where: TypeAlias = str | Sequence[str] | None
Chosen: TypeAlias = Mapping[str, str | None] | None
TableType = TypeVar("TableType", bound=Table)
# These find the header and the sheet. A workbook's sheet of hauls has more of the other roles than its fish.
_OF_A_HEADER = ("year", "quarter", "month", "day")


class Reader:
    """`shape` may give the sheet another form, before its columns get their roles."""

    def __init__(
        self,
        source: Source,
        headings: Headings,
        columns: Chosen,
        where: Where,
        options: FileOptions,
        formats: Sequence[Format] = (),
        shape: Callable[[Sheet], Sheet] = lambda sheet: sheet,
    ) -> None:
        options = checked_options(options) if options else options
        self.source, self.headings, self.chosen = source, headings, chosen_roles(columns, headings)
        rules = where[0] if isinstance(where, list) and len(where) == 1 else where
        self.arguments = {"columns": columns, "where": rules, **options}
        self.used: dict[str, str] = {}  # the columns that were read, by role
        self.facts: dict[str, Any] = {}
        self.remarks: list[Note] = []
        self.conditions = parse_where(where)
        self._sex_labels = options.get("sex_labels")
        if (unit := options.get("length_unit")) is not None:
            self.facts["length_unit"] = check_choice("length_unit", UNITS.get(unit, unit), LENGTH_UNITS)
        if isinstance(source, Table):
            sheet = _sheet_of(source)
            earlier = source.facts.get("roles", {}).get("columns", {})
            settled = {role: name for role, name in earlier.items() if role in headings.describing}
        else:
            sheet = shape(without_summary_rows(open_sheet(source, self._recognised, options, formats)))
            settled = {}
        self._source_columns = list(sheet.fields or sheet.columns)
        self.roles = Assignment(sheet, headings, self.chosen, settled)
        self.sheet = sheet
        self._select_rows()

    def _recognised(self, cell: str) -> str | None:
        named = (role for role, name in self.chosen.items() if split_name(str(name)) == split_name(cell))
        role = self.headings.role_of(cell)
        return next(named, role if role in self.headings.own or role in _OF_A_HEADER else None)

    def _select_rows(self) -> None:
        """Applies the conditions that name a column of the sheet or a role, and then the labels of sex."""
        pending, self.conditions = self.conditions, []
        for condition in pending:
            if (name := self._column_named(condition.column)) is None:
                self.conditions.append(condition)
                continue
            column, aliases = self.sheet.typed(name), self.sheet.aliases.get(name, {})
            condition = condition._replace(values=[aliases.get(value, value) for value in condition.values])
            if self.roles.role_of(name) == "sex":
                condition = condition.with_meanings(sexes_of(distinct_labels(column), self._sex_labels))
            self.remarks += condition.spelling_notes(column, self.sheet.origin)
            keep = condition.holds(column, self.sheet.date_order)
            if self.roles.role_of(name) == "age" and self.headings is AGES and keep.any():
                # The other aged fish, and those without an age, still show how fish were picked.
                self.sheet.unwanted[f"not {condition.text}"] = ~keep & ~blanks(column)
            else:
                self.sheet = _filtered(self.sheet, condition, keep)
        if self._sex_labels and self.has("sex"):
            name = self.roles.first("sex")
            texts, place = label_codes(self.sheet.typed(name))
            sexes = sexes_of(filter(None, texts), self._sex_labels)
            labels = np.array([sexes.get(text, text) for text in texts], dtype=object)
            self.sheet = replace(self.sheet, columns=self.sheet.columns | {name: labels[place]})

    def _column_named(self, name: str) -> str | None:
        try:
            return find_column(self.sheet.columns, name, self.sheet.origin)
        except DataError:
            if made := self.sheet.fields.get(name):
                return made if self.roles.role_of(made) not in self.headings.own else None
            is_label = name in self.headings.describing and name not in self.headings.own
            return self.roles.first(name) if is_label and self.has(name) else None

    def reshape(self, sheet: Sheet, **stated: str) -> None:
        """Goes on with the data in another form. Columns that it keeps, keep their roles."""
        done_with = (n for n in self._source_columns if n not in sheet.columns or n in self.used.values())
        gone = {name: self._account(name) for name in done_with}
        settled: dict[str, str | None] = dict.fromkeys(self.roles.cleared)
        settled |= {role: names[0] for role, names in self.roles.found.items() if names[0] in sheet.columns}
        settled = {role: name for role, name in settled.items() if name not in stated.values()}
        before, self.sheet, self.used = self.roles, replace(sheet, accounted=gone | sheet.accounted), {}
        self.chosen = {role: name for role, name in self.chosen.items() if role in settled}
        self.roles = Assignment(self.sheet, self.headings, self.chosen, settled | stated)
        self.roles.inherit(before)
        self._select_rows()

    def account_for_strata(self, names: Collection[str]) -> None:
        """A column that sets the strata apart is in use, even if it has no other role."""
        for name in names:
            if name in self.sheet.columns and self.roles.account(name)[0] == UNUSED:
                self.sheet.accounted[name] = "stratum", "it sets the strata apart"

    def has(self, *roles: str) -> bool:
        return self.roles.has(*roles)

    def is_usual(self, role: str) -> bool:
        return self.roles.strength_of(role) >= Strength.USUAL

    def column(self, role: str) -> str:
        """The one column that plays a role."""
        self.used[role] = self.roles.only(role)
        return self.used[role]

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

    def finish(
        self,
        kind: type[TableType],
        records: Columns,
        unwanted: dict[str, Bools],
        call: str,
        replaced: Collection[str] = (),
        **arguments: object,
    ) -> TableType:
        """Keeps the other columns beside `records`, and leaves out the unwanted rows. `replaced` are columns
        that the records hold, besides those whose role is the name of a record."""
        sheet = self.sheet
        renamed = {name: role for role, name in self.used.items() if role in records}
        others = [name for name in sheet.columns if name not in renamed and name not in replaced]
        renamed |= {name: f"{name}_in_source" for name in others if name in records}
        columns = records | {renamed.get(name, name): sheet.typed(name) for name in others}
        sheet = sheet.with_columns(columns, sheet.unwanted | unwanted)
        for condition in self.conditions:
            sheet = _filtered(sheet, condition, condition.holds(_late_column(sheet, condition.column)))
        if sheet.aliases:
            self.facts["aliases"] = sheet.aliases
        unused = no_effect(sex_labels=bool(self._sex_labels) and not self.has("sex") and "without a sex")
        table = kind(
            sheet.columns,
            sheet.rows,
            origin=sheet.origin,
            call=self._call(call, arguments),
            reading=sheet.reading,
            remarks=sheet.notes + self.roles.notes + self.remarks + unused,
            facts=self.facts,
        )
        table = table.without(sheet.unwanted).with_some_left() if sheet.unwanted else table
        record = record_of(self.roles, table.records, renamed, table.kept if table.reasons else slice(None))
        record["why"] = [[name, *self._account(name)] for name in self._source_columns]
        table.facts["roles"] = record
        if isinstance(source := self.source, Table):
            table.facts = _current(source.facts) | table.facts
            earlier = (n for n in source.notes_apart_from(source.records) if not self._outdates(n))
            table.remarks = list(dict.fromkeys([*earlier, *table.remarks]))
            if isinstance(source, kind) and not self.chosen and source.edited() is None:
                record["why"] = source.role_record["why"]
        table.remarks += mixed_kinds(table) + unread_notes(table)
        return table

    def _outdates(self, note: Note) -> bool:
        """Of a table that is read again."""
        settled = any(
            f"columns={{{role!r}" in note.message for role in self.chosen if role in self.headings.describing
        )
        return note.code == "label_unknown" or (note.code == "role_unclear" and settled)

    def _account(self, name: str) -> tuple[str, str]:
        made = self.sheet.fields.get(name, name)
        if made != name:
            if not made:
                return UNUSED, "a field that is not needed"
            role = self.roles.account(made)[0]
            return role, "kept to choose rows by" if role == UNUSED else f"its field goes into {made!r}"
        role, why = self.roles.account(name)
        if name in self.sheet.accounted and role not in self.chosen:
            return self.sheet.accounted[name]
        if role == UNUSED or role in self.used or role in self.headings.describing:
            return role, why
        return UNUSED, f"it could be the {role.replace('_', ' ')}, which is not needed"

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


def _filtered(sheet: Sheet, condition: Condition, keep: Bools) -> Sheet:
    if not keep.any():
        raise DataError(f"No row of {sheet.origin} meets the condition {condition.text!r}.")
    sheet.reading.append(f"{condition.text} keeps {keep.sum():,} of {counted(len(keep), 'row')}")
    return sheet.take(keep)


def _late_column(sheet: Sheet, name: str) -> Any:
    """One that only the finished table has, or the year of its dates."""
    if name == "year" and "time" in sheet.columns and name not in sheet.columns:
        return np.floor(sheet.columns["time"] + 1e-9)
    return sheet.columns[find_column(sheet.columns, name, sheet.origin)]


def _sheet_of(table: Table) -> Sheet:
    edited = table.edited()
    if edited is not None:
        return replace(open_sheet(edited, str, {}), origin=f"{table.origin} (edited)")
    return Sheet(
        table.origin,
        table.kept_columns(),
        table.rows[table.kept],
        reading=list(table.reading),
        aliases=table.facts.get("aliases", {}),
    )


def _current(facts: dict[str, Any]) -> dict[str, Any]:
    """A new fit understands an old table as of today."""
    return {name: fact for name, fact in facts.items() if name != "saved_before_roles"}


def as_table(source: Source, kind: type[TableType], read: Callable[[Source], TableType]) -> TableType:
    """A table as it is, unless it was edited; anything else through its reader. Aged and tagged fish keep the
    roles with which they were saved, since their fit refits them for its tests."""
    if isinstance(source, Stratified) and source.facts.get("saved_before_roles") and source.edited() is None:
        source = replace(source, facts=_current(source.facts))
    if isinstance(source, kind) and source.edited() is None:
        return source
    return read(source)


def unusable(name: str, values: Floats, *, zero_allowed: bool = False) -> dict[str, Bools]:
    label = name.replace("_", " ")
    if np.minimum.reduce(values) > 0 and np.maximum.reduce(values) < np.inf:
        return {}
    sign = {f"negative {label}": values < 0} if zero_allowed else {f"{label} not positive": values <= 0}
    return {f"no {label}": ~np.isfinite(values), **sign}
