"""One sample's cohorts under a normal prior, and how the variances of such priors are learned.

The derivation opens cpp/include/annuli/simd/straying_cohorts.hpp.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Floats, Ints
from annuli.cohorts.samples import SEARCH_FISH, Binned
from annuli.native import core

MEANS, LOG_SDS, LOG_WEIGHTS = range(3)
UNRELATED = 0.05  # the prior chance that a sample's modes have nothing to do with the curve
ORDINARY_DISPERSION = 2.0  # below this the cohorts pass for normal
_MOST_UNRELATED_MODES = 4


class Fitted(NamedTuple):
    """With a row for each task: one sample under one prior."""

    joint: Floats  # the nll at the mode, from that of the sample's own proportions
    volume: Floats  # what Laplace's approximation adds to it
    pearson: Floats
    bins: Floats  # those in Pearson's statistic
    latent: Floats  # by kind and cohort
    pull: Floats
    shares: Floats  # of the sample's fish, by cohort
    precision: Floats  # in all latent variables

    @property
    def nll(self) -> Floats:
        return np.nan_to_num(self.joint + self.volume, nan=1e12, posinf=1e12)

    def of_kind(self, kind: int) -> Floats:
        size = self.shares.shape[1]
        own = slice(kind * size, (kind + 1) * size)
        return self.precision[:, own, own]

    def taken(self, rows: Ints) -> Fitted:
        return Fitted(*(part[rows] for part in self))


def fit_cohorts(
    samples: Binned,
    tasks: Ints,
    means: Floats,
    covariances: Floats,
    starts: Floats,
    with_precision: bool = True,
    tolerance: float = 2e-3,
) -> Fitted:
    """A task is a row of its sample, the number of its covariance, and its number of cohorts."""
    summary, *rest = core.fit_cohorts(
        samples.edges, samples.counts, samples.worth, tasks, means, covariances, starts, tolerance,
        with_precision, native.threads(),
    )  # fmt: skip
    return Fitted(*summary.T, *rest)


def evidence_of_variance(fitted: Fitted, kind: int, part: Floats) -> Floats:
    """For each task, the sum of squares and the degrees of freedom that it has on one part of its prior's
    covariance. The variance of that part is right when their totals are equal (Fellner 1986)."""
    pull = fitted.pull[:, kind]
    squares = (pull[:, None, :] @ part @ pull[:, :, None])[:, 0, 0]
    return np.array([squares, (fitted.of_kind(kind) * part).sum(axis=(1, 2))])


def updated(variances: Floats, evidence: Floats, usual: Floats) -> Floats:
    """The usual values count as one more observation, which keeps a variance from zero."""
    squares, freedom = evidence
    return np.asarray((variances * squares + usual) / (freedom + 1))


def variances_nll(variances: Floats, usual: Floats) -> float:
    ratio = usual / variances
    return 0.5 * float(np.sum(ratio - np.log(ratio) - 1))


def freedom(fitted: Fitted, covariances: Floats) -> Floats:
    """What each task's own cohorts take of its degrees of freedom."""
    parts = [(fitted.of_kind(kind) * covariances[:, kind]).sum(axis=(1, 2)) for kind in range(3)]
    return np.asarray(np.sum(parts, axis=0))


def dispersion(chance: Floats, fitted: Fitted, taken: Floats) -> float:
    """Pearson's statistic over its degrees of freedom, with every fish counted; at least 1."""
    left = float(chance @ np.maximum(fitted.bins - 1 - taken, 0))
    return max(1.0, float(chance @ fitted.pearson) / max(left, 1.0))


def most_fish(samples: Binned, rows: Ints, chance: Floats, fitted: Fitted, taken: Floats) -> float:
    """From E[Pearson's statistic] = df (1 + n / N), where the cohorts have `taken` part of the df.

    That N holds for one bin. But the excess comes from hauls or schools, whose fish are about as alike as a
    cohort's, so all bins under one cohort share it. For means and weights N is smaller by their number.
    """
    df, weight = np.maximum(fitted.bins - 1 - taken, 0.0), chance * samples.worth[rows]
    excess = float(weight @ np.where(df > 0, fitted.pearson - df, 0.0))
    if not excess > 0:
        return math.inf
    log_sd = np.average(np.sum(fitted.shares * fitted.latent[:, LOG_SDS], axis=1), weights=chance)
    shared_by = max(math.sqrt(math.tau) * math.exp(log_sd) / samples.width, 1.0)
    return max(float(weight @ (df * samples.fish[rows])) / excess / shared_by, SEARCH_FISH)


def unrelated_nll(samples: Binned) -> Floats:
    """Of each sample as one to four normal modes that may lie anywhere."""
    size, most = len(samples.fish), _MOST_UNRELATED_MODES
    centre, spread = range_of_means(samples)
    modes = np.repeat(np.arange(1, most + 1), size)
    starts = np.zeros((most * size, 3, most))
    for count in range(1, most + 1):
        at = np.column_stack([samples.quantiles((j + 0.5) / count) for j in range(count)])
        starts[modes == count, MEANS] = np.pad(at, ((0, 0), (0, most - count)), "edge")
    starts[:, LOG_SDS] = np.log(0.1 * np.maximum(starts[:, MEANS], samples.quantile(0.1)))
    means = starts.copy()
    means[:, MEANS] = centre
    covariance = np.array([spread**2 * np.eye(most), 0.4**2 + 0.3**2 * np.eye(most), np.eye(most)])
    tasks = np.column_stack([np.tile(np.arange(size), most), 0 * modes, modes])
    nll = fit_cohorts(samples, tasks, means, covariance, starts, False, 0.02).nll.reshape(most, size)
    orders = np.cumsum(np.log(np.arange(1, most + 1)))[:, None]  # the modes are interchangeable
    return np.asarray(math.log(most) - np.logaddexp.reduce(orders - nll, axis=0))


def range_of_means(samples: Binned) -> tuple[float, float]:
    """The mean and sd of a normal that is as high at its centre as a uniform over the lengths."""
    shortest, longest = float(samples.finite_edges[0]), samples.quantile(0.99)
    return (shortest + longest) / 2, (longest - shortest) / math.sqrt(math.tau)
