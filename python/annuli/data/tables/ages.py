"""Lengths at known ages."""

from __future__ import annotations

import re
from functools import partial
from typing import Unpack

import numpy as np

from annuli.arrays import Bools, Columns, Floats, group_rows
from annuli.data.codes import code_notes
from annuli.data.files.names import words_of
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions
from annuli.data.files.units import DAYS_PER_YEAR, TIME_UNITS, years_per
from annuli.data.layouts.age_keys import unfold_key
from annuli.data.layouts.datras import datras_ages, exchange_ages
from annuli.data.layouts.sampling_dates import optional_times
from annuli.data.reader import Chosen, Reader, Source, Where, unusable
from annuli.data.roles import counts, identity, measures
from annuli.data.roles.vocabulary import AGES
from annuli.data.table import Table
from annuli.data.tables.fish import a_row_a_fish, counts_of, implausible_times, time_unit
from annuli.data.tables.repeats import all_differ, repeated_fish, tell_fish_apart
from annuli.notes import Note
from annuli.options.reading import READ_AGES

UNAGED = "unaged_fish"
_DOUBTFUL_AGE = 45.0  # years: few stocks have a median above it


class Ages(Table):
    """Aged fish, as `read_ages` returns them. The columns are `age` in years, `length`, and `time` as a
    decimal year where the fish are dated.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        roles: Each column of the source, with its role and the reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_ages(annuli.simulate_growth().ages).table
        ```
    """

    noun = "aged fish"


@READ_AGES
def read_ages(
    source: Source,
    *,
    columns: Chosen = None,
    where: Where = None,
    days_per_year: float | None = None,
    age_unit: str | None = None,
    **options: Unpack[FileOptions],
) -> Ages:
    """Read ages and lengths.

    A row with a count stands for that many fish. Rows with a missing or impossible value are left out and
    listed in `dropped`. Those with a length but no age are the measured fish of `fit_growth(by_length=True)`.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected: `sex_labels`, `sheet`, `encoding`, `delimiter`, `decimal`,
            `date_order`, `date_origin`, `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_ages({"Days": [200, 400], "FL": [38, 51]}, columns={"age": "Days"}, age_unit="days")
        ```
    """
    given = READ_AGES.checked(locals())
    year = given["days_per_year"] or DAYS_PER_YEAR
    reader = Reader(
        source,
        AGES,
        given["columns"],
        given["where"],
        options,
        [exchange_ages],
        partial(datras_ages, given["columns"]),
    )
    if not isinstance(source, Table):
        unfold_key(reader)
        weigh_roles(reader)
    age, unwanted = ages_in_years(reader, time_unit("age_unit", age_unit), year)
    records: Columns = {"age": age, "length": reader.measurements("length", unwanted)}
    unwanted |= unusable("age", age, zero_allowed=True) | unusable("length", records["length"])
    code_notes(reader, reader.used["length"], records["length"])
    if not (isinstance(source, Ages) and "time" in source):
        records |= optional_times(reader, "time", "date")
    tag = reader.has("fish") and not isinstance(source, Table) and reader.roles.first("fish")
    if tag and not all_differ(reader.sheet.columns[tag]):
        tell_fish_apart(reader, age, records["length"])
    if (count := counts_of(reader, unwanted)) is not None:
        records["count"] = count
        if np.isnan(age).any():  # such rows are not repeated, yet count among the measured fish
            records[UNAGED] = np.where(np.isnan(age) & (count > 0), count, 0.0)
    table = reader.finish(
        Ages, records, unwanted, "read_ages", days_per_year=days_per_year, age_unit=age_unit
    )
    if not isinstance(source, Table):
        table.remarks += repeated_fish(table, "age", "length")
    if count is None:
        return table
    table.remarks += _mean_notes(table)
    return a_row_a_fish(table)


def weigh_roles(reader: Reader) -> None:
    roles = reader.roles
    if roles.unnamed or roles.spare or roles.has("count") or roles.is_tentative("age", "length"):
        age, length = roles.numbers("age"), roles.numbers("length")
        identity.find_fish(roles, age, length)
        if age is not None:
            counts.weigh_count(roles, length, age)
            counts.weigh_missing_count(roles, length, age)
        measures.weigh_against(roles, "length", "age")
        measures.weigh_against(roles, "age", "length")


def ages_in_years(
    reader: Reader, stated_unit: str | None, days_per_year: float
) -> tuple[Floats, dict[str, Bools]]:
    sheet, name = reader.sheet, reader.column("age")
    age, side = sheet.signed_numbers(name)
    unwanted = {}
    if side.any() or "plus_group" in sheet.columns:
        # 1+ is a fish in its second year, unless it is the oldest age and the one before it has no sign.
        oldest = age == np.nanmax(age)
        before = age == np.max(age[~oldest & ~np.isnan(age)], initial=-np.inf)
        plus = (side > 0) & oldest & (not side[before].any())
        marked = sheet.columns.get("plus_group", plus)
        unwanted = {
            "in a plus group, so of no known age": plus | (marked if marked.dtype.kind == "b" else False),
            "age given only as a limit": side < 0,
        }
    code_notes(reader, name, age)
    unit = stated_unit or sheet.unit(name, TIME_UNITS)
    if unit is None:
        implausible_times(reader, age, "ages", "age_unit", _DOUBTFUL_AGE)
    elif unit != "years":
        age = age * years_per(unit, days_per_year)
        sheet.reading.append(f"ages converted from {unit} to years")
    sheet.mark_as_years(name)
    if "age" not in reader.chosen and not isinstance(reader.source, Table):
        reader.remarks += _finer_age_notes(sheet, name, age)
    return age, unwanted


def _finer_age_notes(sheet: Sheet, name: str, age: Floats) -> list[Note]:
    for other in sheet.columns:
        if (
            other == name
            or not re.search(r"age|edad|idade|umur", "".join(words_of(other)))
            or np.any(age % 1 > 0)
        ):
            continue
        finer = sheet.typed(other)
        if finer.dtype.kind == "f" and np.mean((finer % 1 > 0) & (np.abs(finer - age) < 1.25)) > 0.5:
            message = (
                f"The whole ages in {name!r} were used, but {other!r} of {sheet.origin} seems to hold the "
                "same ages with their fractions, which fit better. Choose with columns={'age': "
                f"{other!r}}}."
            )
            return [Note("finer_ages", message)]
    return []


def _mean_notes(table: Ages) -> list[Note]:
    labels = [column for column in table.kept_columns().values() if column.dtype.kind == "O"]
    if table["count"].mean() < 2 or len(group_rows([table["age"], *labels], len(table))[0]) < len(table):
        return []
    message = (
        f"{table.origin} has one length and a count for each age, so its lengths seem to be means. They "
        "weight the curve rightly, but the sd is not that of single fish, and the intervals are too "
        "narrow. Give the single fish, or fit the means alone with columns={'count': 'none'}."
    )
    return [Note("means_as_fish", message)]
