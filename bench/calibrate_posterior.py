"""Simulation-based calibration of sample() (Talts et al. 2018), on 15 aged fish.

The truth is drawn from the prior, so its rank among independent posterior draws must be uniform.
"""

import sys

import numpy as np
from scipy import stats

import annuli
from harness import in_parallel, print_table

PRIORS = {
    "linf": ("lognormal", 80, 0.25),
    "k": ("lognormal", 0.4, 0.5),
    "t0": ("normal", -0.5, 0.3),
    "sd": ("lognormal", 3, 0.4),
}
KEPT, BINS = 99, 10


def ranks(seed: int) -> list[int]:
    random = np.random.default_rng(seed)
    truth = {
        name: random.normal(first, second) if family == "normal" else random.lognormal(np.log(first), second)
        for name, (family, first, second) in PRIORS.items()
    }
    age = random.uniform(2, 7, 15)
    length = -truth["linf"] * np.expm1(-truth["k"] * (age - truth["t0"])) + random.normal(0, truth["sd"], 15)
    draws = annuli.fit_growth({"age": age, "length": length}, priors=PRIORS).sample(seed, max_draws=150).draws
    return [int(np.sum(draws[name].ravel()[::6][:KEPT] < value)) for name, value in truth.items()]


if __name__ == "__main__":
    found = np.array(in_parallel(ranks, range(int(sys.argv[1]) if sys.argv[1:] else 300)))
    rows = []
    for name, column in zip(PRIORS, found.T, strict=True):
        counts = np.bincount(column * BINS // (KEPT + 1), minlength=BINS)
        rows.append([name, " ".join(map(str, counts)), f"{stats.chisquare(counts).pvalue:.2f}"])
    print_table(["parameter", "ranks in each tenth", "p of uniformity"], rows)
