"""What a life history hands on to stock status beside its estimates: their joint errors, and its doubts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Floats
from annuli.notes import Note


@dataclass(frozen=True, eq=False, repr=False)
class Carried:
    call: str
    filled_in: list[str]  # the arguments of fit_status that came from it
    names: list[
        str
    ]  # of the females' l50, l95 and b, and of their curve's parameters, as far as they were used
    covariance: Floats
    notes: list[Note]

    def __repr__(self) -> str:
        return self.call

    def between(self, first: list[str], second: list[str]) -> Floats:
        """The covariances of those parameters, and 0 for any that is not carried."""
        rows, columns = (
            [self.names.index(n) if n in self.names else -1 for n in own] for own in (first, second)
        )
        return np.pad(self.covariance, (0, 1))[np.ix_(rows, columns)]
