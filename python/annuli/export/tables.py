"""Mean length, sd and the age-length matrix."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from annuli import limits
from annuli.curves.bands import age_step
from annuli.errors import DataError
from annuli.export.source import GrowthSource
from annuli.native import core
from annuli.notes import Note
from annuli.options.exports import AGE_LENGTH_TABLES

if TYPE_CHECKING:
    import pandas as pd


class AgeLengthTables(NamedTuple):
    length_at_age: pd.DataFrame  # age, mean, sd
    matrix: pd.DataFrame  # age, then the chance of each bin, headed by its lower edge
    notes: list[Note]


@AGE_LENGTH_TABLES
def age_length_tables(
    growth: Any,
    ages: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    *,
    sd: float | None = None,
    cv: float | None = None,
    group: str | None = None,
) -> AgeLengthTables:
    """Tabulate length at age, and the share of each age in each length bin.

    Lengths are normal at each age. Both end bins are open, so each row of the matrix adds up to one.

    Args:
        growth: A curve or a fit.

    Returns:
        The tables `length_at_age` and `matrix`, and `notes`.

    Examples:
        ```python
        import annuli

        annuli.age_length_tables(annuli.curve("vb", linf=80, k=0.4, t0=0), [1, 2, 3], cv=0.1).matrix
        ```
    """
    import pandas as pd

    given = AGE_LENGTH_TABLES.checked(locals())
    source = GrowthSource.of(growth, given["group"], given["sd"], given["cv"])
    oldest = source.age_range[1]
    step = age_step(oldest)
    age = (
        step * np.arange(1, math.ceil(oldest / step) + 1, dtype=np.float64)
        if ages is None
        else np.array(given["ages"])
    )
    mean, spread = source.lengths(age), source.sd_at(age)
    if not len(age) or not (spread > 0).all():
        raise DataError("ages must hold at least one age, and the sd must be positive at each.")
    top = float((mean + 3 * spread).max())
    width = float(f"{top / 50:.1g}")
    bins = (
        np.round(width * np.arange(math.ceil(top / width) + 1), 9)
        if edges is None
        else np.array(given["edges"])
    )
    if not (3 <= len(bins) <= limits.BINS and (np.diff(bins) > 0).all()):
        raise DataError(f"edges must be 3 to {limits.BINS:,} rising lengths.")
    matrix = pd.DataFrame(
        core.age_length_key(bins[1:-1], mean, spread).T, columns=[f"{edge:g}" for edge in bins[:-1]]
    )
    matrix.insert(0, "age", age)
    return AgeLengthTables(pd.DataFrame({"age": age, "mean": mean, "sd": spread}), matrix, source.notes)
