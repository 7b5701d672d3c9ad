"""Bootstrap samples of fish, singly or in clusters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.curves.samples import Samples
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.errors import DataError
from annuli.notes import Note


class Resampler:
    """Single fish are drawn within each source and group. A cluster is drawn with all its fish, of any
    source and group; tables without the cluster's column are drawn singly."""

    def __init__(
        self, samples: Samples, data: Mapping[str, Table], by: str | None, cluster: str | None
    ) -> None:
        self.samples = samples
        labels = {}
        for source, group in samples if cluster else ():
            table = data[source]
            if cluster and has_column(table, cluster):
                rows = labels_of(table, by) == group if by else slice(None)
                labels[source, group] = labels_of(table, cluster)[rows].astype(str)
        names = np.unique(np.concatenate(list(labels.values()))) if labels else np.empty(0)
        if cluster and len(names) < 3:
            raise DataError(
                f"A bootstrap by {cluster} needs a column of that name with at least three values; "
                f"it has {len(names)}."
            )
        self.clusters = len(names)
        self.cluster_of = {key: np.searchsorted(names, column) for key, column in labels.items()}

    def __call__(self, random: np.random.Generator) -> Samples:
        drawn = (
            random.integers(self.clusters, size=self.clusters) if self.clusters else np.empty(0, dtype=int)
        )
        times = np.bincount(drawn, minlength=self.clusters).astype(float)
        return {
            key: sample.counted(times[self.cluster_of[key]])
            if key in self.cluster_of
            else sample.resampled(random)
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


def has_column(table: Table, name: str) -> bool:
    return any(column.casefold() == name.casefold() for column in table.records)
