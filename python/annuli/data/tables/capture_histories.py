"""A row for each capture of a tagged fish, as a row for each time between two of its captures."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Bools, Columns, Floats, Ints
from annuli.data.codes import code_notes
from annuli.data.files.cells import label_codes
from annuli.data.files.dates import Dates
from annuli.data.layouts.sampling_dates import calendar_days, calendar_times, dates_of
from annuli.data.reader import Reader, unusable
from annuli.data.roles import identity
from annuli.data.roles.headings import Strength
from annuli.data.roles.measures import weigh_lengths
from annuli.data.table import Table
from annuli.data.tables.repeats import tell_fish_apart
from annuli.errors import DataError
from annuli.notes import Note

HISTORY, SINCE_FIRST = "capture_history", "since_first"  # the fish's number; years until this row's release


def is_history(table: Table) -> bool:
    return HISTORY in table and SINCE_FIRST in table


def lists_captures(reader: Reader) -> bool:
    """One column of lengths, with dates."""
    roles = reader.roles
    if roles.has("recapture_length") or not roles.has("capture_length"):
        return False
    if roles.strength_of("capture_length") <= Strength.RELATED and (
        roles.has("release_length") or len(roles.found["capture_length"]) > 1
    ):
        return False
    dated = roles.has("date") or roles.has("year", "month")
    return dated and (roles.has("fish") or not roles.has("release_length"))


def capture_dates(reader: Reader) -> Dates:
    if reader.has("date"):
        return dates_of(reader, "date")
    years = np.asarray(calendar_times(reader, to_the_day=True))
    days = calendar_days(years) - np.datetime64("1970-01-01")
    return Dates(years, days / np.timedelta64(1, "D") if reader.has("day") else None)


def between_captures(reader: Reader, days_per_year: float) -> tuple[Columns, dict[str, Bools]]:
    """The records of a table of tags, and its unwanted rows. A fish's first capture leaves the reader's
    sheet, and becomes the release of the row of its second."""
    unwanted: dict[str, Bools] = {}
    length = reader.measurements("capture_length", unwanted)
    code_notes(reader, reader.used["capture_length"], length)
    weigh_lengths(reader.roles, "capture_length")
    dates = capture_dates(reader)
    years = dates.years if dates.days is None else dates.days / days_per_year
    unwanted |= unusable("length", length) | {"no date": np.isnan(years)}
    fish = _fish_numbers(reader, years, length, unwanted)
    sheet = reader.sheet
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
    return (
        {name: column[stays] for name, column in records.items()},
        {reason: mask[stays] for reason, mask in unwanted.items()},
    )


def _fish_numbers(reader: Reader, years: Floats, length: Floats, unwanted: dict[str, Bools]) -> Ints:
    """In the order of their tags. Rows of no one fish join `unwanted`."""
    roles, first_rows = reader.roles, slice(reader.roles.values.size)
    if len(years) == len(roles.sheet.rows):
        identity.find_fish(roles, years[first_rows], length[first_rows])
    name = roles.only("fish")
    texts, place = label_codes(reader.sheet.typed(name))
    for word in identity.words_among_numbers(texts):
        rows = np.array([text == word for text in texts])[place]
        if np.count_nonzero(rows) > 1:
            unwanted[f"{word!r} is no tag number"] = rows
    fish = tell_fish_apart(reader, years, np.where(np.any([*unwanted.values()], axis=0), np.nan, length))
    unwanted["no tag number"] = fish < 0
    steps = identity.steps_of(np.where(np.any([*unwanted.values()], axis=0), -1, fish), years, length)
    if steps.is_of_several_fish:
        message = (
            f"In {reader.sheet.origin}, {len(np.unique(steps.clashing)):,} of the fish under one {name!r} "
            f"shrink by much between captures, so different fish may share a number. Give each fish a number "
            "of its own, or keep one place with where=."
        )
        reader.remarks.append(Note("tags_shared", message))
    else:
        for number in steps.shared_numbers:
            unwanted[f"{texts[place[np.argmax(fish == number)]]!r} is the tag of several fish"] = (
                fish == number
            )
    return fish
