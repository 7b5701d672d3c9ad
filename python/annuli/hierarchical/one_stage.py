"""Regional growth straight from binned lengths.

The cohorts of each stratum are integrated out (annuli.cohorts.spacing). One curve for all strata settles how
the histograms are read. Each region's curve is then freed, and its likelihood expanded about its peak in the
gain and exp(-k), in which the next cohort's mean is linear. The hierarchy is summed over a grid.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Column, Floats
from annuli.cohorts import rivals, spacing_search
from annuli.cohorts.block import LOG_SDS, MEANS
from annuli.cohorts.jackknife import at_least_jackknife, summed_by
from annuli.cohorts.readings import RESOLVED, Reading, contradicted
from annuli.cohorts.rivals import Rival
from annuli.cohorts.samples import binned
from annuli.cohorts.spacing import MOST_COHORTS, SIGMAS, Spacing, Strata
from annuli.cohorts.spacing_search import MOST_ROUNDS, Peak, climb
from annuli.curves.diagnosis import mark_far_asymptote
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.strata import blanks
from annuli.errors import DataError, check_choice
from annuli.hierarchical import checks
from annuli.hierarchical.one_stage_result import OneStageResult
from annuli.hierarchical.posterior import SD_FAMILIES
from annuli.hierarchical.regional_grid import Likelihood, fitted_grid, pick
from annuli.hierarchical.sampling import anchor_notes, sampling_notes, summarise
from annuli.inference.mcmc import CHAINS, until_mixed
from annuli.inference.priors import Prior, Priors, parse_prior
from annuli.inference.uncertainty import Draws
from annuli.modes.samples import usable_strata
from annuli.notes import Note
from annuli.seasonal.search import Progress, progress_readings

PRIOR_NAMES = ("mu_linf", "mu_k", "sigma_linf", "sigma_k", "sigma", "cv")
_FEWEST_FISH = 10
_DRAWS = 1000  # a chain, at a time


def fit_one_stage(table: Lengths, given: Priors, settings: dict[str, Any]) -> OneStageResult:
    region = settings["region"]
    if region and region not in table.by:
        table = read_lengths(table, [region, *table.by])
    if region:
        table = table.without({f"no {region}": blanks(table.records[region])}).with_some_left()
    usable = usable_strata(table, settings | {"drop_strays": True, "min_fish": _FEWEST_FISH})
    kept = np.array(list(usable.histograms))
    labels = usable.keys[region][kept] if region else np.full(len(kept), "all")
    regions = list(dict.fromkeys(sorted(labels.tolist(), key=lambda label: (isinstance(label, str), label))))
    strata = Strata.of(binned(list(usable.histograms.values())), parsed_priors(given))
    pooled, readings = spacing_search.search(strata)
    pooled = _refined(pooled)
    peak = _by_region(pooled, np.array([regions.index(label) for label in labels.tolist()]))

    spacing = peak.spacing
    # The k that gives the strata's mean gain if linf is the longest fish: a scale that no ridge can spoil.
    share = spacing.state.curves[spacing.strata.region, 0].mean() / (strata.longest - strata.reference)
    centre = np.array([strata.longest, -math.log1p(-min(share, 0.9))])
    priors = {
        "sigma_linf": Prior("half_normal", 0.15 * strata.longest),
        "sigma_k": Prior("half_normal", float(f"{0.3 * centre[1]:.2g}")),
        **strata.priors,
    }
    time = _times(table)
    widening = _widening(peak, [] if time is None else [np.floor(time[kept])])
    grid = fitted_grid(_likelihood(peak, widening), priors, centre)
    random, sigma_nll = np.random.default_rng(settings["seed"]), spacing.sigma_nll(spacing.evidence()[0])

    def draws(count: int) -> Floats:
        chances = np.exp(sigma_nll.min(axis=1, keepdims=True) - sigma_nll)
        cells = np.array([pick(np.tile(own, (CHAINS * count, 1)), random) for own in chances])
        sigma = (
            strata.longest * SIGMAS[0] * (SIGMAS[1] / SIGMAS[0]) ** (cells + random.random(cells.shape) - 0.5)
        )
        return np.vstack([grid.draws(CHAINS * count, random), sigma]).reshape(-1, CHAINS, count)

    names = [*PRIOR_NAMES[:4], *(f"{name}[{own}]" for name in ("linf", "k", "sigma") for own in regions)]
    moving = np.array([len(regions) > 1 or not name.startswith("sigma_") for name in names])
    sampled = until_mixed(draws, moving, settings["min_ess"], settings["max_draws"], _DRAWS)
    estimates = summarise(names, sampled)
    longest = max(float(h.middles().max()) for h in usable.histograms.values())
    mark_far_asymptote(estimates, longest, "mu_linf")
    resolution = pooled.resolution(float(strata.typical_lengths()[0]))
    fit = OneStageResult(
        estimates=estimates,
        distribution=Draws(sampled.draws),
        nll=float(spacing.by_sample.sum()),
        aic=math.nan,
        converged=sampled.converged and peak.is_near,
        notes=sampling_notes(names, sampled, settings["min_ess"]) + _peak_notes(peak),
        settings=settings | {"priors": {name: str(priors[name]) for name in PRIOR_NAMES}},
        data={"lengths": table},
        regions=[str(own) for own in regions],
        resolution=resolution,
        cohort_shares=pooled.spacing.chances,
        most_fish=spacing.strata.samples.most_fish,
        widened=float(np.sqrt(np.linalg.det(widening))),
        unfitted=list(usable.left_out.items()),
        **_by_stratum(spacing, kept),
    ).with_rivals(_rivals(table, settings, pooled, readings, resolution))
    fit.notes += checks.notes_on(fit, longest) + anchor_notes(len(regions), settings["t0"]) + usable.notes
    fit.notes += table.notes_apart_from(filter(None, [region]), table.notes_given(settings["sample_size"]))
    return fit


def parsed_priors(given: Priors) -> dict[str, Prior]:
    return {
        check_choice("parameter in priors", name, PRIOR_NAMES): parse_prior(
            name, prior, SD_FAMILIES if name.startswith("sigma") else ("normal", "lognormal")
        )
        for name, prior in given.items()
    }


def _refined(peak: Peak) -> Peak:
    """With each stratum counting for as many fish as its scatter allows."""
    first, lengths = peak.reading, peak.spacing.strata.typical_lengths()
    for _ in range(2):
        spacing = peak.spacing
        if (most_fish := spacing.most_fish()) < 1.5 * spacing.strata.samples.most_fish:
            break
        finer = climb(spacing.strata.worth(most_fish), spacing.state, MOST_ROUNDS, None, spacing)
        if first.differs(finer.reading, lengths):
            break  # the finer detail buys false cohorts
        peak = finer
    return peak


def _by_region(pooled: Peak, region: Column) -> Peak:
    state, count = pooled.spacing.state, region.max() + 1
    if count == 1:
        return pooled
    each = state._replace(curves=np.repeat(state.curves, count, axis=0), sigma=np.repeat(state.sigma, count))
    return climb(replace(pooled.spacing.strata, region=region), each, MOST_ROUNDS, state.curves[0])


def _times(table: Lengths) -> Floats | None:
    """Of each stratum."""
    if "time" not in table:
        return None
    stratum = table.strata()[1]
    return np.bincount(stratum, np.nan_to_num(table["time"])) / np.bincount(stratum)


def _widening(peak: Peak, groupings: list[Column]) -> Floats:
    """As a matrix: how much wider a shift of all regions' curves is than their likelihoods say: with the
    shared parameters
    free, and by the jackknife over strata and over each grouping."""
    (gradient, hessian), region = peak.by_sample, peak.spacing.strata.region
    size = np.bincount(region)[region, None]
    # A region's own curve takes up its strata's mean, and one of their degrees of freedom.
    own = (gradient - peak.by_region[0][region] / size) * np.sqrt(size / np.maximum(size - 1, 1))
    gradient = np.hstack([own[:, :2], gradient[:, 2:]])
    total = hessian.sum(axis=0) + np.diag([0, 0, *peak.spacing.shared_prior()[2]])
    total[:2, :2] += peak.spacing.curve_prior(peak.centre)[2].sum(axis=0)
    groups = [(gradient, hessian), *(summed_by(labels, gradient, hessian) for labels in groupings)]
    covariance = at_least_jackknife(np.linalg.inv(np.linalg.cholesky(total)).T, groups)
    root = np.linalg.cholesky(total[:2, :2])
    variance, axes = np.linalg.eigh(root.T @ covariance[:2, :2] @ root)
    return np.asarray(np.linalg.solve(root.T, (axes * np.sqrt(variance)) @ axes.T @ root.T))


def _likelihood(peak: Peak, widening: Floats) -> Likelihood:
    slope, bend = peak.by_region[0][:, :2], peak.by_region[1][:, :2, :2]
    # So that a region with few data has a peak too, and none that gains it more than 4 in log-likelihood.
    bend = bend + slope[:, :, None] * slope[:, None] / 8 + 1e-9 * bend.sum(axis=0)
    tops = peak.spacing.state.curves - np.linalg.solve(bend, slope[:, :, None])[:, :, 0]
    narrowing, reference = np.linalg.inv(widening), peak.spacing.strata.reference

    def nll(linf: Floats, k: Floats) -> Floats:
        gain, closer = (reference - linf[:, None]) * np.expm1(-k), np.exp(-k)
        parts = []
        for top, h in zip(tops, narrowing.T @ bend @ narrowing, strict=True):
            x, y = gain - top[0], closer - top[1]
            parts.append(x * (0.5 * h[0, 0] * x + h[0, 1] * y) + 0.5 * h[1, 1] * y**2)
        return np.array(parts)

    return nll


def _rivals(
    table: Lengths, settings: Mapping[str, Any], peak: Peak, readings: list[Reading], resolution: float
) -> list[Rival]:
    own, *others = readings
    found = [Rival.of(rivals.OTHER_OPTIMUM, reading) for reading in others]
    if resolution < RESOLVED and not peak.spacing.is_tidy:
        found.append(Rival(rivals.SLOWER, own.linf, 0.0))
    try:
        progress = progress_readings(table, settings["region"], settings["sample_size"])
    except DataError:  # no dates, or only one
        progress = Progress([])
    if contradicted(own, progress.readings, peak.spacing.strata.typical_lengths()):
        found += [Rival.of(rivals.CONTRADICTION, reading) for reading in progress.readings]
    if progress.two_cohorts:
        found.append(Rival.of(rivals.TWO_COHORTS, progress.two_cohorts))
    return found


def _peak_notes(peak: Peak) -> list[Note]:
    message = "The search stopped short of a peak of the likelihood. Give firmer priors on mu_linf and mu_k."
    return [] if peak.is_near else [Note("not_converged", message)]


def _by_stratum(spacing: Spacing, kept: Column) -> dict[str, Any]:
    """Each stratum's chances, and the cohorts of its likeliest reading."""
    chances = np.zeros((len(kept), MOST_COHORTS))
    chances[spacing.sample, spacing.tasks[:, 2] - 1] = spacing.chance
    order = np.lexsort((-spacing.chance, spacing.sample))
    best = order[np.diff(spacing.sample[order], prepend=-1) != 0]
    task, cohort = np.nonzero(np.arange(MOST_COHORTS) < spacing.tasks[best, 2:])
    latent = spacing.fitted.latent[best[task], :, cohort]
    return {
        "by_stratum": {"stratum": kept, "fish": spacing.strata.samples.fish, "unrelated": spacing.unrelated},
        "chances": chances,
        "by_cohort": {
            "stratum": kept[task],
            "cohort": cohort + 1,
            "mean": latent[:, MEANS],
            "sd": np.exp(latent[:, LOG_SDS]),
            "weight": spacing.fitted.shares[best[task], cohort],
        },
    }
