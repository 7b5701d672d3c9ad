"""The names of months and quarters, in English, Spanish, French, Portuguese and Indonesian."""

from __future__ import annotations

import re
from functools import cache

from annuli.data.files.names import unaccented

_ENGLISH = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_QUARTER = re.compile(r"(?:q|t|qtr|quarter|trim|trimestre)[ .]?([1-4])|([1-4])[qt]")


@cache
def _translated() -> list[tuple[str, int]]:
    from babel.dates import get_month_names

    names = [
        (unaccented(name).casefold().strip("."), month)
        for language in ("es", "es_PE", "fr", "pt", "id")
        for width in ("wide", "abbreviated")
        for month, name in get_month_names(width, locale=language).items()
    ]
    return [*names, ("agt", 8), ("nopember", 11)]  # common in Indonesia, though not standard


def month_named(word: str) -> int | None:
    """From a name, or from its first three letters or more."""
    word = unaccented(word).casefold().strip(". ")
    if len(word) < 3 or not word.isalpha():
        return None
    months = {i for i, name in enumerate(_ENGLISH, 1) if name.startswith(word)} or {
        month for name, month in _translated() if name.startswith(word)
    }
    return months.pop() if len(months) == 1 else None


def quarter_named(word: str) -> int | None:
    match = _QUARTER.fullmatch(word.strip().casefold())
    return int(match[1] or match[2]) if match else None
