"""Simulated ages and tags."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli import limits
from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.errors import DataError, check_choice, check_count, check_number, listing
from annuli.growth.spread import SLOTS, Spread

if TYPE_CHECKING:
    import pandas as pd

SKIPJACK_LIKE = {"linf": 73.4, "k": 0.811, "t0": -0.607}  # Macdonald et al. (2022)


class SimulatedGrowth(NamedTuple):
    ages: pd.DataFrame
    tags: pd.DataFrame  # with each fish's `true_release_age`
    truth: dict[str, float]


def simulate_growth(
    growth: Curve | None = None,
    *,
    n_ages: int = 61,
    n_tags: int = 488,
    sd: float | Mapping[str, float] = 2.0,
    age_range: tuple[float, float] = (0.25, 3.0),
    median_release_age: float = 0.75,
    log_age_sd: float = 0.2,
    mean_liberty: float = 0.4,
    release_ages: str = "lognormal",
    aged_ages: str = "uniform",
    sd_linf: float = 0.0,
    outlier_share: float = 0.0,
    outlier_scale: float = 6.0,
    ageing_cv: float = 0.0,
    seed: int = 0,
) -> SimulatedGrowth:
    """Simulate aged and tagged fish. The defaults resemble Pacific skipjack, in cm.

    Args:
        growth: The true curve.
        n_ages: The number of aged fish.
        n_tags: The number of tagged fish.
        sd: The sd of length, or the parameters of an sd model, as in {"cv": 0.05}.
        age_range: The ages of the aged fish.
        median_release_age: The median age at release.
        log_age_sd: The log sd of the age at release minus t0.
        mean_liberty: The mean time at liberty, which is 30 days plus an exponential.
        release_ages: "lognormal", or "two_cohorts" for the same mean and sd of log age in two humps.
        aged_ages: "uniform" over `age_range`, or "lognormal" with 95% in it.
        sd_linf: The sd of linf among fish.
        outlier_share: The share of fish that are outliers.
        outlier_scale: How many times wider their errors are.
        ageing_cv: The CV of the age readings.
        seed: The seed of the random numbers.

    Returns:
        The DataFrames `ages` and `tags`, and the `truth`.

    Examples:
        ```python
        import annuli

        annuli.simulate_growth(n_ages=100, n_tags=50).truth
        ```
    """
    import pandas as pd

    growth = growth or curve("vb", **SKIPJACK_LIKE)
    spread, values = _spread(sd)
    random = np.random.default_rng(check_count("seed", seed))
    n_ages = check_count("n_ages", n_ages, most=limits.ROWS)
    n_tags = check_count("n_tags", n_tags, most=limits.ROWS)

    further = np.random.default_rng([seed, 1])  # so that options leave the other draws as they are

    def traits(count: int) -> tuple[Floats, Floats]:
        size = 1 + check_number("sd_linf", sd_linf, least=0) / growth.parameters.get(
            "linf", math.inf
        ) * further.standard_normal(count)
        return size, np.where(
            further.random(count) < check_number("outlier_share", outlier_share, least=0, most=1),
            outlier_scale,
            1.0,
        )

    def measured(age: Floats, size: Floats, width: Floats) -> Floats:
        mean = growth(age)
        return size * mean + width * spread(values, mean, age) * random.standard_normal(len(age))

    youngest = check_number("The youngest age", age_range[0], least=0)
    t0 = growth.parameters.get("t0", 0.0)
    month = 30 / 365
    age = random.uniform(youngest, check_number("The oldest age", age_range[1], above=youngest), n_ages)
    if check_choice("aged_ages", aged_ages, ("uniform", "lognormal")) == "lognormal":
        low, high = np.log(np.array(age_range) - t0)
        age = t0 + further.lognormal((low + high) / 2, (high - low) / 4, n_ages)
    deviate = random.standard_normal(n_tags)
    if check_choice("release_ages", release_ages, ("lognormal", "two_cohorts")) == "two_cohorts":
        deviate = 0.3 * deviate + np.where(further.random(n_tags) < 0.7, -0.62, 1.46)
    median = check_number("median_release_age", median_release_age, above=t0) - t0
    release = t0 + median * np.exp(check_number("log_age_sd", log_age_sd, least=0) * deviate)
    liberty = month + random.exponential(
        check_number("mean_liberty", mean_liberty, above=month) - month, n_tags
    )
    read = age * (1 + check_number("ageing_cv", ageing_cv, least=0) * further.standard_normal(n_ages))
    ages = pd.DataFrame({"age": read, "length": measured(age, *traits(n_ages))})
    tagged = traits(n_tags)
    lengths = {
        "release_length": measured(release, *tagged),
        "recapture_length": measured(release + liberty, *tagged),
    }
    tags = pd.DataFrame(lengths | {"liberty": liberty, "true_release_age": release})
    return SimulatedGrowth(ages, tags, growth.parameters | values)


def _spread(sd: float | Mapping[str, float]) -> tuple[Spread, dict[str, float]]:
    values = {
        name: check_number(name, value)
        for name, value in (sd if isinstance(sd, Mapping) else {"sd": sd}).items()
    }
    if "sd_slope" in values:
        values.setdefault("sd_measurement", 0.0)
    for model in SLOTS:
        if set(Spread(model).names) == set(values):
            return Spread(model), values
    raise DataError(
        "sd must hold the parameters of one sd model: "
        f"{listing(' and '.join(Spread(m).names) for m in SLOTS)}."
    )
