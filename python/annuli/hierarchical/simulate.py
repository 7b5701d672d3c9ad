"""The simulation design of Zhou et al. (2020)."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.errors import check_count, check_number

if TYPE_CHECKING:
    import pandas as pd


class SimulatedRegions(NamedTuple):
    lengths: pd.DataFrame  # region, year, month, lower, upper, count
    modes: pd.DataFrame  # the true ones: region, year, month, mode, mean, sd, true_age
    truth: dict[str, float]


def simulate_regions(
    *,
    regions: int = 5,
    years: int = 4,
    months: int = 5,
    fish: int = 1000,
    mu_linf: float = 100.0,
    mu_k: float = 0.5,
    mu_t0: float = -0.2,
    regional_cv: float = 0.1,
    stratum_sd: float = 0.05,
    cv: float = 0.07,
    z: float = 0.3,
    seed: int = 0,
) -> SimulatedRegions:
    """Simulate strata of two neighbouring year classes, after the design of Zhou et al. (2020).

    The paper does not state the sample size, the ages or the selectivity. Here the younger class is 1 to 4
    years old plus the month's share of a year. Selectivity is shaped like a gamma density of shape 8, and
    peaks at 0.65 mu_linf.

    Args:
        regions: The number of regions.
        years: The years sampled in each.
        months: The months sampled in each year.
        fish: The fish in each stratum.
        mu_linf: The mean of the regions' linf.
        mu_k: The mean of their k.
        mu_t0: The mean of their t0.
        regional_cv: The CV of those among regions.
        stratum_sd: How much growth varies among the strata of a region.
        cv: The CV of length at age.
        z: Total mortality.
        seed: The seed of the random numbers.

    Returns:
        The DataFrames `lengths` and `modes` (the true ones), and the `truth`.

    Examples:
        ```python
        import annuli

        annuli.simulate_regions(regions=3).truth
        ```
    """
    import pandas as pd
    from scipy.special import ndtr

    for name, count in {"regions": regions, "years": years, "months": months, "fish": fish}.items():
        check_count(name, count, least=1, most=1e9 if name == "fish" else 12 if name == "months" else 100)
    for name, value in {"mu_linf": mu_linf, "mu_k": mu_k, "cv": cv}.items():
        check_number(name, value, above=0)
    random = np.random.default_rng(check_count("seed", seed))
    linf, k, t0 = np.array([[mu_linf], [mu_k], [mu_t0]]) * (
        1 + regional_cv * random.standard_normal((3, regions))
    )
    edges = np.arange(1, 201) * mu_linf / 100
    relative = (edges[1:] + edges[:-1]) / (2 * 0.65 * mu_linf)
    selectivity = (relative * np.exp(1 - relative)) ** 7
    lengths, modes = [], []
    for f, year, month in product(range(regions), range(2001, 2001 + years), range(1, months + 1)):
        key = (f"R{f + 1}", year, month)
        age = random.integers(1, 5) + (month - 1) / 12 + np.arange(2)
        mean = linf[f] * -np.expm1(-k[f] * (age - t0[f])) * np.exp(stratum_sd * random.standard_normal())
        caught = np.exp(-z * age) @ np.diff(ndtr((edges / mean[:, None] - 1) / cv)) * selectivity
        counts = random.multinomial(fish, caught / caught.sum())
        lengths += [(*key, edges[i], edges[i + 1], counts[i]) for i in np.flatnonzero(counts)]
        modes += [(*key, j + 1, mean[j], cv * mean[j], age[j]) for j in range(2)]
    truth = {"mu_linf": mu_linf, "mu_k": mu_k}
    truth |= {
        f"{name}[R{f + 1}]": float(values[f])
        for name, values in (("linf", linf), ("k", k))
        for f in range(regions)
    }
    by = ["region", "year", "month"]
    return SimulatedRegions(
        pd.DataFrame(lengths, columns=[*by, "lower", "upper", "count"]),
        pd.DataFrame(modes, columns=[*by, "mode", "mean", "sd", "true_age"]),
        truth,
    )
