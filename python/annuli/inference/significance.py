"""The one level at which every check raises a doubt, and thresholds that need no SciPy."""

import math

LEVEL = 1e-3  # so that a dozen checks together leave 99% of sound fits in peace
Z_LEVEL = 3.09  # its one-sided normal quantile


def is_significant(statistic: float, df: float) -> bool:
    """Of a chi-squared statistic, by Wilson and Hilferty's approximation."""
    return bool(max(statistic / df, 0.0) ** (1 / 3) >= 1 - 2 / (9 * df) + Z_LEVEL * math.sqrt(2 / (9 * df)))


def largest_by_chance(count: int, df: float = math.inf) -> float:
    """What none of `count` standardised residuals should exceed, if their sd has `df` degrees of freedom.

    It inverts P(r > c) = (1 + c^2 / df)^(-df / 2), which is exact for a pair of lengths and safe for one.
    """
    rarity = 2 * math.log(count / LEVEL)
    return math.sqrt(rarity if df == math.inf else df * math.expm1(min(rarity / df, 50.0)))
