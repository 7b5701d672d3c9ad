"""Simulated stocks that break the seasonal fit's assumptions, and like ones that do not: is it doubtful?"""

import sys
from typing import Any

import numpy as np

import annuli
from harness import in_parallel, print_table

MONTHLY = {"samples": 12, "fish": 150, "sd_sample": 0.7, "sd_cohort": 0.5}
QUARTERLY = {"samples": 8, "per_year": 4, "fish": 300, "sd_sample": 0.5}
ONCE = {"linf": 50, "k": 0.35, "amplitude": 0.5}
TWICE = ONCE | {"k": 0.7, "cohorts_per_year": 2}
STOCKS: dict[str, dict[str, Any]] = {
    "a nursery": {"linf": 68, "k": 0.25, "amplitude": 0.2, "cv": 0.05, "samples": 14, "fish": 1500},
    "two cohorts a year, 12 monthly samples": TWICE | MONTHLY,
    "two cohorts a year, 8 quarterly samples": TWICE | QUARTERLY,
    "one cohort a year, 12 monthly samples": ONCE | MONTHLY,
    "one cohort a year, 8 quarterly samples": ONCE | QUARTERLY,
    "one cohort a year, 24 monthly samples that stray by 1": ONCE
    | {"fish": 300, "sd_sample": 1, "sd_cohort": 1},
}


def replicate(case: tuple[str, int]) -> list[bool]:
    name, seed = case
    stock, random = STOCKS[name], np.random.default_rng([seed, 2])
    birth_date, peak = random.random(2)
    lengths, at = annuli.simulate_series(**stock, birth_date=birth_date, peak=peak, seed=seed).lengths, 15
    if name == "a nursery":  # fish arrive at a length of 10, and leave at 18
        middle, at = (lengths.lower + lengths.upper) / 2, 12
        there = 0.4 / (1 + np.exp((middle - 18) / 1.2)) / (1 + np.exp((10 - middle) / 0.8))
        lengths = lengths.assign(count=random.binomial(lengths["count"], there)).query("count > 0")
    fit = annuli.fit_seasonal(lengths)
    lower, upper = fit.yearly_gain([at]).iloc[0, 2:] / ((at - stock["linf"]) * np.expm1(-stock["k"])) - 1
    return [lower < 0 < upper, fit.is_sound(), fit.is_sound() and max(lower, -upper) > 0.1]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    results = in_parallel(replicate, [(name, seed) for name in STOCKS for seed in range(count)])
    totals = np.reshape(results, (len(STOCKS), count, -1)).sum(axis=1).tolist()
    print_table(
        [f"stock, {count} of each", "the gain's interval holds", "sound", "sound, yet 10% outside"],
        [[name, *row] for name, row in zip(STOCKS, totals, strict=True)],
    )
