"""Readings of the histograms that a fit cannot rule out, as draws beside its own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.cohorts.readings import Reading
from annuli.inference.uncertainty import Draws, mixture

# Why a reading is held open.
OTHER_OPTIMUM = "other_optimum"  # the search found it
TWO_COHORTS = "two_cohorts"  # a year, where the fit has one
LEAVING = "leaving"  # large fish leave the samples
CONTRADICTION = "contradiction"  # the other method finds it, and contradicts the fit
OTHER_METHOD = "other_method"  # the other method allows it, and the fit cannot choose
SLOWER = "slower"  # any smaller k, for want of modes
LONGER = "longer"  # any larger linf, for want of old fish

_LEAST = 0.05  # the share of a reading's own gain or k down to which its draws reach
_MOST_LINF = 0.7  # the share of linf up to which a length can stand for the smaller fish


@dataclass(frozen=True, eq=False)
class Rival:
    cause: str
    linf: float
    k: float
    covariance: Floats = field(default_factory=lambda: np.zeros((2, 2)))  # of those two

    @classmethod
    def of(cls, cause: str, reading: Reading) -> Rival:
        return cls(cause, reading.linf, reading.k, reading.covariance)

    @property
    def reading(self) -> Reading:
        return Reading(self.linf, self.k, self.covariance)


class Pair(NamedTuple):
    """One curve's linf and k: their places among a fit's parameters, and what `fix` and `bounds` allow."""

    rows: tuple[int, int]
    lowest: Sequence[float] = (0.0, 0.0)
    highest: Sequence[float] = (math.inf, math.inf)


def with_rival_draws(own: Floats, rivals: Sequence[Rival], pairs: Sequence[Pair], length: float) -> Draws:
    """`own` is by parameter, perhaps chain, and draw. Each of its draws is followed by one of a rival.

    The likelihoods of real histograms cannot weigh readings, so the fit's own gets half of the draws, and
    each cause of doubt an equal share of the rest. Rivals differ from it in linf and k alone. `length` is of
    the smaller fish.
    """
    flat, parts = own.reshape(len(own), -1), []
    count = flat.shape[1]
    for i, rival in enumerate(rivals):
        values = flat.copy()
        for pair in pairs:
            # The same random numbers for every pair, since a rival has one curve for all periods or regions.
            values[list(pair.rows)] = _draws(rival, flat[list(pair.rows)], pair, length, seed=i)
        parts.append(Draws(values))
    both = np.repeat(own, 2, axis=-1)
    causes = [rival.cause for rival in rivals]
    drawn = mixture(parts, [1 / causes.count(cause) for cause in causes], count + len(parts)).draws(count)
    both[..., 1::2] = drawn.T.reshape(own.shape)
    return Draws(both)


def own_draws(mixed: Floats) -> Floats:
    return mixed[..., ::2]


def _draws(rival: Rival, own: Floats, pair: Pair, length: float, seed: int) -> Floats:
    random, (linf, k) = np.random.default_rng([seed, 1]), own
    length = min(length, _MOST_LINF * rival.linf)
    share = _LEAST ** random.random(len(k))  # each halving is as likely as the next
    if rival.cause == SLOWER:
        return np.array([linf, pair.lowest[1] + share * (k - pair.lowest[1])])
    if rival.cause == LONGER:  # at the same speed of growth at `length`
        return _allowed(length + np.maximum(linf - length, _LEAST * length) / share, k * share, pair, length)
    return _allowed(*_along_ridge(rival, length, random, len(k)), pair, length)


def _along_ridge(
    rival: Rival, length: float, random: np.random.Generator, count: int
) -> tuple[Floats, Floats]:
    """Normal in the yearly gain and exp(-k), in which the next cohort's length is linear."""
    left, gain = math.exp(-rival.k), float(rival.reading.gain(np.array(length)))
    slopes = np.array([[1 - left, (rival.linf - length) * left], [0.0, -left]])
    gains, lefts = random.multivariate_normal(
        [gain, left], slopes @ rival.covariance @ slopes.T, count, method="eigh", check_valid="ignore"
    ).T
    lefts = np.clip(lefts, _LEAST * left, left**_LEAST)
    return length + np.maximum(gains, _LEAST * gain) / (1 - lefts), -np.log(lefts)


def _allowed(linf: Floats, k: Floats, pair: Pair, length: float) -> Floats:
    """Where one parameter is held back, the other keeps the yearly gain as far as it may."""
    (least_linf, least_k), (most_linf, most_k) = pair.lowest, pair.highest
    gain, held = (length - linf) * np.expm1(-k), np.clip(linf, least_linf, most_linf)
    share = gain / np.maximum(held - length, gain / (1 - _LEAST))
    k = np.clip(np.where(held == linf, k, -np.log1p(-share)), least_k, most_k)
    return np.array([np.clip(length - gain / np.expm1(-k), least_linf, most_linf), k])
