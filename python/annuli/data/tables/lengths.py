"""Length frequencies, and the histograms of their strata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Columns, Floats, distinct_rows
from annuli.data.tables.strata import Stratified, label
from annuli.errors import DataError, check_number, listing
from annuli.notes import Note

SampleSize = float | str | Mapping[Any, float] | None


@dataclass
class Histogram:
    """One stratum's distinct bins, in order. `fish` is the total before any sample size was applied."""

    lower: Floats
    upper: Floats
    count: Floats
    fish: float

    def middles(self) -> Floats:
        """An open bin counts as being as wide as the narrowest."""
        if np.isfinite(self.upper - self.lower).all():
            return (self.lower + self.upper) / 2
        return np.where(
            np.isinf(self.lower),
            self.upper - self.narrowest() / 2,
            np.where(np.isinf(self.upper), self.lower + self.narrowest() / 2, (self.lower + self.upper) / 2),
        )

    def narrowest(self) -> float:
        width = float((self.upper - self.lower).min())
        return width if width < np.inf else 1.0

    def part(self, keep: Any) -> Histogram:
        return Histogram(self.lower[keep], self.upper[keep], self.count[keep], self.fish)


class Lengths(Stratified):
    """Length frequencies, as `read_lengths` returns them. The columns are those of `by`, then `lower`,
    `upper` and `count`, and `time` as a decimal year where the samples are dated.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        roles: Each column of the source, with its role and the reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_lengths(annuli.simulate_catches().lengths).table
        ```
    """

    noun = "rows of length frequencies"

    def histograms(
        self, by: Sequence[str] | None = None, sample_size: SampleSize = None
    ) -> tuple[Columns, list[Histogram]]:
        """The strata's keys and counts, scaled to the sample size given here or to the reader."""
        given = self.facts.get("sample_size") if sample_size is None else sample_size
        keys, stratum = self.strata(by)
        first, place = distinct_rows([stratum, self["lower"], self["upper"]])
        lower = self["lower"][first]
        upper = self["upper"][first]
        count = np.bincount(place, self["count"]).astype(float)
        starts = np.searchsorted(stratum[first], np.arange(stratum.max() + 2))
        if len(starts) > limits.STRATA or np.diff(starts).max() > limits.BINS:
            raise DataError(
                f"{self.origin} has more than {limits.STRATA:,} strata, or more than {limits.BINS:,} bins "
                "in one. Pool them."
            )
        fish = np.add.reduceat(count, starts[:-1])
        try:
            sizes = self._sample_sizes(given, keys, stratum)
        except DataError:
            if by is None or not isinstance(given, str | Mapping):
                raise
            return keys, self._scaled_in_own_strata(given).histograms(by)[1]
        if sizes is not None:
            count = count * (sizes / np.where(fish > 0, fish, 1.0))[stratum[first]]
        elif not self.has_whole_counts() and np.median(np.minimum(abs(fish - 1) * 25, abs(fish - 100))) < 0.5:
            raise DataError(
                f"{self.origin} holds proportions, which do not say how many fish were measured. "
                "Set sample_size=."
            )
        return keys, [
            Histogram(lower[a:b], upper[a:b], count[a:b], total)
            for (a, b), total in zip(pairwise(starts.tolist()), fish.tolist(), strict=True)
        ]

    def by_year(self) -> tuple[Lengths, list[str]]:
        """The table with the columns that tell its years apart. Those are its strata, if the user chose
        undated ones or it has no years; but a fleet is no year."""
        year, is_chosen = self.column_of("year"), self.facts.get("by_chosen")
        if year in self.by or self.facts.get("saved_before_roles"):
            return self, [year] if year in self.by else self.by
        if not self.has_role("year") or (is_chosen and "date" not in self.by):
            return self, [name for name in self.by if is_chosen or name != self.column_of("fleet")]
        if year:
            return self, [year]
        years = np.floor(np.nan_to_num(self.records["time"]) + 1e-9).astype(np.int64)
        record = self.role_record | {"columns": self.role_record["columns"] | {"year": "year"}}
        return replace(self, records=self.records | {"year": years}, facts=self.facts | {"roles": record}), [
            "year"
        ]

    def has_whole_counts(self) -> bool:
        return bool(np.all(self["count"] % 1 == 0))

    def notes_given(self, sample_size: SampleSize) -> list[Note]:
        """Raised counts stop mattering once the sample size is known."""
        return [note for note in self.notes if sample_size is None or note.code != "raised_counts"]

    def _scaled_in_own_strata(self, given: SampleSize) -> Lengths:
        """Sample sizes by date, say, still hold when the dates are pooled by year."""
        keys, stratum = self.strata()
        count, fish = self.records["count"].copy(), np.bincount(stratum, self["count"])
        count[self.kept] *= (
            np.asarray(self._sample_sizes(given, keys, stratum)) / np.where(fish > 0, fish, 1)
        )[stratum]
        facts = {name: fact for name, fact in self.facts.items() if name != "sample_size"}
        return replace(self, records=self.records | {"count": count}, facts=facts)

    def _sample_sizes(self, given: SampleSize, keys: Columns, stratum: Any) -> Floats | None:
        count = int(stratum.max()) + 1
        if given is None:
            return None
        if isinstance(given, str):
            column = self[self.find(given)]
            sizes = dict(zip(stratum.tolist(), column.tolist(), strict=True))
            if any(sizes[i] != size for i, size in zip(stratum.tolist(), column.tolist(), strict=True)):
                raise DataError(
                    f"The column {given!r} of {self.origin} must hold one sample size for each stratum."
                )
        elif isinstance(given, Mapping):
            named = {
                " ".join(map(str, key)) if isinstance(key, tuple) else str(key): size
                for key, size in given.items()
            }
            if missing := [label(keys, i) for i in range(count) if label(keys, i) not in named]:
                raise DataError(f"sample_size has no entry for {listing(missing, 5)}.")
            sizes = {i: named[label(keys, i)] for i in range(count)}
        else:
            return np.full(count, check_number("sample_size", given, above=0))
        return np.array(
            [check_number(f"The sample size of {label(keys, i)}", sizes[i], above=0) for i in range(count)]
        )
