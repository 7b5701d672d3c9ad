"""Labels of sex as female, male or unknown."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from annuli.data.files.cells import is_missing, label_text
from annuli.data.files.names import unaccented
from annuli.errors import DataError, listing

FEMALE, MALE, UNKNOWN = "female", "male", "unknown"
_WORDS = {
    FEMALE: "f fem female h hembra femelle femea femmina femmine betina weiblich weibchen hunn hona ♀",
    MALE: "m mal male macho maschio maschi jantan mannlich maennlich mannchen hann hane ♂",
}
_UNSEXED = (
    "u un unk unknown unsexed undetermined und indeterminate ind indet indeterminado i imm immature j juv "
    "juvenile uncl unclassified combined both mixed all total unbestimmt"
)


def _word(label: object) -> str:
    return unaccented(str(label)).strip(" .").casefold().removesuffix("s")


def sex_of(label: object) -> str | None:
    """From the usual words and letters. M is taken for male in every language."""
    return next((sex for sex, words in _WORDS.items() if _word(label) in words.split()), None)


def sexes_of(labels: Iterable[str], stated: Mapping[Any, str] | None = None) -> dict[str, str]:
    """The labels of one column that are understood, with their meanings. H and W are the initials of females
    in Spanish and German; beside an F they mean something else. Numbers mean only what is `stated`."""
    labels = list(labels)
    told = {_key(label): sex for label, sex in (stated or {}).items()}
    has_f = any(_word(label) in ("f", "female") and _key(label) not in told for label in labels)

    def meaning(label: str) -> str | None:
        if _word(label) in ("h", "w"):
            return None if has_f else FEMALE
        return UNKNOWN if is_missing(label) or _word(label) in _UNSEXED.split() else sex_of(label)

    return {label: sex for label in labels if (sex := told.get(_key(label)) or meaning(label))}


def _key(label: object) -> str:
    text = label_text(label).casefold()
    return str(int(text)) if text.isdecimal() else text


def paired_sexes(labels: Iterable[str]) -> dict[str, str]:
    """The label of the females and that of the males among some groups; empty unless both are there."""
    found = {sex: label for label, sex in sexes_of(labels).items() if sex != UNKNOWN}
    return found if len(found) == 2 else {}


def is_by_sex(given: object) -> bool:
    """A table with a column "m" among others is not."""
    return isinstance(given, Mapping) and 0 < len(given) <= 2 * sum(bool(sex_of(key)) for key in given)


def by_sex(name: str, given: Any) -> dict[str, Any]:
    """The values of females and of males, from a dict by sex or from one value for both."""
    if not is_by_sex(given):
        return dict.fromkeys(_WORDS, given)
    found = {sex_of(label): value for label, value in given.items() if value is not None}
    if None in found or len({*map(sex_of, given)}) < len(given):
        raise DataError(f"{name} by sex takes 'female' and 'male' once each, not {listing(given)}.")
    for sex in _WORDS.keys() - found.keys():
        raise DataError(f"{name} is missing for the {sex}s. Give it for each sex, or give one for both.")
    return {sex: found[sex] for sex in _WORDS}
