"""Lengths at release and recapture, and the time between."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.codes import code_notes
from annuli.data.files.names import LENGTH_NAMES, OTHER_DATE_NAMES, OTHER_LENGTH_NAMES, Roles, split_name
from annuli.data.files.sources import FileOptions
from annuli.data.files.units import DAYS_PER_YEAR, TIME_UNITS, years_per
from annuli.data.labels import FISH_NAMES, repeated_fish
from annuli.data.reader import Reader, Source, Where, unusable
from annuli.data.table import Table
from annuli.data.tables import capture_histories
from annuli.data.tables.fish import COUNT_NAMES, a_row_a_fish, counts_of, implausible_times, time_unit
from annuli.errors import DataError, check_number, listing
from annuli.notes import no_effect

if TYPE_CHECKING:
    import pandas as pd

_PLAUSIBLE_LIBERTY = (8.0, 60.0)  # years: a doubtful median, and what hardly a fish exceeds


def _names(events: str, things: str) -> str:
    pairs = [(event, thing) for event in events.split() for thing in things.split()]
    forms = ("{0}_{1}", "{1}_{0}", "{1}_at_{0}", "{0}_{1}_fl")
    return " ".join(form.format(*pair) for form in forms for pair in pairs)


_RELEASE, _RECAPTURE = "rel release released tag tagging mark", "rec recapture recap recaptured recovery"
_MARKED = (
    f"{_RELEASE} marking initial marcado marcaje marcacion liberacion inicial marquage initiale marcacao "
    "soltura awal rilis"
)
_CAUGHT = f"{_RECAPTURE} final recaptura finale akhir"
_LENGTHS, _DATES = (
    "length len fl tl sl l size talla longitud longueur taille comprimento panjang",
    "date fecha data tanggal",
)


def _pairs(events: str, things: str) -> str:
    return " ".join(f"{event}_{thing}" for event in events.split() for thing in things.split())


ROLES = Roles(
    {
        "release_length": (
            f"lm lmark tl1 sl1 talla1 {_pairs(_MARKED, _LENGTHS)} {_names(_RELEASE, 'length_tl length_sl')}"
        ),
        "recapture_length": (
            f"lr lrecap tl2 sl2 talla2 {_pairs(_CAUGHT, _LENGTHS)} "
            f"{_names(_RECAPTURE, 'length_tl length_sl')}"
        ),
        "liberty": "delta_time deltat at_large time_out out time_free elapsed elapsed_time interval libertad "
        "tiempo_libertad liberte temps_liberte duree_liberte liberdade tempo_liberdade waktu_bebas bebas",
        "release_date": _pairs(_MARKED, _DATES),
        "recapture_date": _pairs(_CAUGHT, _DATES),
        "count": COUNT_NAMES,
        "fish": FISH_NAMES,
        "capture_length": f"{LENGTH_NAMES} {OTHER_LENGTH_NAMES}",
        "capture_date": f"date sample_date catch_date date_caught sampling_date {OTHER_DATE_NAMES}",
    },
    release_length=f"l1 len1 length1 fl1 {_names(_RELEASE, 'length len fl tl l size')}",
    recapture_length=f"l2 len2 length2 fl2 {_names(_RECAPTURE, 'length len fl tl l size')}",
    liberty="dt delta_t time_at_liberty tal years years_at_liberty time_at_large lib t_lib time_liberty",
    days="days_at_liberty days_liberty days_at_large days_out days_free dal",
    release_date=f"t1 date1 {_names(_RELEASE, 'date')}",
    recapture_date=f"t2 date2 {_names(_RECAPTURE, 'date')}",
)


class Tags(Table):
    """Tag recaptures, as `read_tags` returns them. The columns are `release_length`, `recapture_length`,
    `liberty` in years, and `release_time` where they are dated.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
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


