"""The one distribution behind the intervals of Fu's model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.inference.estimates import Estimates
from annuli.inference.uncertainty import LOG, PLAIN, Normal
from annuli.mortality.model import CatchModel


def normal_of(model: CatchModel, estimates: Estimates) -> Normal:
    """An f on its bound has a one-sided error of its own: half of its draws stay on the bound."""
    covariance, shared = estimates.covariance.copy(), model.parameters
    np.fill_diagonal(covariance, np.fmax(covariance.diagonal(), estimates.se**2))
    return Normal(
        estimates.estimate,
        covariance,
        np.array([LOG if p.positive else PLAIN for p in shared] + [PLAIN] * len(model.f_names)),
        np.array([*(p.lower for p in shared), *model.lowest_f]),
        np.array([*(p.upper for p in shared), *model.highest_f]),
    )


def with_limits(normal: Normal, lower: Floats, upper: Floats) -> Normal:
    """Moved and stretched until it has these 95% limits, where they are numbers. Its correlations stay."""
    sd, old_lower, old_upper = normal.limits()
    with np.errstate(all="ignore"):
        moved = np.abs(lower - old_lower) + np.abs(upper - old_upper) > 1e-9 * (upper - lower)
        is_log = (normal.scales == LOG) & (lower > 0) & (upper < np.inf)
        centre = np.where(is_log, np.sqrt(lower * upper), (lower + upper) / 2)
        width = np.where(is_log, centre * np.log(upper / lower), upper - lower)
        moved &= np.isfinite(width)
        wanted = np.where(moved, width / (2 * normal.reach), sd)
        stretch = np.where(sd > 0, wanted / sd, 0.0)
    covariance = normal.covariance * np.outer(stretch, stretch)
    np.fill_diagonal(covariance, wanted**2)
    scales = np.where(moved & ~is_log, PLAIN, normal.scales)
    return replace(
        normal, centre=np.where(moved, centre, normal.centre), covariance=covariance, scales=scales
    )


def derived_limits(normal: Normal, estimate: Floats, slopes: Floats) -> Floats:
    """How far below and above its estimate the interval of each function reaches, given its `slopes` by
    parameter and function.

    The delta method moves the parameters by 1.96 sds in the direction that changes a function most. Here
    they make that move on their own scales and within their bounds, so a parameter gets its own interval
    back, and a mean of f cannot be negative.
    """
    along = slopes.T @ normal.covariance
    sd = np.sqrt(np.maximum(np.sum(along * slopes.T, axis=1, keepdims=True), 0.0))
    move = normal.reach * along / np.where(sd > 0, sd, 1.0)
    ends = normal.shifted(np.array([-move, move])) - estimate
    return np.asarray(np.sum(np.where(slopes.T == 0, 0.0, ends) * slopes.T, axis=2))
