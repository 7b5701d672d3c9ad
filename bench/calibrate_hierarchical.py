"""Bias and coverage of the whole chain, lengths to posterior, in the simulation of Zhou et al. (2020)."""

import numpy as np

import annuli
from harness import in_parallel, print_table

TRUTH = {"mu_linf": 100.0, "mu_k": 0.5}


def replicate(seed: int) -> list[list[float]]:
    simulated = annuli.simulate_regions(seed=seed)
    mixtures = annuli.find_modes(simulated.lengths, range(1, 4), seed=seed)
    rows = []
    for modes in (mixtures.select(100, 0.5), mixtures.select(100, 0.5, min_mode_fish=100), simulated.modes):
        fit = annuli.fit_hierarchical(modes, screen_effect=False, seed=seed)
        strata = np.sum(fit.modes["mode"] == 1)
        rows += [
            [*fit.params.loc[name, ["estimate", "lower", "upper"]], fit.converged, strata] for name in TRUTH
        ]
    return rows


if __name__ == "__main__":
    runs = np.array(in_parallel(replicate, range(100)), dtype=float).transpose(1, 2, 0)
    cases = [
        (modes, *truth)
        for modes in ("found, default screen", "found, min_mode_fish=100", "true")
        for truth in TRUTH.items()
    ]
    print_table(
        ["modes", "parameter", "mean bias", "median bias", "95% coverage", "converged", "strata of 100"],
        [
            [
                modes,
                name,
                f"{median.mean() / truth - 1:+.1%}",
                f"{np.median(median) / truth - 1:+.1%}",
                f"{np.mean((lower < truth) & (truth < upper)):.0%}",
                f"{converged.mean():.0%}",
                f"{strata.mean():.0f}",
            ]
            for (modes, name, truth), (median, lower, upper, converged, strata) in zip(
                cases, runs, strict=True
            )
        ],
    )
