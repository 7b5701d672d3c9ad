"""The direct likelihood where cohorts stray: each sample's means, sds and weights are random about the curve.

The weights are expected to fall with age and to rise with length, as mortality and a gear make them. That
learned prior is what keeps a slow curve with many cohorts from imitating the histograms.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.cohorts import block
from annuli.cohorts.block import LOG_SDS, LOG_WEIGHTS, MEANS, UNRELATED, Fitted
from annuli.cohorts.samples import Binned
from annuli.inference.newton import Point
from annuli.native import core
from annuli.seasonal.solution import GEAR, NAMES, Cohorts

# Each with its usual sd. Means stray in units of their cohort's sd.
PARTS = {
    "means_together": (MEANS, 0.3),
    "means_singly": (MEANS, 0.3),
    "sds_together": (LOG_SDS, 0.15),
    "sds_singly": (LOG_SDS, 0.1),
    "weights_singly": (LOG_WEIGHTS, 0.7),
    "weights_by_age": (LOG_WEIGHTS, 0.7),
}
USUAL_VARIANCES = np.array([sd**2 for _, sd in PARTS.values()])
WITH_WEIGHTS = [*NAMES, *GEAR, "z_over_k"]
LEAVING = ["leaving_l50", "leaving_lto95"]


@dataclass(frozen=True)
class Dated:
    samples: Binned
    time: Floats
    unrelated: Floats  # each sample's nll if its modes have nothing to do with the curve

    @classmethod
    def of(cls, samples: Binned, time: Floats) -> Dated:
        return cls(samples, time, block.unrelated_nll(samples))

    def taken(self, rows: Ints) -> Dated:
        return Dated(self.samples.taken(rows), self.time[rows], self.unrelated[rows])

    def worth(self, most_fish: float) -> Dated:
        return Dated.of(replace(self.samples, most_fish=most_fish), self.time)


class Layout(NamedTuple):
    cohorts: Cohorts
    has_older: bool  # the last cohort stands for all older ones too
    by_length: bool  # the gear picks among the fish of a cohort, and not only among cohorts
    has_strengths: bool = (
        False  # each year class has a strength of its own, which follows the other parameters
    )

    def year_classes(self, time: Floats) -> Ints:
        """By sample and cohort, counted from the oldest."""
        born = np.round(
            (time[:, None] - self.cohorts.ages(time) - self.cohorts.birth_date) / self.cohorts.spacing
        )
        return np.unique(born, return_inverse=True)[1].reshape(born.shape)


class Seen(NamedTuple):
    """By sample."""

    fitted: Fitted
    expected: Floats
    slopes: Floats  # of those, in the parameters
    related: Floats  # the chance that its modes follow the curve
    nll: Floats
    gradient: Floats
    hessian: Floats


class StrayingObjective:
    """The covariances, and the volumes of Laplace's approximation, are those of the first call. The value
    then has an exact gradient; the Hessian is the expected one."""

    def __init__(
        self,
        dated: Dated,
        layout: Layout,
        variances: Floats,
        priors: Mapping[int, tuple[float, float, bool]],
        latent: Floats | None = None,
        forgiving: bool = True,
        search: bool = True,
        tolerance: float = 2e-3,
    ) -> None:
        """`priors` are normal, by parameter: a mean, an sd, and whether they are of its log."""
        self.dated, self.layout, self.variances, self.priors = dated, layout, variances, priors
        self._latent, self._search, self._tolerance = latent, search or latent is None, tolerance
        self._unrelated = dated.unrelated - math.log(UNRELATED) if forgiving else np.inf
        self._ages, rows = layout.cohorts.ages(dated.time), np.arange(len(dated.time))
        self._tasks = np.column_stack([rows, rows, np.full(len(rows), layout.cohorts.size)])
        self._least = math.inf
        classes = layout.year_classes(dated.time)
        self._strengths = np.zeros(
            (len(rows), 3, classes.shape[1], (classes.max() + 1) * layout.has_strengths)
        )
        if layout.has_strengths:
            self._strengths[:, LOG_WEIGHTS] = np.eye(classes.max() + 1)[classes]
            self._strengths[:, LOG_WEIGHTS, -1] *= not layout.has_older
        self._volume: Floats | None = None

    def _set_covariances(self, sd: Floats) -> None:
        years = np.arange(sd.shape[1])
        singly, together = np.eye(len(years)), np.ones((len(years), len(years)))
        scale, walk = (
            sd[:, :, None] * sd[:, None],
            np.minimum.outer(years, years) * self.layout.cohorts.spacing,
        )
        shapes = (scale, scale * singly, together, singly, singly, walk)
        self._parts = [variance * shape for variance, shape in zip(self.variances, shapes, strict=True)]
        self.covariances = np.zeros((len(sd), 3, len(years), len(years)))
        for (kind, _), part in zip(PARTS.values(), self._parts, strict=True):
            self.covariances[:, kind] += part

    def _fit(self, expected: Floats, start: Floats, whole: bool = True) -> Fitted:
        tolerance = self._tolerance if whole else 0.05
        return block.fit_cohorts(
            self.dated.samples, self._tasks, expected, self.covariances, start, whole, tolerance
        )

    def _start(self, expected: Floats) -> Floats:
        """A sample may have settled on the wrong cohorts at earlier values, so it also starts afresh."""
        if self._latent is None or not self._search:
            return expected if self._latent is None else self._latent
        old, new = (self._fit(expected, start, False) for start in (self._latent, expected))
        return np.where((new.nll < old.nll - 0.2)[:, None, None], new.latent, old.latent)

    def __call__(self, values: Floats) -> Point:
        cohorts, has_older, by_length, _ = self.layout
        own, strengths = np.split(values, [len(values) - self._strengths.shape[3]])
        expected, slopes = core.expected_cohorts(
            own, self._ages, self.dated.time, cohorts.spacing, has_older, by_length
        )
        if len(strengths):
            expected += self._strengths @ strengths
            slopes = np.dstack([slopes, self._strengths.reshape(len(slopes), -1, len(strengths))])
        if not np.isfinite(expected.sum() + slopes.sum()):
            return Point(math.inf, 0 * values, np.eye(len(values)))
        if self._volume is None:
            self._set_covariances(np.exp(expected[:, LOG_SDS]))
        fitted = self._fit(expected, self._start(expected))
        self._search = False
        if self._volume is None:
            self._volume = fitted.volume - math.log1p(-UNRELATED)
        own = fitted.joint + self._volume
        nll = -np.logaddexp(-own, -self._unrelated)
        related = np.exp(nll - own)
        gradient = -(fitted.pull.reshape(len(own), 1, -1) @ slopes)[:, 0] * related[:, None]
        hessian = slopes.transpose(0, 2, 1) @ fitted.precision @ slopes * related[:, None, None]
        value, slope, bend = float(nll.sum()), gradient.sum(axis=0), hessian.sum(axis=0)
        for i, (centre, sd, logged) in self.priors.items():
            z, stretch = (
                (math.log(values[i] / centre), values[i] * sd) if logged else (values[i] - centre, sd)
            )
            value += 0.5 * (z / sd) ** 2
            slope[i] += z / sd / stretch
            bend[i, i] += (1 - logged * z) / stretch**2
        if value < self._least:
            self._least, self._latent = value, fitted.latent
        return Point(value, slope, bend, Seen(fitted, expected, slopes, related, nll, gradient, hessian))

    def evidence(self, seen: Seen) -> Floats:
        """On each of the variances; see block.evidence_of_variance."""
        pairs = zip(PARTS.values(), self._parts, strict=True)
        return np.transpose(
            [block.evidence_of_variance(seen.fitted, kind, part) @ seen.related for (kind, _), part in pairs]
        )