def read_tags(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where = None,
    days_per_year: float | None = None,
    liberty_unit: str | None = None,
    **options: Unpack[FileOptions],
) -> Tags:
    """Read tag recaptures.

    The time at liberty comes from `liberty`, else `days`, else `release_date` and `recapture_date`. A row
    with a `count` stands for that many fish. Rows with a missing or impossible value are left out and listed
    in `dropped`.

    A capture history has a row for each capture instead, with `fish` (its tag), `capture_length` and
    `capture_date`. Each recapture becomes a row whose release is the capture before it.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        columns: The names of any of those columns, or of the two lengths, where they are unusual.
        where: Keep only the rows that meet these rules, as in "year>=2010".
        days_per_year: The length of a year, for days and dates. By default 365.
        liberty_unit: years, months, weeks or days. By default years, unless the heading says otherwise.
        **options: Corrections to what is detected: `sheet`, `encoding`, `delimiter`, `decimal`, `date_order`,
            `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_tags({"release_length": [40, 45], "recapture_length": [48, 50], "days": [200, 150]})
        ```
    """
    year = check_number("days_per_year", days_per_year or DAYS_PER_YEAR, least=360, most=366)
    reader = Reader(source, ROLES, columns, where, options)
    count = None
    if reader.has(*capture_histories.ROLES) and not reader.has("recapture_length"):
        records, unwanted = capture_histories.between_captures(reader, year)
        reader.facts["days_per_year"] = year
        reader.remarks += no_effect(liberty_unit=bool(liberty_unit) and "on dates")
    else:
        records, unwanted = _pairs_of_lengths(reader, time_unit("liberty_unit", liberty_unit), year)
        if (count := counts_of(reader, unwanted)) is not None:
            records["count"] = count
    table = reader.finish(
        Tags, records, unwanted, "read_tags", days_per_year=days_per_year, liberty_unit=liberty_unit
    )
    if not isinstance(source, Table):
        table.remarks += repeated_fish(table.kept_columns(), table.rows[table.kept], table.origin)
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
        records |= reader.optional_times("release_time", "release_date", "recapture_date")
    return records, unwanted


def _liberty(reader: Reader, stated_unit: str | None, year: float) -> Floats:
    sheet, routes = reader.sheet, [("liberty",), ("days",), ("release_date", "recapture_date")]
    routes = [roles for roles in routes if reader.has(*roles)]
    if not routes:
        raise DataError(
            f"{sheet.origin} has no column for the time at liberty. "
            f"Its columns are: {listing(sheet.columns, 50)}. Name it with columns={{'liberty': 'NAME'}} and "
            "liberty_unit=, or name the columns of 'release_date' and 'recapture_date'."
        )
    route = min(
        routes,
        key=lambda roles: (not any(role in reader.chosen for role in roles), not reader.is_usual(roles[0])),
    )
    names = [reader.column(role) for role in route]
    if len(names) == 2:
        reader.remarks += no_effect(liberty_unit=bool(stated_unit) and "on dates")
        release, recapture = sheet.dates(*names), sheet.dates(*names[::-1])
        if release.days is not None and recapture.days is not None:
            return np.asarray((recapture.days - release.days) / year)
        liberty, unit = recapture.years - release.years, None
    elif sheet.columns[names[0]].dtype.kind == "m":
        return np.asarray(sheet.columns[names[0]] / np.timedelta64(1, "D") / year, dtype=float)
    else:
        liberty, unit = sheet.numbers(names[0]), sheet.unit(names[0], TIME_UNITS)
        code_notes(reader, names[0], liberty)
        if route == ("days",) and unit not in (None, "days") and not stated_unit:
            raise DataError(
                f"{sheet.origin}: {names[0]!r} is named as days, but its heading says {unit}. "
                f"Use columns={{'liberty': {names[0]!r}}}."
            )
        in_days = route == ("days",) or ROLES.role_of(names[0]) == "days" or "days" in split_name(names[0])[0]
        unit = stated_unit or unit or ("days" if in_days else None)
    if unit is None:
        implausible_times(reader, liberty, "times at liberty", "liberty_unit", _PLAUSIBLE_LIBERTY)
    return liberty / year if unit == "days" else liberty * years_per(unit, year)
