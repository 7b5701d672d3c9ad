"""Sampling until the diagnostics are good, or the budget is spent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.display.progress import progress
from annuli.hierarchical.posterior import Posterior
from annuli.inference.estimates import Estimates
from annuli.inference.mcmc import Chains, diagnostics

MOST_RHAT = 1.01
_ROUND = 1000  # draws a chain between chances for Ctrl-C


class Sampled(NamedTuple):
    draws: Floats  # by parameter, chain and draw
    ess: Floats
    rhat: Floats
    converged: bool


def sample(posterior: Posterior, seed: int, min_ess: float, max_draws: int) -> Sampled:
    random = np.random.default_rng(seed)
    chains = Chains(posterior.core.addresses(), *posterior.starts(random), seed)
    moving = np.array([posterior.count > 1 or not name.startswith("sigma_") for name in posterior.names])
    ess, rhat = np.full((2, len(moving)), np.nan)
    parts: list[Floats] = []
    done, target = 0, min(_ROUND, max_draws)
    with progress("Sampling", max_draws) as advance:
        while True:
            while done < target:
                step = min(_ROUND, target - done)
                parts.append(posterior.complete(chains.advance(step), random))
                done += step
                advance(step)
            draws = np.concatenate(parts, axis=2)
            ess[moving], rhat[moving] = diagnostics(draws[moving])
            converged = bool(np.all(ess[moving] >= min_ess) and np.all(rhat[moving] < MOST_RHAT))
            if converged or done >= max_draws:
                return Sampled(draws, ess, rhat, converged)
            target = min(2 * done, max_draws)


def quick_medians(posterior: Posterior, seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    draws = posterior.complete(
        Chains(posterior.core.addresses(), *posterior.starts(random), seed).advance(400), random
    )
    return dict(zip(posterior.names, np.median(draws, axis=(1, 2)).tolist(), strict=True))


def summarise(names: list[str], sampled: Sampled) -> Estimates:
    flat = sampled.draws.reshape(len(names), -1)
    lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=1)
    # An interval that reaches zero or below, or spans a factor of ten, says nothing of a length or a rate.
    is_sd = np.array([name.startswith("sigma") for name in names])
    is_rate = np.array([name == "mu_k" or name.startswith("k[") for name in names])
    narrow_rate = is_rate & (upper - lower < 2 * np.abs(median))
    determined = is_sd | ((lower > 0) & (upper < 10 * lower)) | narrow_rate
    se = flat.std(axis=1, ddof=1)
    return Estimates(
        names,
        median,
        se,
        lower,
        upper,
        se == 0,
        determined,
        np.cov(flat),
        {"ess": sampled.ess, "rhat": sampled.rhat},
    )
