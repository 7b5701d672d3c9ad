"""The growth in a year from a given length, which data often determine where linf and k are not."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.errors import DataError

if TYPE_CHECKING:
    import pandas as pd


def checked_lengths(lengths: ArrayLike) -> Floats:
    try:
        values = np.array(lengths, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        values = np.array([np.nan])
    if not (np.isfinite(values) & (values >= 0)).all():
        raise DataError("Lengths must be finite numbers, and not negative.")
    return values


def typical_lengths(lengths: Floats) -> Floats:
    return np.unique([float(f"{length:.2g}") for length in np.quantile(lengths, [0.1, 0.3, 0.5, 0.7])])


def gain_rows(gains: pd.DataFrame) -> list[list[str]]:
    """A table of yearly gains as text."""
    digits = max(0, 2 - math.floor(math.log10(max(float(gains["gain"].max()), 1e-3))))
    rows = [["at length", "gain in a year", "95% interval"]]
    return rows + [
        [f"{length:g}", f"{gain:.{digits}f}", f"{lower:.{digits}f} to {upper:.{digits}f}"]
        for length, gain, lower, upper in gains.to_numpy().tolist()
    ]


def gain(curve: Curve, lengths: Floats) -> Floats:
    """Nothing at a length that the curve never reaches. A whole year holds every season."""
    if curve.name in ("vb", "seasonal_vb"):
        return np.asarray(
            np.maximum((lengths - curve.parameters["linf"]) * np.expm1(-curve.parameters["k"]), 0.0)
        )
    age = curve.age_at(lengths)
    unreached = np.where(lengths > curve(1.0), 0.0, np.nan)
    return np.where(np.isfinite(age), curve(np.where(np.isfinite(age), age, 0.0) + 1) - lengths, unreached)


def gain_slopes(curve: Curve, lengths: Floats) -> Floats:
    """In each parameter (rows). The age at a length moves too, by the curve's change over its slope."""
    if curve.name in ("vb", "seasonal_vb"):
        linf, k = curve.parameters["linf"], curve.parameters["k"]
        slopes = np.zeros((len(curve.parameters), len(lengths)))
        slopes[0], slopes[1] = -np.expm1(-k), (linf - lengths) * np.exp(-k)
        return slopes
    age = curve.age_at(lengths)
    age, reached = np.where(np.isfinite(age), age, 0.0), np.isfinite(age)
    slowing = curve.growth_rate(age + 1) / np.maximum(curve.growth_rate(age), 1e-300)
    return np.where(reached, curve.sensitivity(age + 1) - slowing * curve.sensitivity(age), np.nan)


def by_group(table_of: Callable[[str | None], pd.DataFrame], labels: Iterable[str | None]) -> pd.DataFrame:
    import pandas as pd

    parts = {label: table_of(label) for label in labels}
    return pd.concat(parts, names=["group"]).reset_index(level=0).reset_index(drop=True)
