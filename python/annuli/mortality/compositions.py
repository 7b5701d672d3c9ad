"""Length frequencies as proportions by sample, each on its own bins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from annuli.arrays import Bools, Columns, Floats, Ints
from annuli.data.tables.lengths import Histogram, Lengths, SampleSize
from annuli.data.tables.pooling import pooled_notes
from annuli.data.tables.strata import label
from annuli.errors import DataError, listing
from annuli.mortality.binnings import binnings_of, counts_in, has_overlapping_bins, one_binning_for
from annuli.notes import Note

_FEWEST_BINS = 4  # with fewer, a sample cannot tell selectivity from mortality
_MOST_IN_ONE_BIN = 0.5  # of a sample's fish; beyond it the slope of the lengths is hidden


@dataclass(frozen=True)
class Compositions:
    """A model gives proportions in the common bins, which lie between the edges of all samples. Each of a
    sample's own bins is a run of those, and `in_own_bins` adds them up."""

    years: list[int | str]
    binnings: list[Floats]  # each sample's edges; the outer two are nominal, since the end bins are open
    observed: Floats  # by own bin and sample, and 0 after a sample's last bin
    sample_size: Floats
    notes: list[Note]

    @cached_property
    def alike(self) -> list[Ints]:
        """The places of the samples that have each binning."""
        places: dict[bytes, list[int]] = {}
        for place, edges in enumerate(self.binnings):
            places.setdefault(edges.tobytes(), []).append(place)
        return [np.array(own) for own in places.values()]

    @cached_property
    def edges(self) -> Floats:
        """Of the common bins."""
        distinct = [self.binnings[places[0]] for places in self.alike]
        inner = np.unique(np.concatenate([own[1:-1] for own in distinct]))
        return np.concatenate([[min(own[0] for own in distinct)], inner, [max(own[-1] for own in distinct)]])

    @cached_property
    def own_bin(self) -> Ints:
        """By common bin and sample, the sample's bin that holds it."""
        found = np.empty((len(self.edges) - 1, len(self.years)), dtype=int)
        for places in self.alike:
            inner = self.binnings[places[0]][1:-1]
            found[:, places] = np.searchsorted(inner, self.edges[:-1], "right")[:, None]
        return found

    @cached_property
    def limits(self) -> Floats:
        """The lower and the upper edges of `observed`, and NaN after a sample's last bin."""
        found = np.full((2, *self.observed.shape), np.nan)
        for places in self.alike:
            edges = self.binnings[places[0]][:, None]
            found[:, : len(edges) - 1, places] = edges[:-1], edges[1:]
        return found

    def in_own_bins(self, by_common_bin: Floats) -> Floats:
        """From proportions by common bin and sample, to those that `observed` is compared with. Further
        axes are kept."""
        if len(self.alike) == 1:
            return by_common_bin
        summed = np.zeros(self.observed.shape + by_common_bin.shape[2:])
        np.add.at(summed, (self.own_bin, np.arange(len(self.years))), by_common_bin)
        return summed

    def spread_like(self, shape: Floats) -> Floats:
        """`observed` shared among the common bins in proportion to `shape`, which is by common bin and
        sample. That is only a guess, for starting values and weights. No likelihood may use it."""
        if len(self.alike) == 1:
            return self.observed
        shape = np.maximum(shape, 1e-300)
        return np.asarray(
            shape
            * np.take_along_axis(self.observed / np.maximum(self.in_own_bins(shape), 1e-300), self.own_bin, 0)
        )

    def lengths_at(self, shares: Sequence[float], samples: Bools | slice = slice(None)) -> Floats:
        """Roughly, the lengths below which these shares of the fish lie, on average over the samples."""
        typical = self.spread_like(np.diff(self.edges)[:, None])[:, samples].mean(axis=1)
        return np.interp(shares, np.append(0, np.cumsum(typical)), self.edges)


_MADE: WeakKeyDictionary[Lengths, dict[str, Compositions]] = WeakKeyDictionary()


