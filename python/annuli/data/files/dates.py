"""Cells to dates, in the spellings that people and spreadsheets use."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from annuli.arrays import Column, Floats
from annuli.data.files.cells import CellError, is_missing, looks_numeric, tidy
from annuli.data.files.months import month_named, quarter_named

_CLOCK = re.compile(
    r"[T ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$", re.IGNORECASE
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})")
# The day 0 of each program that writes dates as numbers.
ORIGINS = {
    "spreadsheet": datetime.date(1899, 12, 30),
    "r": datetime.date(1970, 1, 1),
    "sas": datetime.date(1960, 1, 1),
}
_LATEST_YEAR = 2200  # databases write 9999-12-31 for no date
_NOT_A_DATE = "is not a date. Write dates as 2010-04-03"


class Dates(NamedTuple):
    years: Floats  # decimal years; NaN where missing
    days: Floats | None  # day numbers, unless the cells were decimal years already


def detect_order(cells: Iterable[object]) -> str | None:
    """Day first or month first, if any cell allows only one of them."""
    dotted = False
    for cell in cells:
        match = _THREE_NUMBERS.fullmatch(_CLOCK.sub("", tidy(str(cell))))
        if match and len(match[1]) <= 2:
            first, second = int(match[1]), int(match[3])
            if first > 12 or second > 12:
                return "ymd" if first > 31 else "dmy" if first > 12 else "mdy"
            dotted = dotted or match[2] == "."
    return "dmy" if dotted else None


def to_dates(column: Column, order: str | None, origin: str | None = None) -> Dates:
    cells = np.datetime_as_string(column, "D").tolist() if column.dtype.kind == "M" else column.tolist()
    texts = ["" if is_missing(cell) else tidy(str(cell)) for cell in cells]
    parsed: dict[str, datetime.date | float] = {"": np.nan}
    for index, text in enumerate(texts):
        if text not in parsed:
            try:
                parsed[text] = parse_date(text, order, origin)
            except (ValueError, OverflowError) as error:
                raise CellError(index, str(error) if "date_order" in str(error) else _NOT_A_DATE) from None
            if getattr(parsed[text], "year", 0) > _LATEST_YEAR:
                raise CellError(index, f"is no real date. If it stands for none, set missing=[{text!r}]")
    years = {text: decimal_year(d) if isinstance(d, datetime.date) else d for text, d in parsed.items()}
    days = {text: d.toordinal() for text, d in parsed.items() if isinstance(d, datetime.date)}
    if 0 < len(days) < len(parsed) - 1:
        dated = [i for i, text in enumerate(texts) if text in days]
        decimal = [i for i, text in enumerate(texts) if text and text not in days]
        if len(dated) < len(decimal):
            raise CellError(
                dated[0], "is not a time in years, as the others are. Correct it, or remove the row"
            )
        raise CellError(decimal[0], _NOT_A_DATE)
    return Dates(
        np.array([years[text] for text in texts], dtype=float),
        np.array([days.get(text, np.nan) for text in texts], dtype=float) if days else None,
    )


def decimal_year(date: datetime.date) -> float:
    new_year = datetime.date(date.year, 1, 1)
    return date.year + (date - new_year).days / (new_year.replace(year=date.year + 1) - new_year).days


def is_date(text: str) -> bool:
    """A calendar date, with its day and month in either order."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return not isinstance(parse_date(text, order), float)
    return False


def parse_date(text: str, order: str | None, origin: str | None = None) -> datetime.date | float:
    """A calendar date, or a number that is a time in years."""
    if looks_numeric(text):
        return _from_number(float(text.replace(",", ".")), origin)
    text = _CLOCK.sub("", text)
    match = re.fullmatch(r"(\d{4})[-/ _]?(\D+\d|\d\D)|(\D+\d|\d\D)[-/ _]?(\d{4})", text)
    if match and (quarter := quarter_named(match[2] or match[3])):
        return datetime.date(int(match[1] or match[4]), 3 * quarter - 1, 15)
    if match := _THREE_NUMBERS.fullmatch(text):
        return _from_three_numbers(match[1], match[3], match[4], order)
    if match := re.fullmatch(r"(\d{4})[-/](\d{1,2})", text):
        return datetime.date(int(match[1]), int(match[2]), 15)
    if match := re.fullmatch(r"(\d{1,2})[-/](\d{4})", text):
        return datetime.date(int(match[2]), int(match[1]), 15)
    return _from_month_name(text, order)


def _from_number(number: float, origin: str | None) -> datetime.date | float:
    if 185_000 < number < 220_000 and number.is_integer():  # year and month
        return datetime.date(int(number) // 100, int(number) % 100, 15)
    if 1e7 < number < 1e8:
        return datetime.datetime.strptime(f"{number:.0f}", "%Y%m%d").date()
    if abs(number) < 1e5 and (number > 3000 or origin):
        return ORIGINS[origin or "spreadsheet"] + datetime.timedelta(number // 1)
    if not 0 <= number <= 3000:
        raise ValueError
    return number


def _from_three_numbers(first: str, second: str, third: str, order: str | None) -> datetime.date:
    if len(first) == 4 or order == "ymd":
        return datetime.date(_year(first), int(second), int(third))
    if order is None and int(first) != int(second):
        raise ValueError("could be day/month or month/day. Set date_order='dmy' or date_order='mdy'")
    day, month = (second, first) if order == "mdy" else (first, second)
    try:
        return datetime.date(_year(third), int(month), int(day))
    except ValueError:
        raise ValueError(
            f"is not a date in the order {order} of the others. Correct it, or set date_order"
        ) from None


def _from_month_name(text: str, order: str | None) -> datetime.date:
    months = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := month_named(word))]
    figures = re.findall(r"\d+", text)
    if len(months) != 1 or not 1 <= len(figures) <= 2:
        raise ValueError
    if len(figures) == 1:
        return datetime.date(_year(figures[0]), months[0], 15)
    year, day = figures if len(figures[0]) == 4 or order == "ymd" else figures[::-1]
    return datetime.date(_year(year), months[0], int(day))


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError
    return int(text) + (0 if len(text) == 4 else 2000 if int(text) < 45 else 1900)
