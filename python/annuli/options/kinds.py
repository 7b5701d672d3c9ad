"""The kinds of value that options take: how each is checked, and how it is read from a command line.

A few simple kinds combine into the rest. A kind checks type, shape and fixed limits. What depends on the data
or on another option, such as the name of a column or of a parameter, is left to the model.
"""

from __future__ import annotations

import datetime
import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from annuli import limits
from annuli.errors import DataError, check_choice, check_count, check_number, shown, unknown
from annuli.options import parsing
from annuli.plain import plain_key

Check = Callable[[str, Any], Any]  # from the name and the value, to the value as it is saved


def _unchanged(name: str, value: Any) -> Any:
    return value


class Kind(NamedTuple):
    check: Check
    typed: Any  # the type in which the command line hands it over
    parse: Callable[[str, Any], Any] = _unchanged  # from the flag and that, to the value
    choices: tuple[str, ...] = ()
    words: str = "something else"  # they complete "NAME must be"
    takes: Callable[[Any], bool] = lambda value: True  # whether a value has its type, valid or not

    def read_by(self, parse: Callable[[str, Any], Any], typed: Any = str) -> Kind:
        """The same values, written in another way on a command line."""
        return self._replace(parse=parse, typed=typed)

    def then(self, more: Check) -> Kind:
        """With a further check of the values that pass."""
        return self._replace(check=lambda name, value: more(name, self.check(name, value)))


def _native(name: str, value: Any) -> Any:
    """NumPy's and pandas' scalars as Python's own, and any series of values as a list."""
    if value is None or type(value) in (str, int, float, bool, list, dict):
        return value
    if hasattr(type(value), "tolist"):
        return (value.ravel() if getattr(value, "ndim", 0) > 1 else value).tolist()
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | bytearray) or _is_table(value):
        return value
    items = list(islice(value, limits.LISTED + 1))
    if len(items) > limits.LISTED:
        raise DataError(f"{name} has more than {limits.LISTED:,} values.")
    return items


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping | os.PathLike) or hasattr(value, "columns")


def _is_number(value: Any) -> bool:
    return isinstance(value, float | Real) and not isinstance(value, bool)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _kind(words: str, takes: Callable[[Any], bool], valid: Check = _unchanged, typed: Any = str) -> Kind:
    """`valid` sees only the values that it `takes`."""

    def check(name: str, given: Any) -> Any:
        if not takes(value := _native(name, given)):
            raise DataError(f"{name} must be {words}, not {shown(value)}.")
        return valid(name, value)

    return Kind(check, typed, words=words, takes=takes)


# Single values.


def number(**bounds: float) -> Kind:
    return _kind("a finite number", _is_number, lambda name, x: check_number(name, x, **bounds), float)


def count(least: int = 0, most: float = math.inf) -> Kind:
    return _kind("a whole number", _is_number, partial(check_count, least=least, most=most), int)


def choice(known: Collection[str], noun: str | None = None) -> Kind:
    def valid(name: str, text: str) -> str:
        return check_choice(noun or name, text, known)

    return _kind(f"one of {', '.join(known)}", _is_text, valid)._replace(choices=tuple(known))


def number_or(word: str, **bounds: float) -> Kind:
    def valid(name: str, text: str) -> str:
        if text != word:
            raise unknown(name, text, [word, "a number"])
        return text

    return either(number(**bounds), _kind(repr(word), _is_text, valid)).read_by(
        lambda flag, text: text if text.isalpha() else parsing.number(flag, text)
    )


def _as_written(name: str, value: Any) -> float:
    checked = check_number(name, value)
    return value if isinstance(value, int) else checked


_TRUTH: dict[object, bool] = {
    **dict.fromkeys([True, "1", "true", "t", "yes", "y", "on"], True),
    **dict.fromkeys([False, "0", "false", "f", "no", "n", "off", "", None], False),
}


def _truth(value: Any) -> bool | None:
    key = value.strip().casefold() if isinstance(value, str) else value
    return _TRUTH.get(key) if isinstance(key, str | int | float | None) else None


ANYTHING = Kind(_unchanged, str)
NUMBER = _kind("a finite number", _is_number, _as_written, float)  # a year stays 2012, and not 2012.0
TEXT = _kind("text", _is_text)
LABEL = _kind(
    "a name or a number",
    lambda value: isinstance(value, str | Real | datetime.date) and not isinstance(value, bool),
)
TABLE = _kind("a table", _is_table)  # its reader checks the rest
BOOLEAN = _kind("True or False", lambda value: isinstance(value, bool), typed=bool)
SWITCH = _kind("True or False", lambda value: _truth(value) is not None, lambda _, on: _truth(on), bool)


# Kinds made from other kinds.


def either(*kinds: Kind) -> Kind:
    """The first of them that takes the value's type. The command line has the last."""

    def valid(name: str, value: Any) -> Any:
        return next(kind for kind in kinds if kind.takes(value)).check(name, value)

    words, last = ", or ".join(kind.words for kind in kinds), kinds[-1]
    joint = _kind(words, lambda value: any(kind.takes(value) for kind in kinds), valid, last.typed)
    return joint._replace(parse=last.parse, choices=last.choices)


