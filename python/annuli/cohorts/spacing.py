"""Growth from the spacing of cohorts within samples, whatever their dates.

A sample holds J successive cohorts. The first may lie anywhere, and each next one at

    m' = closer m + (1 - closer) linf (1 + scale) + N(0, sigma^2),     closer = exp(-k),

where `scale` is normal among samples: all fish of one place and time may be large or small for their age.
Without it that variation would pass for the slope `closer`, and make k too small. The search moves `closer`
and the gain at a reference length, in which m' is linear.

J is summed over. Its chances are learned from the samples: a fit with half the true gain needs twice as many
cohorts in every sample, and so is penalised only if large J are rare in the first place.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.cohorts import block
from annuli.cohorts.block import LOG_SDS, LOG_WEIGHTS, MEANS, UNRELATED, Fitted
from annuli.cohorts.samples import SEARCH_FISH, Binned
from annuli.inference.priors import Prior, prior_nll

MOST_COHORTS = 6
_YEARS = np.arange(MOST_COHORTS)
_USUAL_CHANCES = 5 * 0.5**_YEARS / np.sum(0.5**_YEARS)  # of each J, as five samples' worth
_WEIGHT_SD = 0.8  # as under a Dirichlet(2). Learned, it would let every other cohort be empty
# Variances: of the log sd among samples and among their cohorts, and of the samples' scale.
_USUAL_SPREADS = np.array([0.15, 0.08, 0.05]) ** 2
# With sds more unlike than this, a narrow and a wide cohort would stand for one with heavy tails.
_WIDEST_SPREADS = np.array([np.inf, 0.15, np.inf]) ** 2
_SD_PARTS = np.array([np.ones((MOST_COHORTS, MOST_COHORTS)), np.eye(MOST_COHORTS)])
# The power of length in the sd, and the yearly decline of log weight: their priors' means and sds.
_SHAPE_PRIOR = np.array([[0.7, 0.0], [0.4, 0.5]])
_REGIONAL_REACH = np.array([0.2, 0.1])  # how far a region's gain (as a share) and `closer` are sought
_NEGLIGIBLE = 1e-3  # the chance of a reading of a sample
SIGMAS = np.geomspace(1e-3, 0.5, 120)  # as shares of the longest fish


def default_priors(longest: float) -> dict[str, Prior]:
    return {
        "mu_linf": Prior("lognormal", longest, 0.4),
        "mu_k": Prior("lognormal", 0.5, 1.0),
        "sigma": Prior("lognormal", 0.01 * longest, 0.7),
        "cv": Prior("lognormal", 0.1, 0.5),
    }


def log_scale_nll(prior: Prior, x: Floats) -> Floats:
    """Of log x, with its slope and a curvature that is never negative."""
    value, slope, bend = prior_nll(prior, x)
    return np.array([value - np.log(x), slope * x - 1, np.maximum(bend * x**2 + slope * x, 0.1)])


@dataclass(frozen=True)
class Strata:
    samples: Binned
    region: Ints
    reference: float  # a length among the smaller fish
    longest: float
    priors: Mapping[str, Prior]
    unrelated: Floats  # each sample's nll if its modes have nothing to do with growth

    @classmethod
    def of(cls, samples: Binned, priors: Mapping[str, Prior] | None = None) -> Strata:
        samples = replace(samples, most_fish=SEARCH_FISH)
        longest, region = samples.quantile(0.995), np.zeros(len(samples.fish), dtype=np.intp)
        chosen = {**default_priors(longest), **(priors or {})}
        return cls(samples, region, samples.quantile(0.3), longest, chosen, block.unrelated_nll(samples))

    def typical_lengths(self) -> Floats:
        """Of the smaller fish, and of those of middle size: where two curves are compared."""
        return np.array([self.samples.quantile(0.2), self.samples.quantile(0.6)])

    def taken(self, rows: Ints) -> Strata:
        return replace(
            self, samples=self.samples.taken(rows), region=self.region[rows], unrelated=self.unrelated[rows]
        )

    def worth(self, most_fish: float) -> Strata:
        samples = replace(self.samples, most_fish=most_fish)
        return replace(self, samples=samples, unrelated=block.unrelated_nll(samples))


class State(NamedTuple):
    curves: Floats  # gain and closer, by region
    sigma: Floats  # by region
    shared: Floats  # the log cv at the reference length, the power of length in the sd, and the decline
    spreads: Floats = _USUAL_SPREADS
    chances: Floats = _USUAL_CHANCES / _USUAL_CHANCES.sum()


class Spacing:
    """The samples' readings at one state: for each sample and J, the best place of its cohorts."""

    def __init__(self, strata: Strata, state: State, known: Spacing | None, search: bool) -> None:
        self.strata, self.state = strata, state
        gain, closer = state.curves.T
        self.linf, self.k = strata.reference + gain / (1 - closer), -np.log(closer)
        self._lag = closer[:, None] ** _YEARS
        self._chain = np.tril(closer[:, None, None] ** np.abs(_YEARS[:, None] - _YEARS))[:, :, 1:]
        self._steps = state.sigma[:, None, None] ** 2 * self._chain @ self._chain.transpose(0, 2, 1)
        self._rise = self.linf[:, None] * (1 - self._lag)  # of each mean with the scale
        self._scales = state.spreads[2] * self._rise[:, :, None] * self._rise[:, None]
        self._centre, reach = block.range_of_means(strata.samples)
        self._covariances = np.empty((len(gain), 3, MOST_COHORTS, MOST_COHORTS))
        self._covariances[:, MEANS] = (
            self._steps + self._scales + reach**2 * self._lag[:, :, None] * self._lag[:, None]
        )
        self._covariances[:, LOG_SDS] = np.tensordot(state.spreads[:2], _SD_PARTS, 1)
        self._covariances[:, LOG_WEIGHTS] = _WEIGHT_SD**2 * np.eye(MOST_COHORTS)
        tasks, starts = self._best_starts(known) if search or not known else known.likely()
        self.tasks, self.sample = tasks, tasks[:, 0]
        self._sizes = self._log_sizes(starts[:, MEANS])
        self.fitted = self._fit(tasks, starts, True)
        self._weigh()

    def _log_sizes(self, means: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(means / self.strata.reference, 0.1)))

    def _on_curve(self, region: Ints, first: Floats | float) -> Floats:
        return np.asarray(self.linf[region, None] + (first - self.linf[region])[:, None] * self._lag[region])

    def _expected(self, region: Ints, means: Floats) -> Floats:
        """Each cohort's sd is expected from where the search for it starts."""
        log_cv, power, decline = self.state.shared
        expected = np.empty((len(region), 3, MOST_COHORTS))
        expected[:, MEANS] = self._on_curve(region, self._centre)
        expected[:, LOG_SDS] = log_cv + math.log(self.strata.reference) + power * self._log_sizes(means)
        expected[:, LOG_WEIGHTS] = -decline * _YEARS
        return expected

    def _fit(self, tasks: Ints, starts: Floats, whole: bool) -> Fitted:
        expected = self._expected(tasks[:, 1], starts[:, MEANS])
        return block.fit_cohorts(
            self.strata.samples, tasks, expected, self._covariances, starts, whole, 0.005 if whole else 0.1
        )

    def _best_starts(self, known: Spacing | None) -> tuple[Ints, Floats]:
        """The first cohort is tried among the smallest fish, among the smaller ones, and a year before."""
        samples, region = self.strata.samples, self.strata.region
        smaller, linf = samples.quantiles(0.25), self.linf[region]
        firsts = [samples.quantiles(0.02), smaller, linf + (smaller - linf) / self._lag[region, 1]]
        means = np.array([self._on_curve(region, first) for first in firsts])
        gain, before = self.state.curves[region, :1], np.roll(means, 1, axis=2)
        # The oldest cohort must reach the larger fish, and the one before it must not be beyond them all.
        worth_trying = (means > samples.quantiles(0.8)[:, None] - gain) | (_YEARS == MOST_COHORTS - 1)
        worth_trying &= (before < samples.quantiles(0.9999)[:, None]) & (means[..., :1] > 0)
        worth_trying[:, :, 0] = (np.arange(len(firsts)) == 1)[:, None]
        first, sample, last = np.nonzero(worth_trying)
        tasks = np.column_stack([sample, region[sample], last + 1])
        starts = self._expected(tasks[:, 1], means[first, sample])
        starts[:, MEANS] = means[first, sample]
        if known:
            old_tasks, old_starts = known.likely()
            tasks, starts = np.vstack([tasks, old_tasks]), np.vstack([starts, old_starts])
        found = self._fit(tasks, starts, False)
        order = np.lexsort((found.nll, tasks[:, 2], tasks[:, 0]))
        best = order[np.diff(tasks[order, 0] * MOST_COHORTS + tasks[order, 2], prepend=-1) != 0]
        least = np.full(len(region), np.inf)
        np.minimum.at(least, tasks[:, 0], found.nll)
        best = best[found.nll[best] < least[tasks[best, 0]] - 2 * math.log(_NEGLIGIBLE)]
        return tasks[best], found.latent[best]

    def likely(self) -> tuple[Ints, Floats]:
        """The readings to start from next. Every sample keeps some, however unrelated it seems."""
        kept = self.chance >= _NEGLIGIBLE * np.bincount(self.sample, self.chance)[self.sample]
        tasks = self.tasks[kept]
        return tasks, self.fitted.latent[kept]

    def _weigh(self) -> None:
        """Sets the chance of each reading, and learns those of each J by EM."""
        nll, unrelated, cohorts = self.fitted.nll, self.strata.unrelated, self.tasks[:, 2] - 1
        least = unrelated.copy()
        np.minimum.at(least, self.sample, nll)
        likelihood, other = (
            (1 - UNRELATED) * np.exp(least[self.sample] - nll),
            UNRELATED * np.exp(least - unrelated),
        )
        chances = self.state.chances
        for _ in range(6):
            joint = likelihood * chances[cohorts]
            total = np.bincount(self.sample, joint, len(least)) + other
            self.chance = joint / total[self.sample]
            chances = np.bincount(cohorts, self.chance, MOST_COHORTS) + _USUAL_CHANCES
            chances /= chances.sum()
        self.chances, self.unrelated, self.by_sample = chances, other / total, least - np.log(total)

    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        """By sample, in its region's gain and closer and the shared parameters: the gradient, the Hessian if
        its reading were known, and what is lost by not knowing that."""
        chain, size = self._chain[self.tasks[:, 1]], len(self.strata.region)
        slopes: Floats = np.zeros((len(chain), 3, MOST_COHORTS, 5))
        scale = self.state.spreads[2] * np.sum(
            self._rise[self.tasks[:, 1]] * self.fitted.pull[:, MEANS], axis=1
        )
        factor = 1 + scale[:, None, None]
        slopes[:, MEANS, :, :1] = factor * chain.sum(axis=2, keepdims=True)
        slopes[:, MEANS, :, 1:2] = chain @ (
            self.fitted.latent[:, MEANS, :-1, None] - factor * self.strata.reference
        )
        slopes[:, LOG_SDS, :, 2], slopes[:, LOG_SDS, :, 3] = 1.0, self._sizes
        slopes[:, LOG_WEIGHTS, :, 4] = -_YEARS
        slopes = slopes.reshape(len(chain), -1, 5)
        own = -(self.fitted.pull.reshape(len(chain), 1, -1) @ slopes)[:, 0]
        parts = [
            own,
            slopes.transpose(0, 2, 1) @ self.fitted.precision @ slopes,
            own[:, :, None] * own[:, None],
        ]
        first = np.searchsorted(self.sample, np.arange(size))
        gradient, hessian, squares = (np.add.reduceat((part.T * self.chance).T, first) for part in parts)
        return gradient, hessian, squares - gradient[:, :, None] * gradient[:, None]

    def evidence(self) -> tuple[Floats, Floats]:
        """On each region's sigma, and on the other variances."""
        regions, region = len(self.linf), self.tasks[:, 1]
        steps = block.evidence_of_variance(self.fitted, MEANS, self._steps[region]) * self.chance
        parts = [
            (LOG_SDS, variance * part) for variance, part in zip(self.state.spreads, _SD_PARTS, strict=False)
        ]
        spreads = [
            block.evidence_of_variance(self.fitted, kind, part) @ self.chance
            for kind, part in [*parts, (MEANS, self._scales[region])]
        ]
        return np.array([np.bincount(region, part, regions) for part in steps]), np.transpose(spreads)

    def sigma_nll(self, steps: Floats) -> Floats:
        """Of each region's log sigma at SIGMAS, from its part of `evidence`."""
        sigmas = SIGMAS * self.strata.longest
        squares, freedom = steps[:, :, None]
        own = 0.5 * squares * (self.state.sigma[:, None] / sigmas) ** 2 + freedom * np.log(sigmas)
        return np.asarray(own + log_scale_nll(self.strata.priors["sigma"], sigmas)[0])

    @cached_property
    def _freedom(self) -> Floats:
        return block.freedom(self.fitted, self._covariances[self.tasks[:, 1]])

    def most_fish(self) -> float:
        return block.most_fish(self.strata.samples, self.sample, self.chance, self.fitted, self._freedom)

    @property
    def is_tidy(self) -> bool:
        """Whether normal cohorts explain the counts."""
        return block.dispersion(self.chance, self.fitted, self._freedom) < block.ORDINARY_DISPERSION

    def shared_prior(self) -> tuple[float, Floats, Floats]:
        """Its nll, gradient and the diagonal of its Hessian."""
        value, slope, bend = log_scale_nll(self.strata.priors["cv"], np.exp(self.state.shared[:1]))
        centre, sd = _SHAPE_PRIOR
        z = (self.state.shared[1:] - centre) / sd
        return float(value[0] + 0.5 * z @ z), np.append(slope, z / sd), np.append(bend, sd**-2)

    def curve_prior(self, centre: Floats | None) -> tuple[float, Floats, Floats]:
        """By region: about a `centre` that all share, or else the priors of linf and k."""
        if centre is not None:
            sd = _REGIONAL_REACH * [centre[0], 1.0]
            z = (self.state.curves - centre) / sd
            return 0.5 * float(np.sum(z**2)), z / sd, np.tile(np.diag(sd**-2), (len(z), 1, 1))
        (gain, closer), priors = self.state.curves[0], self.strata.priors
        value, slope, bend = np.hstack(
            [log_scale_nll(priors["mu_linf"], self.linf), log_scale_nll(priors["mu_k"], self.k)]
        )
        logs = np.array([[1 / (1 - closer), gain / (1 - closer) ** 2], [0.0, -1 / closer]])
        logs /= [self.linf, self.k]
        return float(value.sum()), (slope @ logs)[None], (logs.T * bend @ logs)[None]

    @property
    def prior_nll(self) -> float:
        """Of one curve for all samples."""
        sigma = log_scale_nll(self.strata.priors["sigma"], self.state.sigma)[0].sum()
        return float(
            self.curve_prior(None)[0]
            + self.shared_prior()[0]
            + sigma
            + block.variances_nll(self.state.spreads, _USUAL_SPREADS)
            - _USUAL_CHANCES @ np.log(self.chances)
        )

    @property
    def nll(self) -> float:
        return float(self.by_sample.sum()) + self.prior_nll

    def learned(self) -> State:
        """With the variances and chances that these readings favour."""
        steps, spreads = self.evidence()
        sigma = SIGMAS[np.argmin(self.sigma_nll(steps), axis=1)] * self.strata.longest
        spreads = np.minimum(block.updated(self.state.spreads, spreads, _USUAL_SPREADS), _WIDEST_SPREADS)
        return self.state._replace(sigma=sigma, spreads=spreads, chances=self.chances)
