"""Lengths at release and recapture, and the time between."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.data.files.names import Roles, split_name, years_per
from annuli.data.files.sources import FileOptions
from annuli.data.reader import DAYS_PER_YEAR, Reader, Source, Where, unusable
from annuli.data.table import Table
from annuli.errors import DataError, check_number, listing
from annuli.storage import storable

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_LIBERTY = 60.0  # years; longer times are days under a name that does not say so


def _names(events: str, things: str) -> str:
    pairs = [(event, thing) for event in events.split() for thing in things.split()]
    forms = ("{0}_{1}", "{1}_{0}", "{1}_at_{0}", "{0}_{1}_fl")
    return " ".join(form.format(*pair) for form in forms for pair in pairs)


_RELEASE, _RECAPTURE = "rel release released tag tagging mark", "rec recapture recap recaptured recovery"
ROLES = Roles(
    release_length=f"l1 len1 length1 fl1 {_names(_RELEASE, 'length len fl tl l size')}",
    recapture_length=f"l2 len2 length2 fl2 {_names(_RECAPTURE, 'length len fl tl l size')}",
    liberty="dt delta_t time_at_liberty tal years years_at_liberty time_at_large lib t_lib time_liberty",
    days="days_at_liberty days_liberty days_at_large days_out days_free dal",
    release_date=f"t1 date1 {_names(_RELEASE, 'date')}",
    recapture_date=f"t2 date2 {_names(_RECAPTURE, 'date')}",
)


@storable
class Tags(Table):
    """Columns `release_length`, `recapture_length` and `liberty` (years); `release_time` where dated."""

    noun = "tagged fish"

    @property
    def screening(self) -> pd.DataFrame:
        """For each rule of `screen_tags`, how many records it removed and how many remained."""
        import pandas as pd

        return pd.DataFrame(self.facts.get("screening", []), columns=["rule", "removed", "remaining"])


def read_tags(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where = None,
    days_per_year: float | None = None,
    **options: Unpack[FileOptions],
) -> Tags:
    """Read tag recaptures from a file, a DataFrame or another table.

    The time at liberty comes from `liberty` (years), else `days`, else `release_date` and
    `recapture_date`; `columns` names any of these, or the two lengths, where their names are
    unusual. A year is 365 days unless `days_per_year` says otherwise. Rows with a missing or
    impossible value are left out and listed in `.dropped`.
    """
    year = check_number("days_per_year", days_per_year or DAYS_PER_YEAR, least=360, most=366)
    reader = Reader(source, ROLES, columns, where, options)
    records: Columns = {role: reader.lengths(role) for role in ("release_length", "recapture_length")}
    unwanted = {k: v for role, values in records.items() for k, v in unusable(role, values).items()}
    records["liberty"] = _liberty(reader, year)
    unwanted |= unusable("time_at_liberty", records["liberty"], zero_allowed=True)
    if not isinstance(source, Tags):
        reader.facts["days_per_year"] = year
        if (time := reader.optional_times("release_date", "recapture_date")) is not None:
            records["release_time"] = time
            reader.facts["dated"] = True
    return reader.finish(Tags, records, unwanted, "read_tags", days_per_year=days_per_year)


def _liberty(reader: Reader, year: float) -> Floats:
    routes = [("liberty",), ("days",), ("release_date", "recapture_date")]
    routes.sort(key=lambda roles: not any(role in reader.chosen for role in roles))
    route = next((roles for roles in routes if reader.has(*roles)), None)
    sheet = reader.sheet
    if route is None:
        raise DataError(
            f"{sheet.origin} has no column for the time at liberty. "
            f"Its columns are: {listing(sheet.columns, 50)}. Name it with columns={{'liberty': 'NAME'}} "
            "(years), {'days': 'NAME'}, or 'release_date' and 'recapture_date'."
        )
    names = [reader.column(role) for role in route]
    unit = "days" if ROLES.role_of(names[0]) == "days" or route == ("days",) else sheet.unit(names[0])
    if len(names) == 2:
        release, recapture = sheet.dates(*names), sheet.dates(*names[::-1])
        if release.days is not None and recapture.days is not None:
            return np.asarray((recapture.days - release.days) / year)
        liberty: Floats = recapture.years - release.years
    elif sheet.columns[names[0]].dtype.kind == "m":
        return np.asarray(sheet.columns[names[0]] / np.timedelta64(1, "D") / year, dtype=float)
    elif unit == "days" or "days" in split_name(names[0])[0]:
        return sheet.numbers(names[0]) / year
    else:
        liberty = sheet.numbers(names[0]) * years_per(unit, year)
    if np.count_nonzero(liberty > _LONGEST_LIBERTY) > 0.1 * len(liberty):
        raise DataError(
            f"{sheet.origin}, column {names[-1]!r}: times at liberty reach {np.nanmax(liberty):g}, "
            f"too long for years. If a column holds days, name it with columns={{'days': {names[-1]!r}}}."
        )
    return liberty
