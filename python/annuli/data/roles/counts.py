"""Whether a row is one fish, or a class with a count.

Single fish fall into neighbouring classes by chance, and so also into the same one, about half as often. A
tally never lists a class twice in one sample. That holds whatever the columns are called.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from annuli.arrays import Column, Floats, group_rows
from annuli.data.files.names import words_of
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import Strength
from annuli.data.roles.values import is_numbering, is_whole, known

_ALSO_A_NUMBERING = {"n", "number", "num", "numero", "nombre", "nofish", "catch", "catchno", "catchnumber"}
_FEWEST_NEIGHBOURS = 12  # single fish give that many with no class twice in 1 of 400 files
_FEW_ROWS = 30  # so many counts may all differ


def _neighbours(length: Floats, samples: Sequence[Column]) -> tuple[Floats, Floats, int]:
    """The rows in the two classes of each adjacent pair, and the rows that repeat a class."""
    filled = np.isfinite(length)
    length = np.round(length[filled], 9)
    sample = group_rows([own[filled] for own in samples], len(length))[1]
    first, place = group_rows([sample, length], len(length))
    rows, step = np.bincount(place).astype(float), np.diff(np.unique(length)).min(initial=np.inf)
    adjacent = (np.diff(sample[first]) == 0) & (np.diff(length[first]) < 1.01 * step)
    return rows[:-1][adjacent], rows[1:][adjacent], len(length) - len(first)


def is_tally(length: Floats, samples: Sequence[Column], *within: Floats) -> bool:
    """`within` are measures, such as age, that are part of a class. Where a column that sets samples apart is
    not known as such, classes repeat, but far more evenly than chance has it."""
    parts = [np.nan_to_num(own, nan=-1) for own in within]
    below, _, repeats = _neighbours(length, [*samples, *parts])
    if len(below) >= _FEWEST_NEIGHBOURS and repeats <= len(below) / 20:
        return True
    below, above, _ = _neighbours(length, parts)
    if len(below) < _FEWEST_NEIGHBOURS or np.mean(below) < 2:
        return False
    return bool(np.mean((below - above) ** 2 / (below + above)) < 0.15)  # 1 for single fish


def rises_by_class(length: Floats) -> bool:
    """The rows mostly go up by one class."""
    steps = np.round(np.diff(known(length)), 9)
    return bool(len(steps) and np.median(steps) > 0 and np.mean(steps == np.median(steps)) > 0.6)


def weigh_count(roles: Assignment, length: Floats | None, *within: Floats, binned: bool = False) -> None:
    """Holds the heading of a count to its values and to the other columns. `binned` is for tables of lengths,
    whose counts may be raised, and may all differ."""
    if "count" in roles.chosen or length is None or not roles.has("count"):
        return
    samples = roles.samples()
    tally = is_tally(length, samples, *within) or (binned and rises_by_class(length))
    repeats = _neighbours(length, [*samples, *(np.nan_to_num(own, nan=-1) for own in within)])[2]
    for name in [*roles.found["count"], *roles.spares_of("count")]:
        if "".join(words_of(name)) not in _ALSO_A_NUMBERING:
            continue
        values = roles.values.numbers(name)
        if values is None or not (binned or is_whole(values)):
            if not (binned and tally):
                roles.take_away(name, "its heading suggests a count, but it holds no whole numbers")
        elif tally and _is_sample_size(values, samples) and rival_counts(roles):
            roles.take_away(name, "it is the same for all classes of a sample, as a sample size is")
        elif is_numbering(values, samples) or (_all_differ(values) and (repeats or not binned)):
            is_needed = tally and len(roles.found.get("count", [])) == 1 and not rival_counts(roles)
            if not is_needed:
                roles.take_away(name, "it numbers the rows, and is no count")
    if len(roles.found.get("count", [])) != 1 or (values := roles.numbers("count")) is None:
        return
    name, count = roles.first("count"), known(values)
    remedies = (f"'count': {name!r}", "'count': 'none'")
    if len(count) > _FEWEST_NEIGHBOURS and is_numbering(values):
        roles.doubt(f"{name!r} was taken as a count of fish, but it runs like a serial number", *remedies)
    elif "".join(words_of(name)) in _ALSO_A_NUMBERING and not (tally or _fits_a_tally(count, repeats)):
        roles.doubt(f"{name!r} was taken as a count of fish, but the rows look like single fish", *remedies)


def _is_sample_size(values: Floats, samples: Sequence[Column]) -> bool:
    sets, pairs = (
        len(group_rows(keys, len(values))[0]) for keys in ([*samples], [*samples, np.nan_to_num(values)])
    )
    return bool(sets == pairs < len(values) / 3 and np.nanmax(values) > 1)


def _all_differ(values: Floats) -> bool:
    numbers = known(values)
    return len(numbers) > _FEW_ROWS and len(np.unique(numbers)) >= 0.95 * len(numbers)


def _fits_a_tally(count: Floats, repeats: int) -> bool:
    """A table too short or too sparse for `is_tally`: no class twice, or mostly single fish."""
    return bool((not repeats and len(count) <= _FEW_ROWS) or np.mean(count <= 1) >= 0.5)


def rival_counts(roles: Assignment) -> list[str]:
    """Columns without a role whose values could be counts: some are small, and they number nothing. The
    most varied comes last."""
    found = {
        name: len(np.unique(values))
        for name in [*roles.unnamed, *roles.spares_of("count"), *roles.mentioning()]
        if (values := roles.values.numbers(name)) is not None
        and 0 <= np.nanmin(values) <= max(np.nanmax(values) / 10, 1) < np.nanmax(values)
        and not is_numbering(values)
    }
    return sorted(found, key=found.__getitem__)


def weigh_missing_count(roles: Assignment, length: Floats | None, *within: Floats) -> None:
    """Doubts a tally whose counts have an unknown heading."""
    if roles.has("count") or "count" in roles.chosen or length is None:
        return
    if roles.has("fish") and roles.strength_of("fish") > Strength.VALUES:
        return
    rivals = [n for n in rival_counts(roles) if is_whole(np.asarray(roles.values.numbers(n)))]
    if rivals and is_tally(length, roles.samples(), *within):
        roles.doubt(
            f"each row was taken as one fish, but no class comes twice, as if {rivals[-1]!r} counted them",
            f"'count': {rivals[-1]!r}",
            "'count': 'none'",
        )
