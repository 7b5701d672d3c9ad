"""Yearly series of a stock: its catches, and indices of its abundance."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.data.files.cells import label_codes
from annuli.data.files.names import unaccented
from annuli.data.reader import Reader, Source
from annuli.data.roles.headings import Headings
from annuli.data.roles.vocabulary import CATCHES, INDICES
from annuli.data.roles.years import first_years
from annuli.errors import DataError, listing, rows_named

_LARGEST_USUAL_ERROR = 1.5  # as a share of the value
_ROUNDING = 0.01  # of the greatest total

# Words of headings.
_WHOLE = {"catch", "catches", "total", "removals"}
_PARTS = {"landings", "landed", "discards", "discard", "discarded", "bycatch"}
_IN_NUMBERS = {"number", "numbers", "fish", "pieces", "individuals"}
_ERRORS = {"se", "sd", "stderr", "stdev", "std", "error"}
_STATISTICS = {"cv", "lower", "upper", "lcl", "ucl", "lwr", "upr", "ci", "n", "hauls"}
_OF_EFFORT = {"effort", "days", "trips", "boats", "price", "tac", "quota"}
_BESIDE = _ERRORS | _STATISTICS | _OF_EFFORT | {"month", "season", "seas", "quarter", "id", "unnamed"}


def _words(heading: str) -> set[str]:
    return set(re.findall("[a-z]+", unaccented(heading).lower()))


@contextmanager
def _naming_errors(noun: str, column: str) -> Iterator[None]:
    """The reader's own remedies name options, which a fit does not pass on to it."""
    try:
        yield
    except DataError as error:
        if (message := str(error)).startswith(f"The {noun}"):
            raise
        sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
        kept = [text for text in sentences if not re.search(r"\w=|drop the row", text)]
        remedy = f"Give the {noun} as plain numbers, in columns called year and {column}."
        raise DataError(" ".join([*kept, remedy])) from None


class _Series:
    def __init__(self, source: Source, headings: Headings, noun: str) -> None:
        self.reader = Reader(_as_columns(source, next(iter(headings.names))), headings, None, None, {})
        self.sheet, self.what = self.reader.sheet, f"{noun} ({self.reader.sheet.origin})"

    def refuse(self, rows: Bools, fault: str, remedy: str = "") -> None:
        if rows.any():
            where = rows_named(self.sheet.rows[rows].tolist())
            raise DataError(f"{self.what} have {fault} in {where}. {remedy}".rstrip())

    def label_column(self, role: str) -> str | None:
        """Not an empty one, nor one of measurements under a heading such as "survey"."""
        for name in self.reader.roles.found.get(role, []):
            numbers, texts = self.reader.roles.values.numbers(name), label_codes(self.sheet.typed(name))[0]
            if any(texts) and (
                numbers is None or (len(texts) <= len(numbers) / 2 and not np.nansum(numbers % 1))
            ):
                return name
        return None

    def labels(self, name: str | None) -> list[str]:
        """The first spelling of each stands for those that differ in case or in a final stop."""
        if name is None:
            return [""] * len(self.sheet.rows)
        texts, place = label_codes(self.sheet.typed(name))
        first: dict[str, str] = {}
        found = [first.setdefault(unaccented(texts[i]).casefold().rstrip("."), texts[i]) for i in place]
        self.refuse(np.array([not label for label in found]), f"no {name}")
        return found

    def measured(self, role: str, labels: str | None) -> list[str]:
        """The columns that may hold its values."""
        roles = self.reader.roles
        taken = {labels, *(n for own in ("year", "log_se", "cv") for n in roles.found.get(own, []))}

        def has_numbers(name: str) -> bool:
            numbers = roles.values.numbers(name)
            return roles.role_of(name) == role or (numbers is not None and bool(np.isfinite(numbers).any()))

        names = [n for n in self.sheet.columns if n not in taken and _words(n) and not _words(n) & _BESIDE]
        return list(filter(has_numbers, names)) or [self.reader.column(role)]

    def years(self) -> list[int]:
        """A fishing year such as 1998/99 is the one in which it starts."""
        labels = self.labels(self.reader.column("year"))
        years = np.array([float(x) if x.isdecimal() else np.nan for x in labels])
        if np.isnan(years).any():
            distinct = list(dict.fromkeys(labels))
            years = np.array(first_years(distinct))[list(map(distinct.index, labels))]
        self.refuse(~np.isfinite(years), "a year that cannot be read")
        return [int(year) for year in years]

    def numbers(self, name: str, needed: Bools | bool, remedy: str = "") -> Floats:
        values = self.sheet.numbers(name)
        self.refuse(np.isinf(values) | (np.isnan(values) & needed), f"no {name}", remedy)
        self.refuse(values < 0, f"a negative {name}")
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
        if all(value is None or np.isscalar(value) for value in values):
            return {"year": list(years), name: list(values)}
    return source


