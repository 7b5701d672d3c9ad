"""The simulation design of Zhou et al. (2020)."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.errors import DataError
from annuli.options.simulators import SIMULATE_REGIONS

if TYPE_CHECKING:
    import pandas as pd


class SimulatedRegions(NamedTuple):
    lengths: pd.DataFrame  # region, year, month, lower, upper, count
    modes: pd.DataFrame  # the true ones: region, year, month, mode, mean, sd, true_age
    truth: dict[str, float]


@SIMULATE_REGIONS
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

    given = SIMULATE_REGIONS.checked(locals())
    regions, years, months, fish = (given[name] for name in ("regions", "years", "months", "fish"))
    random = np.random.default_rng(given["seed"])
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
        if not (caught.min() >= 0 and caught.sum() > 0):
            raise DataError(
                f"No fish can be caught in the region {key[0]}. Check mu_k, mu_t0, regional_cv, stratum_sd, "
                "cv and z."
            )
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
