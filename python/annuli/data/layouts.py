"""The shapes in which length frequencies are kept, each turned into one row a bin."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from annuli import limits
from annuli.arrays import Column, Columns, Floats, Ints
from annuli.data import bins, cells, dates
from annuli.data.bins import Edges
from annuli.data.names import LENGTH_NAMES, LENGTH_UNITS, Roles
from annuli.data.reader import Reader
from annuli.data.sheet import Sheet
from annuli.errors import DataError, listing

ROLES = Roles(
    length=f"{LENGTH_NAMES} lengths ml mid midlength midlengths mid_point length_mid length_class "
    "size_class length_bin len_mids bin class",
    lower="class_low low lower_edge lower_bound length_low length_lower bin_low from",
    upper="class_high high upper_edge upper_bound length_high length_upper bin_high to",
    count="counts fish_count n freq frequency number numbers num no_fish n_fish "
    "catch proportion proportions prop percent",
    date="dates sample_date sampling_date capture_date catch_date",
    year="yr years",
    month="month_start",
    month_end="",
    first_class="first_class_low",
    class_width="size_interval",
)
_FISH_TRAITS = Roles(trait="age weight wt sex id fish_id maturity")


@dataclass
class Long:
    """`sheet` holds what describes each row; `samples` names the columns that the layout itself sets
    apart."""

    sheet: Sheet
    edges: Edges
    count: Floats
    samples: list[str] | None = None


@dataclass
class Binning:
    length_is: str | None
    width: float | None

    def of_classes(self, name: str, lengths: Floats, every_class_listed: bool) -> Edges:
        return bins.edges_of_classes(
            lengths, self.length_is or bins.meaning_of(name, lengths), self.width, every_class_listed
        )

    def of_fish(self, lengths: Floats) -> Edges:
        return bins.edges_of_fish(lengths, self.length_is or "mid", self.width)


def _heading_number(name: str) -> float | None:
    """R puts an X before a numeric heading."""
    text = re.sub(r"^(X|L|len)_?(?=\d)", "", name, flags=re.IGNORECASE)
    return float(text.replace(",", ".")) if cells.looks_numeric(text) else None


def _is_year(number: float | None) -> bool:
    return number is not None and 1850 <= number <= 2150


def _is_date(name: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return not isinstance(dates.parse_date(name.removeprefix("X"), order), float)
        except (ValueError, OverflowError):
            continue
    return False


def _steps_up(values: Floats, least: int = 4) -> bool:
    """Rising in mostly equal steps, as length classes do."""
    steps = np.round(np.diff(values[np.abs(values) < 1e15]), 9)
    return (
        len(values) >= least
        and len(steps) > 0
        and bool(np.all(steps > 0))
        and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.02)) >= 0.5)
    )


def _numbers_or_none(sheet: Sheet, name: str) -> Floats | None:
    try:
        return cells.to_numbers(sheet.columns[name], sheet.decimal)
    except cells.CellError:
        return None


def with_numeric_header(sheet: Sheet) -> Sheet:
    """A first row of years, dates or length classes is a header, though it looks like data."""
    if sheet.has_header or len(sheet.rows) < 2:
        return sheet
    first, second = ([str(column[i]).strip() for column in sheet.columns.values()] for i in (0, 1))
    headings = first[1:] if not first[0] else first
    numbers = [_heading_number(name) for name in headings]
    years = all(map(_is_year, numbers)) and not any(
        _is_year(_heading_number(name)) for name in second[len(first) - len(headings) :]
    )
    classes = (
        None not in numbers
        and _steps_up(np.array(numbers), 6)
        and np.ptp(np.round(np.diff(np.array(numbers)), 9)) == 0
    )
    if len(set(first)) < len(first) or not (years or classes or all(map(_is_date, headings))):
        return sheet
    columns = {
        name or "column 1": column[1:] for name, column in zip(first, sheet.columns.values(), strict=True)
    }
    reading = [line for line in sheet.reading if line != "no header"]
    return replace(sheet, columns=columns, rows=sheet.rows[1:], has_header=True, reading=reading)


def _bin_columns(sheet: Sheet) -> list[str]:
    numbered = [name for name in sheet.columns if _heading_number(name) is not None]
    if len(numbered) >= 3 and not all(_is_year(_heading_number(name)) or _is_date(name) for name in numbered):
        return numbered
    ranged = [name for name in sheet.columns if bins.edges_of_ranges([name]) and not _is_date(name)]
    return ranged if len(ranged) >= 3 else []


def _class_column(reader: Reader) -> str:
    """The lengths of a table that has a row for each class, past any column of row names."""
    if reader.has("length"):
        return reader.column("length")
    names = list(reader.sheet.columns)
    row_names = (
        reader.sheet.has_header
        and names[0] == "column 1"
        and len(names) > 2
        and not (_is_date(names[1]) or _heading_number(names[1]))
    )
    return names[row_names]


def _beside(reader: Reader, name: str) -> list[str]:
    return [other for other in reader.sheet.columns if other not in (name, "column 1")]


def detect_layout(reader: Reader) -> str:
    sheet = reader.sheet
    if reader.has("first_class", "class_width"):
        return "iotc_wide"
    if reader.has("count"):
        return "long"
    if _bin_columns(sheet) and not reader.has("length"):
        return "bins_as_columns"
    name = _class_column(reader)
    lengths, others = _numbers_or_none(sheet, name), _beside(reader, name)
    dated = bool(others) and all(_is_date(other) or _is_year(_heading_number(other)) for other in others)
    first_is_sample = _is_date(name) or _is_year(_heading_number(name))
    numeric = [other for other in others if _numbers_or_none(sheet, other) is not None]
    classes = (
        _steps_up(lengths[~np.isnan(lengths)])
        if lengths is not None
        else bins.edges_of_ranges(list(map(str, sheet.columns[name]))) is not None
    )
    counts = [other for other in numeric if not (ROLES.role_of(other) or _FISH_TRAITS.role_of(other))]
    if (
        not first_is_sample
        and (dated or (classes and others and counts == others))
        and not reader.has("lower")
    ):
        return "samples_as_columns"
    if first_is_sample or not (sheet.has_header or reader.has("length")):
        return "fish_in_cells"
    if reader.has("lower", "upper"):
        lengths = _numbers_or_none(sheet, reader.candidates["lower"][0])
    steps = np.round(np.diff(lengths), 9) if lengths is not None and len(lengths) > 8 else np.zeros(1)
    if counts and np.median(steps) > 0 and np.mean(steps == np.median(steps)) > 0.6:
        raise DataError(
            f"{sheet.origin} lists length classes, but no column has a usual name for "
            f"their counts ({listing(counts)}?). "
            f"Name it with columns={{'count': {counts[-1]!r}}}, or set layout='single_fish'."
        )
    return "single_fish"


def _edges_in_rows(reader: Reader, binning: Binning, name: str, every_class_listed: bool) -> Edges:
    reader.used.pop("length", None)
    reader.used["class"] = name
    unit = reader.sheet.unit(name) or reader.sheet.units.get("")
    if unit in LENGTH_UNITS:
        reader.facts["length_unit"] = unit
    column = reader.sheet.columns[name]
    ranged = bins.edges_of_ranges(list(map(str, column))) if column.dtype.kind == "O" else None
    return ranged or binning.of_classes(name, reader.sheet.numbers(name), every_class_listed)


def _long(reader: Reader, binning: Binning) -> Long:
    count = reader.numbers("count")
    if reader.has("lower", "upper"):
        return Long(reader.sheet, _stated_edges(reader), count)
    side = next((side for side in ("lower", "upper") if reader.has(side) and not reader.has("length")), None)
    others = _beside(reader, reader.used["count"])
    name = others[0] if len(others) == 1 else reader.column(side or "length")
    binning = replace(binning, length_is=binning.length_is or side)
    return Long(reader.sheet, _edges_in_rows(reader, binning, name, len(others) == 1), count)


def _stated_edges(reader: Reader) -> Edges:
    return Edges(reader.lengths("lower"), reader.lengths("upper"), "bins from their two edges")


def _single_fish(reader: Reader, binning: Binning) -> Long:
    binned = reader.has("lower", "upper") and not reader.has("length")
    edges = _stated_edges(reader) if binned else binning.of_fish(reader.lengths("length"))
    return Long(reader.sheet, edges, np.ones(len(reader.sheet.rows)))


def _matrix(sheet: Sheet, names: list[str]) -> Floats:
    """Counts by row and column. An empty cell holds no fish."""
    if len(names) * len(sheet.rows) > 4 * limits.ROWS:
        raise DataError(f"{sheet.origin} has more than {4 * limits.ROWS:,} bins in all. Split it.")
    if not names:
        raise DataError(
            f"{sheet.origin} has no columns of counts for this layout. Its "
            f"columns are: {listing(sheet.columns)}."
        )
    counts = np.column_stack([sheet.numbers(name) for name in names])
    if empty := np.count_nonzero(np.isnan(counts)):
        sheet.reading.append(f"{empty:,} empty cells taken as no fish")
    return np.where(np.isnan(counts), 0.0, counts)


def _melted(sheet: Sheet, row: Ints, keep: list[str], more: Columns | None = None) -> Sheet:
    columns = {name: sheet.typed(name)[row] for name in keep} | (more or {})
    return replace(sheet, columns=columns, rows=sheet.rows[row], is_text=False)


def _sample_labels(names: list[str]) -> tuple[str, Column]:
    years = [_heading_number(name) for name in names]
    if all(_is_year(year) and year is not None and year.is_integer() for year in years):
        return "year", np.array(years).astype(np.int64)
    if all(_is_date(name) or _is_year(year) for name, year in zip(names, years, strict=True)):
        return "date", np.array([name.removeprefix("X") for name in names], dtype=object)
    if all(name.startswith("column ") for name in names):
        return "sample", np.arange(1, len(names) + 1)
    return "sample", np.array(names, dtype=object)


def _samples_as_columns(reader: Reader, binning: Binning) -> Long:
    sheet, name = reader.sheet, _class_column(reader)
    names = _beside(reader, name)
    counts = _matrix(sheet, names)
    lower, upper, how = _edges_in_rows(reader, binning, name, True)
    sample, row = (index.ravel() for index in np.indices(counts.T.shape))
    label, labels = _sample_labels(names)
    return Long(
        _melted(sheet, row, [], {label: labels[sample]}),
        Edges(lower[row], upper[row], how),
        counts.T.ravel(),
        [label],
    )


def _fish_in_cells(reader: Reader, binning: Binning) -> Long:
    sheet = reader.sheet
    names = list(sheet.columns)
    lengths = np.array([sheet.numbers(name) for name in names])
    sample, row = np.nonzero(~np.isnan(lengths))
    label, labels = _sample_labels(names)
    return Long(
        _melted(sheet, row, [], {label: labels[sample]}),
        binning.of_fish(lengths[sample, row]),
        np.ones(len(row)),
        [label],
    )


def _bins_as_columns(reader: Reader, binning: Binning) -> Long:
    sheet, names = reader.sheet, _bin_columns(reader.sheet)
    counts = _matrix(sheet, names)
    lower, upper, how = bins.edges_of_ranges(names) or binning.of_classes(
        "", np.array([_heading_number(name) for name in names]), True
    )
    row, column = (index.ravel() for index in np.indices(counts.shape))
    keep = [name for name in sheet.columns if name not in names]
    melted = _melted(sheet, row, keep, None if keep else {"sample": row + 1})
    return Long(
        melted,
        Edges(lower[column], upper[column], how),
        counts.ravel(),
        None if reader.has("year") or reader.has("date") else list(melted.columns),
    )


def _iotc_wide(reader: Reader, binning: Binning) -> Long:
    sheet = reader.sheet
    names = [name for name in sheet.columns if re.fullmatch(r"[CT]\d{3}", name, re.IGNORECASE)]
    counts = _matrix(sheet, names)
    row, column = np.nonzero(counts)
    width = reader.numbers("class_width")[row]
    lower = (
        reader.numbers("first_class")[row] + width * np.array([int(name[1:]) - 1 for name in names])[column]
    )
    edges = Edges(
        np.round(lower, 9), np.round(lower + width, 9), "bins from the first class and the interval"
    )
    return Long(
        _melted(sheet, row, [name for name in sheet.columns if name not in names]), edges, counts[row, column]
    )


LAYOUTS: dict[str, Callable[[Reader, Binning], Long]] = {
    "long": _long,
    "single_fish": _single_fish,
    "samples_as_columns": _samples_as_columns,
    "bins_as_columns": _bins_as_columns,
    "fish_in_cells": _fish_in_cells,
    "iotc_wide": _iotc_wide,
}
