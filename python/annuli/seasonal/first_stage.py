"""Stage 1: in each sample, the means of the cohorts that stand apart are freed from the direct curve.

The sample acts as one normal observation of its cohorts, with the precision W and the pull r about their
expected values, whose prior covariance is S. With E the columns of the freed means, those move from the mode
by G (E' W E)^-1 E' r, where G = (1 - S W) E, and have the covariance S - S W S + G (E' W E)^-1 G'.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from annuli.arrays import Bools, Column, Columns, Floats
from annuli.cohorts.block import MEANS
from annuli.seasonal.climb import Peak
from annuli.seasonal.series import Series
from annuli.seasonal.solution import KIND, seasonal_curve

LEAST_MODES = 8  # of different dates and ages, to support the five parameters of the curve
_LEAST_FISH = 10
_LEAST_GAP = 1.5  # sds to the next cohort with fish


class Located(NamedTuple):
    modes: Columns
    left_out: Columns  # the cohorts with fish that could not be located, with the reason
    # By mode and parameter of the direct fit: the slope of its curve there, and the part of that slope which
    # the mode's own fish outweigh.
    slopes: Floats
    outweighed: Floats

    @property
    def distinct(self) -> int:
        """The number of modes of different dates and ages."""
        return len(set(zip(self.modes["time"].tolist(), self.modes["age"].tolist(), strict=True)))


def locate_modes(series: Series, peak: Peak) -> Located:
    seen, layout, values = peak.seen, peak.objective.layout, peak.optimum.named()
    ages = layout.cohorts.ages(series.time)
    times, curve = np.broadcast_to(series.time[:, None], ages.shape), seasonal_curve(values, 0.0)
    on_curve, fish = curve(ages, times), seen.fitted.shares * series.binned.fish[:, None]
    sds = values["sd_intercept"] + values["sd_slope"] * np.maximum(on_curve, 0)
    reasons = _reasons(series, peak, on_curve, sds, fish)
    mean, variance, outweighed = _freed(peak, reasons == "")
    # A gear keeps only part of a cohort's variance, and shows only that part of any shift of it.
    kept = np.minimum((np.exp(seen.expected[:, 1]) / sds) ** 2, 1.0)
    shift, se = (mean - seen.expected[:, MEANS]) / kept, np.sqrt(np.maximum(variance, 1e-12 * sds**2)) / kept
    reasons[(reasons == "") & ~((se < 0.5 * sds) & (np.abs(shift) < 4 * sds))] = "its mean is too uncertain"
    located, listed = reasons == "", (reasons != "") & (fish >= 1)
    columns = {"time": times}
    if series.region is not None:
        columns["region"] = np.broadcast_to(series.region[:, None], ages.shape)
    columns |= {"age": ages, "mean": on_curve + shift * located, "se": se, "sd": sds, "fish": fish}
    left_out = {name: column[listed] for name, column in columns.items() if name not in ("se", "sd")}
    slopes = np.zeros((np.count_nonzero(located), len(values)))
    slopes[:, : len(KIND.names)] = curve.sensitivity(ages[located], times[located]).T
    return Located(
        {name: column[located] for name, column in columns.items()},
        left_out | {"reason": reasons[listed]},
        slopes,
        outweighed[located] / kept[located, None],
    )


def _reasons(series: Series, peak: Peak, on_curve: Floats, sd: Floats, fish: Floats) -> Column:
    values, layout, mean = peak.optimum.named(), peak.objective.layout, peak.seen.fitted.latent[:, MEANS]
    distance = np.abs(mean[:, :, None] - mean[:, None]) + np.diag(np.full(mean.shape[1], np.inf))
    matters = fish[:, None] >= np.maximum(1.0, 0.05 * fish[:, :, None])
    nearest = np.where(matters, distance, np.inf).min(axis=2)
    growth = np.diff(on_curve, append=on_curve[:, -1:] if layout.has_older else values["linf"])
    reasons = np.full(mean.shape, "", dtype=object)
    reasons[peak.seen.related < 0.5] = "its sample does not follow the curve"
    reasons[(nearest < _LEAST_GAP * sd) | (growth < 0.75 * sd)] = "overlaps the next cohort"
    reasons[(mean - sd < series.lowest) | (mean + sd > series.highest)] = (
        "cut by the end of the sampled lengths"
    )
    if layout.by_length:
        reasons[on_curve < values["l50"]] = "mostly missed by the gear"
    reasons[fish < _LEAST_FISH] = f"fewer than {_LEAST_FISH} fish"
    return reasons


def _freed(peak: Peak, free: Bools) -> tuple[Floats, Floats, Floats]:
    """The means, their variances, and how far they follow the sample's fish when a parameter moves."""
    fitted, size = peak.seen.fitted, free.shape[1]
    prior, precision, chosen = (
        peak.objective.covariances[:, MEANS],
        fitted.of_kind(MEANS),
        free[:, None] * np.eye(size),
    )
    held = np.eye(size) * np.where(free, 1e-9 / prior.diagonal(axis1=1, axis2=2), 1.0)[:, None]
    reach = (np.eye(size) - prior @ precision) @ chosen
    gain = reach @ np.linalg.inv(chosen @ precision @ chosen + held) @ chosen
    mean = fitted.latent[:, MEANS] + (gain @ fitted.pull[:, MEANS, :, None])[:, :, 0]
    covariance = prior - prior @ precision @ prior + gain @ reach.transpose(0, 2, 1)
    outweighed = (prior + gain) @ fitted.precision[:, :size] @ peak.seen.slopes
    return mean, covariance.diagonal(axis1=1, axis2=2), outweighed
