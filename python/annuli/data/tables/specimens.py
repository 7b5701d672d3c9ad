"""Single fish with whatever was recorded of them: length, age, weight, sex and maturity."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial
from typing import Unpack

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.codes import code_notes
from annuli.data.files.names import words_of
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions
from annuli.data.files.units import DAYS_PER_YEAR, KILOGRAMS, WEIGHT_UNITS
from annuli.data.layouts.datras import datras_ages, exchange_ages
from annuli.data.layouts.sampling_dates import optional_times
from annuli.data.reader import Chosen, Reader, Source, Where, as_table, unusable
from annuli.data.roles.headings import Strength
from annuli.data.roles.vocabulary import AGES
from annuli.data.table import Table
from annuli.data.tables.ages import Ages, ages_in_years, weigh_roles
from annuli.data.tables.fish import a_row_a_fish, counts_of, time_unit
from annuli.errors import DataError, check_choice
from annuli.options.reading import READ_SPECIMENS

PLUS_GROUP = "in_plus_group"
_READINGS = ("reader", "read", "reading", "age", "ager", "agereader", "ageread", "agereading", "lector", "r")
# By role: the words of which a heading needs one, and those that it may have beside them.
_VAGUER = {
    "weight": (
        {"weight", "wt", "mass"},
        {"body", "specimen", "fish", "total", "whole", "round", *WEIGHT_UNITS},
    ),
    "maturity": ({"stage", "mat", "mature", "maturity"}, {"gonad", "code", "is", "status", "scale"}),
}


class Specimens(Table):
    """Single fish, as `read_specimens` returns them. No row is left out for a blank: each fit takes the fish
    that it can use, and lists the others.

    Examples:
        ```python
        import annuli

        annuli.read_specimens(annuli.simulate_specimens().fish).roles
        ```
    """

    noun = "fish"

    def measure(self, role: str) -> Floats:
        """The lengths, ages or weights of every row, kept or not."""
        name = role if role in ("length", "age") and role in self else self.column_of(role)
        if name is None or (role != "weight" and name != role):
            raise self.without_role(role)
        column = self.records[name]
        return (
            column if column.dtype == float else Sheet(self.origin, {name: column}, self.rows).numbers(name)
        )

    def without_role(self, role: str) -> DataError:
        return DataError(
            f"{self.origin} has no {role}. Name its column when you read it (see read_specimens), with "
            f"columns={{{role!r}: 'NAME'}}."
        )

    def has(self, role: str) -> bool:
        """With a value for at least one fish."""
        if (name := role if role in ("length", "age") else self.column_of(role)) not in self.records:
            return False
        return (
            any(self.coded(name)[0]) if role in ("sex", "maturity") else bool(np.isfinite(self[name]).any())
        )

    def of_no_known_age(self) -> dict[str, Bools]:
        return {"in a plus group, so of no known age": self.records[PLUS_GROUP]} if PLUS_GROUP in self else {}

    def lacking(self, *roles: str) -> dict[str, Bools]:
        """The rows that have no usable value of these measures, by reason."""
        found = self.of_no_known_age() if "age" in roles else {}
        for role in roles:
            found |= unusable(role, self.measure(role), zero_allowed=role == "age")
        return found


@READ_SPECIMENS
def read_specimens(
    source: Source,
    *,
    columns: Chosen = None,
    where: Where = None,
    age_unit: str | None = None,
    weight_unit: str | None = None,
    **options: Unpack[FileOptions],
) -> Specimens:
    """Read a row for each fish, with any of length, age, weight, sex, maturity, year and haul.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected, as for `read_ages`.

    Returns:
        The table, with every row.

    Examples:
        ```python
        import annuli

        annuli.read_specimens({"FL": [38, 51], "Gonad": [1, 4]}, columns={"maturity": "Gonad"})
        ```
    """
    given = READ_SPECIMENS.checked(locals())
    chosen = given["columns"]
    reader = Reader(
        source, AGES, chosen, given["where"], options, [exchange_ages], partial(datras_ages, chosen)
    )
    if not isinstance(source, Table):
        weigh_roles(reader)
    _claim_by_words(reader)
    records: Columns = {}
    unwanted: dict[str, Bools] = {}
    if len(reader.roles.found.get("age", ())) == 1 or not _has_readings(reader):
        records |= _ages(reader, time_unit("age_unit", age_unit))
    if reader.has("length"):
        records["length"] = reader.measurements("length", unwanted)
        code_notes(reader, reader.used["length"], records["length"])
    if reader.has("weight"):
        records["weight"] = _weights(reader, given["weight_unit"])
    if not (isinstance(source, Table) and "time" in source):
        records |= optional_times(reader, "time", "date")
    if (count := counts_of(reader, unwanted)) is not None:
        records["count"] = count
    table = reader.finish(
        Specimens, records, unwanted, "read_specimens", age_unit=age_unit, weight_unit=weight_unit
    )
    table = table if count is None else a_row_a_fish(table)
    for name in filter(None, map(table.column_of, ("sex", "maturity"))):
        table.coded(name)  # once, for every fit
    return table


def is_reading(heading: str) -> bool:
    """Such as Reader1, read_2 or AgeR1."""
    words = "".join(words_of(heading))
    return words[-1:].isdigit() and words.rstrip("0123456789") in _READINGS


def _claim_by_words(reader: Reader) -> None:
    """In a file of single fish, words that would be too vague elsewhere name the weight or the maturity."""
    roles = reader.roles
    for role, (words, beside) in _VAGUER.items():
        free = {
            n: set(filter(str.isalpha, words_of(n))) for n in reader.sheet.columns if not roles.role_of(n)
        }
        found = [name for name, own in free.items() if own & words and own <= words | beside]
        if len(found) == 1 and not reader.has(role) and role not in reader.chosen:
            roles.give(role, found[0], Strength.MENTIONED)


def _has_readings(reader: Reader) -> bool:
    return sum(map(is_reading, reader.sheet.columns)) > 1


def _ages(reader: Reader, unit: str | None) -> Columns:
    """A fish of no known age may still be weighed."""
    if not reader.has("age"):
        return {}
    age, unknown = ages_in_years(reader, unit, DAYS_PER_YEAR)
    if not unknown:
        return {"age": age}
    in_plus_group, only_a_limit = unknown.values()
    return {"age": np.where(only_a_limit, np.nan, age), PLUS_GROUP: in_plus_group}


def _weights(reader: Reader, unit: str | None) -> Floats:
    reader.used["weight"] = name = reader.roles.first("weight")
    stated = [WEIGHT_UNITS[word] for word in words_of(name) if word in WEIGHT_UNITS]
    if unit := (unit and WEIGHT_UNITS.get(unit.lower(), unit)) or next(iter(stated), None):
        reader.facts["weight_unit"] = check_choice("weight_unit", unit, KILOGRAMS)
    return reader.sheet.numbers(name)


def as_specimens(source: Source, has_ages: bool = True) -> Specimens:
    """A table of aged fish gets back its rows without an age."""
    if not isinstance(source, Ages) or source.edited() is not None:
        return as_table(
            source, Specimens, partial(read_specimens, columns=None if has_ages else {"age": None})
        )
    members = {member.name: getattr(source, member.name) for member in fields(source)}
    reasons = {reason: rows for reason, rows in source.reasons.items() if reason != "no age"}
    return replace(Specimens(**members), reasons=reasons)
