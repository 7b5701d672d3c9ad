"""The length bins on which each sample is fitted.

A binning is the edges of a row of bins without gaps. Its outer two are nominal: the end bins are open.
Elsewhere in this file, bins are distinct rows of a lower and an upper edge, in order.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.lengths import Histogram

_MOST_IN_A_GAP = 1000  # lest one mistyped length make millions of empty bins


def binnings_of(samples: Sequence[Histogram]) -> list[Floats]:
    """One for each sample. Samples whose bins do not cut each other share theirs, so that it does not matter
    whether a file lists the classes without fish."""
    if not _overlap(every := _bins_of(samples)):
        return [_edges(every)] * len(samples)
    shared: list[Floats] = []
    places = []
    for sample in samples:
        own = _merged(_bins_of([sample]))
        for place, others in enumerate(shared):
            if not _overlap(both := _distinct(np.vstack([others, own]))):
                shared[place] = both
                break
        else:
            place = len(shared)
            shared.append(own)
        places.append(place)
    binnings = [_edges(bins) for bins in shared]
    return [binnings[place] for place in places]


def one_binning_for(lower: Floats, upper: Floats) -> Floats:
    """The edges that cut none of these bins."""
    return _edges(_merged(_distinct(np.column_stack([lower, upper]))))


def has_overlapping_bins(sample: Histogram) -> bool:
    return bool((sample.lower[1:] < sample.upper[:-1]).any())


def counts_in(edges: Floats, sample: Histogram) -> Floats:
    """For edges that cut none of the sample's bins."""
    return np.bincount(np.searchsorted(edges[1:-1], sample.middles()), sample.count, len(edges) - 1).astype(
        float
    )


def _distinct(bins: Floats) -> Floats:
    return np.unique(bins, axis=0)


def _bins_of(samples: Sequence[Histogram]) -> Floats:
    return _distinct(np.vstack([np.column_stack([sample.lower, sample.upper]) for sample in samples]))


def _overlap(bins: Floats) -> bool:
    return bool((bins[1:, 0] < bins[:-1, 1]).any())


def _merged(bins: Floats) -> Floats:
    """Each run of bins that overlap becomes one."""
    lower, upper = bins.T
    firsts = np.flatnonzero(np.append(True, lower[1:] >= np.maximum.accumulate(upper)[:-1]))
    return np.column_stack([lower[firsts], np.maximum.reduceat(upper, firsts)])


def _edges(bins: Floats) -> Floats:
    """Of bins that do not overlap, with the classes that the file leaves out put back."""
    edges = np.unique(bins)
    finite = edges[np.isfinite(edges)]
    width = np.median(np.diff(finite)) if len(finite) > 1 else 1.0
    gaps = [
        np.linspace(a, b, min(max(round((b - a) / width), 1), _MOST_IN_A_GAP) + 1)
        for a, b in pairwise(edges)
        if a not in bins[:, 0]
    ]
    filled: Floats = np.unique(np.concatenate([edges, *gaps]))
    if not len(finite):  # one bin holds all lengths
        return np.array([0.0, width])
    return np.nan_to_num(filled, neginf=finite[0] - width, posinf=finite[-1] + width)
