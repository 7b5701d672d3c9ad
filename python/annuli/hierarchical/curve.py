"""A von Bertalanffy curve under its posterior, whose lengths and gains are medians of their draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.curves.uncertain import UncertainCurve
from annuli.inference.uncertainty import TAILS, Draws

_MOST_DRAWS = 8000  # for lengths, which figures ask for at many ages
_MOST_EXPONENT = 50  # the paper's priors allow a negative k


@dataclass(frozen=True, kw_only=True)
class PosteriorCurve(UncertainCurve):
    uncertainty: Draws
    own: Draws  # without those of rival readings, among which a median would belong to none

    def lengths(self, ages: Floats) -> Columns:
        def at(draws: Draws) -> Floats:
            linf, k = self._growth(draws, 1 + len(draws.rows) // _MOST_DRAWS)
            return -linf * np.expm1(np.minimum(-k * (ages - self.curve.parameters["t0"]), _MOST_EXPONENT))

        lengths = at(self.uncertainty)
        lower, upper = np.quantile(lengths, TAILS, axis=0)
        median = np.median(at(self.own), axis=0)
        return {"age": ages, "mean": median, "se": lengths.std(axis=0), "lower": lower, "upper": upper}

    def gains(self, lengths: Floats) -> Columns:
        def at(draws: Draws) -> Floats:
            linf, k = self._growth(draws)
            return np.maximum((lengths - linf) * np.expm1(np.minimum(-k, _MOST_EXPONENT)), 0.0)

        lower, upper = np.quantile(at(self.uncertainty), TAILS, axis=0)
        return {"length": lengths, "gain": np.median(at(self.own), axis=0), "lower": lower, "upper": upper}

    def _growth(self, draws: Draws, step: int = 1) -> tuple[Floats, Floats]:
        # Own and rival draws alternate, so thinning them takes an odd step.
        rows = draws.rows[:: step if self.own is self.uncertainty else step | 1]
        return rows[:, [self.rows["linf"]]], rows[:, [self.rows["k"]]]
