"""The uncertainty of a fitted curve's mean length."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Columns, Floats
from annuli.curves.curve import Curve
from annuli.errors import DataError
from annuli.inference.estimates import Z95, Estimates


def checked_ages(ages: ArrayLike) -> Floats:
    try:
        values = np.array(ages, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise DataError("Ages must be finite numbers, in years.")
    return values


def some_ages(ages: ArrayLike) -> Floats:
    if not len(values := checked_ages(ages)):
        raise DataError("ages must hold at least one age.")
    return values


def age_step(oldest: float) -> float:
    """Months, quarters or years, whichever suits a table of ages up to this one."""
    if oldest <= 1:
        return 1 / 12
    return 0.25 if oldest <= 6 else 1.0


def delta_band(curve: Curve, estimates: Estimates, names: Sequence[str], ages: Floats) -> Columns:
    """`names` are the estimates behind the curve's parameters, in its order."""
    rows = [estimates.names.index(name) for name in names]
    sensitivity = curve.sensitivity(ages)
    variance = np.einsum("in,ij,jn->n", sensitivity, estimates.covariance[np.ix_(rows, rows)], sensitivity)
    mean, se = curve(ages), np.sqrt(np.maximum(variance, 0.0))
    return {"age": ages, "mean": mean, "se": se, "lower": mean - Z95 * se, "upper": mean + Z95 * se}


def with_prediction(band: Columns, sd: Floats, sds: float = Z95) -> Columns:
    """Adds the range that holds 95% of single fish, which spans that many `sds` to each side."""
    reach = sds * np.hypot(sd, band["se"])
    return band | {
        "sd": sd,
        "prediction_lower": np.maximum(band["mean"] - reach, 0.0),
        "prediction_upper": np.maximum(band["mean"] + reach, 0.0),
    }
