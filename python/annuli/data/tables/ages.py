"""Lengths at known ages."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Unpack

from annuli.arrays import Columns
from annuli.data.files.names import LENGTH_NAMES, Roles, years_per
from annuli.data.files.sources import FileOptions
from annuli.data.reader import DAYS_PER_YEAR, Reader, Source, Where, unusable
from annuli.data.table import Table
from annuli.errors import check_number
from annuli.storage import storable

ROLES = Roles(
    age="ages otolith_age decimal_age fractional_age final_age aoto",
    length=f"{LENGTH_NAMES} lengths loto",
    date="capture_date sample_date catch_date date_caught sampling_date",
)


@storable
class Ages(Table):
    """Columns `age` (years) and `length`; `time` (decimal year) where the fish are dated."""

    noun = "aged fish"


def read_ages(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where = None,
    days_per_year: float | None = None,
    **options: Unpack[FileOptions],
) -> Ages:
    """Read ages and lengths from a file, a DataFrame or another table.

    `columns` names the columns for `age`, `length` and `date` where their names are unusual.
    Ages are in years unless the heading says otherwise, as `age_days` does. Rows with a missing
    or impossible value are left out and listed in `.dropped`.
    """
    year = check_number("days_per_year", days_per_year or DAYS_PER_YEAR, least=360, most=366)
    reader = Reader(source, ROLES, columns, where, options)
    age = reader.numbers("age")
    unit = reader.sheet.unit(reader.used["age"])
    if years_per(unit, year) != 1:
        age = age * years_per(unit, year)
        reader.sheet.reading.append(f"ages converted from {unit} to years")
    records: Columns = {"age": age, "length": reader.lengths("length")}
    if (
        not (isinstance(source, Ages) and "time" in source)
        and (time := reader.optional_times("date")) is not None
    ):
        records["time"] = time
        reader.facts["dated"] = True
    unwanted = unusable("age", age, zero_allowed=True) | unusable("length", records["length"])
    return reader.finish(Ages, records, unwanted, "read_ages", days_per_year=days_per_year)
