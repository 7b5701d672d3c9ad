"""Simulated ages and tags."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.errors import DataError, check_number, listing, shown
from annuli.growth.spread import SLOTS, Spread
from annuli.options.simulators import LEAST_LIBERTY, SIMULATE_GROWTH

if TYPE_CHECKING:
    import pandas as pd

SKIPJACK_LIKE = {"linf": 73.4, "k": 0.811, "t0": -0.607}  # Macdonald et al. (2022)


class SimulatedGrowth(NamedTuple):
    ages: pd.DataFrame
    tags: pd.DataFrame  # with each fish's `true_release_age`
    truth: dict[str, float]


@SIMULATE_GROWTH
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

    Returns:
        The DataFrames `ages` and `tags`, and the `truth`.

    Examples:
        ```python
        import annuli

        annuli.simulate_growth(n_ages=100, n_tags=50).truth
        ```
    """
    import pandas as pd

    given = SIMULATE_GROWTH.checked(locals())
    n_ages, n_tags, age_range, seed = (given[name] for name in ("n_ages", "n_tags", "age_range", "seed"))
    if not isinstance(growth, Curve | None):
        raise DataError(f"growth must be a curve, from annuli.curve or a fit's curve, not {shown(growth)}.")
    growth = growth or curve("vb", **SKIPJACK_LIKE)
    spread, values = _spread(given["sd"])
    random = np.random.default_rng(seed)
    further = np.random.default_rng([seed, 1])  # so that options leave the other draws as they are

    def traits(count: int) -> tuple[Floats, Floats]:
        size = 1 + sd_linf / growth.parameters.get("linf", math.inf) * further.standard_normal(count)
        return size, np.where(further.random(count) < outlier_share, outlier_scale, 1.0)

    def measured(age: Floats, size: Floats, width: Floats) -> Floats:
        mean = growth(age)
        return size * mean + width * spread(values, mean, age) * random.standard_normal(len(age))

    t0 = growth.parameters.get("t0", 0.0)
    age = random.uniform(age_range[0], age_range[1], n_ages)
    if aged_ages == "lognormal":
        low, high = np.log(np.array(age_range) - t0)
        age = t0 + further.lognormal((low + high) / 2, (high - low) / 4, n_ages)
    deviate = random.standard_normal(n_tags)
    if release_ages == "two_cohorts":
        deviate = 0.3 * deviate + np.where(further.random(n_tags) < 0.7, -0.62, 1.46)
    median = check_number("median_release_age", median_release_age, above=t0) - t0
    release = t0 + median * np.exp(log_age_sd * deviate)
    liberty = LEAST_LIBERTY + random.exponential(mean_liberty - LEAST_LIBERTY, n_tags)
    read = age * (1 + ageing_cv * further.standard_normal(n_ages))
    ages = pd.DataFrame({"age": read, "length": measured(age, *traits(n_ages))})
    tagged = traits(n_tags)
    lengths = {
        "release_length": measured(release, *tagged),
        "recapture_length": measured(release + liberty, *tagged),
    }
    tags = pd.DataFrame(lengths | {"liberty": liberty, "true_release_age": release})
    return SimulatedGrowth(ages, tags, growth.parameters | values)


def _spread(sd: float | Mapping[str, float]) -> tuple[Spread, dict[str, float]]:
    values = dict(sd) if isinstance(sd, Mapping) else {"sd": sd}
    if "sd_slope" in values:
        values.setdefault("sd_measurement", 0.0)
    for model in SLOTS:
        if set(Spread(model).names) == set(values):
            return Spread(model), values
    raise DataError(
        "sd must hold the parameters of one sd model: "
        f"{listing(' and '.join(Spread(m).names) for m in SLOTS)}."
    )
