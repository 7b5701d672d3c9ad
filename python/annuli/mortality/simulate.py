"""The simulation of Fu (2022)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.curves.curve import Curve, curve
from annuli.curves.given import mean_lengths
from annuli.errors import check_count, check_number
from annuli.native import core

if TYPE_CHECKING:
    import pandas as pd

BIGEYE_LIKE_M = (0.8, 0.5, *[0.25] * 8)


class SimulatedCatches(NamedTuple):
    lengths: pd.DataFrame  # year, lower, upper, count
    growth: Curve
    m: list[float]
    truth: dict[str, float]


def simulate_catches(
    growth: Curve | None = None,
    m: Sequence[float] = BIGEYE_LIKE_M,
    *,
    f: Sequence[float] | None = None,
    a50: float = 3.0,
    ato95: float = 2.0,
    cv: float = 0.1,
    sigma_r: float = 0.1,
    sample_size: int = 1000,
    first_year: int = 2011,
    seed: int = 0,
) -> SimulatedCatches:
    """Simulate catch at length from a bigeye-like stock, after Fu (2022).

    Args:
        growth: The true curve. The paper does not print its own, so the default is a two-stanza curve of
            about its shape.
        m: Natural mortality at each age.
        f: Each year's fishing mortality. By default it rises from 0.2 to 0.3 over ten years.
        a50: The age at which half of the fish are selected.
        ato95: The further years until 95% are.
        cv: The CV of length at age.
        sigma_r: The sd of the deviations in numbers at age.
        sample_size: The fish measured each year.
        first_year: The label of the first year.
        seed: The seed of the random numbers.

    Returns:
        The DataFrame `lengths`, with the `growth`, `m` and `truth` behind it.

    Examples:
        ```python
        import annuli

        annuli.simulate_catches(f=[0.2, 0.4]).lengths
        ```
    """
    import pandas as pd

    growth = growth or curve("vb_logk", linf=150.9, k1=0.15, k2=0.41, alpha=3.4, beta=20, t0=-1.2)
    rates = (
        np.linspace(0.2, 0.3, 10)
        if f is None
        else np.array([check_number("f", value, above=0) for value in f])
    )
    random = np.random.default_rng(check_count("seed", seed))
    ages = np.arange(1.0, len(m) + 1)
    mean = mean_lengths(growth, ages)
    edges = float(f"{mean.max() / 37:.1g}") * np.arange(2, 56, dtype=np.float64)
    key = core.age_length_key(edges[1:-1], mean, check_number("cv", cv, above=0) * mean)
    fishing = rates[:, None] / (1 + 19 ** ((a50 - ages) / check_number("ato95", ato95, above=0)))
    z = fishing + np.array(m)
    change = -z + random.normal(0, check_number("sigma_r", sigma_r, least=0), z.shape)
    expected = (fishing / z * -np.expm1(-z) * np.exp(np.cumsum(change, axis=1) - change)) @ key.T
    counts = random.multinomial(
        check_count("sample_size", sample_size, least=1), expected / expected.sum(axis=1, keepdims=True)
    )
    year, bin_ = (index.ravel() for index in np.indices(counts.shape))
    lengths = pd.DataFrame(
        {"year": first_year + year, "lower": edges[bin_], "upper": edges[bin_ + 1], "count": counts.ravel()}
    )
    truth = {"a50": a50, "ato95": ato95} | {
        f"f[{first_year + i}]": float(rate) for i, rate in enumerate(rates)
    }
    return SimulatedCatches(lengths, growth, list(m), truth)
