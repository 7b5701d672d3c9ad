"""A fitted curve with its result's uncertainty: its lengths, its yearly gains and its draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.curves.curve import Curve
from annuli.curves.gain import gain, gain_slopes
from annuli.curves.misfit import DepartingCurve, Misfit
from annuli.inference.uncertainty import LOG, Z95, Band, Normal, Quantity, Uncertainty

_MOST_DRAWS = 8000  # for a band
_FARTHEST = 20.0  # on the log scale, for a draw of what is not determined


@dataclass(frozen=True)
class UncertainCurve:
    curve: Curve
    rows: Mapping[str, int]  # the curve's parameters among the uncertain ones; any others are exact
    uncertainty: Uncertainty
    misfit: Misfit | None = None

    @classmethod
    def of(
        cls,
        curve: Curve,
        own: Sequence[str],
        names: list[str],
        uncertainty: Uncertainty,
        misfit: Misfit | None = None,
    ) -> UncertainCurve:
        """`own` are the names of the curve's parameters among all `names`, in its order."""
        return cls(
            curve, dict(zip(curve.kind.names, map(names.index, own), strict=False)), uncertainty, misfit
        )

    def lengths(self, ages: Floats) -> Columns:
        def at(draws: Floats) -> Floats:
            return np.array([drawn(ages) for drawn in self._curves(_some(draws))])

        mean = self.curve(ages)
        band = self.uncertainty.band(
            Quantity(mean, lambda: self._among_all(self.curve.sensitivity(ages)), at)
        )
        se, lower, upper = _widened(band, mean, self.misfit.waves(ages)) if self.misfit else band
        return {
            "age": ages,
            "mean": mean,
            "se": se,
            "lower": np.where(mean >= 0, np.maximum(lower, 0.0), lower),
            "upper": upper,
        }

    def gains(self, lengths: Floats) -> Columns:
        def at(draws: Floats) -> Floats:
            return np.array([gain(own, lengths) for own in self._curves(_some(draws))])

        gained = gain(self.curve, lengths)
        slopes = lambda: self._among_all(gain_slopes(self.curve, lengths))  # noqa: E731
        band = self.uncertainty.band(Quantity(gained, slopes, at))
        if self.misfit:
            age = self.curve.age_at(lengths)
            reached, age = np.isfinite(age), np.where(np.isfinite(age), age, 0.0)
            slowing = self.curve.growth_rate(age + 1) / np.maximum(self.curve.growth_rate(age), 1e-300)
            band = _widened(
                band, gained, reached * (self.misfit.waves(age + 1) - slowing * self.misfit.waves(age))
            )
        return {"length": lengths, "gain": gained, "lower": np.maximum(band.lower, 0.0), "upper": band.upper}

    def sample(self, count: int, seed: int, anchor: float) -> list[Curve]:
        curves = self._curves(self.draws(count, seed, anchor))
        if not (misfit := self.misfit):
            return curves
        departures = np.random.default_rng([seed, 1]).standard_normal((count, 2))
        return [
            DepartingCurve(own.name, own.parameters, own.settings, misfit, z)
            for own, z in zip(curves, departures, strict=True)
        ]

    def draws(self, count: int, seed: int, anchor: float) -> Floats:
        """Of all parameters. About an optimum, linf follows from a normal length at the age `anchor`. Normal
        draws of linf and k themselves would leave the curved ridge on which the two fit the data."""
        if not isinstance(normal := self.uncertainty, Normal):
            return normal.draws(count, seed)
        shifts, linf = normal.shifts(count, seed), self.rows.get("linf")
        if linf is None or not self.curve.kind.proportional or not normal.covariance[linf, linf]:
            return normal.shifted(_within_reason(shifts, normal))
        draws = self._along_ridge(normal, shifts, linf, anchor)
        for _ in range(3):  # where a bound holds linf back, the other parameters make up for it
            allowed = np.clip(draws[:, linf], normal.lowest[linf], normal.highest[linf])
            if not np.any(excess := draws[:, linf] - allowed):
                break
            with_linf = normal.covariance[linf] / normal.covariance[linf, linf]
            shifts = shifts - np.outer(excess * normal.centre[linf] / draws[:, linf], with_linf)
            draws = self._along_ridge(normal, shifts, linf, anchor)
        draws[:, linf] = np.clip(draws[:, linf], normal.lowest[linf], normal.highest[linf])
        return draws

    def _along_ridge(self, normal: Normal, shifts: Floats, linf: int, anchor: float) -> Floats:
        draws = normal.shifted(_within_reason(shifts, normal))
        slopes = self._among_all(self.curve.sensitivity(np.array([anchor])))[:, 0]
        wanted = self.curve(anchor) + shifts @ slopes
        found = np.array([own(anchor) for own in self._curves(draws)])
        usable = (found > 0) & (wanted > 0)
        draws[usable, linf] *= wanted[usable] / found[usable]
        return draws

    def _curves(self, draws: Floats) -> list[Curve]:
        own, exact = draws[:, list(self.rows.values())].tolist(), self.curve.parameters
        return [replace(self.curve, parameters=exact | dict(zip(self.rows, row, strict=True))) for row in own]

    def _among_all(self, slopes: Floats) -> Floats:
        every = np.zeros((len(self.uncertainty.covariance), slopes.shape[1]))
        every[list(self.rows.values())] = slopes[[self.curve.kind.names.index(name) for name in self.rows]]
        return every


def _some(draws: Floats) -> Floats:
    """Not every nth, since the draws of rival readings may take turns."""
    if len(draws) <= _MOST_DRAWS:
        return draws
    return np.random.default_rng(0).choice(draws, _MOST_DRAWS, replace=False)


def _within_reason(shifts: Floats, normal: Normal) -> Floats:
    most = np.where(normal.scales == LOG, _FARTHEST * normal.centre, np.inf)
    return np.clip(shifts, -most, most)


def _widened(band: Band, centre: Floats, waves: Floats) -> Band:
    variance = np.sum(waves**2, axis=0)
    below, above = (np.sqrt((limit - centre) ** 2 + Z95**2 * variance) for limit in band[1:])
    return Band(np.sqrt(band.se**2 + variance), centre - below, centre + above)
