"""The most probable stock, the weight that its lengths deserve, and draws about it.

Counts overstate what lengths know, in two ways. Each year strays from the others: with the variance of a
Dirichlet-multinomial, n fish are worth n / (1 + (n - 1) rho). And all years miss the model alike, which no
number of years averages out. Both are measured on a dozen groups of bins, since neighbouring bins err
together.

A draw is the most probable stock again, after the lengths are reweighted and the priors' centres are moved by
their own errors (Newton et al. 2021). In a linear normal model that is exactly a draw from the posterior.
Where the model bends, as it does towards f = 0, such draws are too few. So they are resampled, each in
proportion to the evidence of the model that is linear about it (after Oliver 2017).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from annuli.arrays import Bools, Floats, Ints
from annuli.mortality.compositions import Compositions
from annuli.mortality.stock.bin_groups import BinGroups
from annuli.mortality.stock.model import Solved, StockModel
from annuli.mortality.stock.year_classes import false_changes

_LEAST_VARIANCE = 1e-6  # of the changes, lest their covariance be singular
_HELD = 1e10  # a precision
_FAR_FROM_STEADY = 0.2  # for mortality, twice the usual step
_WIDER = 1.4  # times the sd of a prior
_ROUNDS = 8
_FIRST_WORTH = 100.0
# The yearly step in total mortality, which is 0.2 of f where f equals m; and the steps that this belief is
# worth.
_USUAL_SIGMA_F, _ITS_WEIGHT = 0.1, 2.0
_STARTS = (-1.5, 0.0, 1.2)  # log(f / m) beside its prior mean
_MOST_STEPS = 300
DRAW_SETTLED = 0.1  # the last step, which is taken unchecked, is then under half a standard error
SETTLED = 0.01  # in the nll: a seventh of a standard error


@dataclass(frozen=True)
class Weighting:
    fish: Floats  # the effective size of each sample
    sigma_f: float
    false_changes: Floats  # the covariance of those that year classes cause
    year_class_sd: float = 0.0
    shared_misfit: Floats | float = 1.0  # the factor by which that has reduced `fish`

    def precision(self, model: StockModel) -> Floats:
        """The core's parameters are the changes that the lengths show: the true and the false together."""
        precision, years = np.eye(len(model.prior_mean)), slice(model.shared, None)
        both = self.sigma_f**2 * model.year_spread() + self.false_changes
        precision[years, years] = np.linalg.inv(both + _LEAST_VARIANCE * np.eye(model.rates))
        return precision


@dataclass(frozen=True)
class Peak:
    model: StockModel
    weighting: Weighting
    solved: Solved

    @property
    def weights(self) -> Floats:
        return (self.model.samples.lengths.observed * self.weighting.fish).T

    @cached_property
    def precision(self) -> Floats:
        return self.weighting.precision(self.model)

    @cached_property
    def true_spread(self) -> Floats:
        return self.weighting.sigma_f**2 * self.model.year_spread()

    @property
    def swings(self) -> bool:
        """Lengths hold the mortality of several past years, so a true change in f shows in them only slowly.
        Where they swing quickly and year classes differ, any share of the swings from none to all may be
        true."""
        rough = min(self.weighting.sigma_f, self.weighting.year_class_sd)
        return self.model.f_years == "smooth" and rough >= _FAR_FROM_STEADY

    @cached_property
    def true_part(self) -> Floats:
        """Takes the changes that the lengths show to the expected true ones."""
        return self.true_spread @ self.precision[self.model.shared :, self.model.shared :]

    @cached_property
    def estimate(self) -> Solved:
        """The stock with the true changes, and at the m that was given.

        Lengths show f + m and hardly its parts, so a small move of m reflects only the prior of f, or misfit.
        m therefore moves only by what the lengths push it beyond one sd of its prior.
        """
        solved, unmoved = self.solved, np.zeros((2, 1, self.model.rates))
        if self.model.sources[0] != "m":
            return self.stock(solved, unmoved)
        precision, mean, shift = self.precision.copy(), self.model.prior_mean.copy(), solved.x[0, 0]
        precision[0, 0], mean[0] = _HELD, shift - np.clip(shift, -1, 1)
        return self.stock(
            self.model.solve(self.weights, precision, solved.x, _MOST_STEPS, 1e-6, mean), unmoved
        )

    def stock(self, solved: Solved, prior_means: Floats, share: Floats | float = 0.5) -> Solved:
        """`prior_means` holds those of the true changes, and of the false. `share` is that of any swings."""
        x, years = solved.x.copy(), slice(self.model.shared, None)
        x[:, years] = prior_means[0] + (x[:, years] - prior_means.sum(axis=0)) @ self.true_part.T
        x[:, years] *= share if self.swings else 1.0
        return self.model.described(x)._replace(summary=solved.summary, gradient=solved.gradient)

    @property
    def value(self) -> float:
        return float(self.solved.summary[0, 0])

    @property
    def converged(self) -> bool:
        return bool(self.solved.summary[0, 1] < SETTLED)

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.solved.information[0])

    @property
    def log_evidence(self) -> float:
        """By Laplace's approximation."""
        volumes = [np.linalg.slogdet(matrix)[1] for matrix in (self.precision, self.solved.information[0])]
        return float(-self.value + (volumes[0] - volumes[1]) / 2)


