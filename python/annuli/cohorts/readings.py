"""Rival readings of the same histograms: which can be ruled out, and intervals that span the rest.

Real samples misfit any model in ways that do not average out, so a difference in nll cannot be taken at face
value. It is instead set against its own variation among the samples (Vuong 1989). One odd sample then cannot
decide, however many fish it has.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.significance import LEVEL
from annuli.notes import Note

if TYPE_CHECKING:
    import pandas as pd

MATERIAL = 0.1  # of a year's growth; ages read from otoliths give it no better
# Spacing and progress are different evidence, and part by up to a quarter on real surveys where both are
# usable.
_BETWEEN_METHODS = 0.25
MOST_IN_A_CHECK = 24  # samples, where one method checks the other
WORTH_A_FIT = 25.0  # of nll behind the best, before a start has been followed to its end
RESOLVED = 3.0  # sds: two normals whose weights differ fourfold show two modes only from this far apart
_MOST_UNRELATED = 0.25  # five times the share that is expected


class Reading(NamedTuple):
    linf: float
    k: float
    covariance: Floats  # of those two
    by_sample: Floats = np.empty(0)  # the nll
    prior_nll: float = 0.0

    @property
    def nll(self) -> float:
        return float(self.by_sample.sum()) + self.prior_nll

    def gain(self, lengths: Floats) -> Floats:
        return np.maximum((lengths - self.linf) * math.expm1(-self.k), 0.0)

    def gain_se(self, lengths: Floats) -> Floats:
        slopes = np.array([0 * lengths - math.expm1(-self.k), (self.linf - lengths) * math.exp(-self.k)])
        return np.asarray(np.sqrt(np.maximum(np.sum(slopes * (self.covariance @ slopes), axis=0), 0.0)))

    def differs(self, other: Reading, lengths: Floats) -> bool:
        own = self.gain(lengths)
        return bool(np.abs(other.gain(lengths) - own).max() > MATERIAL * own[0])

    def in_words(self) -> str:
        return f"linf {self.linf:.3g} and k {self.k:.2g}"

    def saved(self) -> list[float]:
        return [self.linf, self.k, *self.covariance.ravel().tolist()]

    @classmethod
    def opened(cls, saved: Sequence[float]) -> Reading:
        return cls(saved[0], saved[1], np.reshape(saved[2:], (2, 2)))

    @classmethod
    def of(cls, estimates: Estimates, names: Sequence[str] = ("linf", "k")) -> Reading:
        rows = [estimates.names.index(name) for name in names]
        linf, k = estimates.estimate[rows].tolist()
        return cls(linf, k, estimates.covariance[np.ix_(rows, rows)])


def student(freedom: float) -> float:
    """The 97.5% quantile of t, by Fisher's expansion. It falls short of the true one below 3 df."""
    z = Z95
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def is_worse(reading: Reading, best: Reading) -> bool:
    """By a factor of 1,000 in likelihood, even at the low end of that factor's 95% interval."""
    excess = reading.by_sample - best.by_sample
    if len(excess) < 2:
        return False
    by_chance = student(len(excess) - 1) * math.sqrt(len(excess) * float(np.var(excess, ddof=1)))
    return reading.nll - best.nll - by_chance > -math.log(LEVEL)


def distinct(readings: Sequence[Reading], lengths: Floats) -> list[int]:
    """The places of those that give different growth at these lengths, best first."""
    kept: list[int] = []
    for i in sorted(range(len(readings)), key=lambda i: readings[i].nll):
        kept += [i] * all(readings[j].differs(readings[i], lengths) for j in kept)
    return kept


def rivals_of(readings: Sequence[Reading]) -> list[Reading]:
    """Those after the first that cannot be ruled out."""
    return [reading for reading in readings[1:] if not is_worse(reading, readings[0])]


def contradicted(own: Reading, others: Sequence[Reading], lengths: Floats) -> bool:
    """By every reading that another method allows."""

    def is_far(other: Reading) -> bool:
        gains = np.array([own.gain(lengths), other.gain(lengths)])
        by_chance = Z95 * np.hypot(own.gain_se(lengths), other.gain_se(lengths))
        return bool(np.all(np.ptp(gains, axis=0) > np.maximum(by_chance, _BETWEEN_METHODS * gains.max())))

    return bool(others) and all(map(is_far, others))


def rival_notes(rivals: Sequence[Reading], remedy: str) -> list[Note]:
    if not rivals:
        return []
    message = (
        f"The histograms can also be read as {rivals[0].in_words()}, and the samples do not agree on which "
        f"reading is better. The intervals of linf, k and the yearly gain span both. {remedy}"
    )
    return [Note("rival_solution", message)]


def blurred(own: Reading, resolution: float, length: float) -> tuple[list[Reading], list[Note]]:
    """Whether cohorts that are this many sds apart would show as modes."""
    if resolution >= RESOLVED:
        return [], []
    return unresolved(own, f"At the length {length:.3g} the cohorts are only {resolution:.1f} sds apart")


def unresolved(own: Reading, why: str) -> tuple[list[Reading], list[Note]]:
    """More cohorts can always imitate fewer, so without modes nothing rules out slower growth."""
    message = (
        f"{why}. The curve then rests on the shapes of the histograms, which real cohorts do not follow "
        "exactly. Slower growth cannot be ruled out, so the intervals of k and the yearly gain reach to "
        "zero. Add samples of younger fish, or age a few."
    )
    return [Reading(own.linf, 0.0, np.zeros((2, 2)))], [Note("modes_blurred", message)]


def disagreement_note(progress: Reading, spacing: Reading) -> Note:
    message = (
        f"The progress of the modes from date to date gives {progress.in_words()}, but their spacing within "
        f"samples gives {spacing.in_words()}. At least one has joined up the wrong modes, and the intervals "
        "of linf, k and the yearly gain span both. Look at the figures; a few aged fish would settle it."
    )
    return Note("methods_disagree", message)


def unrelated_notes(chances: Floats, remedy: str) -> list[Note]:
    """`chances` are those that each sample's modes have nothing to do with the curve."""
    if chances.mean() <= _MOST_UNRELATED:
        return []
    message = (
        f"The modes of about {chances.mean():.0%} of the samples do not follow the curve. Look at the figure."
    )
    return [Note("lack_of_fit", f"{message} {remedy}")]


def span_estimates(estimates: Estimates, names: Sequence[str], rivals: Sequence[Reading]) -> None:
    """Widens the limits of linf and k, which have these names, to those of the rivals."""
    for rival in rivals:
        for name, value, variance in zip(names, rival[:2], rival.covariance.diagonal(), strict=True):
            i, factor = (
                estimates.names.index(name),
                math.exp(min(Z95 * math.sqrt(variance) / (value or 1.0), 5.0)),
            )
            if not estimates.fixed[i]:
                estimates.lower[i] = np.fmin(estimates.lower[i], value / factor)
                estimates.upper[i] = np.fmax(estimates.upper[i], value * factor)


def span_gains(gains: pd.DataFrame, saved: Iterable[Sequence[float]]) -> pd.DataFrame:
    """Widens the limits in a table of yearly gains to those of saved rivals."""
    lengths, lower, upper = (gains[name].to_numpy() for name in ("length", "lower", "upper"))
    for rival in map(Reading.opened, saved):
        gain, reach = rival.gain(lengths), Z95 * rival.gain_se(lengths)
        lower, upper = np.minimum(lower, np.maximum(gain - reach, 0.0)), np.maximum(upper, gain + reach)
    return gains.assign(lower=lower, upper=upper)
