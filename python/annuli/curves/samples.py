"""Fish as the core takes them: sorted, and with equal rows counted rather than repeated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from annuli.arrays import Bools, Columns, Floats, Ints, distinct_rows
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
    keys: Columns = field(default_factory=dict)  # whatever else sets rows apart
    worth: Floats | None = None  # of each row of the table, where that is not one fish

    @classmethod
    def of(
        cls,
        table: Table | Columns,
        names: tuple[str, ...],
        date: str | None,
        keep: Bools | None = None,
        keys: Columns | None = None,
        worth: Floats | None = None,
    ) -> Sample:
        """Sorting also makes every sum, and so the fit, independent of the order of the rows."""
        keys = keys or {}
        columns = [*(table[name] for name in (*names, *filter(None, [date]))), *keys.values()]
        if keep is not None:
            columns, worth = [column[keep] for column in columns], None if worth is None else worth[keep]
        rows, place = distinct_rows(columns)
        distinct = [column.take(rows) for column in columns]
        return cls(
            distinct[: len(names)],
            distinct[len(names)] if date else None,
            np.bincount(place, worth).astype(float),
            place,
            dict(zip(keys, distinct[len(distinct) - len(keys) :], strict=True)),
            worth,
        )

    def resampled(self, random: np.random.Generator) -> Sample:
        total = self.weight.sum()
        return replace(self, weight=random.multinomial(round(total), self.weight / total).astype(float))

    def counted(self, times: Floats) -> Sample:
        """With each row of the table counted a given number of times."""
        return replace(self, weight=np.bincount(self.place, times).astype(float))

    def without(self, unwanted: Bools) -> Sample:
        """Without some rows of the table."""
        weight = np.bincount(self.place, ~unwanted * (1.0 if self.worth is None else self.worth))
        left = weight > 0
        kept = self._taken(left, weight[left].astype(float), (np.cumsum(left) - 1)[self.place[~unwanted]])
        return kept if self.worth is None else replace(kept, worth=self.worth[~unwanted])

    def only(self, rows: Ints) -> Sample:
        """With only some rows of the table."""
        kept, place = np.unique(self.place[rows], return_inverse=True)
        weight = np.bincount(place, None if self.worth is None else self.worth[rows])
        return self._taken(kept, weight.astype(float), place)

    def thinned(self, most: int) -> Sample:
        """An even pick of about `most` rows, in proportion to their weights. Linked rows stay whole."""
        if len(self.weight) <= most or self.keys:
            return self
        running = np.cumsum(self.weight)
        each = running[-1] / most
        rows = np.searchsorted(running, np.arange(0.5, most) * each)
        return self._taken(rows, np.full(most, each), rows)

    def _taken(self, rows: Ints | Bools, weight: Floats, place: Ints) -> Sample:
        dates = None if self.dates is None else self.dates[rows]
        keys = {name: key[rows] for name, key in self.keys.items()}
        return Sample([column[rows] for column in self.columns], dates, weight, place, keys)


Part = tuple[str, str | None]  # a source and a group
Samples = Mapping[Part, Sample]
