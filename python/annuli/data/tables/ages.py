"""Lengths at known ages."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Unpack

import numpy as np

from annuli.arrays import Bools, Columns, Floats, group_rows
from annuli.data.codes import code_notes
from annuli.data.files.names import (
    CALENDAR_NAMES,
    LENGTH_NAMES,
    OTHER_DATE_NAMES,
    OTHER_LENGTH_NAMES,
    Roles,
    words_of,
)
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions
from annuli.data.files.units import DAYS_PER_YEAR, TIME_UNITS, years_per
from annuli.data.labels import repeated_fish
from annuli.data.layouts.datras import read_datras_ages
from annuli.data.layouts.sampling_dates import calendar_times
from annuli.data.reader import Reader, Source, Where, unusable
from annuli.data.table import Table
from annuli.data.tables.fish import COUNT_NAMES, a_row_a_fish, counts_of, implausible_times, time_unit
from annuli.errors import check_number
from annuli.notes import Note

ROLES = Roles(
    {
        "age": "edad idade umur usia otoage oto_age agecap age_capture age_rings rings fish_age age_estimate "
        "estimated_age consensus_age read_age",
        "length": OTHER_LENGTH_NAMES,
        "date": OTHER_DATE_NAMES,
        "count": COUNT_NAMES,
        **CALENDAR_NAMES,
    },
    age="ages otolith_age decimal_age fractional_age final_age aoto",
    length=f"{LENGTH_NAMES} lengths loto",
    date="capture_date sample_date catch_date date_caught sampling_date",
)


UNAGED = "unaged_fish"
# Years. Few stocks have a median age above the first, and hardly a fish exceeds the second.
_PLAUSIBLE_AGES = (45.0, 150.0)


class Ages(Table):
    """Aged fish, as `read_ages` returns them. The columns are `age` in years, `length`, and `time` as a
    decimal year where the fish are dated.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_ages(annuli.simulate_growth().ages).table
        ```
    """

    noun = "aged fish"


def read_ages(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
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
        columns: The names of the columns for `age`, `length`, `date` and `count`, where those are unusual.
        where: Keep only the rows that meet these rules, as in "year>=2010".
        days_per_year: The length of a year, for ages in days. By default 365.
        age_unit: years, quarters, months, weeks or days. By default years, unless a heading such as
            `age_days` says otherwise.
        **options: Corrections to what is detected: `sheet`, `encoding`, `delimiter`, `decimal`, `date_order`,
            `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_ages({"Days": [200, 400], "FL": [38, 51]}, columns={"age": "Days"}, age_unit="days")
        ```
    """
    year = check_number("days_per_year", days_per_year or DAYS_PER_YEAR, least=360, most=366)
    reader = Reader(source, ROLES, columns, where, options, formats=[read_datras_ages])
    age, unwanted = _ages(reader, time_unit("age_unit", age_unit), year)
    records: Columns = {"age": age, "length": reader.measurements("length", unwanted)}
    unwanted |= unusable("age", age, zero_allowed=True) | unusable("length", records["length"])
    code_notes(reader, reader.used["length"], records["length"])
    if not (isinstance(source, Ages) and "time" in source):
        records |= reader.optional_times(
            "time", "date", otherwise=lambda: calendar_times(reader, to_the_day=True)
        )
    if (count := counts_of(reader, unwanted)) is not None:
        records["count"] = count
        if np.isnan(age).any():  # such rows are not repeated, yet count among the measured fish
            records[UNAGED] = np.where(np.isnan(age) & (count > 0), count, 0.0)
    table = reader.finish(
        Ages, records, unwanted, "read_ages", days_per_year=days_per_year, age_unit=age_unit
    )
    if not isinstance(source, Table):
        table.remarks += repeated_fish(table.kept_columns(), table.rows[table.kept], table.origin)
    if count is None:
        return table
    table.remarks += _mean_notes(table)
    return a_row_a_fish(table)


def _ages(reader: Reader, stated_unit: str | None, days_per_year: float) -> tuple[Floats, dict[str, Bools]]:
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
        implausible_times(reader, age, "ages", "age_unit", _PLAUSIBLE_AGES)
    elif unit != "years":
        age = age * years_per(unit, days_per_year)
        sheet.reading.append(f"ages converted from {unit} to years")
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
