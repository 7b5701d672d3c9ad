"""Signs that fish were picked by length, in a file that is fitted as if they were not."""

from __future__ import annotations

import numpy as np

from annuli.data.table import Table
from annuli.inference.significance import LEVEL, is_significant
from annuli.native import core
from annuli.notes import Note
from annuli.survey.classes import Classes, classes_of, picking_deviance
from annuli.survey.measured import survey_of, unaged_rows

_HARM = "That spreads the lengths at each age too widely, and biases growth."
_MATERIAL = 0.05  # the share of aged fish that would have to change class to match the measured


def picking_notes(ages: Table) -> list[Note]:
    if any(note.code == "picked_by_length" for note in ages.remarks):
        return []
    if "no age" in ages.reasons and unaged_rows(ages).any() and _aged_differ(ages):
        message = (
            f"In {ages.origin}, the fish with an age differ in length from those without. {_HARM} "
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
        f"more, so the fish seem to have been picked by length. {_HARM} Give all measured fish too, as "
        "lengths= or as rows without an age, with by_length=True."
    )
    return [Note("picked_by_length", message)]


def _aged_differ(ages: Table) -> bool:
    survey = survey_of(ages, None, [])
    if not len(survey.measured.length):
        return False
    classes = classes_of(survey, None)
    deviance, count = picking_deviance(survey, classes)
    without_classes = picking_deviance(survey, Classes(0.0, np.inf))[0]
    own, others = classes.of(survey.aged.length), classes.of(survey.measured.length)
    size = max(own.max(), others.max()) + 1
    aged = np.bincount(own, minlength=size)
    every = aged + np.bincount(others, survey.measured.count, size)
    moved = np.abs(aged / aged.sum() - every / every.sum()).sum() / 2
    return count > 1 and moved > _MATERIAL and is_significant(without_classes - deviance, count - 1)
