"""Length samples on one set of bins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.data.tables.lengths import Histogram

_MOST_BINS = 64
# Slight skew in a cohort can always be read as one more cohort. So while readings are compared, no sample
# counts for more fish than this: about the number at which such skew would begin to show.
SEARCH_FISH = 100.0


@dataclass(frozen=True)
class Binned:
    """A sample of n fish counts as n / (1 + n / most_fish), as a Dirichlet-multinomial one would."""

    edges: Floats
    counts: Floats  # by sample and bin
    most_fish: float = SEARCH_FISH

    @cached_property
    def fish(self) -> Floats:
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def worth(self) -> Floats:
        """Of one fish of each sample."""
        return 1 / (1 + self.fish / self.most_fish)

    @cached_property
    def width(self) -> float:
        return float(self.edges[2] - self.edges[1])

    @cached_property
    def finite_edges(self) -> Floats:
        """With end bins no wider than the others."""
        return float(self.edges[1]) + self.width * np.arange(-1, len(self.edges) - 1, dtype=np.float64)

    @cached_property
    def _below(self) -> Floats:
        return np.asarray(np.pad(np.cumsum(self.counts / self.fish[:, None], axis=1), ((0, 0), (1, 0))))

    def quantile(self, share: float) -> float:
        """Of all samples, with none counting for more than SEARCH_FISH."""
        pooled = np.average(self._below, axis=0, weights=self.fish / (1 + self.fish / SEARCH_FISH))
        return float(np.interp(share, pooled, self.finite_edges))

    def quantiles(self, share: float) -> Floats:
        """Of each sample."""
        above, rows = np.argmax(self._below > share, axis=1), np.arange(len(self.fish))
        high, low = self._below[rows, above], self._below[rows, above - 1]
        return np.asarray(self.finite_edges[above] - self.width * (high - share) / (high - low))

    def taken(self, rows: Ints) -> Binned:
        return replace(self, counts=self.counts[rows])

    def picks(self, most: int, order: Floats | Ints) -> Ints:
        """The largest sample in each of `most` equal runs of that order."""
        runs = np.array_split(np.argsort(order, kind="stable"), min(most, len(order)))
        return np.sort([run[np.argmax(self.fish[run])] for run in runs])


def binned(histograms: Sequence[Histogram]) -> Binned:
    """The commonest bins, joined so that there are at most 64. A bin across an edge is shared by its overlap.
    The end bins hold all that lies beyond them, and are open if any sample's are."""
    lower, upper, count = (
        np.concatenate([getattr(h, name) for h in histograms]) for name in ("lower", "upper", "count")
    )
    sample = np.repeat(np.arange(len(histograms)), [len(h.count) for h in histograms])
    weight = count / np.bincount(sample, count)[sample]
    closed = np.isfinite(upper - lower)
    widths, kind = np.unique(np.round((upper - lower)[closed], 9), return_inverse=True)
    usual = int(np.argmax(np.bincount(kind, weight[closed])))
    narrow, origin = float(widths[usual]), float(lower[closed][kind == usual].min())
    lowest, highest = float(lower.min()), float(upper.max())
    lower, upper = (
        np.where(np.isinf(lower), upper - narrow, lower),
        np.where(np.isinf(upper), lower + narrow, upper),
    )
    order = np.argsort(upper)
    bulk = upper[order][np.searchsorted(np.cumsum(weight[order]), 0.999 * weight.sum())]
    first = origin - narrow * math.ceil((origin - lower.min()) / narrow - 1e-6)
    bins = max(math.ceil((min(1.25 * bulk, upper.max()) - first) / narrow - 1e-6), 3)
    joined = math.ceil(bins / _MOST_BINS)
    edges = first + narrow * joined * np.arange(math.ceil(bins / joined) + 1.0)
    below = np.clip((edges[1:-1] - lower[:, None]) / (upper - lower)[:, None], 0, 1)
    shares = np.diff(below, prepend=0.0, append=1.0, axis=1)
    counts = np.add.reduceat(count[:, None] * shares, np.flatnonzero(np.diff(sample, prepend=-1)))
    edges[0], edges[-1] = lowest, max(highest, edges[-2] + narrow)
    return Binned(edges, counts)
