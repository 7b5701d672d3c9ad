"""Length frequencies as proportions by year, on one set of bins."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.data.layouts.detection import ROLES
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.strata import label
from annuli.errors import DataError, listing
from annuli.notes import Note


@dataclass(frozen=True)
class Compositions:
    years: list[int | str]
    edges: Floats  # the outer two are nominal: the end bins are open
    observed: Floats  # by bin and year
    sample_size: Floats
    notes: list[Note]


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
    year = next((name for name in table.by if ROLES.role_of(name) == "year"), None)
    keys, found = composed(table, [year] if year else table.by, sample_size)
    if not year:
        return found
    years = [
        value if isinstance(value, int) else found.years[i] for i, value in enumerate(keys[year].tolist())
    ]
    return replace(found, years=years)


def composed(table: Lengths, by: list[str], sample_size: SampleSize) -> tuple[Columns, Compositions]:
    """The strata that hold fish: their keys, and their proportions under their labels."""
    keys, histograms = table.histograms(by, sample_size)
    years = [label(keys, i) for i in range(len(histograms))]
    notes = []
    if pooled := [name for name in table.by if name not in by and len(set(table[name].tolist())) > 1]:
        notes.append(
            Note(
                "strata_pooled",
                f"Each year's counts were added up over {listing(pooled)}. Use where= to keep one fishery.",
            )
        )
    edges = _common_edges(table, notes)
    counts = np.array(
        [
            np.bincount(
                np.clip(np.searchsorted(edges, h.middles()) - 1, 0, len(edges) - 2), h.count, len(edges) - 1
            )
            for h in histograms
        ]
    )
    totals = counts.sum(axis=1)
    if not totals.any():
        raise DataError(f"{table.origin} holds no fish.")
    if not totals.all():
        empty = listing(y for y, total in zip(years, totals, strict=True) if not total)
        notes.append(Note("empty_samples", f"No fish in {empty}, so there is no f for that."))
    kept = totals > 0
    return {name: column[kept] for name, column in keys.items()}, Compositions(
        [y for y, keep in zip(years, kept, strict=True) if keep],
        edges,
        np.ascontiguousarray(counts[kept].T / totals[kept]),
        totals[kept].astype(float),
        notes,
    )


def _common_edges(table: Lengths, notes: list[Note]) -> Floats:
    """The edges that cut no bin, with classes that the file leaves out put back as empty."""
    lower, upper = np.unique(np.column_stack([table["lower"], table["upper"]]), axis=0).T
    every = np.unique(np.concatenate([lower, upper]))
    cuts = np.searchsorted(np.sort(lower), every, "left") - np.searchsorted(np.sort(upper), every, "right")
    edges = every[cuts == 0]
    if len(edges) < 5:
        raise DataError(
            f"{table.origin} has fewer than four length bins that all its samples share. "
            "Use where= to keep samples with the same bins."
        )
    if len(edges) < len(every):
        notes.append(
            Note(
                "bins_merged",
                f"The samples' bins overlap, and were merged into {len(edges) - 1} that all share.",
            )
        )
    width = np.median(np.diff(edges[np.isfinite(edges)]))
    gaps = [
        np.linspace(a, b, min(max(round((b - a) / width), 1), 1000) + 1)
        for a, b in pairwise(edges)
        if a not in lower
    ]
    filled: Floats = np.unique(np.concatenate([edges, *gaps]))
    for end, inner, outward in ((0, 1, -width), (-1, -2, width)):
        if np.isinf(filled[end]):
            filled[end] = filled[inner] + outward
    return filled
