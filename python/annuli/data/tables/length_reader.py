"""read_lengths: any layout to a table of strata and bins."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from annuli.arrays import Columns, Floats, group_rows
from annuli.data.files.names import CALENDAR_NAMES, Roles
from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import FileOptions, Format
from annuli.data.labels import alike, spelling_notes
from annuli.data.layouts import multifan, stock_synthesis
from annuli.data.layouts.bins import LENGTH_IS
from annuli.data.layouts.datras import read_datras_lengths
from annuli.data.layouts.detection import ROLES, detect_layout, drop_total_columns, with_numeric_header
from annuli.data.layouts.sampling_dates import POOLS, calendar_times, dated
from annuli.data.layouts.shapes import LAYOUTS, Binning, Long
from annuli.data.layouts.totals import total_rows
from annuli.data.reader import Reader, Source, Where
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.strata import blanks, resolve_by
from annuli.errors import DataError, check_choice, listing, optional_number
from annuli.notes import Note
from annuli.plain import plain_copy

_USUAL_STRATA = Roles(
    {
        "region": "regiao wilayah",
        "fleet": "flota flottille frota armada",
        "stratum": "muestra echantillon amostra sampel",
        **{role: CALENDAR_NAMES[role] for role in ("year", "month", "quarter")},
    },
    region="",
    fleet="fleet_code",
    stratum="sample",
    year="yr",
    month="month_start",
    ground="fishing_ground_code grid",
)


def read_lengths(
    source: Source,
    by: str | Sequence[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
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
        by: The columns whose values set the samples apart. `[]` pools everything.
        columns: The names of the columns for `length`, `lower`, `upper`, `count`, `date` or `year`, where
            those are unusual.
        where: Keep only the rows that meet these rules, as in "year>=2010".
        layout: long, single_fish, samples_as_columns, bins_as_columns, fish_in_cells, iotc_wide or
            stock_synthesis. By default it is detected.
        length_is: Whether a single length is its bin's "mid", "lower" or "upper".
        bin_width: The width of the bins.
        open_ends: The lowest and the highest bin hold all shorter and longer fish.
        pool: Join dated samples by "half_month", "month" or "quarter".
        sample_size: For proportions or raised counts, the fish measured in each sample: a number, the name of
            a column, or a dict by sample.
        **options: Corrections to what is detected: `sheet`, `encoding`, `delimiter`, `decimal`, `date_order`,
            `header`, `missing` and `length_unit`.

    Returns:
        The validated table. Its `reading` says how the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_lengths(annuli.simulate_series().lengths, pool="quarter").reading
        ```
    """
    for name, value, choices in (
        ("layout", layout, [*LAYOUTS, "stock_synthesis"]),
        ("length_is", length_is, LENGTH_IS),
        ("pool", pool, POOLS),
    ):
        if value is not None:
            check_choice(name, value, choices)
    binning = Binning(length_is, optional_number("bin_width", bin_width, above=0))
    formats: list[Format] = [
        partial(stock_synthesis.read_stock_synthesis, forced=layout == "stock_synthesis"),
        multifan.read_multifan,
        read_datras_lengths,
    ]
    reader = Reader(
        source,
        ROLES,
        columns,
        where,
        options,
        lambda name: ROLES.role_of(name) or _USUAL_STRATA.role_of(name),
        formats,
    )
    synthesis = stock_synthesis.READING in reader.sheet.reading and not isinstance(source, Lengths)
    if isinstance(source, str | os.PathLike) and options.get("header") is None:
        reader.look_at(with_numeric_header(reader.sheet))
    if layout in (None, "samples_as_columns", "bins_as_columns"):
        drop_total_columns(reader)
    chosen = "long" if layout == "stock_synthesis" else layout or detect_layout(reader)
    long = LAYOUTS[chosen](reader, binning)
    if synthesis:
        long.samples = stock_synthesis.STRATA
    if not len(long.count):
        raise DataError(f"{reader.sheet.origin} holds no fish.")
    if long.sheet is not reader.sheet:
        reader.used.clear()
        reader.chosen = {role: name for role, name in reader.chosen.items() if name in long.sheet.columns}
        reader.sheet = long.sheet
        reader.candidates = ROLES.candidates(list(long.sheet.columns), reader.chosen, long.sheet.origin)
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
    if chosen == "long" and "class" in reader.used:
        usable = np.isfinite(long.count) & ~np.any([total, *unlabelled.values()], axis=0)
        sample = group_rows([column.astype(str) for column in labels.values()], len(usable))[1]
        long.edges = LAYOUTS[chosen](reader, replace(binning, usable=usable, sample=sample)).edges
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
    if sample_size is not None:
        reader.facts["sample_size"] = plain_copy(sample_size)
    arguments = {
        "by": by,
        "layout": layout,
        "length_is": length_is,
        "bin_width": bin_width,
        "open_ends": open_ends,
        "pool": pool,
        "sample_size": sample_size,
    }
    table = reader.finish(Lengths, strata | records, unwanted, "read_lengths", **arguments)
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
            time = (
                reader.sheet.dates(reader.column("date")).years
                if reader.has("date")
                else calendar_times(reader)
            )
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


def _strata(
    reader: Reader, long: Long, records: Columns, by: str | Sequence[str] | None, pool: str | None
) -> Columns:
    sheet, source = reader.sheet, reader.source
    if by is None:
        found = _USUAL_STRATA.candidates(list(sheet.columns), {}, sheet.origin)
        found |= {
            role: reader.candidates[role]
            for role in ("year", "month", "quarter")
            if role in reader.chosen and reader.has(role)
        }
        if "month" in found:
            found.pop("quarter", None)
        usual = [found[role][0] for role in _USUAL_STRATA.usual if role in found]
        usual = [name for name in usual if not blanks(sheet.typed(name)).all()]
        if pool:
            by = ["date"]
        elif isinstance(source, Lengths):
            by = source.by
        elif "date" in records:
            by = [*(name for name in usual if ROLES.role_of(name) is None), "date"]
        else:
            by = long.samples or usual
        if not isinstance(source, Lengths):
            sheet.reading.append(f"strata by {listing(by)}" if by else "one stratum")
    names = resolve_by(by, [*records, *sheet.columns], sheet.origin)
    names = ["date" if name == reader.used.get("date") else name for name in names]
    reader.used |= {name: name for name in names if name not in records}
    return {name: records[name] if name in records else sheet.typed(name) for name in names}


def _raised(table: Lengths) -> list[Note]:
    codes = next((table[name] for name in table.records if name.upper() == "RAISE_CODE"), None)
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
