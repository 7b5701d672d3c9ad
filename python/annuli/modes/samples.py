"""Which strata, and which of their fish, a mixture can be fitted to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from annuli.arrays import Column, Columns
from annuli.data.tables.lengths import Histogram, Lengths
from annuli.data.tables.strata import label
from annuli.errors import DataError, counted, listing
from annuli.notes import Note


def free_parameters(sd: str, components: Column) -> Column:
    return 3 * components - 1 if sd == "free" else 2 * components


@dataclass
class Strata:
    keys: Columns
    histograms: dict[int, Histogram]  # of the strata that can be fitted, without empty bins
    left_out: dict[int, str]
    strays: list[list[float]]  # stratum, lower, upper, count
    notes: list[Note]


def usable_strata(table: Lengths, settings: Mapping[str, Any]) -> Strata:
    keys, histograms = table.histograms(sample_size=settings["sample_size"])
    strata = Strata(keys, {}, {}, [], [])
    whole = table.has_whole_counts()
    for i, histogram in enumerate(histograms):
        filled = histogram if histogram.count.all() else histogram.part(histogram.count > 0)
        if settings["drop_strays"]:
            filled, strays = without_strays(filled)
            strata.strays += [[i, *bin_] for bin_ in strays]
        if not len(filled.count):
            strata.left_out[i] = "no fish"
        elif (filled.fish if whole else round(float(histogram.count.sum()), 6)) < settings["min_fish"]:
            strata.left_out[i] = f"fewer than {settings['min_fish']:g} fish"
        elif len(filled.count) == 1:
            strata.left_out[i] = "all fish in one bin"
        else:
            strata.histograms[i] = filled
    if not strata.histograms:
        raise DataError(
            f"No stratum of {table.origin} can be fitted: {tally(strata.left_out)}. "
            "Pool strata with by=, or lower min_fish=."
        )
    if strata.left_out:
        message = (
            f"{len(strata.left_out):,} of {len(histograms):,} strata were not fitted: "
            f"{tally(strata.left_out)}."
        )
        strata.notes.append(Note("strata_left_out", message))
    strata.notes += stray_notes(keys, strata.strays)
    return strata


def without_strays(histogram: Histogram) -> tuple[Histogram, list[list[float]]]:
    """Strays are up to 2 fish, or 1% of them, that are over twice as long as all the others."""
    lower, upper, count = histogram.lower, histogram.upper, histogram.count
    jumps = np.flatnonzero(lower[1:] > 2 * upper[:-1])
    for first in jumps + 1:
        if (
            count[first:].sum() <= min(max(2.0, 0.01 * count.sum()), 0.1 * count.sum())
            and lower[first] > 2 * upper[:first].max()
        ):
            return histogram.part(slice(first)), np.column_stack([lower, upper, count])[first:].tolist()
    return histogram, []


def stray_notes(keys: Columns, strays: list[list[float]]) -> list[Note]:
    if not strays:
        return []
    where = listing((f"{lower:g} in {label(keys, int(i))}" for i, lower, _, _ in strays), 5)
    fish = counted(sum(stray[3] for stray in strays), "fish", "fish")
    return [
        Note("strays_dropped", f"{fish} over twice as long as the rest of the stratum left out: {where}.")
    ]


def tally(reasons: Mapping[int, str]) -> str:
    return "; ".join(f"{reason} ({count:,})" for reason, count in Counter(reasons.values()).most_common())
