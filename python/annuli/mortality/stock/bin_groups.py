"""About a dozen groups of bins, in which the residuals of a series of samples are compared.

They serve only to weigh the samples. Where a sample's bin straddles two groups, its residual is shared
between them as the model shares its fish.
"""

from __future__ import annotations

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.mortality.compositions import Compositions

_GROUPS = 12
_LEAST_SHARE = 1e-3  # lest a stray fish in a nearly empty group outweigh the rest


class BinGroups:
    def __init__(self, data: Compositions, series: Bools, typical: Floats) -> None:
        """`typical` holds proportions by common bin. The groups have equal shares of them, and are made of
        the bins of the series' sample of median coarseness."""
        self._typical, self._own_bin = typical, data.own_bin[:, series]
        self._shares = data.in_own_bins(np.outer(typical, series))[:, series]  # by own bin and sample
        middle = np.argsort((self._shares**2).sum(axis=0))[series.sum() // 2]
        shares = self._shares[:, middle]
        group = np.floor(_GROUPS * (np.cumsum(shares) - shares / 2)).clip(0, _GROUPS - 1)
        _, self._firsts, self._group = np.unique(
            group[self._own_bin[:, middle]], return_index=True, return_inverse=True
        )

    def sums(self, by_common_bin: Floats) -> Floats:
        return np.add.reduceat(by_common_bin, self._firsts, axis=-1)

    def scale(self, proportions: Floats) -> Floats:
        """Of Pearson's residuals, for one fish."""
        return np.sqrt(np.maximum(self.sums(proportions), _LEAST_SHARE))

    def freedom(self) -> float:
        """What chance gives a sample's sum of squares. Sharing a residual between groups evens some out."""
        if (self._own_bin == self._own_bin[:, :1]).all():
            return len(self._firsts) - 1
        samples = np.arange(self._shares.shape[1])
        cell = self._own_bin, samples, self._group[:, None]
        pieces = np.zeros((*self._shares.shape, len(self._firsts)))  # of each own bin, by group
        np.add.at(pieces, cell, self._typical[:, None])
        elsewhere = 1 - pieces / np.maximum(self._shares[..., None], 1e-300)
        evened = np.sum(pieces * elsewhere / self.scale(self._typical) ** 2) / len(samples)
        return len(self._firsts) - 1 - float(evened)
