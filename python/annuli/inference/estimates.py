"""Estimates with standard errors and intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

Z95 = 1.959963984540054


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

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> Estimates:
        """Functions of the parameters, with errors by the delta method."""
        centre = function(self.values())
        jacobian = np.zeros((len(centre), len(self.names)))
        for j in np.flatnonzero(np.diag(self.covariance) > 0):
            step = 1e-5 * min(np.sqrt(self.covariance[j, j]), abs(self.estimate[j]) or np.inf)
            sides = [function(self.values() | {self.names[j]: self.estimate[j] + h}) for h in (step, -step)]
            jacobian[:, j] = [(sides[0][name] - sides[1][name]) / (2 * step) for name in centre]
        estimate = np.array(list(centre.values()), dtype=float)
        covariance = jacobian @ self.covariance @ jacobian.T
        se = np.sqrt(np.maximum(np.diag(covariance), 0.0))
        leans_on_vague = (jacobian[:, ~self.determined] != 0).any(axis=1)
        determined = ~leans_on_vague | (se < 0.1 * np.abs(estimate))
        return Estimates(
            list(centre),
            estimate,
            se,
            estimate - Z95 * se,
            estimate + Z95 * se,
            se == 0,
            determined,
            covariance,
        )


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
