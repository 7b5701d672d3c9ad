"""The collapsed posterior, and exact draws of what it integrates out.

The derivation opens cpp/include/annuli/likelihoods/hierarchical.hpp.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.data.tables.modes import Modes
from annuli.errors import DataError
from annuli.inference.mcmc import CHAINS
from annuli.inference.priors import Prior
from annuli.native import core

SD_FAMILIES = ("gamma_precision", "half_normal", "half_cauchy", "lognormal", "exponential")  # as in the core
_MOST_AGES = 32


class RegionalModes:
    """For each region, an array of (mean, variance, present) by age by stratum."""

    def __init__(self, modes: Modes, region: str | None) -> None:
        keys, self.region = modes.strata([region] if region else [])
        self.names = [str(name) for name in keys[region]] if region else ["all"]
        stratum = modes.strata(list(dict.fromkeys([*filter(None, [region]), *modes.by])))[1]
        first = np.full(stratum.max() + 1, np.iinfo(np.int64).max)
        np.minimum.at(first, stratum, modes["mode"])
        self.age: Ints = modes["mode"] - first[stratum]  # years after the stratum's first mode
        if self.age.max() >= _MOST_AGES:
            raise DataError(
                f"A stratum of {modes.origin} spans more than {_MOST_AGES} modes. "
                "Set by= to the columns that tell strata apart."
            )
        self.stratum = np.empty(len(stratum), dtype=np.intp)  # counted within the region
        self.arrays = []
        for f in range(len(self.names)):
            rows = self.region == f
            self.stratum[rows] = stratum[rows] - stratum[rows].min()
            array = np.zeros((3, self.age[rows].max() + 1, self.stratum[rows].max() + 1))
            array[:, self.age[rows], self.stratum[rows]] = (
                modes["mean"][rows],
                modes["sd"][rows] ** 2,
                np.ones(rows.sum()),
            )
            self.arrays.append(array)


class Posterior:
    def __init__(self, regions: RegionalModes, priors: Mapping[str, Prior]) -> None:
        self.regions, self.priors = regions, priors
        self.count = len(regions.names)
        sds = [
            (SD_FAMILIES.index(p.family), p.first, p.second)
            for p in map(priors.__getitem__, ("sigma_linf", "sigma_k", "sigma"))
        ]
        self.core = core.Posterior(regions.arrays, priors["mu_linf"][1:], priors["mu_k"][1:], sds)

    @property
    def names(self) -> list[str]:
        regional = [f"{name}[{region}]" for name in ("linf", "k", "sigma") for region in self.regions.names]
        return ["mu_linf", "mu_k", "sigma_linf", "sigma_k", *regional]

    def starts(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Scattered positions about the best common k, and rough variances."""
        typical = np.mean([array[0, 0].mean() for array in self.regions.arrays])

        def position(k: float) -> Floats:
            return np.array(
                [k, np.log(0.03 * typical)] * self.count
                + [np.log(0.1 * typical), np.log(0.3 * k)] * (self.count > 1)
            )

        k = min(np.geomspace(0.05, 3, 20), key=lambda k: self.core.nll(position(k))[0])
        spread = np.array([0.15 * k, 1.0] * self.count + [1.0, 0.5] * (self.count > 1))
        return position(k) + spread * random.uniform(-1, 1, (CHAINS, len(spread))), spread**2

    def complete(self, sampled: Floats, random: np.random.Generator) -> Floats:
        """All parameters by name, chain and draw, from the sampler's chain, draw and position."""
        flat = sampled.reshape(-1, sampled.shape[-1]).T
        k, log_sigma = flat[0 : 2 * self.count : 2], flat[1 : 2 * self.count : 2]
        sigma_linf, sigma_k = np.exp(flat[-2:]) if self.count > 1 else np.zeros((2, flat.shape[1]))
        a, b, _ = np.array(
            [self.core.quadratics(f, k[f], log_sigma[f], False)[:, :, 0] for f in range(self.count)]
        ).transpose(2, 0, 1)

        def drawn(prior: Prior, precision: Floats, weighted: Floats) -> Floats:
            total = precision + prior.second**-2
            return np.asarray(
                (weighted + prior.first * prior.second**-2) / total
                + random.standard_normal(len(total)) / np.sqrt(total)
            )

        shrink = 1 / (1 + sigma_linf**2 * a)
        mu_linf = drawn(self.priors["mu_linf"], (a * shrink).sum(axis=0), (b * shrink).sum(axis=0))
        linf = (mu_linf + sigma_linf**2 * b) * shrink + sigma_linf * np.sqrt(shrink) * random.standard_normal(
            a.shape
        )
        mu_k = (
            drawn(self.priors["mu_k"], self.count / sigma_k**2, k.sum(axis=0) / sigma_k**2)
            if self.count > 1
            else k[0]
        )
        return np.vstack([mu_linf, mu_k, sigma_linf, sigma_k, linf, k, np.exp(log_sigma)]).reshape(
            -1, *sampled.shape[:2]
        )

    def nll(self, values: Mapping[str, float]) -> float:
        """Of the modes given each region's linf, k and sigma, with the latent lengths integrated out."""
        total = 0.0
        for f, region in enumerate(self.regions.names):
            linf, k, sigma = (values[f"{name}[{region}]"] for name in ("linf", "k", "sigma"))
            a, b, c = self.core.quadratics(f, np.array([k]), np.log([sigma]), False).ravel()
            total += 0.5 * ((a * linf - 2 * b) * linf + c)
        return total


def latent_draws(
    array: Floats, linf: Floats, k: Floats, sigma: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """One region's latent lengths and ages since t0 (NaN beyond linf), by draw, age and stratum."""
    mean, variance, present = array
    linf, k, process = linf[:, None, None], k[:, None, None], sigma[:, None, None] ** 2
    years = np.arange(len(mean))[:, None]
    b = np.exp(-k * years)
    weight = present * b / (variance + process)
    precision = 1 / variance[0] + (weight * b).sum(axis=1, keepdims=True)
    first = (
        mean[0] / variance[0] + (weight * (mean - linf * (1 - b))).sum(axis=1, keepdims=True)
    ) / precision
    first = first + random.standard_normal(first.shape) / np.sqrt(precision)
    on_curve, share = linf - (linf - first) * b, process / (variance + process)
    length = (
        on_curve
        + share * (mean - on_curve)
        + np.sqrt(share * variance) * random.standard_normal(on_curve.shape)
    )
    left = np.where((first < linf) & (k > 0), 1 - first / linf, np.nan)
    return length, years - np.log(np.where(left > 0, left, np.nan)) / k
