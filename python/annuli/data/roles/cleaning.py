"""The values of a role as analyses take them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from annuli.arrays import Column, Ints
from annuli.data.files.cells import label_codes, label_text
from annuli.data.files.names import unaccented
from annuli.data.files.sheet import Sheet
from annuli.data.roles.record import RoleRecord
from annuli.errors import DataError, listing

_MATURITY = {
    1.0: "1 true yes y m mat mature maduro madura matang",
    0.0: "0 false no n i imm immature juvenile inmaduro inmadura imaturo imatura",
}
_UNSTAGED = re.compile(r"u|unk|unknown|undetermined|indeterminate|not staged|\?|-\d+")


def cleaned(role: str, column: Column, record: RoleRecord, rows: Ints, origin: str) -> Column:
    """A sex that was not understood keeps its label. What is missing is None, or NaN among numbers."""
    if role == "weight":
        return Sheet(origin, {role: column}, rows).numbers(role)
    if column.dtype.kind != "O" and role not in ("sex", "year", "maturity"):
        return column
    texts, place = label_codes(column)
    values: list[Any] = [text or None for text in texts]
    if role == "sex":
        values = [record["sexes"].get(text, text or "unknown") for text in texts]
    elif role == "year":
        years = dict(map(tuple, record["years"]))
        values = [years.get(text, int(text) if text.isdecimal() else text or None) for text in texts]
        if all(isinstance(year, int) for year in values):
            return np.array(values)[place]
    elif role == "maturity":
        return np.array(maturities(texts, origin))[place]
    return np.array(values, dtype=object)[place]


def maturities(texts: list[str], origin: str, mature: Sequence[object] | None = None) -> list[float]:
    """1, 0 or NaN for each label. `mature` names the stages that are."""
    words = [unaccented(text).casefold() for text in texts]
    words = ["" if _UNSTAGED.fullmatch(word) else word for word in words]
    stages = listing(sorted(filter(None, texts)))
    if mature:
        named = {unaccented(label_text(stage)).casefold() for stage in mature}
        if named.isdisjoint(words):
            raise DataError(
                f"{origin} has the stages {stages}, and none of those in mature ({listing(mature)})."
            )
        return [float(word in named) if word else np.nan for word in words]
    meanings = {word: value for value, own in _MATURITY.items() for word in own.split()} | {"": np.nan}
    if any(word not in meanings for word in words):
        raise DataError(
            f"{origin} has the stages {stages}, and which are mature is not known. List those that are with "
            "mature=, or write 1 for mature and 0 for immature."
        )
    return [meanings[word] for word in words]
