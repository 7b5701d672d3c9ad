"""The draws behind the intervals of a stock status that was saved in format 2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError
from annuli.inference.uncertainty import TAILS, Band, Draws, Quantity

NO_DRAWS = "This fit has no draws. Fit it again without growth_draws=0."


def quantiles(draws: Floats, shares: Floats) -> Floats:
    """Of the finite and infinite draws in each column. The i-th of n draws has i / (n + 1) of the
    distribution below it on average, so limits cover 95% at any n."""
    ordered, count = np.sort(draws, axis=0), np.count_nonzero(~np.isnan(draws), axis=0)
    place = np.clip(shares * (count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (np.take_along_axis(ordered, side(place).astype(int), 0) for side in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), above, below + (above - below) * (place % 1))


def limits_of(draws: Floats, estimate: Floats | None = None) -> Floats:
    """95% limits of each column, stretched to hold the estimate."""
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    lower, upper = quantiles(draws, np.multiply.outer(TAILS, np.ones(draws.shape[1:])))
    return np.array(
        [lower, upper] if estimate is None else [np.minimum(lower, estimate), np.maximum(upper, estimate)]
    )


def _covariance(rows: Floats) -> Floats:
    count = np.count_nonzero(~np.isnan(rows), axis=0)
    with np.errstate(all="ignore"):
        varies = np.fmax.reduce(rows, initial=-np.inf) > np.fmin.reduce(rows, initial=np.inf)
        errors = np.where(~np.isnan(rows) & varies, rows - np.nansum(rows, axis=0) / count, 0.0)
        scale = np.where(count > 1, 1 / np.sqrt(count - 1), np.nan)
    return np.asarray(errors.T @ errors * np.outer(scale, scale))


@dataclass(frozen=True, eq=False)
class Refits(Draws):
    """They are few, and there may be none. A parameter is NaN in the refits under a form of selectivity that
    lacks it."""

    estimate: Floats  # which every interval is stretched to hold

    @property
    def covariance(self) -> Floats:
        return _covariance(self.rows)

    def limits(self) -> Band:
        return Band(np.sqrt(self.covariance.diagonal()), *limits_of(self.rows, self.estimate))

    def band(self, quantity: Quantity) -> Band:
        values = quantity.at(self.rows)
        return Band(np.sqrt(_covariance(values).diagonal()), *limits_of(values, quantity.estimate))

    def draws(self, count: int, seed: int = 0) -> Floats:
        """More draws than refits have the very same limits. Each is a refit, moved by less than one place in
        the order of each parameter, and stretched as the limits are."""
        rows, random = self.rows, np.random.default_rng(seed)
        if not len(rows):
            raise DataError(NO_DRAWS)
        if count <= len(rows):
            return super().draws(count, seed)
        chosen, within = np.divmod((random.permutation(count) + 0.5) * len(rows) / count, 1)
        chosen, rank = chosen.astype(np.intp), rows.argsort(axis=0, kind="stable").argsort(axis=0)
        shares = (rank[chosen] + within[:, None]) / np.count_nonzero(~np.isnan(rows), axis=0).clip(1)
        below, above = limits_of(rows, self.estimate) - limits_of(rows)
        outward = np.clip((shares - 0.5) / (TAILS[1] - 0.5), -1, 1)
        stretch = np.abs(outward) * np.where(outward < 0, below, above)
        return np.where(np.isnan(rows[chosen]), np.nan, quantiles(rows, shares) + stretch)
