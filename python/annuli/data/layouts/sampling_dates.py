"""The dates of fish and of samples, and their pooling into intervals."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.files.cells import label_codes
from annuli.data.files.dates import ORIGINS, Dates
from annuli.data.files.months import month_named, quarter_named
from annuli.data.files.names import words_of
from annuli.data.reader import Reader
from annuli.data.roles.years import FIRST_YEAR, LAST_YEAR, first_years, is_year_label
from annuli.data.table import Table
from annuli.errors import DataError

NOMINAL_YEAR = 2000
_OF_ANOTHER_YEAR = {
    "fishing",
    "fishery",
    "season",
    "campaign",
    "fiscal",
    "financial",
    "quota",
    "fy",
    "temporada",
    "campana",
    "campagne",
    "safra",
}


def calendar_days(time: Floats) -> Column:
    """Decimal years as dates; NaT where they are missing."""
    known = np.isfinite(time)
    year = (np.floor(np.where(known, time, 1970)) - 1970).astype("datetime64[Y]")
    first = year.astype("datetime64[D]")
    length = (year + np.timedelta64(1, "Y")).astype("datetime64[D]") - year.astype("datetime64[D]")
    days = np.floor(np.where(known, time % 1, 0) * length.astype(float) + 1e-6).astype("timedelta64[D]")
    return np.where(known, first + days, np.datetime64("NaT", "D"))


def calendar_times(reader: Reader, to_the_day: bool = False) -> Floats | None:
    """Decimal years from columns of year and month, or quarter: the middle of that time."""
    sheet = reader.sheet
    step = next((role for role in ("month", "quarter") if reader.has(role)), None)
    if step is None or not (reader.has("year") or (step == "month" and not to_the_day)):
        return None
    first = sheet.ordinals(reader.roles.first(step), month_named if step == "month" else quarter_named)
    if step == "quarter":
        first, last = 3 * first - 2, 3 * first
    else:
        last = sheet.ordinals(reader.column("month_end"), month_named) if reader.has("month_end") else first
    if reader.has("year"):
        year = _calendar_years(reader)
    else:
        year = NOMINAL_YEAR + _later_years(first)
        sheet.reading.append(f"months without a year taken as one run of months from {NOMINAL_YEAR}")
    reader.facts["longest_sample"] = float(np.nanmax(last - first + 1, initial=1)) / 12
    time = year + (first + last - 1) / 24
    if to_the_day and step == "month" and reader.has("day"):
        time = _to_the_day(time, sheet.numbers(reader.roles.first("day")))
    return np.where((first >= 1) & (last < 13) & (year > 0) & (year < 3000), time, np.nan)


def _calendar_years(reader: Reader) -> Floats:
    """Two-digit years run on over the end of a century."""
    name = reader.roles.first("year")
    is_season = any(
        is_year_label(label) and not label.isdecimal() for label in reader.roles.values.labels(name)
    )
    if is_season or (_OF_ANOTHER_YEAR & {*words_of(name)} and "year" not in reader.chosen):
        confirm = f" If they are calendar years, say so with columns={{'year': {name!r}}}." * (not is_season)
        raise DataError(
            f"In {reader.sheet.origin}, the years in {name!r} may not start in January, so a month does not "
            f"date their rows. Add a column of dates or of calendar years.{confirm}"
        )
    year = reader.sheet.numbers(name)
    if np.fmax.reduce(year) < 100:
        texts, place = label_codes(year)
        if (
            np.nanmax(continued := np.where(np.isnan(year), np.nan, np.array(first_years(texts))[place]))
            >= 100
        ):
            return continued + 1900
    return year


def _to_the_day(middles: Floats, day: Floats) -> Floats:
    """From the middles of months. A day that its month lacks leaves the middle."""
    known = (middles > 0) & (middles < 3000) & (day >= 1) & (day <= 31)
    month = calendar_days(np.where(known, middles, 1970)).astype("datetime64[M]")
    date = month + (np.where(known, day, 1) - 1).astype("timedelta64[D]")
    year = date.astype("datetime64[Y]")
    start, end = (own.astype("datetime64[D]") for own in (year, year + np.timedelta64(1, "Y")))
    time = 1970 + year.astype(float) + (date - start) / (end - start)
    return np.where(known & (date.astype("datetime64[M]") == month), time, middles)


def dates_of(reader: Reader, role: str, *others: str) -> Dates:
    """`others` are roles whose dates may settle the order of day and month. Programs count days from
    different origins, and a column of years tells from which."""
    name, beside = reader.column(role), [reader.roles.first(other) for other in others if reader.has(other)]
    is_open = role == "date" and not reader.sheet.date_origin and reader.has("year")
    if (year := _stated_years(reader) if is_open else None) is None:
        return reader.sheet.dates(name, *beside)
    try:
        if _agree((found := reader.sheet.dates(name, *beside)).years, year):
            return found
    except DataError:
        if completed := _with_years(reader, name, year):
            return completed
        raise
    if completed := _with_years(reader, name, year):
        return completed
    for origin in ORIGINS if reader.roles.values.numbers(name) is not None else ():
        with suppress(DataError):
            if _agree((other := replace(reader.sheet, date_origin=origin).dates(name)).years, year):
                reader.sheet.reading.append(f"dates taken as days since {ORIGINS[origin]}, to fit the years")
                return other
    if not reader.chosen.keys() & {"year", "date"} and not isinstance(reader.source, Table):
        reader.roles.doubt(
            f"the dates in {name!r} are not of the years in {reader.roles.first('year')!r}",
            "'year': 'none'",
            "'date': 'none'",
        )
    return found


def _with_years(reader: Reader, name: str, year: Floats) -> Dates | None:
    """Dates such as 15-Mar or 15/03, whose year has a column of its own."""
    texts, place = label_codes(reader.sheet.columns[name])
    parts = [re.fullmatch(r"(?:\d\d?|[^\W\d]+)([-/. ])(?:\d\d?|[^\W\d]+)", text) for text in texts]
    if reader.roles.values.numbers(name) is not None or any(
        t and not p for t, p in zip(texts, parts, strict=True)
    ):
        return None
    whole = [
        f"{texts[i]}{part[1]}{own:.0f}" if (part := parts[i]) and np.isfinite(own) else ""
        for i, own in zip(place.tolist(), year.tolist(), strict=True)
    ]
    found = replace(reader.sheet, columns={name: np.array(whole, dtype=object)}).dates(name)
    reader.sheet.reading.append(f"dates completed by the years in {reader.roles.first('year')!r}")
    return found


def _stated_years(reader: Reader) -> Floats | None:
    texts, place = label_codes(reader.sheet.columns[reader.roles.first("year")])
    years = np.array(first_years(texts))[place]
    years[(years < FIRST_YEAR) | (years > LAST_YEAR)] = np.nan
    return None if np.isnan(years).all() else years


def _agree(time: Floats, year: Floats) -> bool:
    """A fishing year may be named for its start or for its end."""
    apart = np.abs(np.floor(time) - year)
    return bool(np.count_nonzero(apart > 1) <= np.count_nonzero(apart <= 1) / 10)


def optional_times(reader: Reader, column: str, role: str, *others: str) -> Columns:
    """A column of dates that only seasonal curves need. What is wrong with them is said when they are."""
    try:
        if reader.has(role):
            time: Floats | None = dates_of(reader, role, *others).years
        else:
            time = calendar_times(reader, to_the_day=True) if role == "date" else None
    except DataError as error:
        reader.facts["date_problem"], time = str(error), None
        reader.used.pop(role, None)
    if time is None or (not reader.has(role) and np.isnan(time).all()):
        return {}
    reader.facts["dated"] = True
    if not (reader.has(role) and reader.is_usual(role)):
        reader.facts["inferred"] = [column]
    return {column: time}


def _later_years(month: Floats) -> Floats:
    """Months that the file lists as Nov, Dec, Jan run into a second year."""
    listed = list(dict.fromkeys(month[~np.isnan(month)].tolist()))
    turns = [i for i in range(1, len(listed)) if listed[i] < listed[i - 1]]
    wraps = len(turns) == 1 and listed[-1] < listed[0]
    return np.isin(month, listed[turns[0] :] if wraps else []).astype(float)


def dated(time: Floats, count: Floats, pool: str | None) -> Columns:
    """`date` labels each sample. A pool's `time` is the mean over its fish."""
    days, place = np.unique(calendar_days(time), return_inverse=True)
    labels = np.array(
        [None if day == "NaT" else _label(day, pool) for day in np.datetime_as_string(days)], dtype=object
    )
    if pool:
        interval = np.unique(labels.astype(str), return_inverse=True)[1][place]
        weight = np.where(count > 0, count, 1e-12)
        time = np.round(np.bincount(interval, weight * time) / np.bincount(interval, weight), 9)[interval]
    return {"date": labels[place], "time": time}


def _label(day: str, pool: str | None) -> str:
    if pool == "quarter":
        return f"{day[:4]}-Q{(int(day[5:7]) + 2) // 3}"
    if pool == "half_month":
        return f"{day[:8]}{'01' if int(day[8:]) <= 15 else '16'}"
    return day[:7] if pool else day
