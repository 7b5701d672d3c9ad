"""Bias and coverage of each treatment of release ages, on 150 aged and 300 tagged simulated fish."""

import sys
from typing import Any

import numpy as np

import annuli
from harness import in_parallel, print_table

DATA: dict[str, dict[str, Any]] = {
    "clean": {},
    "5% gross errors": {"outlier_share": 0.05},
    "ageing CV 0.1": {"ageing_cv": 0.1},
    "release ages in two humps": {"release_ages": "two_cohorts"},
}
FITS: dict[str, dict[str, Any]] = {
    "free": {},
    "inverse": {"release_age": "inverse", "bootstrap": 25},
    "random": {"release_age": "random"},
}
REMEDIES: dict[str, dict[str, Any]] = {
    "5% gross errors": {"outliers": True},
    "ageing CV 0.1": {"ageing_cv": 0.1},
}
NAMES = ["linf", "k", "sd"]


def replicate(case: tuple[str, dict[str, Any], int]) -> list[float]:
    data, options, seed = case
    fish = annuli.simulate_growth(
        n_ages=150, n_tags=300, aged_ages="lognormal", age_range=(0.4, 4), seed=seed, **DATA[data]
    )
    fit = annuli.fit_growth(fish.ages, fish.tags, seed=seed, **options)
    found, rows = fit.estimates, [fit.estimates.names.index(name) for name in NAMES]
    truth = np.array([fish.truth[name] for name in NAMES])
    estimate = found.estimate[rows]
    lower = found.lower[rows]
    upper = found.upper[rows]
    # So few replicates give a standard error, but no percentiles. 2.064 is t on 24 df.
    if "bootstrap" in options:
        lower, upper = estimate - 2.064 * found.se[rows], estimate + 2.064 * found.se[rows]
    disagree = any(note.code == "sources_disagree" for note in fit.notes)
    return [*(estimate / truth - 1), *((lower <= truth) & (truth <= upper)), fit.converged, disagree]


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    cases = [(data, name, options) for data in DATA for name, options in FITS.items()]
    cases += [
        (data, f"random, {next(iter(remedy))}", FITS["random"] | remedy) for data, remedy in REMEDIES.items()
    ]
    cases.sort(key=lambda case: list(DATA).index(case[0]))
    runs = in_parallel(
        replicate, [(data, options, seed) for data, _, options in cases for seed in range(replicates)]
    )
    means = np.reshape(runs, (len(cases), replicates, -1)).mean(axis=1)
    print_table(
        [
            "data",
            "fit",
            *(f"bias of {name}" for name in NAMES),
            *(f"coverage of {name}" for name in NAMES),
            "converged",
            "sources_disagree",
        ],
        [
            [data, name, *(f"{x:+.1%}" for x in mean[:3]), *(f"{x:.1%}" for x in mean[3:])]
            for (data, name, _), mean in zip(cases, means, strict=True)
        ],
    )
