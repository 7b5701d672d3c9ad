"""How far the true mean length at each age lies from the fitted curve.

No real stock follows a formula exactly. With thousands of fish, the mean residuals of the ages scatter by
more than their errors, and that excess outweighs the error of the curve. It is taken as a random departure

    d(age) = sd(age) (z1 cos(w age) + z2 sin(w age)),

with z1 and z2 standard normal. That has the sd of the excess at every age, and changes sign a few times over
the range of ages, as the residuals of a fitted curve do.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.bands import age_step
from annuli.curves.curve import Curve
from annuli.curves.residual_checks import Residuals
from annuli.inference.significance import is_significant
from annuli.inference.uncertainty import Z95

FEWEST_AT_AGE = 5


class AgeMeans(NamedTuple):
    """Of the age classes with enough fish."""

    age: Floats
    fish: Floats
    length: Floats  # their mean
    residual: Floats
    variance: Floats  # of that mean, if fish are independent


def age_means(fish: Residuals, curve: Curve) -> AgeMeans:
    """Each age's own variance is steadied by four fish's worth of the model's."""
    age = np.floor(fish.position / age_step(float(fish.position.max())) + 1e-9).astype(np.intp)
    age -= age.min()
    age = np.unique(age, return_inverse=True)[1] if age.max() > len(age) else age
    count = np.bincount(age)
    enough = count >= FEWEST_AT_AGE
    position, residual, squares, scores = (
        np.bincount(age, own)[enough]
        for own in (fish.position, fish.residual, fish.residual**2, fish.score**2)
    )
    size = count[enough].astype(float)
    modelled = squares / np.maximum(scores, 1e-300)
    variance = (squares - residual**2 / size + 4 * modelled) / (size + 3) / size
    return AgeMeans(
        position / size,
        size,
        np.abs(curve(position / size) + residual / size),
        residual / size,
        np.maximum(variance, 1e-300),
    )


@dataclass(frozen=True, eq=False)
class Misfit:
    ages: Floats
    sd: Floats

    def waves(self, ages: Floats) -> Floats:
        """The departure for each of z1 and z2."""
        turn = 3 * math.pi / max(float(np.ptp(self.ages)), 1e-9) * ages
        return np.asarray(np.interp(ages, self.ages, self.sd) * np.array([np.cos(turn), np.sin(turn)]))


def misfit_of(means: AgeMeans) -> Misfit | None:
    """None unless the means scatter significantly. One sd, as a share of length, makes them scatter as they
    do (Paule and Mandel 1982). An age that lies further off still has an sd that reaches it."""
    squares, df = means.residual**2, len(means.age) - 1
    if df < 2 or not is_significant(float(np.sum(squares / means.variance)), df):
        return None
    share = 0.0
    for _ in range(30):
        total = means.variance + share * means.length**2
        share += max(np.sum(squares / total) - df, 0.0) / np.sum(squares * (means.length / total) ** 2)
    own = np.sqrt(np.maximum(squares - means.variance, 0.0)) / Z95
    clear = squares > 9 * means.variance
    return Misfit(means.age, np.maximum(math.sqrt(share) * means.length, np.where(clear, 1.25 * own, 0.0)))


@dataclass(frozen=True, repr=False)
class DepartingCurve(Curve):
    """A draw of the true mean lengths: a curve, and a departure from it."""

    misfit: Misfit
    z: Floats

    def __call__(self, age: Any, date: Any = None) -> Any:
        lengths = super().__call__(age, date)
        departure = (self.z @ self.misfit.waves(np.ravel(age).astype(float))).reshape(np.shape(age))
        return lengths + departure
