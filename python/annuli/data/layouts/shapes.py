"""The shapes in which length frequencies are kept, each turned into one row a bin."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Column, Columns, Floats, Ints
from annuli.data.codes import code_notes
from annuli.data.files.cells import without_signs
from annuli.data.files.months import month_named
from annuli.data.files.sheet import Sheet
from annuli.data.layouts import bins
from annuli.data.layouts.bins import Edges
from annuli.data.layouts.detection import (
    bin_columns,
    class_column,
    heading_number,
    is_date,
    is_year,
    sample_columns,
    sex_columns,
)
from annuli.data.reader import Reader
from annuli.data.roles.headings import Strength
from annuli.data.roles.years import is_year_label
from annuli.errors import DataError, listing


@dataclass
class Long:
    """`sheet` describes each row; `samples` names the columns that the layout itself sets apart."""

    sheet: Sheet
    edges: Edges
    count: Floats
    samples: list[str] | None = None
    stated: dict[str, str] = field(default_factory=dict)  # the columns that the layout made, by role


@dataclass
class Binning:
    length_is: str | None
    width: float | None
    usable: Bools | None = None  # rows that will be left out shape no bins
    sample: Ints | None = None  # numbers the sets of rows that may have a width of their own

    def of_classes(self, name: str, lengths: Floats, side: Ints, every_class_listed: bool) -> Edges:
        length_is = self.length_is or bins.meaning_of(name, lengths)
        shaping = (side == 0) & (True if self.usable is None else self.usable)
        edges = bins.edges_of_classes(
            np.where(shaping, lengths, np.nan), length_is, self.width, every_class_listed, self.sample
        )
        lower, upper = (
            np.where(shaping, edge, lengths + shift)
            for edge, shift in zip(edges[:2], (-0.5, 0.5), strict=True)
        )
        return bins.opened(Edges(lower, upper, edges.reading), lengths, side)

    def of_fish(self, lengths: Floats) -> Edges:
        return bins.edges_of_fish(lengths, self.length_is or "mid", self.width)


def _edges_in_rows(reader: Reader, binning: Binning, name: str, every_class_listed: bool) -> Edges:
    if reader.roles.role_of(name) not in ("length", "lower", "upper"):
        reader.roles.give("length", name, Strength.VALUES, "it lists the length classes")
    reader.used[reader.roles.role_of(name) or "length"] = name
    column = reader.sheet.columns[name]
    edges = bins.edges_of_ranges(list(map(str, column))) if column.dtype.kind == "O" else None
    edges = edges or binning.of_classes(name, *reader.sheet.signed_numbers(name), every_class_listed)
    reader.describe_lengths(name)
    return edges


def _long(reader: Reader, binning: Binning) -> Long:
    return Long(reader.sheet, edges_of_rows(reader, binning), reader.numbers("count"))


def edges_of_rows(reader: Reader, binning: Binning) -> Edges:
    """Of a table with a row for each class of each sample. Beside its counts alone, any heading will do."""
    if reader.has("lower", "upper"):
        return _stated_edges(reader)
    roles = reader.roles
    side = next((side for side in ("lower", "upper") if reader.has(side) and not reader.has("length")), None)
    others = [name for name in reader.sheet.columns if roles.role_of(name) != "count" and name != "column 1"]
    is_alone = len(others) == 1
    name = others[0] if is_alone and others[0] in roles.unnamed else reader.column(side or "length")
    return _edges_in_rows(reader, replace(binning, length_is=binning.length_is or side), name, is_alone)


def _sexes_as_columns(reader: Reader, binning: Binning) -> Long:
    sheet, sexes = reader.sheet, sex_columns(reader.roles)
    counts = _matrix(sheet, list(sexes), "the sex")
    lower, upper, how = edges_of_rows(reader, binning)
    row, column = (index.ravel() for index in np.indices(counts.shape))
    keep = [name for name in sheet.columns if name not in (*sexes, *reader.used.values())]
    keep = [name for name in keep if reader.roles.role_of(name) != "count" and name not in sheet.accounted]
    # Alone beside the lengths, the sexes are the table's samples.
    label, labels = ("sex", [*sexes.values()]) if set(keep) - {"column 1"} else ("sample", [*sexes])
    melted = _melted(sheet, row, keep, {label: np.array(labels, dtype=object)[column]})
    samples = [label] if label == "sample" else None
    return Long(melted, Edges(lower[row], upper[row], how), counts.ravel(), samples, {"sex": label})


def _stated_edges(reader: Reader) -> Edges:
    return Edges(reader.lengths("lower"), reader.lengths("upper"), "bins from their two edges")


def _single_fish(reader: Reader, binning: Binning) -> Long:
    binned = reader.has("lower", "upper") and not reader.has("length")
    if binned:
        edges = _stated_edges(reader)
    else:
        name = reader.column("length")
        lengths, side = reader.sheet.signed_numbers(name)
        reader.describe_lengths(name)
        code_notes(reader, name, lengths)
        edges = binning.of_fish(lengths)
        edges.lower[side < 0], edges.upper[side > 0] = -np.inf, np.inf
    return Long(reader.sheet, edges, np.ones(len(reader.sheet.rows)))


def _matrix(sheet: Sheet, names: list[str], of: str) -> Floats:
    """Counts by row and column. An empty cell holds no fish."""
    sheet.accounted |= dict.fromkeys(names, ("count", f"the fish of {of} in its heading"))
    if len(names) * len(sheet.rows) > 4 * limits.ROWS:
        raise DataError(f"{sheet.origin} has more than {4 * limits.ROWS:,} bins in all. Split it.")
    if not names:
        raise DataError(
            f"{sheet.origin} has no columns of counts for this layout. "
            f"Its columns are: {listing(sheet.columns)}."
        )
    counts = np.column_stack([sheet.numbers(name) for name in names])
    if empty := np.count_nonzero(np.isnan(counts)):
        sheet.reading.append(f"{empty:,} empty cells taken as no fish")
    return np.where(np.isnan(counts), 0.0, counts)


def _melted(sheet: Sheet, row: Ints, keep: list[str], more: Columns | None = None) -> Sheet:
    columns = {name: sheet.typed(name)[row] for name in keep} | (more or {})
    return replace(sheet, columns=columns, rows=sheet.rows[row], is_text=False)


def _sample_labels(names: list[str]) -> tuple[str, Column]:
    years = [heading_number(name) for name in names]
    if all(is_year(year) and year is not None and year.is_integer() for year in years):
        return "year", np.array(years).astype(np.int64)
    if all(map(is_year_label, names)) and not all(map(is_date, names)):
        return "year", np.array(names, dtype=object)
    if all(is_date(name) or is_year(year) for name, year in zip(names, years, strict=True)):
        return "date", np.array([name.removeprefix("X") for name in names], dtype=object)
    if all(map(month_named, names)):
        return "month", np.array([month_named(name) for name in names])
    if all(name.startswith("column ") for name in names):
        return "sample", np.arange(1, len(names) + 1)
    return "sample", np.array(names, dtype=object)


def _samples_as_columns(reader: Reader, binning: Binning) -> Long:
    sheet, name = reader.sheet, class_column(reader.roles)
    names = sample_columns(reader.roles, name)
    counts = _matrix(sheet, names, "the sample")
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
    names = sample_columns(reader.roles)
    sheet.accounted |= dict.fromkeys(names, ("length", "the single fish of the sample in its heading"))
    lengths = np.array([sheet.numbers(name) for name in names])
    sample, row = np.nonzero(~np.isnan(lengths))
    label, labels = _sample_labels(names)
    reader.describe_lengths("")
    return Long(
        _melted(sheet, row, [], {label: labels[sample]}),
        binning.of_fish(lengths[sample, row]),
        np.ones(len(row)),
        [label],
    )


def _bins_as_columns(reader: Reader, binning: Binning) -> Long:
    sheet, names = reader.sheet, bin_columns(reader.sheet)
    counts = _matrix(sheet, names, "the length class")
    for role in ("length", "lower", "upper", "count"):
        while reader.has(role):
            reader.roles.take_away(reader.roles.first(role), "the classes and counts are in other columns")
    bare, side = without_signs(np.array(names, dtype=object))
    lower, upper, how = bins.edges_of_ranges(names) or binning.of_classes(
        "", np.array([heading_number(name) for name in bare], dtype=float), side, True
    )
    reader.describe_lengths("")
    row, column = (index.ravel() for index in np.indices(counts.shape))
    keep = [name for name in sheet.columns if name not in sheet.accounted]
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
    counts = _matrix(sheet, names, "the length class")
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
    "sexes_as_columns": _sexes_as_columns,
    "iotc_wide": _iotc_wide,
}
