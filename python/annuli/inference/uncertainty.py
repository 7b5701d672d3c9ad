"""What a result knows of its own error. Every interval, draw and export of the result comes from here.

It is a normal or t distribution about the optimum, a mixture of normals about the optima of rival models, or
a set of draws: of a bootstrap, of a posterior, or of rival readings. Profile limits are the only intervals
that come from elsewhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from annuli.arrays import Floats, Ints

Z95 = 1.959963984540054
TAILS = (0.025, 0.975)
# The scale on which a parameter is symmetric. Fisher's is for a correlation, and the square for an sd
# that was fitted as a variance.
PLAIN, LOG, FISHER, SQUARE = 0, 1, 2, 3
_HALVINGS, _BAND_DRAWS = 24, 8000


def t95(df: float) -> float:
    """The standard errors that a 95% interval reaches to each side."""
    if df == math.inf:
        return Z95
    from scipy.special import stdtrit

    return float(stdtrit(df, TAILS[1]))


class Band(NamedTuple):
    se: Floats
    lower: Floats
    upper: Floats


class Quantity(NamedTuple):
    """Some functions of the parameters."""

    estimate: Floats
    slopes: Callable[[], Floats]  # at the estimates, by parameter and function
    at: Callable[[Floats], Floats]  # from a row of parameters for each draw, a row of values


@dataclass(frozen=True, eq=False)
class Normal:
    """About an optimum. With finite `df` it is Student's t, and `covariance` is the square of its scale."""

    centre: Floats
    covariance: Floats
    scales: Ints
    lowest: Floats
    highest: Floats
    df: float = math.inf

    @property
    def reach(self) -> float:
        return t95(self.df)

    def limits(self) -> Band:
        se = np.sqrt(self.covariance.diagonal())
        lower, upper = self.shifted(np.array([[-self.reach], [self.reach]]) * se)
        return Band(se, lower, upper)

    def band(self, quantity: Quantity) -> Band:
        """By the delta method."""
        slopes = quantity.slopes()
        se = np.sqrt(np.maximum(np.einsum("in,ij,jn->n", slopes, self.covariance, slopes), 0.0))
        return Band(se, quantity.estimate - self.reach * se, quantity.estimate + self.reach * se)

    def draws(self, count: int, seed: int = 0) -> Floats:
        """A row of parameters for each draw."""
        return self.shifted(self.shifts(count, seed))

    def shifts(self, count: int, seed: int) -> Floats:
        """Draws of the errors, to first order."""
        random, sd = np.random.default_rng(seed), np.sqrt(self.covariance.diagonal())
        scale = np.where(sd > 0, sd, 1.0)
        correlation = self.covariance / np.outer(scale, scale)
        shifts = sd * random.multivariate_normal(
            np.zeros(len(sd)), correlation, count, method="eigh", check_valid="ignore"
        )
        if self.df < math.inf:
            shifts /= np.sqrt(random.chisquare(self.df, (count, 1)) / self.df)
        return np.asarray(shifts)

    def shifted(self, shifts: Floats) -> Floats:
        """The parameters, moved by these errors on their own scales and within their bounds."""
        centre, moved = self.centre, self.centre + shifts
        with np.errstate(all="ignore"):
            np.multiply(centre, np.exp(shifts / centre), out=moved, where=self.scales == LOG)
            if FISHER in (scales := self.scales.tolist()):
                np.tanh(np.arctanh(centre) + shifts / (1 - centre**2), out=moved, where=self.scales == FISHER)
            if SQUARE in scales:
                root = np.sqrt(np.maximum(centre * (centre + 2 * shifts), 0.0))
                moved = np.where(self.scales == SQUARE, root, moved)
        return np.asarray(np.minimum(np.maximum(moved, self.lowest), self.highest))


@dataclass(frozen=True, eq=False)
class Draws:
    values: Floats  # by parameter and draw; of a posterior, by parameter, chain and draw

    @property
    def rows(self) -> Floats:
        return self.values.reshape(len(self.values), -1).T

    @property
    def covariance(self) -> Floats:
        moving = np.ptp(self.rows, axis=0) > 0
        return np.asarray(np.atleast_2d(np.cov(self.rows, rowvar=False)) * np.outer(moving, moving))

    def limits(self) -> Band:
        return Band(np.sqrt(self.covariance.diagonal()), *np.quantile(self.rows, TAILS, axis=0))

    def band(self, quantity: Quantity) -> Band:
        values = quantity.at(self.rows)
        return Band(
            np.where(np.ptp(values, axis=0) == 0, 0.0, values.std(axis=0, ddof=1)),
            *np.quantile(values, TAILS, axis=0),
        )

    def draws(self, count: int, seed: int = 0) -> Floats:
        rows = self.rows
        return np.random.default_rng(seed).choice(rows, count, replace=count > len(rows))


