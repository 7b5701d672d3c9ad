"""The years, cohorts and periods to which dated modes belong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from annuli.arrays import Column, Floats, Ints
from annuli.errors import DataError
from annuli.seasonal.series import first_month


def seasons(time: Floats, age: Floats, start_month: int | None) -> tuple[Ints, Floats]:
    """Each mode's year, named for its start, and its cohort's age in the middle of that year."""
    start = ((start_month or first_month(time)) - 1) / 12
    year = np.floor(time - start + 1e-9)
    return year.astype(np.intp), np.round(year + start + 0.5 - (time - age), 2)


def period_labels(year: Column, periods: Sequence[int] | Mapping[str, Sequence[int]] | None) -> Column:
    """Periods are the first years of each later one, or labels with their first and last year."""
    label = np.full(len(year), "", dtype=object)
    if not periods:
        return label
    if year.dtype.kind not in "iuf":
        raise DataError("periods need years that are numbers.")
    if not isinstance(periods, Mapping):
        firsts = sorted({int(year.min()), *map(int, periods)})
        periods = {
            f"{a}-{b - 1}": (a, b - 1)
            for a, b in zip(firsts, [*firsts[1:], int(year.max()) + 1], strict=True)
        }
    for name, span in periods.items():
        inside = (year >= span[0]) & (year <= span[-1])
        if (label[inside] != "").any():
            raise DataError(f"In periods, {name} overlaps another.")
        label[inside] = str(name)
    if (label == "").any():
        raise DataError(f"The year {year[label == ''][0]} lies in no period. Extend periods.")
    return label
