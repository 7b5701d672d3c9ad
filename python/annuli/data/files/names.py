"""Column names: what they say once case, punctuation and units are set aside."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from annuli.data.files.units import TIME_UNITS, UNITS
from annuli.errors import DataError, listing

LENGTH_TYPES = {
    "FL": "fl lf fork furcal horquilla fourche forquilha cagak lh",
    "TL": "tl lt total totale ct pt",
    "SL": "sl ls standard estandar padrao standar baku",
}


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(name))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str | None]:
    """'Fork length (cm)' gives ('forklength', 'cm')."""
    words = words_of(name)
    if len(words) < 2 or words[-1] not in UNITS:
        return "".join(words), None
    return "".join(words[:-2] if words[-2] == "in" else words[:-1]), UNITS[words[-1]]


@lru_cache(maxsize=4096)
def apart_from_units(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The other words, and the units, wherever they stand: 'months at liberty', 'TLmm', 'agedays'."""
    words = words_of(name)
    glued = re.fullmatch(r"(age|[fts]l|len|length|l[12])(mm|cm|yrs?|years|mos?|months|days)", "".join(words))
    words = glued.groups() if glued else words
    # One letter, or "in", is a unit only at the end.
    units = [
        w for i, w in enumerate(words) if w in UNITS and (i + 1 == len(words) or (len(w) > 1 and w != "in"))
    ]
    return tuple(word for word in words if word not in units), tuple(UNITS[word] for word in units)


@lru_cache(maxsize=4096)
def unit_in(name: str, kinds: Sequence[str]) -> str | None:
    """The unit of length, or of time, that a heading names. For a time, m means months."""
    units = ["months" if unit == "m" and kinds == TIME_UNITS else unit for unit in apart_from_units(name)[1]]
    return next((unit for unit in reversed(units) if unit in kinds), None)


@lru_cache(maxsize=4096)
def length_type(name: str) -> str | None:
    """FL, TL or SL, where the heading of a length says so."""
    words = {re.sub(r"\d|length", "", word) for word in apart_from_units(name)[0]}
    return next((kind for kind, spellings in LENGTH_TYPES.items() if words & set(spellings.split())), None)


def find_column(names: Iterable[str], wanted: object, origin: str) -> str:
    names = list(names)
    if str(wanted) in names:
        return str(wanted)
    alike = [name for name in names if split_name(name) == split_name(str(wanted))]
    if len(alike) == 1:
        return alike[0]
    raise DataError(f"{origin} has no column {wanted!r}. Its columns are: {listing(names, 50)}.")
