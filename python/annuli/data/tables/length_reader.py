"""read_lengths: any layout to a table of strata and bins."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from annuli.arrays import Columns, Floats, group_rows
from annuli.data.files.dates import ORIGINS
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions, Format
from annuli.data.labels import alike, spelling_notes
from annuli.data.layouts import multifan, stock_synthesis
from annuli.data.layouts.datras import datras_lengths, exchange_lengths
from annuli.data.layouts.detection import detect_layout, drop_total_columns, with_numeric_header
from annuli.data.layouts.sampling_dates import calendar_days, calendar_times, dated, dates_of
from annuli.data.layouts.shapes import LAYOUTS, Binning, Long, edges_of_rows
from annuli.data.layouts.totals import total_rows
from annuli.data.reader import Chosen, Reader, Source, Where
from annuli.data.roles.headings import Strength
from annuli.data.roles.vocabulary import LENGTHS
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.strata import blanks, resolve_by
from annuli.errors import DataError, listing
from annuli.notes import Note
from annuli.options.reading import LENGTH_LAYOUT, READ_LENGTHS

_PLACES = ("region", "fleet", "stratum", "sample")
_MEASURES = ("length", "lower", "upper")


@READ_LENGTHS
def read_lengths(
    source: Source,
    by: str | Sequence[str] | None = None,
    *,
    columns: Chosen = None,
    where: Where = None,
    layout: str | None = None,
    length_is: str | None = None,
    bin_width: float | None = None,
    open_ends: bool = False,
    pool: str | None = None,
    sample_size: SampleSize = None,
    **options: Unpack[FileOptions],
) -> Lengths:
    """Read length frequencies in any of the usual layouts.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected: `sex_labels`, `sheet`, `encoding`, `delimiter`, `decimal`,
            `date_order`, `date_origin`, `header`, `missing` and `length_unit`.

    Returns:
        The validated table. Its `reading` says how the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_lengths(annuli.simulate_series().lengths, pool="quarter").reading
        ```
    """
    given = READ_LENGTHS.checked(locals())
    by, open_ends, sample_size = given["by"], given["open_ends"], given["sample_size"]
    binning = Binning(length_is, given["bin_width"])
    formats: list[Format] = [
        partial(stock_synthesis.read_stock_synthesis, forced=layout == "stock_synthesis"),
        multifan.read_multifan,
        exchange_lengths,
    ]

    def shape(sheet: Sheet) -> Sheet:
        finds_header = isinstance(source, str | os.PathLike) and options.get("header") is None
        return datras_lengths(given["columns"], with_numeric_header(sheet) if finds_header else sheet)

    reader = Reader(source, LENGTHS, given["columns"], given["where"], options, formats, shape)
    synthesis = stock_synthesis.READING in reader.sheet.reading and not isinstance(source, Lengths)
    is_long = layout == "stock_synthesis" or (
        isinstance(source, Lengths) and reader.has("count") and not layout
    )
    if not is_long and layout in (None, "samples_as_columns", "bins_as_columns", "sexes_as_columns"):
        drop_total_columns(reader.roles)
    chosen = "long" if is_long else layout or detect_layout(reader.roles)
    long = LAYOUTS[chosen](reader, binning)
    if synthesis:
        long.samples = stock_synthesis.STRATA
    if not len(long.count):
        raise DataError(f"{reader.sheet.origin} holds no fish.")
    if long.sheet is not reader.sheet:
        reader.reshape(long.sheet, **long.stated)
    said_at = len(reader.sheet.reading)
    records = _times(reader, long, pool, lenient=by is not None)
    strata = _strata(reader, long, records, by, pool)
    labels = _label_columns(reader, strata)
    total = total_rows(
        Sheet(reader.sheet.origin, labels, reader.sheet.rows, notes=reader.sheet.notes),
        list(labels),
        long.edges.lower,
        long.count,
    )
    unlabelled = {f"no {name}": blanks(column) for name, column in strata.items()}
    if chosen == "long" and not reader.has("lower", "upper"):
        usable = np.isfinite(long.count) & ~np.any([total, *unlabelled.values()], axis=0)
        sample = group_rows([column.astype(str) for column in labels.values()], len(usable))[1]
        long.edges = edges_of_rows(reader, replace(binning, usable=usable, sample=sample))
    if not isinstance(source, Lengths):
        reader.sheet.reading.insert(said_at, f"layout {chosen}; {long.edges.reading}")
    records = _bins(long, open_ends) | records
    lower, upper, count = records["lower"], records["upper"], records["count"]
    unwanted = {
        "no length": np.isnan(lower) | np.isnan(upper) | (np.isinf(lower) & np.isinf(upper)),
        "length not positive": (upper <= 0) | ((lower <= -upper) & np.isfinite(lower)),
        "upper edge not above the lower": upper <= lower,
        "no count": ~np.isfinite(count),
        "negative count": count < 0,
        **unlabelled,
        "a total of other rows": total,
    }
    if synthesis:
        unwanted["switched off by a negative year or fleet"] = (reader.sheet.columns["year"] < 0) | (
            reader.sheet.columns["fleet"] < 0
        )
    reader.facts["by"] = list(strata)
    if by is not None:
        reader.facts["by_chosen"] = True
    if sample_size is not None:
        reader.facts["sample_size"] = sample_size
    arguments = {option.name: given[option.name] for option in LENGTH_LAYOUT}
    replaced = [*strata.keys() - records.keys()]
    if chosen == "long":
        replaced += [name for role, name in reader.used.items() if role in _MEASURES]
    table = reader.finish(Lengths, strata | records, unwanted, "read_lengths", replaced, **arguments)
    remarks = [note for note in table.remarks if note.code not in ("raised_counts", "plus_group")]
    if "sample_size" not in table.facts and stock_synthesis.READING not in table.reading:
        remarks += [note for note in table.remarks if note.code == "raised_counts"] or _raised(table)
    for name in table.by:
        remarks += spelling_notes(
            name, alike(table[name].tolist()), table.origin, "They are separate strata."
        )
    return replace(table, remarks=list(dict.fromkeys(remarks + _pile_notes(table))))


def _label_columns(reader: Reader, strata: Columns) -> Columns:
    """The strata, and the other columns of text, which may set samples apart too."""
    sheet, measured = reader.sheet, {*reader.used.values()}
    others = {name: sheet.typed(name) for name in sheet.columns if name not in measured}
    return strata | {name: column for name, column in others.items() if column.dtype.kind == "O"}


def _bins(long: Long, open_ends: bool) -> Columns:
    lower, upper = long.edges.lower.copy(), long.edges.upper.copy()
    if open_ends:
        lower[lower == np.nanmin(lower, initial=np.inf)] = -np.inf
        upper[upper == np.nanmax(upper, initial=-np.inf)] = np.inf
    return {"lower": lower, "upper": upper, "count": long.count}


def _times(reader: Reader, long: Long, pool: str | None, lenient: bool) -> Columns:
    """Where the user chose the strata, dates that cannot be read matter only once they are needed."""
    source = reader.source
    if isinstance(source, Lengths) and source.facts.get("dated") and "time" in reader.sheet.columns:
        reader.used["time"] = "time"
        time: Floats | None = reader.sheet.numbers("time")
        if pool is None:
            return {"time": reader.sheet.numbers("time")}
        reader.used |= {"date": "date"} if "date" in reader.sheet.columns else {}
    else:
        try:
            time = _dates(reader) if reader.has("date") else calendar_times(reader)
        except DataError as error:
            if pool or (reader.has("date") and reader.is_usual("date") and not lenient):
                raise
            reader.facts["date_problem"], time = str(error), None
            reader.used.pop("date", None)
    if time is None:
        if pool:
            raise DataError(
                f"{reader.sheet.origin} has no dates (or year and month) to pool. "
                "Name them with columns={'date': 'NAME'}."
            )
        return {}
    reader.facts["dated"] = True
    if not reader.has("date") and not (reader.has("year", "month") and reader.is_usual("month")):
        reader.facts["inferred"] = ["time"]
    if pool:
        reader.facts["pool"] = pool
    return dated(time, long.count, pool) if pool or reader.has("date") else {"time": time}


def _dates(reader: Reader) -> Floats:
    """Without years to go by, days that a spreadsheet would date before 1970 are as likely R's."""
    time, name = dates_of(reader, "date").years, reader.used["date"]
    days = reader.roles.values.numbers(name)
    is_early = days is not None and np.nanmin(days) > 3000 and np.nanmax(time) < ORIGINS["r"].year
    if (
        is_early
        and np.nanmax(np.asarray(days)) < 1e5
        and not (reader.has("year") or reader.sheet.date_origin)
    ):
        message = (
            f"In {reader.sheet.origin}, the numbers in {name!r} were taken as a spreadsheet's dates, from "
            f"{calendar_days(np.array([np.nanmin(time)]))[0]}. R counts its days from 1970, which would be "
            "70 years later. Set date_origin='r' or date_origin='spreadsheet'."
        )
        reader.remarks.append(Note("role_unclear", message))
    return time


def _usual_strata(reader: Reader, dated: bool) -> list[str]:
    """A gear or a site is a stratum only if the user says so; the fits mention what they pool."""
    roles = reader.roles
    places = [
        role
        for role in (*_PLACES, "ground")
        if roles.has(role) and roles.strength_of(role) > Strength.RELATED
    ]
    if "stratum" in places and "sample" in places:
        places.remove("sample")
    times = [] if dated else ["year", "month" if roles.has("month") else "quarter"]
    order = [
        role for role in (*_PLACES, *times, "ground") if role in places or (role in times and roles.has(role))
    ]
    return [name for name in map(roles.first, order) if not blanks(reader.sheet.typed(name)).all()]


def _strata(
    reader: Reader, long: Long, records: Columns, by: str | Sequence[str] | None, pool: str | None
) -> Columns:
    sheet, source = reader.sheet, reader.source
    if by is None:
        if pool:
            by = ["date"]
        elif isinstance(source, Lengths):
            by = source.by
        elif "date" in records:
            by = [*_usual_strata(reader, dated=True), "date"]
        else:
            by = long.samples or _usual_strata(reader, dated=False)
        if not isinstance(source, Lengths):
            sheet.reading.append(f"strata by {listing(by)}" if by else "one stratum")
    names = resolve_by(by, [*records, *sheet.columns], reader.roles)
    names = ["date" if name == reader.used.get("date") else name for name in names]
    reader.account_for_strata(names)
    return {name: records[name] if name in records else sheet.typed(name) for name in names}


def _raised(table: Lengths) -> list[Note]:
    codes = table[name] if (name := table.column_of("raise_code")) else None
    raised = np.count_nonzero((table["count"] % 1 != 0) | (codes != "OS" if codes is not None else False))
    if not raised:
        return []
    message = f"{raised:,} rows of {table.origin} hold raised counts or proportions, not measured fish."
    return [
        Note("raised_counts", f"{message} Without sample_size, their AIC and standard errors mean little.")
    ]


def _pile_notes(table: Lengths) -> list[Note]:
    """The longest fish thin out. A last class far fuller than the one before it holds all longer fish."""
    lower, upper, count = table["lower"], table["upper"], table["count"]
    filled = np.unique(lower[count > 0])
    if len(filled) < 5 or np.isinf(upper[count > 0]).any():
        return []
    last, before = (lower == edge for edge in filled[:-3:-1])
    piled, neighbour = (
        count[last].sum(),
        count[before].sum() * (upper - lower)[last].max() / (upper - lower)[before].max(),
    )
    chance = 3 * np.sqrt(piled + neighbour) * table.has_whole_counts()
    if piled < 0.01 * count.sum() or piled - chance < 1.5 * neighbour or upper[before].max() < filled[-1]:
        return []
    message = (
        f"The last class of {table.origin}, from {filled[-1]:g}, holds {piled / count.sum():.0%} of the "
        f"fish, and the one before it {count[before].sum() / count.sum():.0%}. If it stands for all longer "
        "fish, mark it with a + or set open_ends=True."
    )
    return [Note("plus_group", message)]
