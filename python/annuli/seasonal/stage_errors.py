"""The covariance of a second stage whose modes come from a direct fit.

To first order the curve's error is K e, for the modes' errors e and the gain K of generalised least squares.
A mode was located beside the direct fit's other cohorts, spreads and weights. So it has its own error u, and
inherits A d of that fit's error d. The same fish are behind both: cov(u, d) = D V, where V is the direct
fit's covariance, and D = C - A is the part of its curve's slope C that the mode's own fish outweigh. Hence

    var(K e) = var(K u) + K (A V A' + D V A' + A V D') K'          (after Murphy and Topel 1985).

var(K u) is the second stage's own, or the jackknife's over areas or years where that is larger.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from annuli.arrays import Column, Floats
from annuli.cohorts.jackknife import at_least_jackknife
from annuli.curves.curve import Curve
from annuli.inference.optimum import Optimum
from annuli.seasonal.progression import Progression
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.solution import KIND


class FirstStage(NamedTuple):
    slopes: Floats  # C
    outweighed: Floats  # D
    covariance: Floats  # V, by the Hessian
    resampled: Floats  # and by the jackknife
    region: Column | None  # of each mode


def two_stage_covariance(model: Progression, optimum: Optimum, first: FirstStage) -> Floats:
    root, values = optimum.root(), optimum.values
    size, scores = len(values), np.zeros((len(values), len(model.time)))
    groups: list[dict[object, Floats]] = [defaultdict(lambda: np.zeros((size, 1 + size))) for _ in range(2)]
    for part in model.parts:
        mean, jets, _ = model.curve_jets(part, values, 1)
        columns = np.zeros((len(mean), 1 + size))  # the residuals, and the slopes
        columns[:, 0], columns[:, 1 + part.slots[:5]] = model.mean[part.rows] - mean, jets.T
        for start, end in pairwise(part.starts):
            rows = part.rows[start:end]
            inverse = np.linalg.inv(model.covariance_of(rows, values[part.slots[5:]]))
            solved = inverse @ columns[start:end]
            scores[:, rows] = solved[:, 1:].T
            groups[0][model.year[rows[0]]] += solved[:, 1:].T @ columns[start:end]
            regions = np.empty(0) if first.region is None else first.region[rows]
            for region in dict.fromkeys(regions.tolist()):
                left = np.flatnonzero(regions == region)
                groups[1][region] += solved[left, 1:].T @ np.linalg.solve(
                    inverse[np.ix_(left, left)], solved[left]
                )
    sums = [np.array(list(group.values())) for group in groups if group]
    own = at_least_jackknife(root, [(each[:, :, 0], each[:, :, 1:]) for each in sums])
    gain = root.T @ scores  # K is `root` times this
    inherited, shared = gain @ (first.slopes - first.outweighed), gain @ first.outweighed
    cross = shared @ first.covariance @ inherited.T
    extra, axes = np.linalg.eigh(inherited @ first.resampled @ inherited.T + cross + cross.T)
    # The two stages' models differ a little, so a negative part is not trusted to cancel anything.
    loadings = root @ axes * np.sqrt(np.maximum(extra, 0.0))
    return np.asarray(own + loadings @ loadings.T)


def with_shared_errors(direct: SeasonalResult, second: SeasonalResult) -> Floats:
    """A direct fit's covariance, with what whole year classes and dates share, which only a second stage
    sees. In every direction of the curve, it is at least that stage's mean square about the direct fit."""
    size, covariance = len(KIND.names), direct.estimates.covariance.copy()
    ages = second.age_range[0] + np.arange(2.0)
    (own, own_slopes), (other, slopes) = (_off_the_ridge(fit.curve, ages) for fit in (direct, second))
    apart = other - own
    apart[-1] = (apart[-1] + 0.5) % 1 - 0.5  # the season's peak
    squares = slopes @ second.estimates.covariance[:size, :size] @ slopes.T + np.outer(apart, apart)
    free = np.flatnonzero(covariance.diagonal()[:size] > 0)
    block, sd = np.ix_(free, free), np.sqrt(covariance.diagonal()[free])
    spread, turn = np.linalg.eigh(covariance[block] / np.outer(sd, sd))
    root = sd[:, None] * turn * np.sqrt(np.maximum(spread, 1e-12))
    whiten = np.linalg.solve(root, np.linalg.inv(own_slopes)[free])
    ratio, axes = np.linalg.eigh(whiten @ squares @ whiten.T)
    extra = root @ axes * np.sqrt(np.maximum(ratio - 1, 0.0))
    covariance[block] += extra @ extra.T
    return covariance


def _off_the_ridge(curve: Curve, ages: Floats) -> tuple[Floats, Floats]:
    """Two lengths in place of linf and t0, so that curves which fit alike lie on a straight line; and the
    slopes of these in the curve's parameters."""
    kept = [KIND.names.index(name) for name in ("k", "amplitude", "peak")]
    values = np.array(list(curve.parameters.values()))
    return np.append(curve(ages), values[kept]), np.vstack(
        [curve.sensitivity(ages).T, np.eye(len(values))[kept]]
    )
