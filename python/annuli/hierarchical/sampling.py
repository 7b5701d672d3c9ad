"""Sampling until the diagnostics are good, or the budget is spent."""

from __future__ import annotations

import numpy as np

from annuli.hierarchical.posterior import Posterior
from annuli.inference.estimates import Estimates
from annuli.inference.mcmc import MOST_RHAT, Chains, Sampled, until_mixed
from annuli.notes import Note

_ROUND = 1000  # draws a chain between chances for Ctrl-C


def sample(posterior: Posterior, seed: int, min_ess: float, max_draws: int) -> Sampled:
    random = np.random.default_rng(seed)
    chains = Chains(posterior.core.addresses(), *posterior.starts(random), seed)
    moving = np.array([posterior.count > 1 or not name.startswith("sigma_") for name in posterior.names])
    return until_mixed(
        lambda draws: posterior.complete(chains.advance(draws), random), moving, min_ess, max_draws, _ROUND
    )


def quick_medians(posterior: Posterior, seed: int) -> dict[str, float]:
    """Good to about a tenth of a posterior sd."""
    random = np.random.default_rng(seed)
    positions, variances = posterior.starts(random)
    draws = posterior.complete(
        Chains(posterior.core.addresses(), positions[:2], variances, seed).advance(200), random
    )
    return dict(zip(posterior.names, np.median(draws, axis=(1, 2)).tolist(), strict=True))


def summarise(names: list[str], sampled: Sampled) -> Estimates:
    estimates = sampled.estimates(names)
    lower, median, upper = estimates.lower, estimates.estimate, estimates.upper
    # An interval that reaches zero or below, or spans a factor of ten, says nothing of a length or a rate.
    is_sd = np.array([name.startswith("sigma") for name in names])
    is_rate = np.array([name == "mu_k" or name.startswith("k[") for name in names])
    narrow_rate = is_rate & (upper - lower < 2 * np.abs(median))
    estimates.determined = is_sd | ((lower > 0) & (upper < 10 * lower)) | narrow_rate
    return estimates


def sampling_notes(names: list[str], sampled: Sampled, min_ess: float) -> list[Note]:
    if sampled.converged:
        return []
    fewest = np.argmin(np.nan_to_num(sampled.ess, nan=np.inf))
    worst = np.argmax(np.nan_to_num(sampled.rhat))
    message = (
        f"After {sampled.draws.shape[2]:,} draws a chain, {names[fewest]} has an "
        f"effective size of {sampled.ess[fewest]:.0f} (wanted {min_ess:g}) and {names[worst]} an R-hat of "
        f"{sampled.rhat[worst]:.3f} (wanted below {MOST_RHAT}). Raise max_draws, or give firmer priors."
    )
    return [Note("not_converged", message)]


def anchor_notes(regions: int, t0: float | None) -> list[Note]:
    alone = (
        "One region cannot show how regions differ, so sigma_linf and sigma_k are 0 and the means are its "
        "own values."
    )
    ageless = "Modes a year apart say nothing of t0, so ages count from t0. Give t0 for true ages."
    return [Note("one_region", alone)] * (regions == 1) + [Note("age_unanchored", ageless)] * (t0 is None)
