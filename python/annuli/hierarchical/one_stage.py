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

from annuli.arrays import Column, Columns, Floats
from annuli.cohorts import spacing_search
from annuli.cohorts.block import LOG_SDS, MEANS
from annuli.cohorts.jackknife import at_least_jackknife, summed_by
from annuli.cohorts.readings import (
    Reading,
    blurred,
    contradicted,
    disagreement_note,
    rival_notes,
    span_estimates,
    unrelated_notes,
)
from annuli.cohorts.samples import binned
from annuli.cohorts.spacing import MOST_COHORTS, SIGMAS, Spacing, Strata
from annuli.cohorts.spacing_search import MOST_ROUNDS, Peak, climb
from annuli.curves.diagnosis import asymptote_notes, mark_far_asymptote, undetermined_notes
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.strata import blanks
from annuli.errors import DataError, check_choice
from annuli.hierarchical.one_stage_result import OneStageResult
from annuli.hierarchical.posterior import SD_FAMILIES
from annuli.hierarchical.regional_grid import Likelihood, fitted_grid, pick
from annuli.hierarchical.sampling import anchor_notes, sampling_notes, summarise
from annuli.inference.mcmc import CHAINS, until_mixed
from annuli.inference.priors import Prior, Priors, parse_prior
from annuli.modes.samples import usable_strata
from annuli.notes import Note
from annuli.seasonal.search import progress_readings

PRIOR_NAMES = ("mu_linf", "mu_k", "sigma_linf", "sigma_k", "sigma", "cv")
_FEWEST_FISH = 10
_MANY_COHORTS = 5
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
    reach = asymptote_notes(estimates, longest, "mu_linf")
    others, doubts = _other_readings(table, settings, pooled, readings)
    for pair in [names[:2], *([f"linf[{own}]", f"k[{own}]"] for own in regions)]:
        span_estimates(estimates, pair, others)
    notes = sampling_notes(names, sampled, settings["min_ess"]) + _peak_notes(peak) + doubts
    notes += unrelated_notes(
        spacing.unrelated, "Strata that mix areas, gears or seasons should be split with by=."
    )
    notes += undetermined_notes(estimates) + reach + anchor_notes(len(regions), settings["t0"]) + usable.notes
    return OneStageResult(
        estimates=estimates,
        nll=float(spacing.by_sample.sum()),
        aic=math.nan,
        converged=sampled.converged and peak.is_near,
        notes=notes
        + table.notes_apart_from(filter(None, [region]), table.notes_given(settings["sample_size"])),
        settings=settings | {"priors": {name: str(priors[name]) for name in PRIOR_NAMES}},
        data={"lengths": table},
        details={
            "draws": sampled.draws,
            "regions": [str(own) for own in regions],
            "rivals": [reading.saved() for reading in others],
            "most_fish": spacing.strata.samples.most_fish,
            "widened": float(np.sqrt(np.linalg.det(widening))),
            "left_out": [[stratum, reason] for stratum, reason in usable.left_out.items()],
            **_strata_details(spacing, kept),
        },
    )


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


def _other_readings(
    table: Lengths, settings: Mapping[str, Any], peak: Peak, readings: list[Reading]
) -> tuple[list[Reading], list[Note]]:
    """Those that the intervals must span too, and their doubts."""
    (own, *rivals), lengths = readings, peak.spacing.strata.typical_lengths()
    resolution = math.inf if peak.spacing.is_tidy else peak.resolution(float(lengths[0]))
    slower, notes = blurred(own, resolution, float(lengths[0]))
    try:
        progress = progress_readings(table, settings["region"], settings["sample_size"])
    except DataError:  # no dates, or only one
        progress = []
    if disagree := contradicted(own, progress, lengths):
        notes.append(disagreement_note(progress[0], own))
    if (crowded := peak.spacing.chances[_MANY_COHORTS - 1 :].sum()) > 0.5:
        message = (
            f"{crowded:.0%} of the strata hold {_MANY_COHORTS} or more cohorts. The old ones cannot be told "
            "apart, and are read as too few and too far apart: linf is probably too large, and k too "
            "small. Use only the gain of the smaller fish, or give mu_linf a firm prior, or use "
            "fit_seasonal."
        )
        notes.append(Note("old_cohorts_merge", message))
    notes += rival_notes(rivals, "Priors on mu_linf and mu_k from another study may settle it.")
    return rivals + slower + progress * disagree, notes


def _peak_notes(peak: Peak) -> list[Note]:
    message = "The search stopped short of a peak of the likelihood. Give firmer priors on mu_linf and mu_k."
    return [] if peak.is_near else [Note("not_converged", message)]


def _strata_details(spacing: Spacing, kept: Column) -> dict[str, Columns | Floats]:
    """Each stratum's chances, and the cohorts of its likeliest reading."""
    chances = np.zeros((len(kept), MOST_COHORTS))
    chances[spacing.sample, spacing.tasks[:, 2] - 1] = spacing.chance
    order = np.lexsort((-spacing.chance, spacing.sample))
    best = order[np.diff(spacing.sample[order], prepend=-1) != 0]
    task, cohort = np.nonzero(np.arange(MOST_COHORTS) < spacing.tasks[best, 2:])
    latent = spacing.fitted.latent[best[task], :, cohort]
    return {
        "strata": {"stratum": kept, "fish": spacing.strata.samples.fish, "unrelated": spacing.unrelated},
        "chances": chances,
        "cohorts": {
            "stratum": kept[task],
            "cohort": cohort + 1,
            "mean": latent[:, MEANS],
            "sd": np.exp(latent[:, LOG_SDS]),
            "weight": spacing.fitted.shares[best[task], cohort],
        },
    }
