"""The kinds of value that options take: how each is checked, and how it is read from a command line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

from annuli.errors import DataError, check_choice, check_count, check_number, unknown
from annuli.options import parsing
from annuli.plain import plain_copy


class Kind(NamedTuple):
    check: Callable[[str, Any], Any]  # from the name and the value, to the value as it is saved
    typed: Any  # the type in which the command line hands it over
    parse: Callable[[str, Any], Any] = lambda flag, value: value
    choices: tuple[str, ...] = ()


def number(**limits: float) -> Kind:
    return Kind(lambda name, value: check_number(name, value, **limits), float)


def count(least: int = 0, most: float = float("inf")) -> Kind:
    return Kind(partial(check_count, least=least, most=most), int)


def choice(known: Collection[str], noun: str | None = None) -> Kind:
    return Kind(lambda name, value: check_choice(noun or name, value, known), str, choices=tuple(known))


def number_or(word: str, **limits: float) -> Kind:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, str) and value != word:
            raise unknown(name, value, [word, "a number"])
        return value if isinstance(value, str) else check_number(name, value, **limits)

    return Kind(check, str, lambda flag, text: text if text.isalpha() else parsing.number(flag, text))


def _for_the_model(typed: Any, parse: Callable[[str, Any], Any] = lambda flag, value: value) -> Kind:
    """What is valid depends on the data or on other options, so the model checks it."""
    return Kind(lambda name, value: plain_copy(value), typed, parse)


def _years(flag: str, text: str) -> list[int]:
    return [round(year) for year in parsing.numbers(flag, text)]


def _screens(flag: str, texts: list[str]) -> dict[str, Any] | bool:
    rules = parsing.pairs(flag, [] if texts == ["none"] else texts).items()
    return {
        r: text.split(",") if r == "rounding" else parsing.numbers(flag, text) for r, text in rules
    } or False


def _one_or_more(name: str, value: Any) -> str | list[str] | None:
    listed = [value] if isinstance(value, str) else list(value) if isinstance(value, list | tuple) else [None]
    if not all(isinstance(each, str) for each in listed):
        raise DataError(f"{name} must be the name of a column, or a list of them, not {value!r}.")
    names = [each for each in dict.fromkeys(listed) if each]
    return names if len(names) > 1 else next(iter(names), None)


def _lists(flag: str, texts: list[str]) -> dict[str, list[str] | None]:
    return {name: parsing.names([text]) for name, text in parsing.pairs(flag, texts).items()}


def each_or_all(kind: Kind) -> Kind:
    """One value, or one for each of several names. On a command line, NAME=VALUE for each."""

    def check(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {plain_copy(key): kind.check(name, own) for key, own in value.items()}
        return kind.check(name, value)

    def one(flag: str, text: str) -> Any:
        return parsing.number(flag, text) if kind.typed is float else kind.parse(flag, text)

    return Kind(check, list[str], partial(parsing.each_or_all, read=one))


COLUMNS = Kind(_one_or_more, list[str], lambda flag, texts: parsing.names(texts))
NAMES_BY_NAME = _for_the_model(list[str], _lists)
SWITCH = Kind(lambda name, value: bool(value), bool)
TEXT = _for_the_model(str)
NAMES = Kind(
    lambda name, value: [each for each in ([value] if isinstance(value, str) else value or ()) if each != ""],
    list[str],
    lambda flag, texts: parsing.names(texts),
)
NUMBERS = _for_the_model(str, parsing.numbers)
SIDES = _for_the_model(str, parsing.sides)
YEARS = _for_the_model(str, _years)
NUMBERS_BY_NAME = _for_the_model(list[str], parsing.values)
SIDES_BY_NAME = _for_the_model(list[str], parsing.ranges)
TEXTS_BY_NAME = _for_the_model(list[str], parsing.pairs)
SCREENS = _for_the_model(list[str], _screens)
REPLICATES = _for_the_model(int)