def climb(model: StockModel, weighting: Weighting, near: Floats | None = None, afresh: bool = True) -> Peak:
    of_f = np.arange(len(model.prior_mean)) == model.shared - 1
    starts = [model.prior_mean + shift * of_f for shift in _STARTS if afresh] + (
        [] if near is None else [near]
    )
    weights = (model.samples.lengths.observed * weighting.fish).T
    found = model.solve(weights, weighting.precision(model), np.array(starts), _MOST_STEPS, 1e-6)
    best = int(np.argmin(np.nan_to_num(found.summary[:, 0], nan=np.inf)))
    model.check_catches_fish(found.fitted[best], found.information[best])
    return Peak(model, weighting, Solved(*(part[best : best + 1] for part in found)))


def weighted_peak(model: StockModel) -> Peak:
    """Fits and reweights in turn. It starts from small weights, at which the priors keep the search sane."""
    sigma_f = _USUAL_SIGMA_F if model.f_years == "smooth" else 1.0
    fish = np.minimum(model.samples.lengths.sample_size, _FIRST_WORTH)
    peak = climb(model, Weighting(fish, sigma_f, np.zeros((model.rates, model.rates))))
    for _ in range(_ROUNDS):
        before, after = peak.weighting, _reweighted(peak)
        peak = climb(model, after, peak.solved.x[0], afresh=False)
        if np.allclose(
            [*before.fish, before.sigma_f, before.year_class_sd],
            [*after.fish, after.sigma_f, after.year_class_sd],
            rtol=0.05,
        ):
            break
    return peak


def _reweighted(peak: Peak) -> Weighting:
    model, covariance = peak.model, peak.covariance
    years = slice(model.shared, None)
    x, prior, sigma_f = peak.solved.x[0], peak.precision[years, years], peak.weighting.sigma_f
    # The number of parameters that the lengths decide: in all, among the changes, and among the true changes.
    decided = len(covariance) - float(np.sum(covariance * peak.precision))
    unexplained = np.eye(model.rates) - covariance[years, years] @ prior
    yearly, truly = float(np.trace(unexplained)), float(np.trace(peak.true_part @ unexplained))
    if model.f_years == "smooth":
        squares = sigma_f**2 * float(x[years] @ prior @ peak.true_part @ x[years])
        sigma_f = math.sqrt((squares + _ITS_WEIGHT * _USUAL_SIGMA_F**2) / (truly + _ITS_WEIGHT))
    sd, false = false_changes(model, x, peak.solved.fitted[0])
    fish, series = model.samples.lengths.sample_size.copy(), model.samples.series
    misfit = np.ones(len(fish))
    if model.settings["overdispersion"] is not False:
        for own in (series == i for i in range(series.max() + 1)):
            part = float(own.mean())
            fish[own], misfit[own] = _worth(
                model.samples.lengths, own, peak.solved.fitted[0], part * yearly, part * (decided - yearly)
            )
    return Weighting(fish / misfit, sigma_f, false, sd, misfit)


