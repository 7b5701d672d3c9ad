"""Sampling until the diagnostics are good, or the budget is spent."""

from __future__ import annotations

import numpy as np

from annuli.hierarchical.posterior import Posterior
from annuli.inference.estimates import Estimates
from annuli.inference.mcmc import Chains, Sampled, until_mixed

_ROUND = 1000  # draws a chain between chances for Ctrl-C


def sample(posterior: Posterior, seed: int, min_ess: float, max_draws: int) -> Sampled:
    random = np.random.default_rng(seed)
    chains = Chains(posterior.core.addresses(), *posterior.starts(random), seed)
    moving = np.array([posterior.count > 1 or not name.startswith("sigma_") for name in posterior.names])
    return until_mixed(
        lambda draws: posterior.complete(chains.advance(draws), random), moving, min_ess, max_draws, _ROUND
    )


def quick_medians(posterior: Posterior, seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    draws = posterior.complete(
        Chains(posterior.core.addresses(), *posterior.starts(random), seed).advance(400), random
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
