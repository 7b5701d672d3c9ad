"""The dates of length samples, and their pooling into intervals."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.files.months import month_named, quarter_named
from annuli.data.reader import Reader

POOLS = ("half_month", "month", "quarter")
NOMINAL_YEAR = 2000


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
    first = sheet.ordinals(reader.candidates[step][0], month_named if step == "month" else quarter_named)
    if step == "quarter":
        first, last = 3 * first - 2, 3 * first
    else:
        last = (
            sheet.ordinals(reader.candidates["month_end"][0], month_named)
            if reader.has("month_end")
            else first
        )
    if reader.has("year"):
        year = sheet.numbers(reader.candidates["year"][0])
    else:
        year = NOMINAL_YEAR + _later_years(first)
        sheet.reading.append(f"months without a year taken as one run of months from {NOMINAL_YEAR}")
    reader.facts["longest_sample"] = float(np.nanmax(last - first + 1, initial=1)) / 12
    time = year + (first + last - 1) / 24
    if to_the_day and step == "month" and reader.has("day"):
        day = sheet.numbers(reader.candidates["day"][0])
        time = np.where((day >= 1) & (day <= 31), time + (day - 15.7) / 365, time)
    return np.where((first >= 1) & (last < 13) & (year > 0) & (year < 3000), time, np.nan)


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
