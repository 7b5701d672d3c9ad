"""Column names: what they say once case, punctuation and units are set aside."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

from annuli.data.files.units import LENGTH_UNITS, TIME_UNITS, UNITS
from annuli.errors import DataError, listing, unknown

LENGTH_NAMES = "length len fl tl sl cl fork_length total_length standard_length lngth lgth size l lt ljfl"
_LENGTH_TYPES = {
    "FL": "fl lf fork furcal horquilla fourche forquilha cagak lh",
    "TL": "tl lt total totale ct pt",
    "SL": "sl ls standard estandar padrao standar baku",
}
_LENGTH_WORDS = [
    "length",
    "len",
    "longitud",
    "talla",
    "largo",
    "longueur",
    "taille",
    "comprimento",
    "panjang",
]
OTHER_LENGTH_NAMES = " ".join(
    [
        *_LENGTH_WORDS,
        "tamanho tamano ukuran lf ls lh ct pt fish_length body_length panjang_ikan lencap length_capture",
        *(
            f"{word}_{kind}"
            for word in _LENGTH_WORDS
            for kinds in _LENGTH_TYPES.values()
            for kind in kinds.split()
        ),
    ]
)
OTHER_DATE_NAMES = (
    "fecha data tanggal tgl fecha_captura fecha_muestreo data_captura data_amostragem date_capture "
    "date_echantillonnage collection_date date_collected date_sampled"
)
CALENDAR_NAMES = {
    "year": "yr ano anio annee an tahun catch_year capture_year sample_year survey_year",
    "quarter": "qtr trimestre trim kuartal triwulan",
    "month": "mon mes mois bulan catch_month capture_month sample_month",
    "day": "dia jour hari",
}
_FILLERS = frozenset(
    [
        "at",
        "of",
        "in",
        "the",
        "de",
        "del",
        "du",
        "des",
        "da",
        "do",
        "la",
        "le",
        "en",
        "em",
        "au",
        "al",
        "a",
        "saat",
        "dalam",
    ]
)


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
def _apart_from_units(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The other words, and the units, wherever they stand: 'months at liberty', 'TLmm', 'agedays'."""
    words = words_of(name)
    glued = re.fullmatch(r"(age|[fts]l|len|length|l[12])(mm|cm|yrs?|years|mos?|months|days)", "".join(words))
    words = glued.groups() if glued else words
    # One letter, or "in", is a unit only at the end.
    units = [
        w for i, w in enumerate(words) if w in UNITS and (i + 1 == len(words) or (len(w) > 1 and w != "in"))
    ]
    return tuple(word for word in words if word not in units), tuple(UNITS[word] for word in units)


def unit_in(name: str, kinds: Sequence[str]) -> str | None:
    """The unit of length, or of time, that a heading names. For a time, m means months."""
    units = ["months" if unit == "m" and kinds == TIME_UNITS else unit for unit in _apart_from_units(name)[1]]
    return next((unit for unit in reversed(units) if unit in kinds), None)


@lru_cache(maxsize=4096)
def length_type(name: str) -> str | None:
    """FL, TL or SL, where the heading of a length says so."""
    words = {re.sub(r"\d|length", "", word) for word in _apart_from_units(name)[0]}
    return next((kind for kind, spellings in _LENGTH_TYPES.items() if words & set(spellings.split())), None)


def _in_any_order(words: Sequence[str]) -> str:
    return " ".join(sorted(word for word in words if word not in _FILLERS))


class Roles:
    """The columns that a reader looks for, each with its usual names.

    `rarer` names, and any name with its words in another order, count only where no usual one is found.
    So a file never becomes ambiguous because annuli has learned another word.
    """

    def __init__(self, rarer: Mapping[str, str] | None = None, /, **usual_names: str) -> None:
        self.usual = {
            role: list(dict.fromkeys([role, *names.split()])) for role, names in usual_names.items()
        }
        self._role_of = {split_name(name)[0]: role for role, names in self.usual.items() for name in names}
        self._rarer = {role: names.split() for role, names in (rarer or {}).items()}
        self.usual |= {role: [role] for role in self._rarer if role not in self.usual}
        self.role_of = lru_cache(maxsize=4096)(self._any_role)

    @cached_property
    def _by_words(self) -> dict[str, str]:
        return {
            key: role
            for role, names in self.usual.items()
            for name in [*names, *self._rarer.get(role, ())]
            for key in (_in_any_order(words_of(name)), "".join(words_of(name)))
        }

    def usual_role(self, name: str) -> str | None:
        stem, unit = split_name(name)
        role = self._role_of.get(stem)
        return None if role == "count" and unit in TIME_UNITS else role  # catch_year is no catch

    def _any_role(self, name: str) -> str | None:
        if role := self.usual_role(name):
            return role
        rest, units = _apart_from_units(name)
        for words in (words_of(name), rest):
            role = self._by_words.get("".join(words)) or self._by_words.get(_in_any_order(words))
            if role and (words is not rest or role != "count" or set(units) <= set(LENGTH_UNITS)):
                return role
        return None

    def candidates(
        self, names: Sequence[str], chosen: Mapping[str, str | None], origin: str
    ) -> dict[str, list[str]]:
        """The columns that could play each role. The user's choice, or the role's own name, stands alone."""
        found: dict[str, list[str]] = {}
        for role, choice in chosen.items():
            if role not in self.usual:
                raise unknown("key of columns:", role, self.usual)
            if choice is not None and (choice in names or choice != "none"):
                found[role] = [find_column(names, choice, origin)]
        for role_of in (self.usual_role, self.role_of):
            taken, settled = {name for columns in found.values() for name in columns}, {*found, *chosen}
            for name in names:
                if name not in taken and (played := role_of(name)) and played not in settled:
                    found.setdefault(played, []).append(name)
        for role, columns in found.items():
            own = [name for name in columns if name.strip().casefold() == role]
            found[role] = own or columns
        return found


def find_column(names: Iterable[str], wanted: object, origin: str) -> str:
    names = list(names)
    if str(wanted) in names:
        return str(wanted)
    alike = [name for name in names if split_name(name) == split_name(str(wanted))]
    if len(alike) == 1:
        return alike[0]
    raise DataError(f"{origin} has no column {wanted!r}. Its columns are: {listing(names, 50)}.")
