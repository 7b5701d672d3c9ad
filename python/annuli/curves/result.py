"""What every result with a growth curve offers to the analyses that build on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from annuli.curves.curve import Curve
from annuli.curves.gain import checked_lengths, gain, gain_slopes
from annuli.curves.starts import Sketch
from annuli.curves.uncertain import UncertainCurve
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.result import Result

if TYPE_CHECKING:
    import pandas as pd


class CurveResult(Result):
    @property
    def curve(self) -> Curve:
        return self.curve_of(None)

    def curve_of(self, part: str | None, /) -> Curve:
        """The curve of one group, region or period."""
        raise NotImplementedError

    @property
    def age_range(self) -> tuple[float, float]:
        """The ages that the data cover."""
        raise NotImplementedError

    def uncertain_curve(self, part: str | None, /) -> UncertainCurve:
        """That curve with the result's uncertainty, from which its lengths, gains and draws all come."""
        raise NotImplementedError

    def predict(self, ages: ArrayLike, part: str | None = None, /) -> pd.DataFrame:
        raise NotImplementedError

    def sample_curves(self, count: int, seed: int = 0) -> list[Curve]:
        """Curves drawn from the estimates' covariance, bootstrap or posterior."""
        raise NotImplementedError

    def yearly_gain(self, lengths: ArrayLike, part: str | None = None, /) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper."""
        raise NotImplementedError

    def _gain_table(
        self,
        lengths: ArrayLike,
        curve: Curve,
        doubt: Sequence[str] | Sequence[Curve],
        estimates: Estimates | None = None,
    ) -> pd.DataFrame:
        """`doubt` holds draws of the curve, or the names of the estimates behind its parameters."""
        import pandas as pd

        at, estimates = checked_lengths(lengths), estimates or self.estimates
        gained = gain(curve, at)
        if draws := [gain(drawn, at) for drawn in doubt if isinstance(drawn, Curve)]:
            lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        else:
            rows, slopes = [estimates.names.index(str(name)) for name in doubt], gain_slopes(curve, at)
            variance = np.einsum("in,ij,jn->n", slopes, estimates.covariance[np.ix_(rows, rows)], slopes)
            reach = Z95 * np.sqrt(np.maximum(variance, 0.0))
            lower, upper = np.maximum(gained - reach, 0.0), gained + reach
        return pd.DataFrame({"length": at, "gain": gained, "lower": lower, "upper": upper})


def normal_curves(
    curve: Curve, estimates: Estimates, names: Sequence[str], anchor: float, count: int, seed: int
) -> list[Curve]:
    """Draws that are normal in the log of each rate and in the length at the age `anchor`. Normal draws
    of linf and k themselves would leave the curved ridge on which the two fit the data."""
    rows = [estimates.names.index(name) for name in names]
    centre, covariance = estimates.estimate[rows], estimates.covariance[np.ix_(rows, rows)]
    sd = np.sqrt(np.diag(covariance))
    scale = np.where(sd > 0, sd, 1.0)
    shifts = sd * np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(rows)), covariance / np.outer(scale, scale), count, method="eigh", check_valid="ignore"
    )
    parameters = curve.kind.parameters(Sketch())
    positive = np.array([p.positive for p in parameters])
    draws = np.where(
        positive, centre * np.exp(np.clip(shifts / np.where(positive, centre, 1.0), -20, 20)), centre + shifts
    )
    draws = np.clip(draws, [p.lower for p in parameters], [p.upper for p in parameters])
    at_anchor = curve(anchor) + shifts @ curve.sensitivity(np.array([anchor]))[:, 0]
    curves = []
    for values, length in zip(draws.tolist(), at_anchor.tolist(), strict=True):
        drawn = replace(curve, parameters=dict(zip(curve.parameters, values, strict=True)))
        if curve.kind.proportional and sd[0] > 0 and drawn(anchor) > 0:
            drawn.parameters["linf"] *= length / float(drawn(anchor))
        curves.append(drawn)
    return curves
