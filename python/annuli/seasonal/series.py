"""Length frequencies as a series of dated samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from annuli.arrays import Column, Floats
from annuli.cohorts.samples import Binned, binned
from annuli.data.layouts.sampling_dates import calendar_days
from annuli.data.tables.lengths import Histogram, Lengths
from annuli.data.tables.pooling import GROUPING, pooled_notes
from annuli.data.tables.strata import blanks, label
from annuli.errors import DataError, listing
from annuli.modes.samples import stray_notes, without_strays
from annuli.native import core
from annuli.notes import Note

_WITHOUT_DATES = (
    "Growth is read from how modes move between dated samples. "
    "One sample can give its modes (find_modes), but not their ages or the speed of growth."
)


@dataclass
class Series:
    time: Floats
    samples: list[Histogram]
    lowest: float
    highest: float
    notes: list[Note] = field(default_factory=list)
    region: Column | None = None  # of each sample, if areas are kept apart

    @cached_property
    def binned(self) -> Binned:
        return binned(self.samples)

    def groupings(self) -> list[Column]:
        """The labels by which samples may share their errors."""
        return [np.floor(self.time), *([] if self.region is None else [self.region, self.time])]

    def typical_lengths(self) -> Floats:
        """Of the smaller fish, and of those of middle size: where two curves are compared."""
        return np.array([self.quantile(0.2), self.quantile(0.6)])

    @cached_property
    def narrowest(self) -> float:
        return float(np.median([sample.narrowest() for sample in self.samples]))

    @cached_property
    def _bins(self) -> list[core.Bins]:
        return [core.Bins(s.lower, s.upper, s.count) for s in self.samples]

    def for_core(self, selective: bool) -> core.DatedSamples:
        bins = min(max(round((self.highest - self.lowest) / self.narrowest), 2), 500) if selective else 1
        return core.DatedSamples(
            self._bins,
            self.time,
            np.linspace(self.lowest, self.highest, bins + 1),
        )

    @cached_property
    def _pooled(self) -> tuple[Floats, Floats]:
        length = np.concatenate([sample.middles() for sample in self.samples])
        weight = np.concatenate([sample.count / sample.count.sum() for sample in self.samples])
        order = np.argsort(length)
        below = np.cumsum(weight[order])
        return length[order], below / below[-1]

    def quantile(self, share: float) -> float:
        """Of length, with every sample counting equally."""
        length, below = self._pooled
        return float(length[min(int(np.searchsorted(below, share)), len(length) - 1)])

    def abridged(self, most_samples: int, most_fish: float) -> Series:
        """The larger samples, spread over the seasons, and none counting for more than `most_fish`."""
        fish = np.array([min(sample.count.sum(), most_fish) for sample in self.samples])
        by_season = np.argsort(np.round(self.time % 1, 6), kind="stable")
        picks = sorted(
            part[np.argmax(fish[part])] for part in np.array_split(by_season, min(most_samples, len(fish)))
        )
        samples = [
            replace(self.samples[i], count=self.samples[i].count * fish[i] / self.samples[i].count.sum())
            for i in picks
        ]
        return replace(self, time=self.time[picks], samples=samples, region=None)


def series_of(table: Lengths, settings: Mapping[str, Any]) -> Series:
    if "date_problem" in table.facts:
        raise DataError(table.facts["date_problem"])
    if not table.facts.get("dated"):
        raise DataError(
            f"{table.origin} has no dates, nor a year and a month. "
            f"{_WITHOUT_DATES} Name dates with columns={{'date': 'NAME'}}."
        )
    region = settings["region"] and table.find(settings["region"])
    unplaced = {f"no {region}": blanks(table.records[region])} if region else {}
    table = table.without({"no date": np.isnan(table.records["time"])} | unplaced).with_some_left()
    notes = table.notes_given(settings["sample_size"])
    if region:
        notes = table.notes_apart_from([region], notes)
    by = list(dict.fromkeys(["date" if "date" in table else "time", *filter(None, [region])]))
    keys, histograms = table.histograms(by, settings["sample_size"])
    stratum = table.strata(by)[1]
    time = np.zeros(len(histograms))
    time[stratum] = table["time"]
    apart = [
        name
        for name in [*table.by, *table.columns_of(*GROUPING)]
        if len(set(zip(map(str, table[name].tolist()), stratum.tolist(), strict=True))) == len(histograms)
    ]
    advice = "If those are areas or gears whose fish differ in size, name the column as region=."
    notes += pooled_notes(table, apart, advice * (not region), *table.by)
    samples, strays = {}, []
    shortest = settings["min_length"] or -np.inf
    for i, histogram in enumerate(histograms):
        kept, far = without_strays(histogram.part((histogram.count > 0) & (histogram.lower >= shortest)))
        strays += [[i, *bin_] for bin_ in far]
        if len(kept.count):
            samples[i] = kept
    if len(set(time[list(samples)].tolist())) < 2:
        raise DataError(
            f"{table.origin} has fish on {'only one date' if samples else 'no date'}. {_WITHOUT_DATES}"
        )
    named = {"date": np.datetime_as_string(calendar_days(time)) if "date" not in keys else keys["date"]}
    named |= {region: keys[region]} if region else {}
    notes += stray_notes(named, strays) + _empty_notes(
        [label(named, i) for i in range(len(time)) if i not in samples], np.unique(time[list(samples)]), table
    )
    lowest = min(
        float(s.middles()[0]) - s.narrowest() / 2 if np.isinf(s.lower[0]) else float(s.lower[0])
        for s in samples.values()
    )
    highest = max(
        float(np.where(np.isinf(s.upper), s.lower + s.narrowest(), s.upper).max()) for s in samples.values()
    )
    if highest - lowest < 3.5 * min(s.narrowest() for s in samples.values()):
        raise DataError(
            f"The fish of {table.origin} fall in fewer than four length bins, which show no modes."
        )
    areas = np.array([str(name) for name in keys[region][list(samples)]], dtype=object) if region else None
    return Series(time[list(samples)], list(samples.values()), lowest, highest, notes, areas)


def _empty_notes(empty: list[str], time: Floats, table: Lengths) -> list[Note]:
    months = np.unique(calendar_days(time).astype("datetime64[M]"))
    if table.facts.get("pool") != "quarter" and np.median(np.diff(time)) < 0.1:
        absent = np.datetime_as_string(
            np.setdiff1d(np.arange(months[0], months[-1], np.timedelta64(1, "M")), months)
        ).tolist()
        empty = sorted(
            empty + [month for month in absent if not any(name.startswith(month) for name in empty)]
        )
    return [Note("empty_samples", f"No fish, so skipped: {listing(empty, 8)}.")] if empty else []


def held_season(time: Floats, settings: Mapping[str, Any]) -> tuple[dict[str, float], list[Note]]:
    """No seasonal wave, if the dates cannot show one: it takes four months that span a third of the year."""
    if any(name.startswith(("amplitude", "peak")) for name in settings["fix"] or ()):
        return {}, []
    months = np.unique(np.floor(time % 1 * 12 + 1e-9))
    if len(months) >= 4 and np.diff(months, append=months[0] + 12).max() <= 8:
        return {}, []
    message = (
        f"The samples fall in {len(months)} calendar month{'s' * (len(months) > 1)}, "
        "too few or too close together to show a seasonal wave. "
        "The amplitude is held at 0: the data give yearly growth, but not its timing."
    )
    return {"amplitude": 0.0, "peak": 0.0}, [Note("season_not_estimated", message)]


def first_month(time: Floats) -> int:
    """The month after the longest break in sampling, so that no fishing season is cut in two."""
    months = np.unique(np.floor(time % 1 * 12 + 1e-9))
    breaks = np.diff(months, prepend=months[-1] - 12)
    return int(months[np.argmax(breaks)]) + 1 if breaks.max() > 3 else 1
