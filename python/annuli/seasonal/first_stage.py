"""Stage 1: in each sample, the means of the cohorts that stand apart are freed from the direct curve."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from annuli.arrays import Bools, Columns, Floats, Ints
from annuli.inference.newton import Point, minimise
from annuli.seasonal.solution import Solution

_LEAST_FISH = 10
_TETHER = 0.5  # sds: the other cohorts move about this far, so that their uncertainty counts
_LEAST_GAP = 1.5  # sds to the next cohort with fish


def locate_modes(solution: Solution) -> tuple[Columns, Columns]:
    """The modes, and the cohorts with fish that could not be located, with the reason."""
    series, values = solution.series, solution.optimum.named()
    ages = solution.cohorts.ages(series.time)
    means = solution.curve(ages, np.broadcast_to(series.time[:, None], ages.shape))
    sds = values["sd_intercept"] + values["sd_slope"] * np.maximum(means, 0)
    fish, se = solution.by_sample.fish.copy(), np.full(ages.shape, np.nan)
    reasons = np.full(ages.shape, "", dtype=object)
    samples = series.for_core(len(solution.gear) > 0)
    for s, (mean, sd, reason) in enumerate(zip(means, sds, reasons, strict=True)):
        distance = np.abs(mean[:, None] - mean) + np.diag(np.full(len(mean), np.inf))
        matters = fish[s] >= np.maximum(1.0, 0.05 * fish[s][:, None])
        nearest = np.where(matters, distance, np.inf).min(axis=1)
        growth = np.diff(mean, append=values["linf"])
        reason[(nearest < _LEAST_GAP * sd) | (growth < 0.75 * sd)] = "overlaps the next cohort"
        reason[(mean - sd < series.lowest) | (mean + sd > series.highest)] = (
            "cut by the end of the sampled lengths"
        )
        if len(solution.gear):
            reason[mean < solution.gear[0]] = "mostly missed by the gear"
        reason[fish[s] < _LEAST_FISH] = f"fewer than {_LEAST_FISH} fish"
        distinct = reason == ""
        if distinct.any():
            free = np.flatnonzero(fish[s] >= 1)
            shift, se[s, free], fish[s] = _free_means(
                partial(samples.cohorts_nll, s), solution.gear, mean, sd, free, ~distinct[free]
            )
            mean[distinct] += shift[distinct[free]]
            reason[distinct & ~(se[s] < 0.5 * sd)] = "its mean is too uncertain"
    columns = {
        "time": np.broadcast_to(series.time[:, None], ages.shape),
        "age": ages,
        "mean": means,
        "se": se,
        "sd": sds,
        "fish": fish,
    }
    located, listed = reasons == "", (reasons != "") & (fish >= 1)
    left_out = {name: columns[name][listed] for name in ("time", "age", "mean", "fish")} | {
        "reason": reasons[listed]
    }
    return {name: column[located] for name, column in columns.items()}, left_out


def _free_means(
    nll: Callable[[Floats, Floats, Floats], tuple[float, Floats, Floats, Floats]],
    gear: Floats,
    mean: Floats,
    sd: Floats,
    free: Ints,
    tethered: Bools,
) -> tuple[Floats, Floats, Floats]:
    """Shifts, standard errors (NaN where a mean slid halfway to its neighbour) and each cohort's fish."""
    scale, stiffness = sd[free], tethered / _TETHER**2

    def objective(shift: Floats) -> Point:
        moved = mean.copy()
        moved[free] += shift * scale
        value, gradient, hessian, fish = nll(moved, sd, gear)
        curvature = hessian[free][:, free] * scale * scale[:, None] + np.diag(stiffness)
        return Point(
            value + 0.5 * float(stiffness @ shift**2),
            gradient[free] * scale + stiffness * shift,
            curvature,
            fish,
        )

    gaps = np.diff(mean, prepend=-math.inf, append=math.inf)
    lower, upper = (
        np.where(tethered, 4, np.minimum(side[free] / 2 / scale, 4)) for side in (gaps[:-1], gaps[1:])
    )
    lower = -lower
    found = minimise(objective, np.zeros(len(free)), lower, upper, 50)
    inside = (found.x > lower) & (found.x < upper) & found.converged
    curvatures, directions = np.linalg.eigh(found.point.hessian[inside][:, inside])
    se = np.full(len(free), np.nan)
    se[inside] = np.sqrt(directions**2 @ (1 / np.maximum(curvatures, 1e-9)))
    return found.x * scale, se * scale, found.point.extra
