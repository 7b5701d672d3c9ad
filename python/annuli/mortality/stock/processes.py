"""How recruitment and fishing vary over the years, as loadings on standard normal parameters.

Years long before the data show in them only on average. So they are joined into spans that widen into the
past, and the number of parameters grows with the logarithm of the history.
"""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.stock import learned
from annuli.mortality.stock.biology import Biology
from annuli.mortality.stock.samples import Samples
from annuli.mortality.stock.timeline import Timeline

_WIDENING = 0.25  # a span is longer by this share of its distance from the data

SIZE_LOG_SD = 1.0  # of the unfished recruits, with catches
F_STEP = 0.35  # with catches, the scale of the yearly change in log f, as it is in assessments
CATCH_LOG_SD = 0.05
_BIOMASS_STEP = 2.0  # its log sd from knot to knot
_RUNNING = 5  # years, over which the first and the greatest catches are averaged
# Without catches, log f is an autoregression about a long-run level. It moves by 0.4 a year, much as it does
# in assessments.
_LEVEL_SD, _SPREAD, _CORRELATION = 0.5, 1.7, 0.97
_SEPARATE_SD = 1.0  # of years that are independent


def usual_fishery(known: Biology, data: Samples, time: Timeline) -> tuple[float, Floats]:
    """The centres of the priors of the unfished recruits, and of f before the first year and then in each.
    With catches, those f would take them from the unfished stock.

    They come from rough sums, with a gear that takes all fish as long as those caught, so that every form of
    selectivity has the same.
    """
    hints = data.hints(np.ones(len(data.year), dtype=bool), known.ages, known.mean)
    selected = 0.5 + 0.5 * np.tanh((known.mean - hints.rise) / hints.width)
    weight = np.array([a * mean**b for (a, b), mean in zip(known.length_weight, known.mean, strict=True)])
    eggs = (known.mature(known.mean) + 1e-12) * weight * (np.arange(len(weight)) == 0)[:, None]
    sums = Schedule(known.m, selected, selected * weight, eggs, known.steps.durations, known.plus_group)
    rates = known.adult_m * np.geomspace(1 / 64, 4, 17)
    f = np.exp(np.interp(-learned.USUAL_SPR, -sums.spr(rates), np.log(rates)))
    if not time.from_catches:
        return 1.0, np.full(1 + len(time.years), f)
    yearly = time.catches.sum(axis=1) / len(known.m)
    running = min(_RUNNING, len(yearly))
    recruits = (
        learned.YIELD_OVER_PEAK * np.convolve(yearly, np.ones(running) / running).max() / sums.yields(f)
    )
    unfished = recruits * sums.yield_slope(np.zeros(()))
    return float(recruits), np.append(min(yearly[0], yearly[:running].mean()), yearly) / unfished


class CatchSpans:
    """With catches, f is a year's catch over a biomass whose logarithm runs straight between knots. At each
    knot, the yields of the years around it must match their catches."""

    def __init__(self, time: Timeline) -> None:
        places, catch = np.arange(len(time.years)), time.catches.sum(axis=1)
        knots = _span_starts(int(time.sampled[0]), len(places))
        hats = np.array([np.interp(places, knots, unit) for unit in np.eye(len(knots))])
        has_catch = hats @ catch > 0
        self.knots, self._hats = knots[has_catch], hats[has_catch]
        self._totals = self._hats @ catch

    @property
    def weights(self) -> Floats:
        """By knot and year."""
        return np.asarray(self._hats / self._totals[:, None])

    @property
    def loadings(self) -> Floats:
        """Of log f, by year and parameter. The biomass takes a random walk so wide that the catches
        decide."""
        return np.asarray(_BIOMASS_STEP * np.cumsum(self._hats[::-1], axis=0)[::-1].T)

    @property
    def dwindling(self) -> Floats:
        """The parameters at which the biomass has fallen with the catches since their peak."""
        catch = self._totals / self._hats.sum(axis=1)
        share, is_later = catch / catch.max(), np.arange(len(catch)) > catch.argmax()
        fall = np.where(is_later, 1 - np.log(share), share)
        return np.asarray(np.diff(fall, prepend=0) / _BIOMASS_STEP)


def _span_starts(first_seen: int, count: int) -> Ints:
    starts = [first_seen]
    while starts[-1] > 0:
        starts.append(max(starts[-1] - 1 - int(_WIDENING * (first_seen - starts[-1])), 0))
    return np.append(starts[::-1], np.arange(first_seen + 1, count)).astype(np.intp)


def recruitment_loadings(first_seen: int, cohorts: int, sigma_r: float) -> Floats:
    """By cohort and parameter. The cohorts of a span share the mean of their deviations."""
    starts = _span_starts(first_seen, cohorts)
    span = np.searchsorted(starts, np.arange(cohorts), "right") - 1
    return np.asarray(np.diag(sigma_r / np.sqrt(np.bincount(span)))[span][:, : len(starts) * (sigma_r > 0)])


def fishing_loadings(years: Ints, first_seen: int, how: str) -> Floats:
    """Of log f, by year and parameter. It runs straight between the starts of the spans."""
    total = _LEVEL_SD**2 + _SPREAD**2
    if how == "pooled":
        return np.full((len(years), 1), total**0.5)
    if how == "separate":
        own = np.eye(len(years) - first_seen + (first_seen > 0))
        covariance = total - _SEPARATE_SD**2 + _SEPARATE_SD**2 * own
        return np.asarray(np.linalg.cholesky(covariance)[np.arange(len(own) - len(years), len(own)).clip(0)])
    knots = years[_span_starts(first_seen, len(years))]
    covariance = _LEVEL_SD**2 + _SPREAD**2 * _CORRELATION ** np.abs(knots[:, None] - knots)
    return np.array([np.interp(years, knots, column) for column in np.linalg.cholesky(covariance).T]).T
