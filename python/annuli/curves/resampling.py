"""Bootstrap samples of fish, singly or in clusters."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from annuli.arrays import Column, Floats
from annuli.curves.samples import Part, Samples
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.errors import DataError
from annuli.notes import Note

Reweigh = Callable[[dict[Part, Floats], np.random.Generator], dict[Part, Floats]]


class Resampler:
    """Single fish are drawn within each source and group. A cluster is drawn with all its fish, of any
    source and group; tables without the cluster's column are drawn singly."""

    def __init__(
        self,
        samples: Samples,
        data: Mapping[str, Table],
        groups_of: Callable[[Table], Column],
        cluster: str | None,
    ) -> None:
        self.samples = samples
        labels = {}
        for source, group in samples if cluster else ():
            table = data[source]
            if cluster and table.offers(cluster):
                rows = slice(None) if group is None else groups_of(table) == group
                labels[source, group] = labels_of(table, cluster)[rows].astype(str)
        names = np.unique(np.concatenate(list(labels.values()))) if labels else np.empty(0)
        if cluster and len(names) < 3:
            raise DataError(
                f"A bootstrap by {cluster} needs a column of that name with at least three values; "
                f"it has {len(names)}."
            )
        self.clusters = len(names)
        self.cluster_of = {key: np.searchsorted(names, column) for key, column in labels.items()}

    def times(self, random: np.random.Generator) -> dict[Part, Floats]:
        """How often each row of the tables with clusters is drawn."""
        drawn = (
            random.integers(self.clusters, size=self.clusters) if self.clusters else np.empty(0, dtype=int)
        )
        times = np.bincount(drawn, minlength=self.clusters).astype(float)
        return {key: times[cluster] for key, cluster in self.cluster_of.items()}

    def __call__(self, random: np.random.Generator, reweigh: Reweigh | None = None) -> Samples:
        times = self.times(random)
        times = reweigh(times, random) if reweigh else times
        return {
            key: sample.counted(times[key]) if key in times else sample.resampled(random)
            for key, sample in self.samples.items()
        }

    def notes(self) -> list[Note]:
        if not 0 < self.clusters < 15:
            return []
        return [
            Note(
                "few_clusters", f"With only {self.clusters} clusters, the bootstrap intervals are too narrow."
            )
        ]