def compositions(table: Lengths, sample_size: SampleSize) -> Compositions:
    """Kept with the table, since a grid asks for the same ones in every cell."""
    made, key = _MADE.setdefault(table, {}), repr(sample_size)
    found = made.get(key)
    if found is None:
        made.clear()
        found = made[key] = _make(table, sample_size)
    return found


def _make(table: Lengths, sample_size: SampleSize) -> Compositions:
    table, when = table.by_year()
    keys, found = composed(table, when, sample_size)
    return replace(found, years=year_labels(table, keys, when, len(found.years)))


def year_labels(table: Lengths, keys: Columns, when: list[str], count: int) -> list[int | str]:
    """Of each sample: a number for a calendar year, and otherwise text."""
    own = keys[when[0]].tolist() if when == [table.column_of("year")] else [None] * count
    times = {name: keys[name] for name in when}
    return [year if isinstance(year, int) else label(times, i) for i, year in enumerate(own)]


def composed(table: Lengths, by: list[str], sample_size: SampleSize) -> tuple[Columns, Compositions]:
    """The strata that hold fish: their keys, and their proportions under their labels."""
    keys, histograms = table.histograms(by, sample_size)
    years = [label(keys, i) for i in range(len(histograms))]
    finer = [name for name in table.by if name != "date"]
    notes = pooled_notes(table, by, "Use where= to keep one fishery.", *finer)
    binnings = binnings_of(histograms)
    kept = np.array([h.count.any() for h in histograms])
    if not kept.any():
        raise DataError(f"{table.origin} holds no fish.")
    samples = list(compress(histograms, kept))
    found = _on_binnings(list(compress(years, kept)), samples, list(compress(binnings, kept)))
    if len(found.observed) < _FEWEST_BINS:
        raise DataError(
            f"{table.origin} has fewer than four length bins in each sample, once any bins that overlap "
            "within it are merged. Use where= to keep strata with the same bins."
            + "".join(f" {note.message}" for note in table.notes if note.code == "rows_dropped")
        )
    notes += _merging_notes(found, [has_overlapping_bins(h) for h in samples])
    if not kept.all():
        empty = listing(compress(years, ~kept))
        notes.append(Note("empty_samples", f"No fish in {empty}, so there is no f for that."))
    return {name: column[kept] for name, column in keys.items()}, replace(found, notes=notes)


def on_shared_bins(data: Compositions, table: Lengths) -> Compositions:
    """As results without `own_bins` were fitted: on the edges that cut no sample's bins."""
    edges = one_binning_for(table["lower"], table["upper"])
    columns = zip(data.binnings, data.observed.T, strict=True)
    samples = [Histogram(own[:-1], own[1:], shares[: len(own) - 1], 1.0) for own, shares in columns]
    observed = np.column_stack([counts_in(edges, sample) for sample in samples])
    return replace(data, binnings=[edges] * len(samples), observed=observed)


def _on_binnings(years: list[int | str], samples: list[Histogram], binnings: list[Floats]) -> Compositions:
    counts = np.zeros((len(samples), max(map(len, binnings)) - 1))
    for row, edges, sample in zip(counts, binnings, samples, strict=True):
        row[: len(edges) - 1] = counts_in(edges, sample)
    totals = counts.sum(axis=1)
    return Compositions(years, binnings, np.ascontiguousarray(counts.T / totals), totals, [])


def _merging_notes(data: Compositions, is_merged: list[bool]) -> list[Note]:
    if not any(is_merged):
        return []
    merged = listing(compress(data.years, is_merged))
    notes = [Note("bins_merged", f"Bins overlap within {merged}, and were merged there.")]
    if lumped := listing(compress(data.years, is_merged & (data.observed.max(axis=0) > _MOST_IN_ONE_BIN))):
        message = (
            f"With its overlapping bins merged, most fish of {lumped} lie in one bin, which says little of "
            "mortality. Use where= to keep strata with the same bins."
        )
        notes.append(Note("bins_too_coarse", message))
    return notes
