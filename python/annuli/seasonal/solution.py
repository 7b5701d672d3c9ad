"""The direct likelihood at one layout of cohorts, and a solution of it with its errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Bools, Floats
from annuli.cohorts.jackknife import at_least_jackknife
from annuli.curves.curve import Curve
from annuli.curves.registry import CURVES
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum
from annuli.seasonal.series import Series

KIND = CURVES["seasonal_vb"]
NAMES = [*KIND.names, "sd_intercept", "sd_slope"]
GEAR = ["l50", "lto95"]


class Cohorts(NamedTuple):
    birth_date: float
    first_age: float
    spacing: float
    size: int

    def ages(self, time: Floats) -> Floats:
        """By sample and cohort."""
        periods = (time[:, None] - self.birth_date - self.first_age) / self.spacing + 1e-9
        return np.asarray(self.first_age + (periods % 1 + np.arange(self.size)) * self.spacing)


class BySample(NamedTuple):
    gradient: Floats
    hessian: Floats
    barrier: Floats
    settled: Bools  # whether the weights reached their optimum
    fish: Floats  # by sample and cohort


class DirectObjective:
    def __init__(self, series: Series, cohorts: Cohorts, selective: bool = False) -> None:
        self.samples, self.cohorts = series.for_core(selective), cohorts

    def __call__(self, values: Floats) -> Point:
        value, gradient, hessian, extra = self.samples.direct_nll(*self.cohorts, values, native.threads())
        return Point(
            float(value.sum()),
            gradient.sum(axis=0),
            hessian.sum(axis=0),
            BySample(gradient, hessian, extra[:, 0], extra[:, 1] > 0, extra[:, 2:]),
        )


@dataclass
class Solution:
    series: Series
    cohorts: Cohorts
    optimum: Optimum

    @property
    def by_sample(self) -> BySample:
        parts: BySample = self.optimum.extra
        return parts

    @property
    def gear(self) -> Floats:
        """l50 and lto95, or nothing if the gear takes every length alike."""
        return self.optimum.values[len(NAMES) :]

    @property
    def nll(self) -> float:
        return self.optimum.nll - float(self.by_sample.barrier.sum())

    @property
    def free(self) -> int:
        """A weight counts as a parameter only where it is not zero."""
        return (
            len(self.optimum.coordinates.free)
            + int(np.count_nonzero(self.by_sample.fish > 0.05))
            - len(self.series.time)
        )

    @property
    def curve(self) -> Curve:
        return seasonal_curve(self.optimum.named(), self.cohorts.birth_date)

    @property
    def dispersion(self) -> float:
        """The deviance for each degree of freedom, and at least 1."""
        counts = [sample.count for sample in self.series.samples]
        deviance = 2 * (self.nll + sum(float(n @ np.log(n / n.sum())) for n in counts))
        return max(1.0, deviance / max(sum(len(n) - 1 for n in counts) - self.free, 1))

    def covariance(self, steadier: Floats) -> Floats:
        """At least the Hessian's covariance times the dispersion, and the jackknife's over samples.

        Free weights bias the curve a little, however many samples there are. The distance to `steadier`
        values, found with the weights integrated out, measures that, and counts as one more error.
        """
        parts, values = self.by_sample, self.optimum.values
        covariance = at_least_jackknife(self.optimum.root(), [parts[:2]], self.dispersion)
        bias = (values - steadier) * (covariance.diagonal() > 0)
        bias[NAMES.index("peak")] = (bias[NAMES.index("peak")] + 0.5) % 1 - 0.5
        return covariance + np.outer(bias, bias)


def seasonal_curve(values: Mapping[str, float], birth_date: float) -> Curve:
    return Curve(KIND.name, {name: values[name] for name in KIND.names}, {"birth_date": birth_date})
