"""Lengths at release and recapture, and the time between."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Unpack

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.codes import code_notes
from annuli.data.files.names import split_name
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions
from annuli.data.files.units import DAYS_PER_YEAR, TIME_UNITS, years_per
from annuli.data.layouts.sampling_dates import optional_times
from annuli.data.reader import Chosen, Reader, Source, Where, unusable
from annuli.data.roles.counts import weigh_count
from annuli.data.roles.vocabulary import TAGS
from annuli.data.table import Table
from annuli.data.tables import capture_histories
from annuli.data.tables.fish import a_row_a_fish, counts_of, implausible_times, time_unit
from annuli.data.tables.repeats import repeated_fish
from annuli.errors import DataError, listing
from annuli.notes import no_effect
from annuli.options.reading import READ_TAGS

if TYPE_CHECKING:
    import pandas as pd

_PLAUSIBLE_LIBERTY = (8.0, 60.0)  # years: a doubtful median, and what hardly a fish exceeds
_ROUTES = (("liberty",), ("days",), ("release_date", "recapture_date"))  # to the time at liberty
_ROUTES_DIFFER = 1.5  # more than rounding gives, and less than any two units of time


class Tags(Table):
    """Tag recaptures, as `read_tags` returns them. The columns are `release_length`, `recapture_length`,
    `liberty` in years, and `release_time` where they are dated.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        roles: Each column of the source, with its role and the reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_tags(annuli.simulate_growth().tags).table
        ```
    """

    noun = "tagged fish"

    @property
    def screening(self) -> pd.DataFrame:
        """For each rule of `screen_tags`, how many records it removed and how many remained."""
        import pandas as pd

        return pd.DataFrame(self.facts.get("screening", []), columns=["rule", "removed", "remaining"])


@READ_TAGS
def read_tags(
    source: Source,
    *,
    columns: Chosen = None,
    where: Where = None,
    days_per_year: float | None = None,
    liberty_unit: str | None = None,
    **options: Unpack[FileOptions],
) -> Tags:
    """Read tag recaptures.

    The time at liberty comes from `liberty`, else `days`, else `release_date` and `recapture_date`. A row
    with a `count` stands for that many fish. Rows with a missing or impossible value are left out and listed
    in `dropped`.

    A capture history has a row for each capture instead, with `fish` (its tag), `length` and `date`.
    Each recapture becomes a row whose release is the capture before it.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected: `sex_labels`, `sheet`, `encoding`, `delimiter`, `decimal`,
            `date_order`, `date_origin`, `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_tags({"release_length": [40, 45], "recapture_length": [48, 50], "days": [200, 150]})
        ```
    """
    given = READ_TAGS.checked(locals())
    year = given["days_per_year"] or DAYS_PER_YEAR
    reader = Reader(source, TAGS, given["columns"], given["where"], options)
    count = None
    if capture_histories.lists_captures(reader):
        records, unwanted = capture_histories.between_captures(reader, year)
        reader.facts["days_per_year"] = year
        reader.remarks += no_effect(liberty_unit=bool(liberty_unit) and "on dates")
    elif reader.has("fish", "capture_length") and not {"release_length", "recapture_length"} & {
        *reader.roles.found
    }:
        raise DataError(
            f"{reader.sheet.origin} seems to have a row for each capture, but no dates. Its columns are: "
            f"{listing(reader.sheet.columns, 50)}. Name them with columns={{'date': 'NAME'}}; decimal years "
            "will do. If a row holds two lengths, name 'release_length' and 'recapture_length'."
        )
    else:
        records, unwanted = _pairs_of_lengths(reader, time_unit("liberty_unit", liberty_unit), year)
        if reader.has("count") and (later := reader.roles.numbers("recapture_length")) is not None:
            weigh_count(reader.roles, reader.roles.numbers("release_length"), later)
        if (count := counts_of(reader, unwanted)) is not None:
            records["count"] = count
    table = reader.finish(
        Tags, records, unwanted, "read_tags", days_per_year=days_per_year, liberty_unit=liberty_unit
    )
    if not isinstance(source, Table):
        table.remarks += repeated_fish(table)
    return table if count is None else a_row_a_fish(table)


def _pairs_of_lengths(
    reader: Reader, liberty_unit: str | None, year: float
) -> tuple[Columns, dict[str, Bools]]:
    unwanted: dict[str, Bools] = {}
    records: Columns = {
        role: reader.measurements(role, unwanted) for role in ("release_length", "recapture_length")
    }
    for role, values in records.items():
        unwanted |= unusable(role, values)
        code_notes(reader, reader.used[role], values)
    records["liberty"] = _liberty(reader, liberty_unit, year)
    unwanted |= unusable("time_at_liberty", records["liberty"], zero_allowed=True)
    if not isinstance(reader.source, Tags):
        reader.facts["days_per_year"] = year
        records |= optional_times(reader, "release_time", "release_date", "recapture_date")
    return records, unwanted


def _liberty(reader: Reader, stated_unit: str | None, year: float) -> Floats:
    sheet, routes = reader.sheet, [roles for roles in _ROUTES if reader.has(*roles)]
    if not routes:
        raise DataError(
            f"{sheet.origin} has no column for the time at liberty. "
            f"Its columns are: {listing(sheet.columns, 50)}. Name it with columns={{'liberty': 'NAME'}} and "
            "liberty_unit=, or name the columns of 'release_date' and 'recapture_date'."
        )
    route, *others = sorted(
        routes,
        key=lambda roles: (not any(role in reader.chosen for role in roles), not reader.is_usual(roles[0])),
    )
    names = [reader.column(role) for role in route]
    years, unit = _years_at_liberty(sheet, route, names, stated_unit, year)
    if len(names) == 2:
        reader.remarks += no_effect(liberty_unit=bool(stated_unit) and "on dates")
    elif sheet.columns[names[0]].dtype.kind != "m":
        code_notes(reader, names[0], years if unit in (None, "years") else sheet.numbers(names[0]))
    if unit is None:
        implausible_times(reader, years, "times at liberty", "liberty_unit", *_PLAUSIBLE_LIBERTY)
    if not (reader.chosen.keys() & set(route) or isinstance(reader.source, Table)):
        for other in others:
            _weigh_route(reader, years, route, other, year)
    sheet.mark_as_years(names[0])
    return years


def _years_at_liberty(
    sheet: Sheet, route: tuple[str, ...], names: list[str], stated_unit: str | None, year: float
) -> tuple[Floats, str | None]:
    """With the unit of the source, if that is known."""
    if len(names) == 2:
        release, recapture = sheet.dates(*names), sheet.dates(*names[::-1])
        if release.days is None or recapture.days is None:
            return recapture.years - release.years, None
        return (recapture.days - release.days) / year, "days"
    (name,) = names
    if sheet.columns[name].dtype.kind == "m":
        return np.asarray(sheet.columns[name] / np.timedelta64(1, "D") / year, dtype=float), "days"
    liberty, unit = sheet.numbers(name), sheet.unit(name, TIME_UNITS)
    if route == ("days",) and unit not in (None, "days") and not stated_unit:
        raise DataError(
            f"{sheet.origin}: {name!r} is named as days, but its heading says {unit}. "
            f"Use columns={{'liberty': {name!r}}}."
        )
    in_days = route == ("days",) or TAGS.role_of(name) == "days" or "days" in split_name(name)[0]
    unit = stated_unit or unit or ("days" if in_days else None)
    return liberty / year if unit == "days" else liberty * years_per(unit, year), unit


def _weigh_route(
    reader: Reader, years: Floats, route: tuple[str, ...], other: tuple[str, ...], year: float
) -> None:
    """A file that gives the time at liberty twice must give one time. Its first rows tell."""
    rows, names = slice(1000), [reader.roles.first(role) for role in other]
    with suppress(DataError), np.errstate(all="ignore"):
        theirs = _years_at_liberty(reader.sheet.take(rows), other, names, None, year)[0]
        apart = np.abs(np.log(years[rows] / theirs))
        if np.sum(apart > np.log(_ROUTES_DIFFER)) > np.sum(apart <= np.log(_ROUTES_DIFFER)):
            own = reader.roles.first(route[0])
            reader.roles.doubt(
                f"the time at liberty was taken from {own!r}, but differs from that of {names[0]!r}, perhaps "
                "in its unit",
                f"{route[0]!r}: {own!r}",
                f"{other[0]!r}: {names[0]!r}",
            )