@_naming_errors("catches", "catch")
def read_catches(source: Source) -> dict[str, list[Any]]:
    """The columns year and catch, and fleet if there are fleets: in one column, or with a column each."""
    series = _Series(source, CATCHES, "The catches")
    years, fleet = series.years(), series.label_column("fleet")
    for name in series.sheet.columns:
        if name.lower() in ("unit", "units") and len(units := set(series.labels(name))) > 1:
            raise DataError(f"{series.what} are in several units ({listing(sorted(units))}). Use one.")
    remedy = "Give 0 for no catch, and estimate an unknown one."
    parts = {name: series.numbers(name, True, remedy) for name in _of_catch(series, fleet)}
    if not any(map(np.any, parts.values())):
        raise DataError(f"{series.what} are all zero.")
    if fleet or len(parts) == 1 or all(_words(name) & _PARTS for name in parts):
        columns = {
            "year": years,
            "catch": np.sum([*parts.values()], 0).tolist(),
            "fleet": series.labels(fleet),
        }
    else:
        fleets = [name for name in parts for _ in years]
        columns = {"year": years * len(parts), "catch": np.ravel([*parts.values()]).tolist(), "fleet": fleets}
    return series.sorted_columns("fleet", columns)


def _of_catch(series: _Series, fleet: str | None) -> list[str]:
    """The columns that add up to all dead catch."""
    names = series.measured("catch", fleet)
    if not (names := [name for name in names if not _words(name) & _IN_NUMBERS]):
        raise DataError(f"{series.what} are in numbers of fish. Multiply each by that year's mean weight.")
    values = np.nan_to_num([series.sheet.numbers(name) for name in names]) if len(names) > 2 else ()
    for name, own in zip(names, values, strict=False):
        if np.abs(2 * own - np.sum(values, axis=0)).max() <= _ROUNDING * own.max():
            return [other for other in names if other != name]
    whole, parts = ([name for name in names if _words(name) & words] for words in (_WHOLE, _PARTS))
    if len(whole) == 1 and all(_words(name) & {"landings", "landed"} for name in parts if name not in whole):
        return whole
    if len(names) == 1 or parts == names or not (fleet or parts or 0 < len(whole) < len(names)):
        return names
    raise DataError(
        f"{series.what} have several columns that could hold catch: {listing(names)}. Give all dead catch in "
        "one column called catch, or in a column for each fleet, and leave out the others."
    )


@_naming_errors("indices", "value")
def read_indices(source: Source) -> dict[str, list[Any]]:
    """The columns year and value, and index and log_se if there are such. Several indices may also have a
    column each. A year without a value has no row."""
    series = _Series(source, INDICES, "The indices")
    years, index = np.array(series.years()), series.label_column("index")
    names = series.measured("value", index)
    if index or "value" in map(str.lower, names):
        names = names if len(names) == 1 else [series.reader.column("value")]
    values = np.array([series.numbers(name, False) for name in names])
    remedy = "An index is fitted on the log scale, so leave such years out."
    series.refuse((values == 0).any(axis=0), "a value of zero", remedy)
    if not (known := ~np.isnan(values)).any():
        raise DataError(f"{series.what} have no values.")
    labels = np.array([series.labels(index)] if len(names) == 1 else [[name] for name in names])
    columns = {"index": labels, "year": years, "value": values} | _log_se(series, values)
    return series.sorted_columns(
        "index", {name: np.broadcast_to(own, known.shape)[known].tolist() for name, own in columns.items()}
    )


def _log_se(series: _Series, values: Floats) -> dict[str, Floats]:
    """A plain se may be of the value or of its logarithm. Where both are plausible, the larger is taken."""
    stated = [series.reader.column(role) for role in ("log_se", "cv") if series.reader.has(role)]
    if not (names := stated or [name for name in series.sheet.columns if _words(name) & _ERRORS]):
        return {}
    if len(values) > 1:
        raise DataError(f"{series.what} have errors, so list them in columns called index, year and value.")
    errors = series.numbers(names[0], ~np.isnan(values[0]), "Give one for every row, or none.")
    is_log = series.reader.roles.role_of(names[0]) == "log_se" or "log" in _words(names[0])
    shares = [errors] if stated or is_log else [errors, errors / values[0]]
    shares = [own for own in shares if np.nanmedian(own) < _LARGEST_USUAL_ERROR]
    if not shares:
        raise DataError(
            f"{series.what} have errors in per cent or in their own unit. Give shares, such as 0.2."
        )
    found = max(shares, key=np.nanmedian)
    return {"log_se": found if is_log else np.sqrt(np.log1p(found**2))}
