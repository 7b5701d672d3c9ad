"""Estimates with standard errors and intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.errors import DataError
from annuli.inference.uncertainty import LOG, PLAIN, Z95, Normal, Quantity, Uncertainty

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Z95", "Estimates", "check_function", "wald_interval"]

Function = Callable[[dict[str, float]], Mapping[str, float]]


@dataclass(eq=False)
class Estimates:
    """The arrays behind a fit's `params`. A fixed parameter has se 0, and one on a bound has none (NaN).

    Attributes:
        names: The parameters, in the order of every array.
        covariance: Of the estimates.

    Examples:
        ```python
        import annuli

        annuli.fit_growth(annuli.simulate_growth().ages).estimates.values()
        ```
    """

    names: list[str]
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    fixed: Bools
    determined: Bools
    covariance: Floats
    more: Columns = field(default_factory=dict)  # further columns, such as ess and rhat

    def values(self) -> dict[str, float]:
        return dict(zip(self.names, self.estimate.tolist(), strict=True))

    def columns(self) -> Columns:
        names = ("estimate", "se", "lower", "upper", "fixed", "determined")
        return {name: getattr(self, name) for name in names} | self.more

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns(), index=pd.Index(self.names, name="parameter"))

    def first(self, count: int) -> Estimates:
        columns: dict[str, Any] = {name: column[:count] for name, column in self.columns().items()}
        return Estimates(self.names[:count], covariance=self.covariance[:count, :count], **columns)

    def undetermined(self) -> list[str]:
        return [name for name, determined in zip(self.names, self.determined, strict=True) if not determined]

    def under(self, uncertainty: Uncertainty) -> Estimates:
        """With that one's errors and limits."""
        se, lower, upper = uncertainty.limits()
        return replace(self, se=se, lower=lower, upper=upper, covariance=uncertainty.covariance)

    def normal(self) -> Normal:
        """The distribution that gave these limits, for estimates that were saved without theirs."""
        with np.errstate(all="ignore"):
            reach = Z95 * np.nan_to_num(self.se)
            factor = np.exp(reach / self.estimate)
            is_log = np.isclose(self.lower * factor, self.estimate, 1e-9, 0) | np.isclose(
                self.upper, self.estimate * factor, 1e-9, 0
            )
        unbounded = np.full(len(self.names), np.inf)
        scales = np.where(is_log & (reach > 0), LOG, PLAIN)
        free = Normal(self.estimate, self.covariance, scales, -unbounded, unbounded)
        _, lower, upper = free.limits()
        return replace(
            free,
            lowest=np.where(self.lower > lower + 1e-6 * reach, self.lower, -np.inf),
            highest=np.where(self.upper < upper - 1e-6 * reach, self.upper, np.inf),
        )

    def quantity(self, function: Function) -> Quantity:
        """With its slopes by differences."""
        centre = function(self.values())

        def slopes() -> Floats:
            found = np.zeros((len(self.names), len(centre)))
            for j in np.flatnonzero(np.diag(self.covariance) > 0):
                step = 1e-5 * min(np.sqrt(self.covariance[j, j]), abs(self.estimate[j]) or np.inf)
                above, below = (
                    function(self.values() | {self.names[j]: self.estimate[j] + h}) for h in (step, -step)
                )
                found[j] = [(above[name] - below[name]) / (2 * step) for name in centre]
            return found

        def at(draws: Floats) -> Floats:
            found = (function(dict(zip(self.names, row, strict=True))) for row in draws.tolist())
            return np.array([[own[name] for name in centre] for own in found], dtype=float)

        return Quantity(np.array(list(centre.values()), dtype=float), slopes, at)

    def derive(self, function: Function, uncertainty: Uncertainty | None = None) -> Estimates:
        """Functions of the parameters. By default their errors are those of the delta method."""
        quantity = self.quantity(function)
        slopes, estimate = quantity.slopes(), quantity.estimate
        se, lower, upper = (uncertainty or self.normal()).band(quantity._replace(slopes=lambda: slopes))
        leans_on_vague = (slopes[~self.determined] != 0).any(axis=0)
        determined = ~leans_on_vague | (se < 0.1 * np.abs(estimate))
        names, covariance = list(function(self.values())), slopes.T @ self.covariance @ slopes
        return Estimates(names, estimate, se, lower, upper, se == 0, determined, covariance)


def check_function(function: Any, values: dict[str, float]) -> None:
    """A user's function for `derive` must give numbers by name. Its own errors are left to speak."""
    found = function(values) if callable(function) else None
    if not (isinstance(found, Mapping) and all(map(_is_one_number, found.values()))):
        raise DataError(
            "derive takes a function from a dict of the parameters to a dict of numbers, as in "
            "lambda p: {'omega': p['linf'] * p['k']}."
        )


def _is_one_number(value: Any) -> bool:
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiub"


def wald_interval(estimate: Floats, se: Floats, positive: Bools) -> tuple[Floats, Floats]:
    """95% limits, on the log scale for parameters that must be positive."""
    with np.errstate(all="ignore"):
        factor = np.exp(Z95 * se / estimate)
        return (
            np.where(positive, estimate / factor, estimate - Z95 * se),
            np.where(positive, estimate * factor, estimate + Z95 * se),
        )
