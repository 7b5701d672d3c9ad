"""Bootstrap samples of fish, singly or in clusters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from annuli.arrays import Floats
from annuli.curves.clusters import Clusters
from annuli.curves.samples import Part, Samples

Reweigh = Callable[[dict[Part, Floats], np.random.Generator], dict[Part, Floats]]


def resampled(
    samples: Samples, clusters: Clusters | None, random: np.random.Generator, reweigh: Reweigh | None = None
) -> Samples:
    """A cluster is drawn with all its fish, of any source and group. Other fish are drawn singly, within
    their source and group."""
    times = _times_drawn(clusters, random) if clusters else {}
    times = reweigh(times, random) if reweigh else times
    return {
        part: sample.counted(times[part]) if part in times else sample.resampled(random)
        for part, sample in samples.items()
    }


def _times_drawn(clusters: Clusters, random: np.random.Generator) -> dict[Part, Floats]:
    count = clusters.size
    of_cluster = np.bincount(random.integers(count, size=count), minlength=count).astype(float)
    times = {part: of_cluster[cluster] for part, cluster in clusters.of.items()}
    for part, cluster in clusters.of.items():
        if loose := np.count_nonzero(cluster < 0):
            times[part][cluster < 0] = np.bincount(random.integers(loose, size=loose), minlength=loose)
    return times
