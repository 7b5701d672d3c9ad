"""The age-length key, and the age composition that it gives."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.curves.bands import age_step
from annuli.inference.estimates import Z95
from annuli.survey.design import Design

if TYPE_CHECKING:
    import pandas as pd


def age_classes(ages: Floats) -> tuple[Floats, Ints]:
    """Completed years, or for fish that live under two years their quarters or months."""
    step = 1.0 if ages.max() >= 2 else age_step(float(ages.max()))
    return np.unique(np.floor(ages / step + 1e-9) * step, return_inverse=True)


def measured_at(design: Design, ages: Floats, lengths: Floats) -> pd.DataFrame:
    """The measured fish of each age (columns) in each length class (by its lower edge)."""
    import pandas as pd

    distinct, age = age_classes(ages)
    occupied, place = np.unique(design.classes.of(lengths), return_inverse=True)
    fish = np.zeros((len(occupied), len(distinct)))
    np.add.at(fish, (place, age), design.by_key)
    edges = np.round(design.classes.origin + design.classes.width * occupied, 9)
    names = distinct.astype(int) if np.all(distinct % 1 == 0) else distinct.round(3)
    return pd.DataFrame(fish, pd.Index(edges, name="length"), pd.Index(names, name="age"))


def composition(design: Design, ages: Floats, lengths: Floats) -> pd.DataFrame:
    import pandas as pd

    (distinct, age), raising = age_classes(ages), design.by_key
    fish = np.bincount(age, raising)
    share, mean = fish / fish.sum(), np.bincount(age, raising * lengths) / fish
    of_age = age == np.arange(len(distinct))[:, None]
    # Ratios of totals vary as the totals of their residuals do.
    share_se = np.sqrt(design.variance((of_age - share[:, None]) / fish.sum(), scaled=False).diagonal())
    mean_se = np.sqrt(
        design.variance(of_age * (lengths - mean[age]) / fish[:, None], scaled=False).diagonal()
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.exp(Z95 * np.nan_to_num(share_se / (share * (1 - share))))
    return pd.DataFrame(
        {
            "age": distinct,
            "aged": np.bincount(age),
            "share": share,
            "share_se": share_se,
            "share_lower": share / (share + (1 - share) * odds),
            "share_upper": share / (share + (1 - share) / odds),
            "mean_age": np.bincount(age, raising * ages) / fish,
            "mean_length": mean,
            "mean_length_se": np.where(np.bincount(age) > 1, mean_se, np.nan),
        }
    )
