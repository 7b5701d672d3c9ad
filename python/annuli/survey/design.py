"""The weight of each aged fish, and the errors that follow from picking fish by length.

In a cell (a length class of a stratum) N fish were measured and n of them aged, so each stands for N / n. A
total of some x over the measured fish is then estimated by the sum of N mean(x). The measured fish are
themselves a sample, and the two phases together give that sum the variance (Särndal et al. 1992, chapter 9)

    sum over cells of   N mean(x)^2 + N (N - 1) var(x) / n.

Each period's weights are then scaled to add up to its aged fish. How many fish were measured on a date says
nothing about growth, and would only make the weights more uneven.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.errors import in_words, listing
from annuli.inference.significance import LEVEL
from annuli.notes import Note
from annuli.survey.classes import LEAST_IN_CLASS, Classes, classes_of, pooled_strata, runs_of
from annuli.survey.measured import Survey

_MATERIAL = 0.05  # of the fish


@dataclass(frozen=True)
class Design:
    survey: Survey
    classes: Classes
    cell: Ints  # of each aged fish
    aged: Floats  # by cell, as are the next two
    measured: Floats
    scale: Floats
    by_key: Floats  # as `raising`, but with no class joined to another for holding only one aged fish
    notes: list[Note]

    @property
    def raising(self) -> Floats:
        """The measured fish for which each fish of the fit stands."""
        return np.asarray((self.measured / self.aged)[self.cell[self.survey.used]])

    @property
    def weight(self) -> Floats:
        return np.asarray(self.raising * self.scale[self.cell[self.survey.used]])

    def variance(self, x: Floats, scaled: bool = True) -> Floats:
        """Of the weighted sums of the rows of x, which has a column for each fish of the fit."""
        n, total = self.aged, self.measured
        every = np.zeros((len(x), len(self.cell)))
        every[:, self.survey.used] = x
        every *= self.scale[self.cell] if scaled else 1.0
        mean = np.array([np.bincount(self.cell, row) for row in every]) / n
        # A lone fish is taken about zero, which errs on the wide side.
        within = every - (mean * (n > 1))[:, self.cell]
        spread = total * (total - 1) / (n * np.maximum(n - 1, 1))
        return np.asarray((mean * total) @ mean.T + (within * spread[self.cell]) @ within.T)

    def redrawn(self, random: np.random.Generator, times: Floats | None = None) -> Floats:
        """Bootstrap weights with that variance (Rao and Wu 1988), or from the `times` that each fish of
        the fit was drawn with its cluster."""
        drawn, size = np.ones(len(self.cell)), self.aged.astype(np.intp)
        if times is None:
            cell = np.repeat(np.arange(len(size)), np.maximum(size - 1, 1))
            picks = np.argsort(self.cell, kind="stable")[
                (np.cumsum(size) - size)[cell] + random.integers(size[cell])
            ]
            drawn = np.bincount(picks, minlength=len(drawn)).astype(float)
        else:
            drawn[self.survey.used] = times
        each = self.scale * random.gamma(self.measured) / np.maximum(np.bincount(self.cell, drawn), 1.0)
        return np.asarray((drawn * each[self.cell])[self.survey.used])


def design_of(survey: Survey, class_width: float | None) -> Design:
    strata = pooled_strata(survey.aged, survey.measured)
    classes = classes_of(survey, class_width, len(strata.period))
    matched = strata.measured >= 0
    own, others = classes.of(survey.aged.length), classes.of(survey.measured.length)
    shape = (len(strata.period), max(own.max(), others.max()) + 1)
    aged, measured = np.zeros(shape, dtype=np.intp), np.zeros(shape)
    np.add.at(aged, (strata.aged, own), 1)
    np.add.at(measured, (strata.measured[matched], others[matched]), survey.measured.count[matched])
    measured = np.maximum(measured, aged) if survey.includes_aged else measured + aged

    each = np.zeros(shape)
    cell_of, totals, periods = np.zeros(shape, dtype=np.intp), list[float](), []
    for s in np.flatnonzero(aged.any(axis=1)).tolist():
        seen = np.flatnonzero(aged[s])
        inside, middles = np.arange(seen[0], seen[-1] + 1), (seen[1:] + seen[:-1]) / 2
        joined = sum(  # a class midway between two with ages gives half to each
            np.bincount(np.searchsorted(middles, inside, side), measured[s, inside] / 2)
            for side in ("left", "right")
        )
        run = runs_of(aged[s, seen], LEAST_IN_CLASS, joined == aged[s, seen])
        each[s, seen] = joined / aged[s, seen]
        cell_of[s, seen] = len(totals) + run
        totals += np.bincount(run, joined).tolist()
        periods += [strata.period[s]] * (run[-1] + 1)
    cell, total, period = cell_of[strata.aged, own], np.array(totals), np.array(periods)
    size = np.bincount(cell).astype(float)
    scale = np.bincount(period, size)[period] / np.bincount(period, total)[period]

    by = f", within each {in_words(survey.strata)}" if survey.strata else ""
    message = (
        f"The {len(own):,} aged fish stand for {total.sum():,.0f} measured ones, by length classes of "
        f"{classes.width:g}{by}."
    )
    if survey.resolution and not survey.includes_aged:
        message += " Many aged fish are not among the lengths, so the two were added up."
    if lost := survey.measured.count[~matched].sum():
        message += f" {lost:,.0f} measured fish are from dates without aged fish, and were left out."
    notes = [Note("weighted_by_length", message), *_gap_notes(aged, measured, classes)]
    has_lengths = np.bincount(strata.measured[matched], minlength=shape[0]) > 0
    alone = np.count_nonzero(strata.unmatched | ~has_lengths[strata.aged])
    if alone and survey.resolution:
        message = (
            f"{alone:,} aged fish are from dates or strata without measured fish, and count as if picked "
            "without regard to length. Give their lengths too, or pool the strata with strata=[]."
        )
        notes.append(Note("picked_by_length", message, "doubt" if alone > _MATERIAL * len(own) else "info"))
    return Design(survey, classes, cell, size, total, scale, each[strata.aged, own][survey.used], notes)


def _gap_notes(aged: Ints, measured: Floats, classes: Classes) -> list[Note]:
    """A gap is a doubt if chance cannot explain it, and it holds enough fish to matter."""
    empty = (aged == 0) & (measured > 0)
    if not empty.any():
        return []
    passed_over = 0.0
    for own, every in zip(aged, measured, strict=True):
        gaps = np.bincount(np.cumsum(own > 0), every * (own == 0)) / max(every.sum(), 1e-300)
        passed_over += own.sum() * gaps[(1 - gaps) ** own.sum() < LEVEL / len(gaps)].sum() / aged.sum()
    fullest = np.argsort(-(measured * empty).sum(axis=0), kind="stable")[
        : min(4, int(empty.any(axis=0).sum()))
    ]
    starts = listing(f"{classes.origin + classes.width * i:g}" for i in sorted(fullest.tolist()))
    message = (
        f"{measured[empty].sum():,.0f} measured fish ({measured[empty].sum() / measured.sum():.1%}) are in "
        f"length classes with no aged fish, most in those from {starts}. Between aged fish they count "
        "with the nearest class; beyond them they are left out."
    )
    if passed_over <= _MATERIAL:
        return [Note("classes_without_ages", message)]
    remedy = "So many were not missed by chance, and the curve is a guess at those lengths. Age some of them."
    return [Note("lengths_passed_over", f"{message} {remedy}")]
