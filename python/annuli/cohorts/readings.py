"""Rival readings of the same histograms, and which of them can be ruled out.

Real samples misfit any model in ways that do not average out, so a difference in nll cannot be taken at face
value. It is instead set against its own variation among the samples (Vuong 1989). One odd sample then cannot
decide, however many fish it has.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.significance import LEVEL

MATERIAL = 0.1  # of a year's growth; ages read from otoliths give it no better
# Spacing and progress are different evidence, and part by up to a quarter on real surveys where both are
# usable.
_BETWEEN_METHODS = 0.25
MOST_IN_A_CHECK = 24  # samples, where one method checks the other
WORTH_A_FIT = 25.0  # of nll behind the best, before a start has been followed to its end
RESOLVED = 3.0  # sds: two normals whose weights differ fourfold show two modes only from this far apart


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
