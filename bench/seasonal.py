"""Each seasonal method on two years of monthly samples and on ten times as many, beside plain NumPy and
SciPy."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

import annuli
from harness import best_time, duration, print_table, reference_data


def baseline(table: pd.DataFrame, birth_date: float, cohorts: int) -> optimize.OptimizeResult:
    """The direct model: EM for each sample's weights inside BFGS. It is told the birth date and the
    number of cohorts, starts near the truth, and gives no standard errors."""
    counts = table.pivot_table("count", "time", "lower", "sum", fill_value=0)
    time, count = counts.index.to_numpy()[:, None], counts.to_numpy()
    edges = np.append(counts.columns, table.upper.max())
    age = (time - birth_date) % 1 + np.arange(cohorts)
    total, stray = count.sum(axis=1, keepdims=True), 1e-4 * np.diff(edges) / np.ptp(edges)

    def nll(x: np.ndarray) -> float:
        (linf, k, intercept, slope), (t0, amplitude, peak) = np.exp(x[:4]), x[4:]
        season = amplitude * np.sin(2 * np.pi * (time - peak)) / (2 * np.pi)
        mean = -linf * np.expm1(-k * (age - t0 + season))[:, None]
        below = special.ndtr((edges[:, None] - mean) / (intercept + slope * mean.clip(0)))
        area = np.diff(below, axis=1) / (below[:, -1:] - below[:, :1] + 1e-300)
        weight = np.full(age.shape, 1 / cohorts)
        for _ in range(200):
            expected = np.einsum("sbc,sc->sb", area, weight) + stray
            weight = weight * np.einsum("sb,sbc->sc", count / expected, area) / total
        return float((total * weight).sum() - total.sum() - (count * np.log(expected)).sum())

    return optimize.minimize(nll, [*np.log([75, 0.55, 1, 0.06]), -0.1, 0.6, 0.45], options={"gtol": 0.1})


if __name__ == "__main__":
    lengths = annuli.read_lengths(reference_data("monthly/simulated_seasonal.csv"))
    columns = lengths.table[["time", "lower", "upper", "count"]]
    years = np.ceil(np.ptp(columns.time))
    longer = pd.concat([columns.assign(time=columns.time + years * copy) for copy in range(10)])
    longer = annuli.read_lengths(longer.rename(columns={"time": "date"}))
    rows, fits = [], {}
    for method in ("direct", "two_stage"):
        fits[method] = best_time(partial(annuli.fit_seasonal, lengths, method=method), 10)
        tenfold, _ = best_time(partial(annuli.fit_seasonal, longer, method=method), 3)
        rows.append(
            [method, duration(fits[method][0]), duration(tenfold), f"{tenfold / fits[method][0]:.1f}×"]
        )
    print_table(["method", f"{columns.time.nunique()} samples", "ten times the samples", "growth"], rows)

    seconds, fit = fits["direct"]
    birth_date, _, _, cohorts = fit.cohorts
    slow, found = best_time(partial(baseline, columns, birth_date, cohorts), 2)
    print_table(
        ["annuli, direct", "NumPy and SciPy", "ratio", "k of each", "nll − the baseline's"],
        [
            [
                duration(seconds),
                duration(slow),
                f"{slow / seconds:.0f}×",
                f"{fit.params.estimate['k']:.4f}, {np.exp(found.x[1]):.4f}",
                f"{fit.nll - found.fun:+.2f}",
            ]
        ],
    )
