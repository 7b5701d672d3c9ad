"""Yearly series of a stock: its catches, and indices of its abundance."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.data.files.cells import label_codes
from annuli.data.reader import Reader, Source
from annuli.data.roles.headings import Headings
from annuli.data.roles.vocabulary import CATCHES, INDICES
from annuli.data.roles.years import first_years
from annuli.errors import DataError, listing, rows_named

_LARGEST_USUAL_ERROR = 1.5


class _Series:
    def __init__(self, source: Source, headings: Headings, noun: str) -> None:
        self.reader = Reader(_as_columns(source, next(iter(headings.names))), headings, None, None, {})
        self.what = f"{noun} ({self.reader.sheet.origin})"

    def refuse(self, rows: Bools, fault: str, remedy: str = "") -> None:
        if rows.any():
            where = rows_named(self.reader.sheet.rows[rows].tolist())
            raise DataError(f"{self.what} have {fault} in {where}. {remedy}".rstrip())

    def labels(self, role: str) -> list[str]:
        if not self.reader.has(role):
            return [""] * len(self.reader.sheet.rows)
        labels, place = label_codes(self.reader.sheet.typed(self.reader.column(role)))
        found = [labels[i] for i in place]
        self.refuse(np.array([not label for label in found]), f"no {role}")
        return found

    def years(self) -> list[int]:
        """A fishing year such as 1998/99 is the one in which it starts."""
        self.reader.column("year")
        labels = self.labels("year")
        years = np.array([float(x) if x.isdecimal() else np.nan for x in labels])
        if np.isnan(years).any():
            distinct = list(dict.fromkeys(labels))
            years = np.array(first_years(distinct))[list(map(distinct.index, labels))]
        self.refuse(~np.isfinite(years), "a year that cannot be read")
        return [int(year) for year in years]

    def numbers(self, role: str, remedy: str) -> Floats:
        values = self.reader.numbers(role)
        self.refuse(~np.isfinite(values), f"no {role}", remedy)
        self.refuse(values < 0, f"a negative {role}")
        return values

    def sorted_columns(self, label: str, columns: dict[str, Any]) -> dict[str, list[Any]]:
        keys = list(zip(columns[label], columns["year"], strict=True))
        if twice := [f"{name} {year}".strip() for (name, year), n in Counter(keys).items() if n > 1]:
            raise DataError(
                f"{self.what} have several rows for {listing(twice)}. Give one row a year, or name each "
                f"{label} in a column called {label}."
            )
        order = sorted(range(len(keys)), key=keys.__getitem__)
        used = {name: own for name, own in columns.items() if name != label or any(own)}
        return {name: np.array(own, dtype=object)[order].tolist() for name, own in used.items()}


def _as_columns(source: Any, name: str) -> Any:
    """A dict or a Series of values by year is a table too."""
    if hasattr(source, "items") and not hasattr(source, "columns"):
        years, values = zip(*source.items(), strict=True) if len(source) else ((), ())
        if not any(map(np.ndim, values)):
            return {"year": list(years), name: list(values)}
    return source


def read_catches(source: Source) -> dict[str, list[Any]]:
    """The columns year and catch, and fleet if there is one."""
    series = _Series(source, CATCHES, "The catches")
    years, catch = (
        series.years(),
        series.numbers("catch", "Give 0 for no catch, and estimate an unknown one."),
    )
    if not catch.any():
        raise DataError(f"{series.what} are all zero.")
    return series.sorted_columns(
        "fleet", {"year": years, "catch": catch.tolist(), "fleet": series.labels("fleet")}
    )


def read_indices(source: Source) -> dict[str, list[Any]]:
    """The columns year and value, and index and log_se if there are such. A cv becomes a log se."""
    series = _Series(source, INDICES, "The indices")
    years, value = series.years(), series.numbers("value", "Leave out the years without one.")
    series.refuse(
        value == 0, "a value of zero", "An index is fitted on the log scale, so leave such years out."
    )
    columns = {"index": series.labels("index"), "year": years, "value": value.tolist()}
    if series.reader.has("log_se"):
        columns["log_se"] = series.numbers("log_se", "Give one for every row, or none.").tolist()
    elif series.reader.has("cv"):
        columns["log_se"] = np.sqrt(
            np.log1p(series.numbers("cv", "Give one for every row, or none.") ** 2)
        ).tolist()
    if np.median(columns.get("log_se", 0)) > _LARGEST_USUAL_ERROR:
        raise DataError(
            f"{series.what} have errors in per cent or in their own unit. Give shares, such as 0.2."
        )
    return series.sorted_columns("index", columns)
