"""The text of options as numbers, names and pairs."""

import math
import re
from collections.abc import Callable
from typing import Any

from annuli.errors import DataError


def names(texts: list[str] | None) -> list[str] | None:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()] if texts else None


def pairs(flag: str, texts: list[str] | None, split: bool = False) -> dict[str, str]:
    """NAME=VALUE entries; with `split`, several may share one argument, separated by commas."""
    found: dict[str, str] = {}
    for text in texts or []:
        for entry in text.split(",") if split and text.count("=") > 1 else [text]:
            name, equals, value = (part.strip() for part in entry.partition("="))
            if not (name and equals and value):
                raise DataError(f"{flag} takes NAME=VALUE, not {entry!r}.")
            if found.setdefault(name, value) != value:
                raise DataError(f"{flag} gives {name} two values.")
    return found


def each_or_all(flag: str, texts: list[str], read: Callable[[str, str], Any]) -> Any:
    """Entries of NAME=VALUE as a dict, or else the last text alone."""
    if not any(re.match(r"[^=(:/\\]+=", text) for text in texts):
        return read(flag, texts[-1])
    entries = [entry for text in texts for entry in re.split(r",(?=[^,=()]+=)(?![^(]*\))", text)]
    return {name: read(flag, text) for name, text in pairs(flag, entries).items()}


def number(flag: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise DataError(f"{flag}: {text!r} is not a number.")
    return value


def numbers(flag: str, text: str) -> list[float]:
    return [number(flag, part) for part in text.replace(",", " ").split()]


def span(flag: str, text: str) -> range | list[float]:
    """FIRST-LAST, or a list."""
    first, _, last = text.replace(":", "-").partition("-")
    return range(int(first), int(last) + 1) if first.isdecimal() and last.isdecimal() else numbers(flag, text)


def years(flag: str, text: str) -> list[int]:
    return [round(year) for year in numbers(flag, text)]


def name_lists(flag: str, texts: list[str]) -> dict[str, list[str] | None]:
    return {name: names([text]) for name, text in pairs(flag, texts).items()}


def screens(flag: str, texts: list[str]) -> dict[str, Any] | bool:
    rules = pairs(flag, [] if texts == ["none"] else texts).items()
    return {
        rule: text.split(",") if rule == "rounding" else numbers(flag, text) for rule, text in rules
    } or False


def rates(flag: str, text: str) -> list[float] | str:
    """Numbers, or the text of a prior."""
    return text if "(" in text else numbers(flag, text)


def values(flag: str, texts: list[str] | None) -> dict[str, float] | None:
    return {name: number(flag, text) for name, text in pairs(flag, texts, split=True).items()} or None


def sides(flag: str, text: str) -> list[float | None]:
    """LOW:HIGH, either of which may be empty."""
    return [number(flag, side) if side.strip() else None for side in text.replace(",", ":").split(":")]


def ranges(flag: str, texts: list[str] | None) -> dict[str, list[float | None]] | None:
    return {name: sides(flag, text) for name, text in pairs(flag, texts, split=True).items()} or None


def sequence(flag: str, text: str) -> list[float]:
    """A list, or FIRST:LAST:STEP."""
    if ":" not in text:
        return numbers(flag, text)
    first, last, step, *_ = [*(number(flag, part) for part in text.split(":")), 1.0]
    if not (step > 0 and 0 <= (last - first) / step < 10_000):
        raise DataError(f"{flag}: {text!r} must rise from FIRST to LAST in fewer than 10,000 steps.")
    return [round(first + i * step, 10) for i in range(int((last - first) / step + 1e-9) + 1)]


def codes(texts: list[str] | None) -> list[str] | dict[str, list[str]] | None:
    """Lists of codes, either all for every column or each after the name of its own."""
    by_column: dict[str, list[str]] = {}
    for column, _, listed in (text.rpartition("=") for text in texts or []):
        by_column.setdefault(column.strip(), []).extend(names([listed]) or [])
    if "" in by_column and len(by_column) > 1:
        raise DataError(
            "--missing takes either codes for all columns, or COLUMN=CODES for each, but not both."
        )
    return by_column.get("") or by_column or None
