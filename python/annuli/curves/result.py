"""What every result with a growth curve offers to the analyses that build on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from annuli.curves.curve import Curve
from annuli.curves.uncertain import UncertainCurve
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
