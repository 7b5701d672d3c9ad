"""What a result knows of its own error. Every interval, draw and export of the result comes from here.

It is a normal or t distribution about the optimum, or a set of draws: of a bootstrap, of a posterior, or of
a mixture of rival readings. Profile limits are the only intervals that come from elsewhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from annuli.arrays import Floats, Ints

Z95 = 1.959963984540054
TAILS = (0.025, 0.975)
# The scale on which a parameter is symmetric. Fisher's is for a correlation, and the square for an sd
# that was fitted as a variance.
PLAIN, LOG, FISHER, SQUARE = 0, 1, 2, 3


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


Uncertainty: TypeAlias = Normal | Draws


def mixture(parts: Sequence[Uncertainty], weights: Sequence[float], count: int = 2000) -> Draws:
    """Of rival readings of the same data. Their draws are fixed, so that no seed changes an interval."""
    sizes = np.maximum(np.round(count * np.array(weights) / sum(weights)).astype(int), 1)
    return Draws(
        np.vstack([part.draws(size, i) for i, (part, size) in enumerate(zip(parts, sizes, strict=True))]).T
    )
