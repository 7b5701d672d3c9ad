"""Signs that fish were picked by length, in a file that is fitted as if they were not."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Bools
from annuli.data.table import Table
from annuli.data.tables.ages import UNAGED
from annuli.inference.significance import LEVEL, is_significant
from annuli.native import core
from annuli.notes import Note
from annuli.survey.classes import Classes
from annuli.survey.measured import aged_rows, unaged_rows

_ENOUGH = 100_000  # of the fish without an age, to know their lengths
_MATERIAL = 0.05  # the share of aged fish that would have to change class to match the measured


def picking_notes(ages: Table, biased: str = "growth") -> list[Note]:
    harm = f"That spreads the lengths at each age too widely, and biases {biased}."
    if any(note.code == "picked_by_length" for note in ages.remarks):
        return []
    if "no age" in ages.reasons and (unaged := unaged_rows(ages)).any() and _aged_differ(ages, unaged):
        message = (
            f"In {ages.origin}, the fish with an age differ in length from those without. {harm} "
            "Use by_length=True, which lets the aged fish stand for the others."
        )
        return [Note("picked_by_length", message)]
    width, quota, full, chance = core.length_quota(np.sort(ages["length"]))
    if chance >= LEVEL:
        return []
    # Where each class holds one age, it is the ages that had a quota, which does no harm.
    place = Classes(0.0, width).of(ages["length"])
    mixed = [np.ptp(ages["age"][place == c]) > 0 for c in np.flatnonzero(np.bincount(place) == quota)]
    if np.mean(mixed) < 0.5:
        return []
    message = (
        f"In {ages.origin}, {full} length classes of {width:g} hold exactly {quota} aged fish and none holds "
        f"more, so the fish seem to have been picked by length. {harm} Give all measured fish too, as "
        "lengths= or as rows without an age, with by_length=True."
    )
    return [Note("picked_by_length", message)]


def _aged_differ(ages: Table, unaged: Bools) -> bool:
    # Up to ten classes of equal size, in each of which at least five fish should be aged, and five not.
    aged, others = ages.records["length"][aged_rows(ages)], np.flatnonzero(unaged)
    step = 1 if UNAGED in ages else 1 + len(others) // _ENOUGH
    distinct = ages.records["length"][others[::step]]
    distinct, times = (
        (distinct, ages.records[UNAGED][others])
        if UNAGED in ages
        else np.unique(distinct, return_counts=True)
    )
    times = step * times
    length, count = np.append(aged, distinct), np.append(np.ones(len(aged)), times).astype(float)
    classes = min(10, int(min(len(aged), times.sum()) // 5))
    cuts = np.quantile(length, np.arange(1, classes) / classes, weights=count, method="inverted_cdf")
    every = np.bincount(np.searchsorted(cuts, length), count)
    share, own = len(aged) / count.sum(), np.bincount(np.searchsorted(cuts, aged), minlength=len(every))
    excess, expected = (own - share * every)[every > 0], share * every[every > 0]
    if len(excess) < 2 or np.abs(excess).sum() / 2 <= _MATERIAL * len(aged):
        return False
    return is_significant(float(np.sum(excess**2 / expected)) / (1 - share), len(excess) - 1)
