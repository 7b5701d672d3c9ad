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
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.bands import age_step
from annuli.curves.curve import Curve
from annuli.curves.residual_checks import Residuals
from annuli.inference.significance import is_significant
from annuli.inference.uncertainty import Z95

_STEP = 1e-4  # of age, for a slope
_STEEPEST = 0.1  # the sd changes by less than this share of the growth, so that drawn curves keep rising
_FEWEST_AT_AGE, _MOST_CLASSES = 5, 100


class AgeMeans(NamedTuple):
    """Of each class of age."""

    age: Floats
    until: Floats  # the age at which the class ends
    fish: Floats
    curve: Curve
    residual: Floats
    variance: Floats  # of that mean, if fish are independent

    @property
    def length(self) -> Floats:
        return np.asarray(np.abs(self.curve(self.age) + self.residual))


def age_means(fish: Residuals, curve: Curve) -> AgeMeans:
    """Rare ages that follow each other are joined. A class's own variance is steadied by four fish's worth of
    the model's."""
    oldest = float(fish.position.max())
    step = max(age_step(oldest), oldest // _MOST_CLASSES)
    age, joined, until, held = (
        (fish.position / step + 1e-9).astype(np.intp),
        [],
        list[float](),
        _FEWEST_AT_AGE,
    )
    for i, count in enumerate(np.bincount(age).tolist()):
        if count and max(held, count) >= _FEWEST_AT_AGE:
            until.append(0.0)
            held = 0
        if count:
            until[-1], held = (i + 1) * step, held + count
        joined.append(len(until) - 1)
    age = np.array(joined)[age]
    size = np.bincount(age).astype(float)
    position, residual, squares, scores = [
        np.asarray(np.bincount(age, own), dtype=float)
        for own in (fish.position, fish.residual, fish.residual**2, fish.score**2)
    ]
    modelled = squares / np.maximum(scores, 1e-300)
    variance = np.maximum((squares - residual**2 / size + 4 * modelled) / (size + 3) / size, 1e-300)
    return AgeMeans(position / size, np.array(until), size, curve, residual / size, variance)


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
    if df < 2 or not is_significant(float(squares.dot(1 / means.variance)), df):
        return None
    share, length = 0.0, means.length
    for _ in range(30):
        total = means.variance + share * length**2
        share += max(np.sum(squares / total) - df, 0.0) / np.sum(squares * (length / total) ** 2)
    own = np.sqrt(np.maximum(squares - means.variance, 0.0)) / Z95
    clear = (squares > 9 * means.variance) & (means.fish >= 2 * _FEWEST_AT_AGE)
    apart = np.abs(length - length[:, None]) + 0.01 * length * np.abs(means.age - means.age[:, None])
    near = np.max(np.where(clear, 1.25 * own, 0.0) - _STEEPEST * apart, axis=1)
    return Misfit(means.age, np.maximum(math.sqrt(share) * length, near))


@dataclass(frozen=True, repr=False)
class DepartingCurve(Curve):
    """A draw of the true mean lengths: a curve, and a departure from it."""

    misfit: Misfit
    z: Floats

    def __call__(self, age: Any, date: Any = None) -> Any:
        lengths = super().__call__(age, date)
        departure = (self.z @ self.misfit.waves(np.ravel(age).astype(float))).reshape(np.shape(age))
        return lengths + departure

    def growth_rate(self, age: ArrayLike) -> Floats:
        ages = np.asarray(age, dtype=float)
        return np.asarray((self(ages + _STEP) - self(ages - _STEP)) / (2 * _STEP))[()]

    def age_at(self, length: Any) -> Any:
        """The first age at which it is reached."""
        lengths, plain = np.asarray(length, dtype=float), super().age_at(length)
        ages = np.linspace(min(self.misfit.ages[0], 0.0) - 1, 2 * self.misfit.ages[-1], 2000)
        reached = np.maximum.accumulate(self(ages))
        inside = (lengths > reached[0]) & (lengths < reached[-1])
        return np.where(inside, np.interp(lengths, reached, ages), plain)[()]
