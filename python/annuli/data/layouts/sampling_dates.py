"""The dates of length samples, and their pooling into intervals."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.reader import Reader

POOLS = ("half_month", "month", "quarter")


def calendar_days(time: Floats) -> Column:
    """Decimal years as dates; NaT where they are missing."""
    known = np.isfinite(time)
    year = (np.floor(np.where(known, time, 1970)) - 1970).astype("datetime64[Y]")
    first = year.astype("datetime64[D]")
    length = (year + np.timedelta64(1, "Y")).astype("datetime64[D]") - year.astype("datetime64[D]")
    days = np.floor(np.where(known, time % 1, 0) * length.astype(float) + 1e-6).astype("timedelta64[D]")
    return np.where(known, first + days, np.datetime64("NaT", "D"))


def sample_times(reader: Reader) -> Floats | None:
    """From a date, or the middle of the months of a year."""
    if reader.has("date"):
        return reader.sheet.dates(reader.column("date")).years
    if not reader.has("year", "month"):
        return None
    year, first = (reader.sheet.numbers(reader.candidates[role][0]) for role in ("year", "month"))
    last = reader.sheet.numbers(reader.candidates["month_end"][0]) if reader.has("month_end") else first
    reader.facts["longest_sample"] = float(np.nanmax(last - first + 1, initial=1)) / 12
    return np.where(
        (first >= 1) & (last < 13) & (year > 0) & (year < 3000), year + (first + last - 1) / 24, np.nan
    )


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