def to_link(values: Floats, ceilings: Floats | float) -> Floats:
    """The logit of a positive number that has a ceiling, and otherwise its log."""
    with np.errstate(invalid="ignore"):
        room = np.where(np.isinf(ceilings), 1.0, 1 - values / ceilings)
    return np.asarray(np.log(np.clip(values, 1e-30, 1e30)) - np.log(np.maximum(room, 1e-15)))


def from_link(linked: Floats, ceilings: Floats | float) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        found = 1 / (np.exp(-linked) + 1 / np.asarray(ceilings))
    return np.where(found > 1e29, np.inf, np.where(found < 1e-29, 0.0, found))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Of rival models. In each, positive parameters are normal on the scale of `to_link`."""

    weights: Floats
    centres: Floats  # by model and parameter; NaN where a model lacks it
    roots: Floats  # by model, parameter and independent error
    ceilings: Floats

    @cached_property
    def _sds(self) -> Floats:
        return np.asarray(np.sqrt(np.sum(self.roots**2, axis=2)))

    @cached_property
    def _shares(self) -> Floats:
        """Each parameter's weights, among the models that have it."""
        weights = np.maximum(self.weights, 1e-300)[:, None] * ~np.isnan(self.centres)
        return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))

    def _below(self, linked: Floats) -> Floats:
        from scipy.special import ndtr

        chances = ndtr((linked[..., None, :] - self.centres) / np.maximum(self._sds, 1e-300))
        return np.asarray(np.nansum(self._shares * chances, axis=-2))

    def chance_below(self, level: float) -> Floats:
        return self._below(to_link(np.full(len(self.ceilings), level), self.ceilings))

    @cached_property
    def interval(self) -> Floats:
        """The lower and the upper limits. Each lies between those of the models."""
        own = self.centres + np.array([-Z95, Z95])[:, None, None] * self._sds
        low, high = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
        for _ in range(_HALVINGS * (len(self.weights) > 1)):
            middle = (low + high) / 2
            is_short = self._below(middle) < np.array(TAILS)[:, None]
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return from_link((low + high) / 2, self.ceilings)

    @cached_property
    def covariance(self) -> Floats:
        """With each model taken as linear between its 95% limits."""
        lower, middle, upper = (
            from_link(self.centres + z * self._sds, self.ceilings) for z in (-Z95, 0, Z95)
        )
        lower, middle, upper = (np.minimum(each, 1e30) for each in (lower, middle, upper))
        stretch = (upper - lower) / (2 * Z95 * np.maximum(self._sds, 1e-300))
        apart = middle - np.nansum(self._shares * middle, axis=0)
        errors = np.concatenate([stretch[..., None] * self.roots, apart[..., None]], axis=2)
        errors = (
            np.nan_to_num(np.sqrt(self._shares)[..., None] * errors) * (self._sds.sum(axis=0) > 0)[:, None]
        )
        return np.asarray(np.sum(errors @ errors.swapaxes(1, 2), axis=0))

    def limits(self) -> Band:
        return Band(np.sqrt(self.covariance.diagonal()), *self.interval)

    def band(self, quantity: Quantity) -> Band:
        """From draws, except for a quantity that is itself a parameter."""
        values = quantity.at(drawn := self.draws(_BAND_DRAWS))
        se = np.where(np.nanmax(values, axis=0) > np.nanmin(values, axis=0), np.nanstd(values, axis=0), 0.0)
        found = np.vstack([se, np.nanquantile(values, TAILS, axis=0)])
        exact = {own.tobytes(): band for own, *band in zip(drawn.T, *self.limits(), strict=True)}
        return Band(*np.transpose([exact.get(own.tobytes(), found[:, i]) for i, own in enumerate(values.T)]))

    def draws(self, count: int, seed: int = 0) -> Floats:
        random = np.random.default_rng(seed)
        model = np.searchsorted(
            np.cumsum(self.weights[:-1]), (random.permutation(count) + 0.5) / max(count, 1)
        )
        errors, linked = random.standard_normal((count, self.roots.shape[2])), self.centres[model]
        for i, root in enumerate(self.roots):
            linked[model == i] += errors[model == i] @ root.T
        return from_link(linked, self.ceilings)


Uncertainty: TypeAlias = Normal | Draws | Mixture


def mixture(parts: Sequence[Uncertainty], weights: Sequence[float], count: int = 2000) -> Draws:
    """Of rival readings of the same data. Their draws are fixed, so that no seed changes an interval."""
    sizes = np.maximum(np.round(count * np.array(weights) / sum(weights)).astype(int), 1)
    return Draws(
        np.vstack([part.draws(size, i) for i, (part, size) in enumerate(zip(parts, sizes, strict=True))]).T
    )
