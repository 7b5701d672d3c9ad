"""What a heading says of its column, and how firmly."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from annuli.data.files.names import apart_from_units, split_name, words_of
from annuli.data.files.units import LENGTH_UNITS, UNITS


class Strength(IntEnum):
    """A weaker claim to a role counts only where there is no stronger one. So a file never becomes ambiguous
    because annuli has learned another word."""

    VALUES = 0  # the heading says nothing
    MENTIONED = 1  # it holds the role's word among unknown ones
    RELATED = 2
    RARER = 3
    USUAL = 4
    OWN = 5
    CHOSEN = 6


class Names(NamedTuple):
    """The headings of one role, separated by spaces. `words` may stand in a longer heading."""

    usual: str = ""
    rarer: str = ""
    related: str = ""
    words: str = ""


class Claim(NamedTuple):
    role: str
    strength: Strength


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = _words("at of in the de del du des da do la le en em au al a saat dalam")
# Words that leave a heading's meaning as it is: SEX_CODE, Fishing year, AgeAgree.
_QUALIFIERS = _words(
    "code id no nr num number name type key label fish fishing catch capture sample sampling survey stage "
    "status total whole round wet body individual ind measured observed final best agree agreed consensus "
    "estimated assigned calendar g kg gr grams t f s pesca peche tangkap"
)
# A heading with one of these words is about something other than the fish and its capture.
_OTHER_THINGS = {
    "a latitude": _words("lat latitude latitud lintang breite"),
    "a longitude": _words("lon long longitude lng bujur"),
    "a depth": _words("depth profundidad profondeur profundidade kedalaman"),
    "a temperature": _words("temp temperature temperatura sst"),
    "a year class": _words("cohort yearclass yc brood birth born hatch cohorte"),
    "remarks": _words(
        "comment comments note notes remarks checked flag observaciones remarques catatan keterangan"
    ),
    "row names": _words("unnamed row rownames"),
    "a measure of something else": _words(
        "otolith oto scale gonad liver stomach head snout tail fin jaw prey mesh hook vessel boat warp "
        "sweep radius duration speed swept"
    ),
}
_REMARKS = _words("error sd se cv quality reliability confidence method unit units entry entered calculation")
# Numbers at length, Length frequency
_COUNTING = _words("n no number numbers freq frequency count counts catch")
_COUNTED_BY = _words("length len size age per by fish")


def other_thing(name: str) -> str | None:
    """What a heading without a role speaks of, if that is known."""
    words = {*words_of(name), "".join(words_of(name))}
    if words & _REMARKS:
        return "a remark on another column"
    return next((thing for thing, known in _OTHER_THINGS.items() if words & known), None)


def _in_any_order(words: Sequence[str]) -> str:
    return " ".join(sorted(word for word in words if word not in _FILLERS))


class Headings:
    """The roles of one kind of table. It is read for its `own`; the others describe its rows."""

    def __init__(self, own: Mapping[str, Names], describing: Mapping[str, Names]) -> None:
        self.own = list(own)
        self.describing = list(describing)
        self.names = {**own, **{role: names for role, names in describing.items() if role not in own}}
        self._measures = {*own} - {*describing} | {"age"}  # the roles whose headings may hold a unit
        self.claim = lru_cache(maxsize=4096)(self._claim)

    def examples(self, role: str) -> list[str]:
        return [role, *self.names[role].usual.split()][:4]

    def role_of(self, name: str) -> str | None:
        """Of a heading that is one of a role's names, which a title or a cell of data seldom is."""
        claim = self.claim(name)
        return claim.role if claim and claim.strength > Strength.MENTIONED else None

    @cached_property
    def _by_stem(self) -> dict[str, str]:
        return {
            split_name(name)[0] if role in self._measures else "".join(words_of(name)): role
            for role, names in reversed(self.names.items())
            for name in [role, *names.usual.split()]
        }

    @cached_property
    def _by_words(self) -> dict[str, Claim]:
        found: dict[str, Claim] = {}
        for strength in (Strength.RARER, Strength.RELATED):
            for role, names in self.names.items():
                listed = (
                    names.related if strength is Strength.RELATED else f"{role} {names.usual} {names.rarer}"
                )
                for words in map(words_of, listed.split()):
                    for key in (_in_any_order(words), "".join(words)):
                        found.setdefault(key, Claim(role, strength))
        return found

    def _takes(self, role: str, units: Sequence[str | None]) -> bool:
        """catch_year is no catch, and haul_month no haul."""
        if role == "count":
            return set(units) <= {*LENGTH_UNITS, None}
        return role in self._measures or not any(units)

    def _claim(self, name: str) -> Claim | None:
        if name.strip().casefold() in self.names:
            return Claim(name.strip().casefold(), Strength.OWN)
        stem, unit = split_name(name)
        if (role := self._by_stem.get(stem)) and self._takes(role, [unit]):
            return Claim(role, Strength.USUAL)
        for words, units in ((words_of(name), ()), apart_from_units(name)):
            claim = self._by_words.get("".join(words)) or self._by_words.get(_in_any_order(words))
            if claim and self._takes(claim.role, units):
                return claim
        said = set(words_of(name)) - _FILLERS
        if "count" in self.own and said & _COUNTING and set() < said - _COUNTING <= _COUNTED_BY:
            return Claim("count", Strength.RELATED)
        return None if other_thing(name) else self._mentioned(name)

    def _mentioned(self, name: str) -> Claim | None:
        words = set(words_of(re.sub("(?i)length", " length ", name))) - _FILLERS
        found = []
        for role, names in self.names.items():
            if said := words & _words(names.words):
                rest = {w for w in words - said - _QUALIFIERS if not (w in UNITS and role in self._measures)}
                if not rest or role in self._measures:
                    found.append(Claim(role, Strength.MENTIONED if rest else Strength.RELATED))
        best = [claim for claim in found if claim.strength == max(each.strength for each in found)]
        return best[0] if len(best) == 1 else None