def _also(kind: Kind, is_extra: Callable[[Any], bool], meaning: Check) -> Kind:
    """Further values, which a refusal does not offer."""

    def check(name: str, given: Any) -> Any:
        value = _native(name, given)
        return meaning(name, value) if is_extra(value) else kind.check(name, value)

    return kind._replace(check=check, takes=lambda value: is_extra(value) or kind.takes(value))


def or_none(kind: Kind) -> Kind:
    return _also(kind, lambda value: value is None, _unchanged)


def or_zero(kind: Kind) -> Kind:
    return _also(kind, lambda value: _is_number(value) and value == 0, lambda *_: 0)


def or_missing(kind: Kind) -> Kind:
    """NaN, which is R's NA, becomes None."""
    return _also(kind, lambda value: value is None or (_is_number(value) and value != value), lambda *_: None)


def or_nothing(kind: Kind, nothing: Callable[[], Any] = lambda: None) -> Kind:
    """None, False, "" and [], which is R's list(), all say that there is none."""

    def is_nothing(value: Any) -> bool:
        return isinstance(value, bool | str | list | None) and not value

    return _also(kind, is_nothing, lambda *_: nothing())


def list_of(kind: Kind, words: str, least: int = 0) -> Kind:
    """One value stands for a list of one, since R cannot tell them apart."""

    def valid(name: str, value: Any) -> list[Any]:
        items = value if isinstance(value, list) else [value]
        if len(items) < least:
            raise DataError(f"{name} must be {words}, but is empty.")
        return [kind.check(f"Each entry of {name}" if items is value else name, item) for item in items]

    return _kind(words, lambda value: isinstance(value, list) or kind.takes(value), valid)


def pair(first: Kind, second: Kind, words: str) -> Kind:
    def valid(name: str, both: list[Any]) -> list[Any]:
        return [first.check(name, both[0]), second.check(name, both[1])]

    two = _kind(words, lambda value: isinstance(value, list) and len(value) == 2, valid)
    return two.read_by(parsing.numbers)


def rising(name: str, both: list[Any]) -> list[Any]:
    if None not in both and both[0] >= both[1]:
        raise DataError(f"{name} must be two different numbers, the smaller first, not {both}.")
    return both


def by_name(kind: Kind, example: str) -> Kind:
    """A dict. On a command line, NAME=VALUE for each entry."""

    def valid(name: str, entries: Mapping[Any, Any]) -> dict[Any, Any]:
        return {plain_key(key): kind.check(f"{name} for {key}", value) for key, value in entries.items()}

    words = f"a dict such as {example} (from R a named list(), since c() loses its names on the way)"
    return _kind(words, lambda value: isinstance(value, Mapping), valid).read_by(parsing.pairs, list[str])


def each_or_all(kind: Kind) -> Kind:
    """One value, or one for each of several names. On a command line, NAME=VALUE for each."""

    def one(flag: str, text: str) -> Any:
        return parsing.number(flag, text) if kind.typed is float else kind.parse(flag, text)

    each = by_name(kind, "")._replace(words="a dict of such by name")
    return either(kind, each).read_by(partial(parsing.each_or_all, read=one), list[str])


# Those that several options share.


def _open_side(infinity: float) -> Kind:
    return or_missing(_also(NUMBER, lambda value: _is_number(value) and value == infinity, lambda *_: None))


def _one_or_more(name: str, names: list[str]) -> str | list[str] | None:
    distinct = list(dict.fromkeys(names))
    return distinct if len(distinct) > 1 else next(iter(distinct), None)


def _flat_numbers(name: str, given: Any) -> list[float]:
    """Text is read too, since the edges of bins are often the headings of a table."""
    value = _native(name, given.to_numpy() if hasattr(given, "to_numpy") else given)
    if isinstance(value, list):
        return [each for item in value for each in _flat_numbers(name, item)]
    return [parsing.number(name, value) if _is_text(value) else check_number(name, value)]


# False is kept apart from None, which may leave the choice of a column to the model.
COLUMN = _also(or_nothing(_kind("the name of one column", _is_text)), lambda off: off is False, _unchanged)
NAMES = (
    or_nothing(list_of(TEXT, "a name, or a list of names"), list)
    .then(lambda _, names: [name for name in names if name])
    .read_by(lambda flag, texts: parsing.names(texts), list[str])
)
COLUMNS = NAMES.then(_one_or_more)
NUMBERS = Kind(_flat_numbers, str, parsing.sequence)
SIDES = pair(
    _open_side(-math.inf), _open_side(math.inf), "a pair (lower, upper), with None for an open side"
).read_by(parsing.sides)
TEXTS_BY_NAME = or_nothing(by_name(TEXT, "{'name': 'text'}"))


def _series(name: str, given: Any) -> Any:
    """A pandas Series keeps its years."""
    return (
        given
        if hasattr(given, "items")
        else either(TABLE, TEXT._replace(words="its file")).check(name, given)
    )


SERIES = Kind(_series, str)
