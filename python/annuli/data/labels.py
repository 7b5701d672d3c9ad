"""What a table's columns of labels betray: mixed stocks, one group in two spellings, repeated fish."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from annuli.arrays import Column, Columns, Ints, distinct_rows
from annuli.data.files.cells import is_missing
from annuli.data.files.names import Roles, unaccented
from annuli.errors import DataError, listing, rows_named
from annuli.notes import Note

_SHOULD_BE_ONE = Roles(
    {
        "species": (
            "species_name spp spec_code taxon scientific_name sci_name common_name especie espece spesies "
            "jenis_ikan rel_species rec_species release_species recapture_species"
        ),
        "stock": "stock_code stock_id stock_name",
        "length_type": "rel_length_type release_length_type recapture_length_type measurement_type",
    },
    species="species_code sp sp_id sp_code",
    length_type="measure_type_code measure_type rec_length_type len_type len_code",
)
_SEXES = {"female": "f fem female h hembra femelle femea betina", "male": "m mal male macho jantan"}
FISH_NAMES = (
    "fish_id fish_no fish_number id individual individual_id specimen specimen_id tag tag_id tag_no "
    "tag_number tag_code pit pit_tag otolith_id otolith_no individuo individu"
)
_IDENTITY = Roles(
    fish=FISH_NAMES,
    occasion="haul haul_no station trip trip_id cruise set tow site lake sample sample_id survey area region",
)


def mixed_kinds(columns: Columns, origin: str) -> list[Note]:
    notes = []
    for name, column in columns.items():
        role = _SHOULD_BE_ONE.role_of(name)
        kinds = sorted({str(cell) for cell in set(column.tolist()) if not is_missing(cell)}) if role else []
        if role and len(kinds) > 1:
            message = f"{origin} mixes more than one {role.replace('_', ' ')} ({name}: {listing(kinds, 6)})."
            notes.append(Note("mixed_data", f"{message} To keep one, use where=['{name}=={kinds[0]}']."))
    return notes


def alike(labels: Iterable[object]) -> list[tuple[str, str]]:
    """Pairs that differ in case, accents or spaces; or a word, and its initial or its plural."""
    texts = sorted({label for label in labels if isinstance(label, str) and label.strip()})
    by_initial: dict[str, list[tuple[str, str]]] = {}
    for text in texts:
        plain = " ".join(unaccented(text).casefold().split())
        by_initial.setdefault(plain[:1], []).append((plain, text))
    pairs = []
    for spellings in by_initial.values():
        ordered = sorted(spellings)
        for (short, first), (long, second) in (
            combinations(ordered, 2) if len(ordered) < 50 else pairwise(ordered)
        ):
            is_initial = len(short) == 1 and len(long) > 3
            if short == long or (long.isalpha() and (is_initial or (len(short) > 3 and long == f"{short}s"))):
                pairs.append((first, second))
    return pairs


def spelling_notes(name: str, pairs: list[tuple[str, str]], origin: str, outcome: str) -> list[Note]:
    spellings = listing((f"{first!r} and {second!r}" for first, second in pairs), 4)
    message = f"In {origin}, {name} has {spellings}, which may mean the same. {outcome} Spell each one way."
    return [Note("labels_differ", message)] if pairs else []


def sex_of(label: object) -> str | None:
    """From the usual words and letters. M is taken for male in every language."""
    word = unaccented(str(label)).strip().casefold().removesuffix("s")
    return next((sex for sex, words in _SEXES.items() if word in words.split()), None)


def is_by_sex(given: object) -> bool:
    """A table with a column "m" among others is not."""
    return isinstance(given, Mapping) and 0 < len(given) <= 2 * sum(bool(sex_of(key)) for key in given)


def by_sex(name: str, given: Any) -> dict[str, Any]:
    """The values of females and of males, from a dict by sex or from one value for both."""
    if not is_by_sex(given):
        return dict.fromkeys(_SEXES, given)
    found = {sex_of(label): value for label, value in given.items() if value is not None}
    if None in found or len({*map(sex_of, given)}) < len(given):
        raise DataError(f"{name} by sex takes 'female' and 'male' once each, not {listing(given)}.")
    for sex in _SEXES.keys() - found.keys():
        raise DataError(f"{name} is missing for the {sex}s. Give it for each sex, or give one for both.")
    return {sex: found[sex] for sex in _SEXES}


def label_codes(column: Column) -> tuple[list[str], Ints]:
    """The distinct cells as text, with "" for a missing one, and each cell's place among them."""
    if column.dtype.kind in "fiu":
        values, place = np.unique(column, return_inverse=True)
        return [str(value).removesuffix(".0") if value == value else "" for value in values.tolist()], place
    cells = column.tolist()
    rank = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    texts = ["" if is_missing(cell) else str(cell).strip().removesuffix(".0") for cell in rank]
    return texts, np.fromiter(map(rank.__getitem__, cells), np.intp, len(cells))


def fish_column(columns: Iterable[str]) -> str | None:
    return next((name for name in columns if _IDENTITY.role_of(name) == "fish"), None)


def repeated_fish(columns: Columns, rows: Ints, origin: str) -> list[Note]:
    """Numbers that start again in each haul or at each site are no repeats."""
    name = fish_column(columns)
    if name is None:
        return []
    texts, place = label_codes(columns[name])
    known = np.array([bool(text) for text in texts])[place]
    if not known.any():
        return []
    occasions = [
        label_codes(column)[1] for other, column in columns.items() if _IDENTITY.role_of(other) == "occasion"
    ]
    fish = distinct_rows([key[known] for key in (place, *occasions)])[1]
    times = np.bincount(fish)
    if times.max() < 2:
        return []
    message = (
        f"In {origin}, {np.count_nonzero(times > 1):,} fish have more than one row (by {name}: "
        f"{rows_named(rows[known][fish == times.argmax()])}, for one). The rows count as independent fish, "
        f"so the intervals are too narrow. Remove duplicates, resample whole fish with cluster='{name}', or "
        f"give each fish its own growth with random={{'{name}': ['linf', 'k']}}."
    )
    return [Note("repeated_fish", message)]
