"""Fish as the core takes them: sorted, and with equal rows counted rather than repeated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from annuli.arrays import Bools, Floats, Ints, distinct_rows
from annuli.data.table import Table

AGE_COLUMNS = ("age", "length")
MODE_COLUMNS = ("age", "mean", "se")
TAG_COLUMNS = ("release_length", "recapture_length", "liberty")


@dataclass(frozen=True)
class Sample:
    columns: list[Floats]
    dates: Floats | None
    weight: Floats
    place: Ints  # of each row of the table among these

    @classmethod
    def of(cls, table: Table, names: tuple[str, ...], date: str | None, keep: Bools | None = None) -> Sample:
        """Sorting also makes every sum, and so the fit, independent of the order of the rows."""
        columns = [
            table[name] if keep is None else table[name][keep] for name in (*names, *filter(None, [date]))
        ]
        rows, place = distinct_rows(columns)
        distinct = [column[rows] for column in columns]
        return cls(
            distinct[: len(names)], distinct[-1] if date else None, np.bincount(place).astype(float), place
        )

    def resampled(self, random: np.random.Generator) -> Sample:
        total = self.weight.sum()
        return replace(self, weight=random.multinomial(round(total), self.weight / total).astype(float))

    def counted(self, times: Floats) -> Sample:
        """With each row of the table counted a given number of times."""
        return replace(self, weight=np.bincount(self.place, times).astype(float))

    def without(self, unwanted: Bools) -> Sample:
        """Without some rows of the table."""
        weight = np.bincount(self.place, ~unwanted)
        left = weight > 0
        dates = None if self.dates is None else self.dates[left]
        place = (np.cumsum(left) - 1)[self.place[~unwanted]]
        return Sample([column[left] for column in self.columns], dates, weight[left].astype(float), place)

    def thinned(self, most: int) -> Sample:
        """An even pick of about `most` rows, in proportion to their weights."""
        if len(self.weight) <= most:
            return self
        running = np.cumsum(self.weight)
        each = running[-1] / most
        rows = np.searchsorted(running, np.arange(0.5, most) * each)
        dates = None if self.dates is None else self.dates[rows]
        return Sample([column[rows] for column in self.columns], dates, np.full(most, each), rows)


Samples = Mapping[tuple[str, str | None], Sample]  # by source and group
