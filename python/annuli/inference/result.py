"""What every fit returns."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from annuli.data.table import Table
from annuli.display.numbers import is_length, unsigned_zeros
from annuli.display.presentable import Presentable
from annuli.errors import check_choice, listing
from annuli.inference.estimates import Estimates
from annuli.inference.objective import Objective
from annuli.inference.optimum import Problem
from annuli.inference.profile import profile_limits

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class Result(Presentable):
    """Estimates with everything needed to judge and repeat them. Subclasses add methods, not fields."""

    function: ClassVar[str]

    estimates: Estimates
    nll: float
    aic: float
    converged: bool
    data: dict[str, Table]
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def params(self) -> pd.DataFrame:
        """By name: estimate, se, lower and upper (95%), fixed, determined."""
        return self.estimates.frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the estimated parameters, on their natural scale."""
        import pandas as pd

        free = np.diag(self.estimates.covariance) > 0
        names = np.array(self.estimates.names)[free].tolist()
        return pd.DataFrame(self.estimates.covariance[free][:, free], index=names, columns=names)

    @property
    def correlation(self) -> pd.DataFrame:
        covariance = self.covariance
        sd = np.sqrt(np.diag(covariance))
        return covariance.div(sd, axis=0).div(sd, axis=1)

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> pd.DataFrame:
        """Any named functions of the parameters, with standard errors by the delta method."""
        return self.estimates.derive(function).frame()

    def problem(self) -> Problem:
        """What was optimised, built again from the data and the settings."""
        raise NotImplementedError

    def objective(self) -> Objective:
        """The minimised function, with its gradient and Hessian, for other optimisers and larger models."""
        return Objective(self.problem, self.estimates.values())

    def profile(self, names: str | Sequence[str] | None = None) -> pd.DataFrame:
        """95% profile-likelihood limits, by default of all estimates. An open side is 0 or infinite."""
        import pandas as pd

        problem = self.problem()
        free = [p.name for p in problem.parameters if p.name not in problem.fixed]
        wanted = free if names is None else [names] if isinstance(names, str) else names
        chosen = [check_choice("estimated parameter", name, free) for name in wanted]
        limits = pd.DataFrame.from_dict(
            profile_limits(problem, self.estimates, chosen), orient="index", columns=["lower", "upper"]
        )
        return self.params.loc[chosen, ["estimate"]].join(limits)

    @property
    def verdict(self) -> str:
        if not self.converged:
            return "NOT CONVERGED: do not use these estimates."
        vague = self.estimates.undetermined()
        return f"Converged, but the data do not determine {listing(vague)}." if vague else "Converged."

    def sources(self) -> dict[str, Table]:
        return self.data

    def measures(self) -> dict[str, float]:
        return {
            name: value for name, value in {"nll": self.nll, "AIC": self.aic}.items() if math.isfinite(value)
        }

    def overall(self) -> dict[str, float]:
        """Single figures, beside the parameters, that a grid tabulates."""
        return {}

    def summary(self) -> list[list[str]]:
        return estimate_rows(self.estimates, self.labels())

    def labels(self) -> dict[str, str]:
        """The names of parameters as tables show them, where that is more than the name."""
        unit = self.length_unit
        return {name: f"{name} ({unit})" for name in self.estimates.names if unit and is_length(name)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "parameters": self.params.reset_index(),
            "correlation": self.correlation.round(4).reset_index(names="parameter"),
        }

    def headline(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            **{
                name: value if math.isfinite(value) else None
                for name, value in (("nll", self.nll), ("aic", self.aic))
            },
            "params": json.loads(self.params.to_json(orient="index", double_precision=15)),
        }


def estimate_rows(estimates: Estimates, labels: Mapping[str, str]) -> list[list[str]]:
    """The estimates as text. A number that the data do not determine is withheld."""
    wider = "lower_with_growth" in estimates.more
    extra = {} if wider else estimates.more
    rows = [["", "estimate", "se", "95% interval", *extra, *["with growth uncertainty"] * wider]]
    for i, name in enumerate(estimates.names):
        value, se = estimates.estimate[i], estimates.se[i]
        digits = min(12, max(0, 2 - math.floor(math.log10(se)))) if 0 < se < math.inf else 4
        if estimates.fixed[i]:
            cells = [f"{value:.6g}", "fixed", ""]
        elif not estimates.determined[i]:
            cells = ["not determined", "", ""]
        elif math.isnan(se):
            cells = [f"{value:.6g}", "at bound", ""]
        else:
            interval = f"{estimates.lower[i]:.{digits}f} to {estimates.upper[i]:.{digits}f}"
            cells = [f"{value:.{digits}f}", f"{se:.{digits}f}", interval]
        more = [
            f"{column[i]:.{0 if column[i] >= 100 else 3}f}" if math.isfinite(column[i]) else ""
            for column in extra.values()
        ]
        if wider:
            lower, upper = (estimates.more[f"{side}_with_growth"][i] for side in ("lower", "upper"))
            more = [f"{lower:.{digits}f} to {upper:.{digits}f}" if cells[2] else ""]
        rows.append([labels.get(name, name), *map(unsigned_zeros, [*cells, *more])])
    return rows
