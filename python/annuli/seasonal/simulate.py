"""A simulated series of length samples."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.curves.curve import curve
from annuli.data.files.dates import decimal_year
from annuli.data.layouts.sampling_dates import calendar_days
from annuli.errors import DataError
from annuli.native import core
from annuli.options.simulators import SIMULATE_SERIES

if TYPE_CHECKING:
    import pandas as pd


class SimulatedSeries(NamedTuple):
    lengths: pd.DataFrame  # date, lower, upper, count
    truth: dict[str, float]


@SIMULATE_SERIES
def simulate_series(
    *,
    linf: float = 80.0,
    k: float = 0.5,
    amplitude: float = 0.75,
    peak: float = 0.5,
    birth_date: float = 0.25,
    samples: int = 24,
    per_year: int = 12,
    fish: int = 500,
    cv: float = 0.06,
    z: float | None = None,
    cohorts_per_year: int = 1,
    sigma_r: float = 0.4,
    sd_cohort: float = 0.0,
    sd_sample: float = 0.0,
    l50: float = 0.0,
    seed: int = 0,
) -> SimulatedSeries:
    """Simulate dated length samples from cohorts that are born at length zero.

    Returns:
        The DataFrame `lengths`, and the `truth`.

    Examples:
        ```python
        import annuli

        annuli.simulate_series(samples=12).lengths
        ```
    """
    import pandas as pd

    given = SIMULATE_SERIES.checked(locals())
    growth = curve(
        "seasonal_vb",
        linf=linf,
        k=k,
        t0=amplitude * np.sin(2 * np.pi * (birth_date - peak)) / (2 * np.pi),
        amplitude=amplitude,
        peak=peak,
    )
    random = np.random.default_rng(given["seed"])
    time = 2010 + (np.arange(given["samples"]) + 0.5) / per_year
    days = calendar_days(time)
    time = np.array([decimal_year(day) for day in days.tolist()])
    spacing = 1 / cohorts_per_year
    born = (
        2010
        + birth_date
        + spacing * np.arange(-np.ceil(min(6 / k, 60) / spacing), (time[-1] - 2010) / spacing + 1)
    )
    strength = np.exp(random.normal(0, sigma_r, len(born)))
    offset = random.normal(0, sd_cohort, len(born))
    edges = float(f"{linf / 60:.1g}") * np.arange(2, 101, dtype=np.float64)
    middle = (edges[1:] + edges[:-1]) / 2
    caught = 0.5 + 0.5 * np.tanh((middle - l50) / (0.1 * l50)) if l50 else 1.0
    parts = []
    for date, day in zip(time, np.datetime_as_string(days), strict=True):
        alive = born < date
        mean = growth(date - born[alive], date) + offset[alive] + random.normal(0, sd_sample)
        key = core.age_length_key(edges, mean, 0.01 * linf + cv * np.maximum(mean, 0))[1:-1]
        expected = caught * (key @ (strength[alive] * np.exp(-(z or 1.5 * k) * (date - born[alive]))))
        if not expected.sum() > 0:
            raise DataError(
                f"No fish can be caught on {day}. Check k, z, l50, birth_date, cv, sd_cohort and sd_sample."
            )
        count = random.multinomial(given["fish"], expected / expected.sum())
        parts.append(
            pd.DataFrame({"date": day, "lower": edges[:-1], "upper": edges[1:], "count": count})[count > 0]
        )
    return SimulatedSeries(
        pd.concat(parts, ignore_index=True).round(9), growth.parameters | {"birth_date": birth_date}
    )
