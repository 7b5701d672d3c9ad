"""Errors and coverage of both seasonal methods over simulated stocks, from no starting values."""

import sys
from typing import Any

import numpy as np

import annuli
from harness import in_parallel, print_table

STOCKS: dict[str, dict[str, Any]] = {
    "k 0.5, 24 samples of 300 fish": {},
    "slow, k 0.2": {"k": 0.2},
    "fast, k 1.5": {"k": 1.5},
    "no seasonality": {"amplitude": 0.0},
    "8 samples, every other month": {"samples": 8, "per_year": 6},
    "48 samples": {"samples": 48},
    "gear misses fish under 30 cm": {"l50": 30.0},
    "cohorts and samples stray by 1 cm": {"sd_cohort": 1.0, "sd_sample": 1.0, "samples": 48},
}
NAMES = ["linf", "k", "amplitude"]


def replicate(case: tuple[str, str, int]) -> list[float]:
    stock, method, seed = case
    birth_date, peak = np.random.default_rng([seed, 1]).random(2)
    series = annuli.simulate_series(
        **{"fish": 300} | STOCKS[stock], birth_date=birth_date, peak=peak, seed=seed
    )
    fit = annuli.fit_seasonal(series.lengths, method=method)
    truth, rows = np.array([series.truth[name] for name in NAMES]), fit.params.loc[NAMES]
    covered = ((rows.lower <= truth) & (truth <= rows.upper)) | (rows.estimate == truth)
    warned = not fit.is_sound()
    return [*(rows.estimate - truth) / [*truth[:2], 1], *covered, warned]


if __name__ == "__main__":
    replicates, table = int(sys.argv[1]) if len(sys.argv) > 1 else 100, []
    cases = [(stock, method) for stock in STOCKS for method in ("direct", "two_stage")]
    results = np.reshape(
        in_parallel(replicate, [(*case, seed) for case in cases for seed in range(replicates)]),
        (len(cases), replicates, -1),
    )
    for case, runs in zip(cases, results, strict=True):
        error, far = np.median(np.abs(runs[:, :3]), axis=0), np.abs(runs[:, 1]) > 0.25
        coverage = ", ".join(f"{share:.0%}" for share in runs[:, 3:6].mean(axis=0))
        table.append(
            [
                *case,
                f"{error[0]:.1%}, {error[1]:.1%}, {error[2]:.2f}",
                f"{np.median(runs[:, 1]):+.1%}",
                coverage,
                f"{far.sum()} ({runs[far, 6].sum():.0f})",
                f"{1 - runs[:, 6].mean():.0%}",
            ]
        )
    print_table(
        [
            "stock",
            "method",
            "median error of linf, k, amplitude",
            "bias of k",
            "95% coverage",
            "k off by over 25% (doubtful)",
            "sound",
        ],
        table,
    )
