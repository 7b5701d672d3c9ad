"""Small tables of one quantity by age or by length: mean lengths, and selectivity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.data.files.cells import label_codes
from annuli.data.layouts.bins import edges_of_ranges
from annuli.data.reader import Reader, Source
from annuli.data.roles.sexes import UNKNOWN, sexes_of
from annuli.data.roles.vocabulary import MEAN_LENGTHS, SELECTIVITY
from annuli.errors import DataError, listing

_BEYOND_ANY_FISH = 1e6


def read_mean_lengths(source: Source) -> dict[str, list[float]]:
    reader = Reader(source, MEAN_LENGTHS, None, None, {})
    age, length = reader.numbers("age"), reader.numbers("length")
    if not np.isfinite(age + length).all() or len(np.unique(age)) < len(age):
        raise DataError(
            f"{reader.sheet.origin} must have one mean length for each age. "
            "To use single fish, fit a curve to them first."
        )
    return {"age": np.sort(age).tolist(), "length": length[np.argsort(age)].tolist()}


def has_selectivity(columns: Mapping[Any, Any]) -> bool:
    return "selectivity" in map(SELECTIVITY.role_of, map(str, columns))


def read_selectivity(source: Source) -> dict[str, list[Any]]:
    """The columns sex, selectivity, and length or age. A class counts at its middle. An open one also counts
    at 0 or far beyond any fish, so that the table reaches as far as it does."""
    reader = Reader(source, SELECTIVITY, None, None, {})
    origin, share = reader.sheet.origin, _shares(reader)
    by_length = reader.has("length") or reader.has("lower", "upper")
    if by_length == reader.has("age"):
        raise DataError(f"The selectivity table ({origin}) needs a column of length or of age, but not both.")
    along, sexes = "length" if by_length else "age", _sexes(reader)
    lower, upper = _classes(reader, along)
    if (
        np.isnan(lower + share).any()
        or np.isnan(upper).any()
        or not (0 <= share.min() <= share.max() < np.inf and share.any())
    ):
        raise DataError(f"The selectivity table ({origin}) must hold numbers, none negative and not all 0.")
    widths = (upper - lower)[np.isfinite(upper - lower)]
    half = float(np.median(widths)) / 2 if len(widths) and by_length else 0.0
    at = np.where(np.isinf(lower), upper - half, np.where(np.isinf(upper), lower + half, (lower + upper) / 2))
    rows = list(zip(sexes, at.tolist(), share.tolist(), strict=True))
    if not np.isfinite(at).all() or len({row[:2] for row in rows}) < len(rows):
        raise DataError(f"The selectivity table ({origin}) gives one {along} twice.")
    rows += [(sexes[i], 0.0, float(share[i])) for i in np.flatnonzero(np.isinf(lower) & (at > 0))]
    rows += [(sexes[i], _BEYOND_ANY_FISH, float(share[i])) for i in np.flatnonzero(np.isinf(upper))]
    return dict(zip(("sex", along, "selectivity"), map(list, zip(*sorted(rows), strict=True)), strict=True))


def _shares(reader: Reader) -> Floats:
    """Cells such as 50% are hundredths."""
    sheet, name = reader.sheet, reader.column("selectivity")
    if sheet.columns[name].dtype.kind != "O":
        return sheet.numbers(name)
    texts = [str(cell).strip() for cell in sheet.columns[name].tolist()]
    sheet.columns[name] = np.array([text.removesuffix("%") for text in texts], dtype=object)
    return sheet.numbers(name) / np.where([text.endswith("%") for text in texts], 100, 1)


def _classes(reader: Reader, along: str) -> tuple[Floats, Floats]:
    """A single length or age is a class of no width."""
    if not reader.has(along):
        return reader.numbers("lower"), np.nan_to_num(reader.numbers("upper"), nan=np.inf, posinf=np.inf)
    column = reader.sheet.columns[reader.column(along)]
    if column.dtype.kind == "O" and (edges := edges_of_ranges(list(map(str, column)))):
        return edges.lower, edges.upper
    at, side = reader.sheet.signed_numbers(reader.used[along])
    return np.where(side < 0, -np.inf, at), np.where(side > 0, np.inf, at)


def _sexes(reader: Reader) -> list[str]:
    if not reader.has("sex"):
        return ["both"] * len(reader.sheet.rows)
    labels, place = label_codes(reader.sheet.typed(reader.column("sex")))
    meanings = {label: sex for label, sex in sexes_of(labels).items() if sex != UNKNOWN}
    if len(meanings) < len(labels) and len(labels) > 1:
        raise DataError(
            f"The selectivity table ({reader.sheet.origin}) has the sexes {listing(labels)}. Use female and "
            "male, or one label for all."
        )
    return [meanings.get(labels[i], "both") for i in place]
