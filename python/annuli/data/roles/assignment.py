"""Gives each column of a sheet a role, or a reason for having none."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from annuli.arrays import Floats, Ints
from annuli.data.files.names import find_column, unit_in, words_of
from annuli.data.files.sheet import Sheet
from annuli.data.files.units import LENGTH_UNITS
from annuli.data.roles.headings import Headings, Strength, other_thing
from annuli.data.roles.values import Values
from annuli.errors import DataError, listing, unknown
from annuli.notes import Note

UNUSED = "unused"
_WHY = {
    Strength.CHOSEN: "named in columns=",
    Strength.VALUES: "its values; its heading is not known",
    Strength.MENTIONED: "a word of its heading",
}
_ALIASES = {"capture_date": "date", "length": "capture_length"}  # where a kind of table lacks the first
# The roles that set samples apart, and so may start a numbering afresh.
OCCASIONS = ("region", "ground", "survey", "stratum", "sample", "haul")
SAMPLE_ROLES = ("date", "year", "quarter", "month", "sex", "fleet", *OCCASIONS, "species", "stock")


class MissingColumnError(DataError):
    def __init__(self, message: str, role: str = "") -> None:
        super().__init__(message)
        self.role = role


def chosen_roles(columns: Mapping[str, str | None] | None, headings: Headings) -> dict[str, str | None]:
    """`columns=` under the names that this kind of table has for its roles."""
    chosen = {
        role if role in headings.names else _ALIASES.get(role, role): name
        for role, name in (columns or {}).items()
    }
    for role in chosen.keys() - headings.names.keys():
        raise unknown("key of columns:", role, headings.names)
    return chosen


class Assignment:
    """`found` has the columns with the strongest claim to each role. `spare` ones have a weaker claim, and
    `unnamed` ones none: these are the rivals of every guess.

    `chosen` roles are the user's. `settled` ones were decided before, when the data had another shape.
    """

    def __init__(
        self,
        sheet: Sheet,
        headings: Headings,
        chosen: Mapping[str, str | None],
        settled: Mapping[str, str | None] | None = None,
    ) -> None:
        self.sheet, self.headings, self.chosen = sheet, headings, dict(chosen)
        self.found: dict[str, list[str]] = {}
        self.strength: dict[str, Strength] = {}
        self.spare: dict[str, str] = {}
        self.unnamed: list[str] = []
        self.cleared: list[str] = []
        self.notes: list[Note] = []
        self._reasons: dict[str, str] = {}
        self._take_chosen(settled or {})
        self._read_headings()
        if not all(map(self._is_measured, self.unnamed)):
            self._read_values()

    @cached_property
    def values(self) -> Values:
        return Values(self.sheet)

    def _take_chosen(self, settled: Mapping[str, str | None]) -> None:
        for role, choice in self.chosen.items():
            if choice is None or (choice == "none" and choice not in self.sheet.columns):
                self.cleared.append(role)
                continue
            try:
                self.give(role, find_column(self.sheet.columns, choice, self.sheet.origin), Strength.CHOSEN)
            except DataError as error:
                raise MissingColumnError(str(error), role) from None
        for role, name in settled.items():
            if role in self.chosen or role not in self.headings.names:
                continue
            if name is None:
                self.cleared.append(role)
            elif name in self.sheet.columns and name not in self.strength:
                claim = self.headings.claim(name)
                self.give(role, name, claim.strength if claim and claim.role == role else Strength.CHOSEN)

    def _read_headings(self) -> None:
        decided = {*self.found, *self.cleared}
        claims = {name: self.headings.claim(name) for name in self.sheet.columns if name not in self.strength}
        for name, claim in sorted(claims.items(), key=lambda pair: -pair[1].strength if pair[1] else 0):
            role, strength = claim or ("", Strength.VALUES)
            if thing := self._other_thing(name, role):
                self._reasons[name] = f"it seems to be {thing}"
            elif not role or (strength <= Strength.RELATED and not self.values.could_be(name, role)):
                self.unnamed.append(name)
            elif role in self.cleared:
                self._reasons[name] = f"columns= clears the {role.replace('_', ' ')}"
            elif role not in self.found:
                self.give(role, name, strength)
            elif role in self.headings.own and role not in decided and strength == self.strength_of(role):
                self.found[role].append(name)
                self.strength[name], self._reasons[name] = strength, self._reasons[self.first(role)]
            else:
                self.spare[name] = role

    def _other_thing(self, name: str, role: str) -> str | None:
        """Spanish has one word for length and longitude. A latitude needs its partner."""
        if not role:
            return other_thing(name)
        if "longitud" not in words_of(name) or unit_in(name, LENGTH_UNITS):
            return None
        things = {other_thing(other) for other in self.sheet.columns}
        alone = "a latitude" in things and "a longitude" not in things
        return (
            "a longitude, since it stands beside a latitude" if alone and len(words_of(name)) == 1 else None
        )

    def _is_measured(self, name: str) -> bool:
        column = self.sheet.columns[name]
        return bool(column.dtype.kind == "f" and column[:1].size and 0 < column.item(0) % 1 < 1)

    def _read_values(self) -> None:
        """A heading in any language may stand over values that can be only one thing."""
        tests = {"sex": self.values.holds_sexes, "year": self.values.holds_years}
        if not self.found.keys() & {"year", "month", "quarter", "release_date"}:
            tests = {"date": self.values.holds_dates} | tests
        for role, holds in tests.items():
            if role in self.headings.names and role not in self.found and role not in self.cleared:
                fitting = list(filter(holds, self.unnamed))
                if len(fitting) == 1:
                    self.give(role, fitting[0], Strength.VALUES)

    def give(self, role: str, name: str, strength: Strength, why: str = "") -> None:
        self.found[role], self.strength[name] = [name], strength
        self.unnamed = [other for other in self.unnamed if other != name]
        self.spare.pop(name, None)
        self._reasons[name] = why or _WHY.get(strength, "its heading")

    def inherit(self, before: Assignment) -> None:
        """What was decided about the same columns in another form of the data still holds."""
        self.notes = before.notes + self.notes
        for name in before.sheet.columns.keys() & self.sheet.columns.keys():
            if before.is_set_aside(name):
                self.take_away(name, before._reasons[name])
            elif name in before._reasons and self.role_of(name) == before.role_of(name):
                self._reasons[name] = before._reasons[name]
                self.strength |= {name: before.strength[name]} if name in before.strength else {}

    def take_away(self, name: str, why: str) -> None:
        """Leaves a column unused. Its role goes to the next in line."""
        role = self.role_of(name)
        self.unnamed = [other for other in self.unnamed if other != name]
        self.spare.pop(name, None)
        self._reasons[name] = why
        if role:
            self.found[role].remove(name)
        if role and not self.found[role]:
            del self.found[role]
            for heir in self.spares_of(role)[:1]:
                claim = self.headings.claim(heir)
                self.give(role, heir, claim.strength if claim else Strength.VALUES)

    def doubt(self, what: str, *remedies: str) -> None:
        """`remedies` are entries of columns=, each of which would settle it."""
        choices = " or ".join(f"columns={{{entry}}}" for entry in remedies)
        self.notes.append(Note("role_unclear", f"In {self.sheet.origin}, {what}. Settle it with {choices}."))

    def has(self, *roles: str) -> bool:
        return all(map(self.found.__contains__, roles))

    def first(self, role: str) -> str:
        return self.found[role][0]

    def numbers(self, role: str) -> Floats | None:
        return self.values.numbers(self.first(role)) if role in self.found else None

    def strength_of(self, role: str) -> Strength:
        return self.strength[self.first(role)]

    def is_set_aside(self, name: str) -> bool:
        return not (self.role_of(name) or name in self.spare or name in self.unnamed)

    def is_tentative(self, *roles: str) -> bool:
        return any(self.has(role) and self.strength_of(role) <= Strength.MENTIONED for role in roles)

    def role_of(self, name: str) -> str | None:
        for role, names in self.found.items():
            if name in names:
                return role
        return None

    def spares_of(self, role: str) -> list[str]:
        return [name for name, own in self.spare.items() if own == role]

    def mentioning(self) -> list[str]:
        """Spare columns whose headings only mention a role, and which may be anything."""
        claims = {name: self.headings.claim(name) for name in self.spare}
        return [name for name, claim in claims.items() if claim and claim.strength == Strength.MENTIONED]

    def sample_columns(self) -> list[str]:
        """Those that set samples apart: by their role, or as text."""
        named = [self.first(role) for role in SAMPLE_ROLES if role in self.found]
        named += [name for name, role in self.spare.items() if role in SAMPLE_ROLES]
        return named + [n for n in self.unnamed if self.values.numbers(n) is None and self.values.labels(n)]

    def samples(self) -> list[Ints]:
        return [self.values.codes(name)[1] for name in self.sample_columns()]

    def only(self, role: str) -> str:
        """The one column that plays a role."""
        names, origin = self.found.get(role, []), self.sheet.origin
        if len(names) > 1:
            raise DataError(
                f"{origin} has several columns that could be the {role}: {listing(names)}. "
                f"Choose one with columns={{{role!r}: {names[0]!r}}}."
            )
        if not names:
            passed = [n for n in self._reasons if self.headings.role_of(n) == role and not self.role_of(n)]
            raise DataError(
                f"{origin} has no column for the {role} (such as {listing(self.headings.examples(role))}). "
                + "".join(f"{name!r} was not taken: {self._reasons[name]}. " for name in passed)
                + f"Its columns are: {listing(self.sheet.columns, 50)}. "
                f"Name it with columns={{{role!r}: 'NAME'}}."
            )
        return names[0]

    def account(self, name: str) -> tuple[str, str]:
        """A column's role, or "unused", and the reason."""
        role = self.role_of(name) or self.spare.get(name)
        if role in self.found and name == self.first(role):
            return role, self._reasons[name]
        if role in self.found:
            return UNUSED, f"it could be the {role.replace('_', ' ')}, but {self.first(role)!r} is"
        return UNUSED, self._reasons.get(name) or "neither its heading nor its values name a role"