def _worth(
    data: Compositions, series: Bools, fitted: Floats, yearly: float, shared: float
) -> tuple[Floats, float]:
    """The effective sizes of one fleet's samples, and their shared misfit, given the numbers of parameters
    fitted."""
    observed, fitted, fish = data.spread_like(fitted.T).T[series], fitted[series], data.sample_size[series]
    typical = (observed + fitted).mean(axis=0) / 2
    groups = BinGroups(data, series, typical)
    residuals, free = groups.sums(observed - fitted) / groups.scale(typical), groups.freedom()

    def worth(rho: float) -> Floats:
        return np.asarray(fish / (1 + np.maximum(fish - 1, 0) * rho))

    def excess(log_rho: float) -> float:
        weight = worth(math.exp(log_rho))
        strays = residuals - np.average(residuals, axis=0, weights=weight)
        return float(weight @ (strays**2).sum(axis=1)) - max((len(fish) - 1) * free - yearly, 1.0)

    least = math.log(1e-3 / max(fish.max(), 1.0))
    rho = (
        0.0
        if excess(least) <= 0
        else 1.0
        if excess(0.0) >= 0
        else math.exp(brentq(excess, least, 0.0, xtol=1e-3))
    )
    weight = worth(rho)
    common = float(np.sum((weight @ residuals) ** 2) / weight.sum())
    return weight, max(1.0, common / max(free - shared, free / 3, 1.0))


def draws(peak: Peak, count: int, random: np.random.Generator) -> Solved:
    model, weights, precision = peak.model, peak.weights, peak.precision
    drawn = random.gamma(weights, size=(count, *weights.shape)) + 1e-200 * weights
    drawn *= peak.weighting.fish[:, None] / drawn.sum(axis=2, keepdims=True)
    changes = np.array(
        [_normal(spread, count, random) for spread in (peak.true_spread, peak.weighting.false_changes)]
    )
    # m and f trade off along the ridge that bends, so its ends get more draws, each of less weight.
    wider = np.where(np.isin(model.sources, ["m", "f"]), _WIDER, 1.0)
    errors = random.standard_normal((count, model.shared))
    means = np.hstack([wider * errors, changes.sum(axis=0)])
    starts = peak.solved.x + means @ precision @ peak.covariance
    found = model.solve(drawn, precision, starts, _MOST_STEPS // 3, DRAW_SETTLED, means, weights)
    kept = _resampled(found.summary[:, 2] - errors**2 @ (wider**2 - 1) / 2, random)
    return peak.stock(Solved(*(part[kept] for part in found)), changes[:, kept], random.random((count, 1)))


def _resampled(log_weights: Floats, random: np.random.Generator) -> Ints:
    """Systematically, in a random order. The weights are flattened until they keep half of the draws' worth,
    lest a few rough ones take every place. That errs towards wider intervals."""
    logs = np.nan_to_num(log_weights - np.nanmax(log_weights), nan=-700.0).clip(-700.0)
    for power in np.linspace(1, 0, 21):
        weights = np.exp(power * logs)
        if weights.sum() ** 2 >= len(logs) / 2 * (weights @ weights):
            break
    total = np.cumsum(weights)
    marks = (np.arange(len(logs)) + random.random()) / len(logs) * total[-1]
    return random.permutation(np.searchsorted(total, marks))


def _normal(covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    root = np.linalg.cholesky(covariance + 1e-10 * (1 + covariance.max()) * np.eye(len(covariance)))
    return random.standard_normal((count, len(root))) @ root.T
