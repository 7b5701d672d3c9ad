"""Column names: what they say once case, punctuation and units are set aside."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from annuli.errors import DataError, listing, unknown

UNITS = {
    **{unit: unit for unit in ("mm", "cm", "m")},
    **dict.fromkeys(["in", "inch", "inches"], "inches"),
    **dict.fromkeys(["y", "yr", "yrs", "year", "years"], "years"),
    **dict.fromkeys(["q", "qtr", "quarter", "quarters"], "quarters"),
    **dict.fromkeys(["mo", "month", "months"], "months"),
    **dict.fromkeys(["wk", "week", "weeks"], "weeks"),
    **dict.fromkeys(["d", "day", "days"], "days"),
}
LENGTH_UNITS = ("mm", "cm", "m", "inches")
LENGTH_NAMES = "length len fl tl sl cl fork_length total_length standard_length lngth lgth size l lt ljfl"


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str | None]:
    """'Fork length (cm)' gives ('forklength', 'cm')."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    if len(words) < 2 or words[-1] not in UNITS:
        return "".join(words), None
    return "".join(words[:-2] if words[-2] == "in" else words[:-1]), UNITS[words[-1]]


def years_per(unit: str | None, days_per_year: float) -> float:
    return {"quarters": 1 / 4, "months": 1 / 12, "weeks": 7 / days_per_year, "days": 1 / days_per_year}.get(
        unit or "", 1.0
    )


class Roles:
    """The columns that a reader looks for, each with its usual names."""

    def __init__(self, **usual_names: str) -> None:
        self.usual = {
            role: list(dict.fromkeys([role, *names.split()])) for role, names in usual_names.items()
        }
        self._role_of = {split_name(name)[0]: role for role, names in self.usual.items() for name in names}

    def role_of(self, name: str) -> str | None:
        return self._role_of.get(split_name(name)[0])

    def candidates(
        self, names: Sequence[str], chosen: Mapping[str, str], origin: str
    ) -> dict[str, list[str]]:
        """The columns that could play each role. The user's choice, or the role's own name, stands alone."""
        found: dict[str, list[str]] = {}
        for role, name in chosen.items():
            if role not in self.usual:
                raise unknown("key of columns:", role, self.usual)
            found[role] = [find_column(names, name, origin)]
        taken = {columns[0] for columns in found.values()}
        for name in names:
            usual = self.role_of(name)
            if usual and usual not in chosen and name not in taken:
                found.setdefault(usual, []).append(name)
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
