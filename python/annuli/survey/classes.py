"""Length classes and strata in which enough fish were aged to stand for the rest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Floats, Ints, distinct_rows
from annuli.errors import DataError
from annuli.survey.measured import Fish, Survey

LEAST_IN_CLASS = 2  # fewer would show no variance
LEAST_IN_STRATUM = 10  # five such classes; with fewer, a stratum could not show how fish were picked
_SAME_SEASON, _SAME_SURVEY = 0.125, 0.5  # years
_MOST_CLASSES, _MANY_IN_CLASS = 400, 20


class Classes(NamedTuple):
    origin: float
    width: float

    def of(self, length: Floats) -> Ints:
        return np.floor((length - self.origin) / self.width + 1e-7).astype(np.intp)


def classes_of(survey: Survey, width: float | None, strata: int) -> Classes:
    """Without a width, the round one that best explains which fish were aged (by AIC). It is at most the sd
    of the lengths, since wider classes would say little about age. It is then divided, as far as each
    class of each stratum keeps many aged fish."""
    aged, measured, step = survey.aged, survey.measured, survey.resolution
    shortest = min(aged.length.min(), measured.length.min())
    span = max(aged.length.max(), measured.length.max()) - shortest

    def with_width(width: float) -> Classes:
        """Classes start at multiples of their width, or at the nearest edge of those of the table."""
        edge = (measured.length.min() - step / 2) if step else 0.0
        offset = edge - step * math.ceil(edge / step - 1e-7) if step else 0.0
        return Classes(offset + width * math.floor((shortest - offset) / width + 1e-7), width)

    if width is not None:
        if span * strata > width * limits.CELLS:
            raise DataError(
                f"class_width={width:g} cuts lengths of {shortest:g} to {shortest + span:g} into too many "
                "classes. Give the width of those from which the fish were picked, or leave it out."
            )
        return with_width(width)
    every = np.concatenate([aged.length, measured.length])
    sd = math.sqrt(np.cov(every, aweights=np.concatenate([aged.count, measured.count]), ddof=0))
    unit = step or 10.0 ** math.floor(math.log10(max(span, 1e-9 * shortest) / _MOST_CLASSES))
    widths = [unit * ten * each for ten in (1, 10, 100, 1000) for each in (1, 2, 3, 4, 5, *[2.5] * (ten > 1))]
    widths = [w for w in sorted(widths) if span / w <= _MOST_CLASSES] or [span / _MOST_CLASSES]
    candidates = [with_width(w) for w in widths if w <= sd or w == widths[0]]
    fits = [_picking_deviance(survey, classes) for classes in candidates]
    best = candidates[int(np.argmin([deviance + 2 * count for deviance, count in fits]))]
    finer = (
        classes
        for classes, (_, count) in zip(candidates, fits, strict=True)
        if round(best.width / classes.width, 6) % 1 == 0
        and len(aged.length) >= _MANY_IN_CLASS * count * strata
    )
    return next(finer, best)


def _picking_deviance(survey: Survey, classes: Classes) -> tuple[float, int]:
    """Of a chance of being aged for each class, and the number of classes."""
    own, others = classes.of(survey.aged.length), classes.of(survey.measured.length)
    size = max(own.max(), others.max()) + 1
    aged, measured = np.bincount(own, minlength=size), np.bincount(others, survey.measured.count, size)
    unaged = np.maximum(measured - aged, 0) if survey.includes_aged else measured
    total = np.maximum(aged + unaged, 1e-300)
    deviance = -2 * sum(float(n @ np.log(np.maximum(n / total, 1e-300))) for n in (aged, unaged))
    return deviance, int(np.count_nonzero(aged + unaged))


class Strata(NamedTuple):
    aged: Ints
    measured: Ints  # -1 for fish from a time of which none were aged
    period: Ints  # of each stratum
    unmatched: Bools  # aged fish from a time of which none were measured


def pooled_strata(aged: Fish, measured: Fish) -> Strata:
    """Dates with few aged fish join their neighbours. Within such a period, so do the other strata."""
    own, others, unmatched = _periods(aged.time, measured.time)
    period, stratum = np.concatenate([own, others]), np.concatenate([aged.stratum, measured.stratum])
    size, left_out = len(own), period < 0
    period[left_out] = 0
    first, cell = distinct_rows([period, stratum])
    counts = np.bincount(cell[:size], minlength=len(first))
    few = counts < LEAST_IN_STRATUM
    # The small strata of a period form one, or if that is still small they join its largest.
    for p in np.unique(period[first][few]).tolist():
        here = period[first] == p
        if counts[here & few].sum() < LEAST_IN_STRATUM:
            few[np.argmax(counts * here)] = True
    first, cell = distinct_rows([period, np.where(few[cell], -1, stratum)])
    return Strata(cell[:size], np.where(left_out, -1, cell)[size:], period[first], unmatched)


def _periods(aged: Floats, measured: Floats) -> tuple[Ints, Ints, Bools]:
    if np.isnan(aged).any():
        return np.zeros(len(aged), np.intp), np.zeros(len(measured), np.intp), np.zeros(len(aged), bool)
    dates = np.unique(measured)
    nearest = dates[_nearest(dates, aged)]
    unmatched = np.abs(nearest - aged) > _SAME_SURVEY
    dates, own, counts = np.unique(
        np.where(unmatched, aged, nearest), return_inverse=True, return_counts=True
    )
    period = runs_of(counts, LEAST_IN_STRATUM)
    place = _nearest(dates, measured)
    return period[own], np.where(np.abs(dates[place] - measured) > _SAME_SEASON, -1, period[place]), unmatched


def _nearest(ordered: Floats, values: Floats) -> Ints:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def runs_of(counts: Ints, least: int, whole: Bools | None = None) -> Ints:
    """Numbers runs of neighbours with at least so many between them. A `whole` one may stand alone."""
    runs, run, held = [], 0, 0
    for i, count in enumerate(counts.tolist()):
        runs.append(run)
        alone = not held and whole is not None and whole[i]
        held += count
        if held >= least or alone:
            run, held = run + 1, 0
    return np.minimum(np.array(runs, dtype=np.intp), max(run - 1, 0))
