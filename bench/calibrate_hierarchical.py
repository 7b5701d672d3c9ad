"""Bias and coverage of the whole chain, lengths to posterior, in the simulation of Zhou et al. (2020).

Usage: calibrate_hierarchical.py [REPLICATES] [one]
"""

import sys

import numpy as np

import annuli
from harness import in_parallel, print_table

TRUTH = {"mu_linf": 100.0, "mu_k": 0.5}
LENGTH, GAIN = 60.0, 40 * -np.expm1(-0.5)
ROUTES = ["one stage", "two steps, default screen", "two steps, min_mode_fish=100", "the true modes"]


def replicate(case: tuple[str, int]) -> list[float]:
    route, seed = case
    simulated = annuli.simulate_regions(seed=seed)
    if route == "one stage":
        fit = annuli.fit_hierarchical(lengths=simulated.lengths, seed=seed)
    else:
        modes = simulated.modes
        if "steps" in route:
            mixtures = annuli.find_modes(simulated.lengths, range(1, 4), seed=seed)
            modes = mixtures.select(100, 0.5, min_mode_fish=100 if "100" in route else 1.5)
        fit = annuli.fit_hierarchical(modes, screen_effect=False, seed=seed)
    rows = [
        *fit.params.loc[list(TRUTH), ["estimate", "lower", "upper"]].to_numpy(),
        fit.yearly_gain([LENGTH]).iloc[0, 1:],
    ]
    estimate, lower, upper = np.transpose(rows) / [*TRUTH.values(), GAIN] - 1
    held = []
    for region in fit.regions:
        linf, k = (simulated.truth[f"{name}[{region}]"] for name in ("linf", "k"))
        own = fit.yearly_gain([LENGTH], region).iloc[0]
        held.append(own.lower < (linf - LENGTH) * -np.expm1(-k) < own.upper)
    return [*estimate, *((lower < 0) & (upper > 0)), np.mean(held), fit.converged, fit.is_sound()]


if __name__ == "__main__":
    replicates, rows = int(sys.argv[1]) if len(sys.argv) > 1 else 100, []
    for route in ROUTES[:1] if "one" in sys.argv else ROUTES:
        runs = np.mean(in_parallel(replicate, [(route, seed) for seed in range(replicates)]), axis=0)
        bias, coverage = ", ".join(f"{x:+.1%}" for x in runs[:3]), ", ".join(f"{x:.0%}" for x in runs[3:6])
        rows.append(
            [
                route,
                bias,
                coverage,
                f"{runs[6]:.0%}",
                f"{runs[7]:.0%}",
                f"{runs[8]:.0%}" if route == ROUTES[0] else "",
            ]
        )
    print_table(
        [
            "route",
            "bias of mu_linf, mu_k, the gain at 60",
            "95% coverage of each",
            "of regional gains",
            "converged",
            "sound",
        ],
        rows,
    )
