"""The one exception for bad input, and checks of arguments that raise it."""

from __future__ import annotations

import difflib
import math
import numbers
import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Any


class DataError(ValueError):
    """The data or the options cannot be used. The message names the cause and the remedy.

    Examples:
        ```python
        import annuli

        try:
            annuli.read_ages("no_such_file.csv")
        except annuli.DataError as error:
            print(error)
        ```
    """


def listing(items: Iterable[object], most: int = 12) -> str:
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(shortened(str(item)) for item in every[:most]) + more


def in_words(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def shown(value: object) -> str:
    """A user's value, in one short line."""
    return shortened(" ".join(repr(value).split()))


def rows_named(rows: Iterable[int], most: int = 6) -> str:
    distinct = sorted(set(rows))
    return f"row{'s' * (len(distinct) > 1)} {listing(distinct, most)}"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def unknown(what: str, given: object, known: Iterable[str]) -> DataError:
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(given).casefold(), folded, n=1)
    hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
    return DataError(f"Unknown {what} {shown(given)}.{hint} The choices are: {listing(choices, 40)}.")


def check_choice(what: str, given: object, known: Collection[str]) -> str:
    if not isinstance(given, str) or given not in known:
        raise unknown(what, given, known)
    return given


def check_mapping(what: str, given: object, example: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError(f"{what} must be a dict such as {example}, not {shown(given)}.")
    return given or {}


def check_number(
    what: str, given: object, *, above: float = -math.inf, least: float = -math.inf, most: float = math.inf
) -> float:
    value = math.nan
    if isinstance(given, (float, numbers.Real)) and not isinstance(given, bool):
        is_beyond_floats = isinstance(given, int) and abs(given) > sys.float_info.max
        value = math.inf if is_beyond_floats else float(given)
    if not math.isfinite(value):
        raise DataError(f"{what} must be a finite number, not {shown(given)}.")
    if value <= above:
        raise DataError(f"{what} must be greater than {above:g}, not {value:g}.")
    if value < least:
        raise DataError(f"{what} must be at least {least:g}, not {value:g}.")
    if value > most:
        raise DataError(f"{what} must be at most {most:,.10g}, not {value:,.10g}.")
    return value


def optional_number(what: str, given: object, **limits: float) -> float | None:
    return None if given is None else check_number(what, given, **limits)


def check_count(what: str, given: object, *, least: int = 0, most: float = math.inf) -> int:
    value = check_number(what, given, least=least, most=most)
    if not value.is_integer():
        raise DataError(f"{what} must be a whole number, not {value:g}.")
    return int(given) if isinstance(given, numbers.Integral) else int(value)
