"""Fishing mortality by year."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted
from annuli.inference.estimates import check_function
from annuli.inference.optimum import Problem
from annuli.inference.posterior import Target
from annuli.inference.priors import Priors
from annuli.inference.result import Result
from annuli.inference.uncertainty import Draws, Normal
from annuli.mortality.compositions import Compositions, compositions, on_shared_bins
from annuli.mortality.model import CatchModel
from annuli.mortality.posterior import mortality_target
from annuli.mortality.selectivities import sampled_selectivity, selectivity_at
from annuli.mortality.uncertainty import derived_limits, normal_of, with_limits

if TYPE_CHECKING:
    import pandas as pd


_BAND_DRAWS = 8000
_NEEDS_MATURITY = (
    "Stock status needs maturity=, the lengths at which 50% and 95% of females are mature. See fit_status."
)


def _nothing() -> Floats:
    return np.empty(0)


@dataclass(repr=False, eq=False, kw_only=True)
class MortalityResult(Result):
    """Fishing mortality by year, as `fit_mortality` returns it for the model of Fu (2022).

    Examples:
        ```python
        import annuli

        catches = annuli.simulate_catches()  # simulated
        fit = annuli.fit_mortality(catches.lengths, catches.growth, catches.m)
        fit.f, fit.selectivity, fit.compositions
        ```
    """

    function = "fit_mortality"

    mean_length: Floats = field(default_factory=_nothing)  # by age
    summed_deviations: Floats = field(default_factory=_nothing)  # by age and year, as is the next
    shares_at_age: Floats = field(default_factory=_nothing)  # of the catch
    own_bins: bool = False  # each sample was fitted on its own bins
    evaluations: int | None = None
    restricted_sigma_r: list[float] | None = None  # by the restricted likelihood, with its limits
    failed_draws: int | None = None  # of `growth_draws`

    def __post_init__(self) -> None:
        if self.distribution is None:  # older saved results have only their limits
            found = self.estimates
            self.distribution = with_limits(normal_of(self.model, found), found.lower, found.upper)

    @property
    def observed(self) -> Compositions:
        return self.model.data

    @property
    def status(self) -> pd.DataFrame:
        raise DataError(_NEEDS_MATURITY)

    @property
    def reference_points(self) -> pd.DataFrame:
        raise DataError(_NEEDS_MATURITY)

    @cached_property
    def model(self) -> CatchModel:
        data = compositions(cast(Lengths, self.data["lengths"]), self.settings["sample_size"])
        return CatchModel(self._as_fitted(data), self.settings)

    def _as_fitted(self, data: Compositions) -> Compositions:
        """Older saved results merged the bins of all samples."""
        if self.own_bins or all(note.code != "bins_merged" for note in self.notes):
            return data
        return on_shared_bins(data, cast(Lengths, self.data["lengths"]))

    def problem(self) -> Problem:
        """In the shared parameters. Each year's f and deviations are solved afresh at every call, and
        eliminated."""
        model = self.model
        catches = model.catches(model.key(self.mean_length))
        objective = partial(model.evaluate, catches, start=model.cold_state(catches), search=True)
        return Problem(objective, model.parameters, model.fixed)

    def _target(self, priors: Priors | None) -> Target:
        key = self.model.key(self.mean_length)
        return mortality_target(self.model, key, self.estimates.values(), priors)

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> pd.DataFrame:
        """Any named functions of the parameters, with intervals from the result's uncertainty. After
        `sample`, the estimates are their posterior medians."""
        if not isinstance(normal := self.distribution, Normal):
            return super().derive(function)
        check_function(function, self.estimates.values())
        estimates = replace(self.estimates, covariance=normal.covariance)
        found = estimates.derive(function, normal)
        slopes = estimates.quantity(function).slopes()
        below, above = derived_limits(normal, estimates.estimate, slopes)
        return replace(found, lower=found.estimate + below, upper=found.estimate + above).frame()

    @property
    def f(self) -> pd.DataFrame:
        """A row a year, with the columns of `params`."""
        table = self.params.iloc[self.model.f_rows].reset_index(drop=True)
        table.insert(0, "year", np.array(self.model.data.years))
        return table

    @property
    def selectivity(self) -> pd.DataFrame:
        """At each age, with an interval formed on the logit scale, or from draws."""
        import pandas as pd

        ages, own = self.model.ages, slice(len(self.model.selectivity_names))
        name, values = self.settings["selectivity"], self.estimates.estimate[own]
        if isinstance(found := self.distribution, Draws):
            columns = sampled_selectivity(name, found.rows[:, own], ages)
        else:
            columns = selectivity_at(name, values, self.estimates.covariance[own, own], ages)
            if self.restricted_sigma_r:  # the distribution is then not that of the maximum
                share = columns["selectivity"]
                drawn = sampled_selectivity(name, found.draws(_BAND_DRAWS)[:, own], ages)
                columns["lower"] = np.minimum(drawn["lower"], share)
                columns["upper"] = np.maximum(drawn["upper"], share)
        return pd.DataFrame({"age": ages, "mean_length": self.mean_length} | columns)

    @cached_property
    def fitted(self) -> Floats:
        """Expected proportions by own bin and year."""
        return self.model.fitted(self.mean_length, self.shares_at_age)

    def _residuals(self) -> Floats:
        data, padded = self.observed, self.fitted + max(self.settings["delta"], 1e-12)
        return np.asarray((data.observed - self.fitted) * np.sqrt(data.sample_size / padded))

    @property
    def compositions(self) -> pd.DataFrame:
        """Observed and fitted proportions in each sample's own bins, with Pearson residuals. The end bins
        are open."""
        import pandas as pd

        data = self.observed
        lower, upper = data.limits
        year, bin_ = np.nonzero(~np.isnan(lower.T))
        values = {"lower": lower, "upper": upper, "observed": data.observed, "fitted": self.fitted}
        values["residual"] = self._residuals()
        return pd.DataFrame(
            {"year": np.array(data.years)[year]} | {n: v[bin_, year] for n, v in values.items()}
        )

    @property
    def deviations(self) -> pd.DataFrame:
        """The log deviation in survival from each age to the next."""
        import pandas as pd

        deviation = np.diff(self.summed_deviations, axis=0, prepend=0).T
        year, age = (index.ravel() for index in np.indices(deviation.shape))
        return pd.DataFrame(
            {
                "year": np.array(self.model.data.years)[year],
                "age": self.model.ages[age],
                "deviation": deviation.ravel(),
            }
        )

    def overall(self) -> dict[str, float]:
        f = self.estimates.estimate[self.model.f_rows]
        return {"mean_f": float(f.mean()), "years_at_zero": float(np.count_nonzero(f == 0))}

    def measures(self) -> dict[str, float]:
        return {"nll": self.nll} | (
            {"mean f": self.overall()["mean_f"]}
            if self.converged and not self.estimates.undetermined()
            else {}
        )

    @property
    def title(self) -> str:
        return f"Fishing mortality from {counted(len(self.model.f_names), 'year')} of catch at length"

    def describe(self) -> str:
        ages, settings = self.model.ages, self.settings
        spread = (
            "of estimated sd in numbers at age (Fu 2022), integrated out by Laplace's approximation"
            if self.model.integrated
            else f"of sd {settings['sigma_r']:g} in numbers at age (Fu 2022)"
        )
        text = (
            f"Each year's catch comes from its own pseudo-cohort of ages {ages[0]:g} "
            f"to {ages[-1]:g}{'+' * settings['plus_group']} in equilibrium, with known growth and natural "
            f"mortality, one selectivity that is {self.model.selectivity.words}, and deviations {spread}. "
            f"Length at age is normal with a CV of {settings['cv']:g}. "
            "f is the yearly rate on fully selected fish. "
        )
        if "se_with_growth" in self.estimates.more:
            return (
                text + f"The wider intervals pool refits at {settings['growth_draws']} "
                "curves drawn from the growth fit. All other intervals take growth as exact."
            )
        return text + "The intervals take growth as exact."

    def tables(self) -> dict[str, pd.DataFrame]:
        parameters = {"parameters": self.params.reset_index()}
        return (
            parameters
            | {
                "selectivity": self.selectivity,
                "compositions": self.compositions,
                "deviations": self.deviations,
            }
            | self._sample_tables()
        )

    def drawings(self) -> dict[str, Drawing]:
        from annuli.mortality import figures

        drawings = {
            "mortality": Drawing(
                "Fishing mortality and selectivity, with 95% intervals.", partial(figures.mortality, self)
            ),
        } | self._fit_drawings()
        if self.settings["sigma_r"]:
            drawings["deviations"] = Drawing(
                "Deviations in numbers at age, a point for each age.", partial(figures.deviations, self)
            )
        return drawings | self._sample_drawings()

    def _fit_drawings(self) -> dict[str, Drawing]:
        from annuli.mortality import figures

        return {
            "compositions": Drawing(
                "Observed (grey) and fitted proportions at length.", partial(figures.compositions, self)
            ),
            "residuals": Drawing(
                "Pearson residuals by year and length. "
                "Bands across years point to wrong growth or selectivity.",
                partial(figures.residuals, self),
            ),
        }
