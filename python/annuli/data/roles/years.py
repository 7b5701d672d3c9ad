"""Labels of years, such as 2011, 98/99 or Y3, in their true order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

Year: TypeAlias = int | str
FIRST_YEAR, LAST_YEAR = 1850, 2150
_CALENDAR = re.compile(r"(?<!\d)(18[5-9]|19\d|20\d|21[0-4])\d(?!\d)")
_SEASON = re.compile(r"(?:\d\d)?(\d\d) ?[-/–_] ?(?:\d\d)?(\d\d)")
_DECIMAL = re.compile(r"\d{4}\.\d+")
_LONGEST_BREAK = 50  # in a series of two-digit years: after a longer one, it has passed a century's end


def is_year_label(text: str) -> bool:
    """A calendar year of fisheries science, or a season of two successive years."""
    if season := _SEASON.fullmatch(text):
        return (int(season[2]) - int(season[1])) % 100 == 1
    return text.isdecimal() and 1900 <= int(text) <= 2050


def ordered_years(texts: Sequence[str]) -> dict[str, Year]:
    """Each label with its year, earliest first. Two spellings of one year get the first of them, and a
    decimal date its whole year. Labels without a number keep the order in which they come."""
    years: dict[str, Year] = {}
    spelt: dict[object, Year] = {}
    for text in filter(None, texts):
        if text.isdecimal() or _DECIMAL.fullmatch(text):
            years[text] = int(float(text))
        else:
            season = _SEASON.fullmatch(text)
            years[text] = spelt.setdefault(season.groups() if season else text.casefold(), text)
    starts = dict(zip(years, first_years(list(years)), strict=True))
    return dict(sorted(years.items(), key=lambda pair: starts[pair[0]]))


def first_years(texts: Sequence[str]) -> list[float]:
    """The number with which each label starts, continued over the end of a century."""
    numbers = [_CALENDAR.search(text) or re.search(r"\d+", text) for text in texts]
    starts = [float(number[0]) if number else np.inf for number in numbers]
    short, whole = sorted({s for s in starts if s < 100}), [s for s in starts if FIRST_YEAR <= s <= LAST_YEAR]
    if short and whole:
        return [s + 100 * round((whole[0] - s) / 100) if s < 100 else s for s in starts]
    breaks = np.diff(short)
    last = short[breaks.argmax()] if len(breaks) and breaks.max() > _LONGEST_BREAK else -1
    return [s + 100 * (s <= last) for s in starts]


def stray_years(texts: Sequence[str]) -> list[str]:
    """Labels such as 201, 9999 or 2O11 among calendar years."""
    dated = [text for text in texts if _CALENDAR.search(text)]
    others = [text for text in texts if text and text not in dated and not is_year_label(text)]
    return others if len(dated) >= len(others) else []
