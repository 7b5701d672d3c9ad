"""A row for each capture of a tagged fish, as a row for each time between two of its captures."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Bools, Columns, Ints
from annuli.data.codes import code_notes
from annuli.data.files.sheet import Sheet
from annuli.data.labels import label_codes
from annuli.data.reader import Reader, unusable
from annuli.data.table import Table
from annuli.errors import DataError

HISTORY, SINCE_FIRST = "capture_history", "since_first"  # the fish's number; years until this row's release
ROLES = ("fish", "capture_length", "capture_date")


def is_history(table: Table) -> bool:
    return HISTORY in table and SINCE_FIRST in table


def between_captures(reader: Reader, days_per_year: float) -> tuple[Columns, dict[str, Bools]]:
    """The records of a table of tags, and its unwanted rows. A fish's first capture leaves the reader's
    sheet, and becomes the release of the row of its second."""
    sheet, unwanted = reader.sheet, dict[str, Bools]()
    length = reader.measurements("capture_length", unwanted)
    code_notes(reader, reader.used["capture_length"], length)
    dates = sheet.dates(reader.column("capture_date"))
    years = dates.years if dates.days is None else dates.days / days_per_year
    fish = _fish_numbers(sheet, reader.column("fish"))
    unwanted |= unusable("length", length) | {"no date": np.isnan(years), "no tag number": fish < 0}
    usable = np.flatnonzero(~np.any(list(unwanted.values()), axis=0))
    order = usable[np.lexsort((length[usable], years[usable], fish[usable]))]
    again = np.diff(fish[order], prepend=-1) == 0
    if not again.any():
        raise DataError(f"No fish of {sheet.origin} was caught twice, so its captures show no growth.")
    before, first = np.arange(len(fish)), np.arange(len(fish))
    before[order[again]] = order[np.flatnonzero(again) - 1]
    first[order] = order[~again][np.cumsum(~again) - 1]
    is_recapture = before != np.arange(len(fish))
    stays = np.ones(len(fish), dtype=bool)
    stays[first[is_recapture]] = False
    records = {
        "release_length": length[before],
        "recapture_length": length,
        "liberty": years - years[before],
        "release_time": dates.years[before],
        HISTORY: fish.astype(float),
        SINCE_FIRST: years[before] - years[first],
    }
    unwanted["caught only once"] = ~is_recapture
    sheet.reading.append(
        f"a row a capture: {np.count_nonzero(~stays):,} fish were recaptured {np.count_nonzero(again):,} "
        "times"
    )
    reader.sheet, reader.facts["dated"] = sheet.take(stays), True
    del reader.used["fish"]  # its column stays, under its own name
    return (
        {name: column[stays] for name, column in records.items()},
        {reason: mask[stays] for reason, mask in unwanted.items()},
    )


def _fish_numbers(sheet: Sheet, name: str) -> Ints:
    """In the order of their tags, and -1 for none."""
    texts, place = label_codes(sheet.typed(name))
    rank = {text: i for i, text in enumerate(sorted(set(texts) - {""}))}
    return np.array([rank.get(text, -1) for text in texts])[place]
