"""Fish with several rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from annuli.arrays import Column, Floats, Ints
from annuli.data.files.cells import label_codes
from annuli.data.reader import Reader
from annuli.data.roles import identity
from annuli.data.roles.assignment import OCCASIONS, SAMPLE_ROLES
from annuli.data.table import Table
from annuli.errors import rows_named
from annuli.notes import Note


def tell_fish_apart(reader: Reader, time: Floats, length: Floats) -> Ints:
    """Each row's fish, or -1. Where numbers start afresh in each lake, say, the lake joins their label."""
    sheet, roles = reader.sheet, reader.roles
    name = roles.first("fish")
    texts, place = label_codes(sheet.typed(name))
    fish = identity.fish_numbers(texts, place)
    if len(np.unique(identity.steps_of(fish, time, length).clashing)) < identity.FEWEST_CLASHES:
        return fish
    others = [*roles.sample_columns(), *filter(roles.values.labels, roles.unnamed)]
    labels = {other: label_codes(sheet.typed(other)) for other in others}
    found = identity.restarting_in(fish, time, length, {other: own[1] for other, own in labels.items()})
    if found is None:
        return fish
    prefix = np.array(labels[found][0], dtype=object)[labels[found][1]]
    joined = np.where(fish < 0, "", prefix + "/" + np.array(texts, dtype=object)[place])
    reader.sheet = replace(sheet, columns=sheet.columns | {name: joined})
    sheet.reading.append(f"the numbers in {name!r} start afresh in each {found!r}, which was added to them")
    return identity.fish_numbers(*label_codes(joined))


def repeated_fish(table: Table, time: str | None = None, length: str = "") -> list[Note]:
    """Numbers that start again in each haul or at each site are no repeats, unless their rows grow as one
    fish does. If they clearly do not, the numbers may start again in any kind of sample."""
    if (name := table.column_of("fish")) is None or all_differ(table[name]):
        return []
    fish = identity.fish_numbers(*label_codes(table[name]))
    if not _repeats(fish):
        return []
    samples = table.columns_of(*OCCASIONS)
    if time and identity.steps_of(fish, table[time], table[length]).is_of_several_fish:
        samples = table.columns_of(*SAMPLE_ROLES)
        samples += [other for other in table.role_record["unnamed"] if table[other].dtype.kind == "O"]
    elif time and samples and identity.follows_fish(fish, table[time], table[length]):
        samples = []
    fish = identity.within(fish, *(label_codes(table[other])[1] for other in samples))
    if not _repeats(fish):
        return []
    times = np.bincount(fish[fish >= 0])
    message = (
        f"In {table.origin}, {np.count_nonzero(times > 1):,} fish have more than one row (by {name}: "
        f"{rows_named(table.rows[table.kept][fish == times.argmax()])}, for one). The rows count as "
        "independent fish, so the intervals are too narrow. Remove duplicates, resample whole fish with "
        f"cluster='{name}', or give each fish its own growth with random={{'{name}': ['linf', 'k']}}."
    )
    return [Note("repeated_fish", message)]


def _repeats(fish: Ints) -> bool:
    return bool(np.bincount(fish[fish >= 0]).max(initial=0) > 1)


def all_differ(labels: Column) -> bool:
    """Most files have a number for each row, and need no closer look."""
    if labels.dtype.kind == "O":
        return len(set(labels.tolist())) == len(labels)
    ordered = labels if np.all(labels[1:] > labels[:-1]) else np.sort(labels)
    return not np.any(ordered[1:] == ordered[:-1])
