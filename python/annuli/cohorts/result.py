"""A curve from lengths alone, whose uncertainty includes the readings that it cannot rule out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from annuli.arrays import Floats
from annuli.cohorts.rivals import Pair, Rival, with_rival_draws
from annuli.curves.gain import gain_rows
from annuli.curves.result import CurveResult
from annuli.inference.uncertainty import Draws, Uncertainty


@dataclass(repr=False, eq=False, kw_only=True)
class LengthResult(CurveResult):
    rivals: list[Rival] = field(default_factory=list)
    own_covariance: Floats | None = None  # of the reported reading alone, once rivals have joined it
    resolution: float | None = None  # the gap between the cohorts of the smaller fish, in sds

    def __post_init__(self) -> None:
        # Formats 1 and 2 saved the rivals, but no draws of them.
        lacks_rivals = self.distribution is None or self.own_covariance is None
        super().__post_init__()
        if self.rivals and lacks_rivals:
            self.own_covariance, self.distribution = self.estimates.covariance, self._mixed()

    def with_rivals(self, rivals: Sequence[Rival]) -> Self:
        """The same estimates, with errors and limits from the mixture of all readings."""
        if not rivals:
            return self
        mixed = replace(self, rivals=list(rivals))
        return mixed.under(mixed.distribution)

    def _mixed(self) -> Draws:
        return with_rival_draws(self._unmixed_draws(), self.rivals, self._pairs(), self.lengths_seen()[0])

    def under(self, uncertainty: Uncertainty) -> Self:
        """The same estimates, with that uncertainty. What lies on a bound, and stays there, still has no
        error."""
        found = self.estimates.under(uncertainty)
        on_bound = np.isnan(self.estimates.se) & (found.se == 0)
        found.se[on_bound] = found.lower[on_bound] = found.upper[on_bound] = np.nan
        return replace(self, estimates=found, distribution=uncertainty)

    def rivals_for(self, cause: str) -> list[Rival]:
        return [rival for rival in self.rivals if rival.cause == cause]

    def _unmixed_draws(self) -> Floats:
        """Of `distribution`, before the rivals join it: by parameter, perhaps chain, and draw."""
        raise NotImplementedError

    def _pairs(self) -> list[Pair]:
        raise NotImplementedError

    def lengths_seen(self) -> Floats:
        raise NotImplementedError

    def lead(self) -> list[list[str]]:
        return gain_rows(self.yearly_gain(self.lengths_seen()))
