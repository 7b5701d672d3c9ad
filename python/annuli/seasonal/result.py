"""A fitted seasonal curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.cohorts.readings import span_gains
from annuli.curves.anchors import anchors
from annuli.curves.bands import checked_ages, delta_band, sampled_band, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import other_forms
from annuli.curves.gain import gain_rows, typical_lengths
from annuli.curves.result import CurveResult, normal_curves
from annuli.curves.starts import Sketch
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted
from annuli.inference.groups import Groups
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.posterior import Target, target_of
from annuli.inference.priors import Prior, Priors
from annuli.options.fits import SAMPLE_CURVES
from annuli.seasonal.climb import with_weights_held
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.effects import predicted_effects
from annuli.seasonal.progression import SDS, Progression
from annuli.seasonal.series import Series, series_of
from annuli.seasonal.solution import KIND, NAMES, Cohorts, DirectObjective

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class SeasonalResult(CurveResult):
    """Seasonal growth, as `fit_seasonal` returns it. It also has every member of `Result`.

    With periods, its methods take a `period`. Without one they use the last.

    Examples:
        ```python
        import annuli

        fit = annuli.fit_seasonal(annuli.simulate_series().lengths)
        fit.modes, fit.derived
        ```
    """

    function = "fit_seasonal"

    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def progression(self) -> Progression:
        model = Progression(self.modes, self.settings)
        if "linf_prior" in self.details:
            model.linf_prior = Prior("lognormal", *self.details["linf_prior"])
        return model

    @cached_property
    def series(self) -> Series:
        return series_of(cast(Lengths, self.data["lengths"]), self.settings)

    def problem(self) -> Problem:
        """The second stage's, or the direct fit's with its weights eliminated."""
        values = self.estimates.values()
        fixed = dict(zip(self.estimates.names, self.estimates.fixed, strict=True))
        held = {name: value for name, value in values.items() if fixed[name]}
        sketch = Sketch(
            old=self.age_range[1], k=self.curve.parameters["k"], longest=float(self.curve(self.age_range[1]))
        )
        if "modes" in self.data:
            return self.progression.problem_in_sds(self.estimates, sketch)
        model, cohorts = DirectModel(self.series, self.settings, {}), Cohorts(*self.details["cohorts"])
        nll: Callable[[Floats], Point] = (
            with_weights_held(model, cohorts, self.details["straying"])
            if "straying" in self.details
            else DirectObjective(self.series, cohorts, "l50" in values)
        )
        offset = self.nll - nll(self.estimates.estimate).value  # the barrier's part

        def objective(at: Floats) -> Point:
            point = nll(at)
            return point._replace(value=point.value + offset)

        return Problem(
            objective,
            model.bounded_parameters(sketch)[: len(values)],
            held,
        )

    def _target(self, priors: Priors | None) -> Target:
        """The likelihood is flattened until it is as wide in linf and k as the fit's standard errors are."""
        if "modes" in self.data:
            raise DataError("Only a direct seasonal fit has one likelihood to sample. Use method='direct'.")
        problem, values = self.problem(), self.estimates.values()
        middle, born = sum(self.age_range) / 2, {"birth_date": self.details["birth_date"]}
        problem.anchors = anchors(KIND, born, middle, NAMES, Groups())
        plain, reported = (
            problem.solve([values]).covariance()[0].diagonal(),
            self.estimates.covariance.diagonal(),
        )
        rows = [row for row in map(self.estimates.names.index, ("linf", "k")) if plain[row] > 0]
        dispersion = max([self.details["dispersion"], *(reported[rows] / plain[rows])])
        caveats = (
            f"The log-likelihood is divided by {dispersion:.3g}, for overdispersion and errors shared within "
            "samples. The cohorts' weights are held at their best values for every draw."
        )
        return replace(target_of(problem, values, priors, dispersion), caveats=caveats)

    def _drawn_curves(self) -> list[Curve]:
        rows = self._drawn_rows()
        named = (
            dict(zip(self.estimates.names, row, strict=True))
            for row in ([] if rows is None else rows.tolist())
        )
        return [self._curve(values, None) for values in named]

    def profile(self, names: str | Sequence[str] | None = None) -> pd.DataFrame:
        if "modes" not in self.data or self.settings["reml"]:
            raise DataError(
                "Profiles need a second stage by maximum likelihood: the direct fit's likelihood ignores "
                "overdispersion."
            )
        return super().profile(names)

    @property
    def groups(self) -> Groups:
        return self.progression.groups if self.settings["periods"] else Groups()

    def _label(self, period: str | None) -> str | None:
        return self.groups.labels[-1] if period is None else self.groups.checked("period", period)

    def _curve(self, values: Mapping[str, float], label: str | None) -> Curve:
        return Curve(
            KIND.name, self.groups.of(values, KIND.names, label), {"birth_date": self.details["birth_date"]}
        )

    def curve_of(self, period: str | None) -> Curve:
        return self._curve(self.estimates.values(), self._label(period))

    @property
    def age_range(self) -> tuple[float, float]:
        youngest, oldest = self.details["age_range"]
        return youngest, oldest

    def _names(self, period: str | None) -> list[str]:
        return [self.groups.name(name, self._label(period)) for name in KIND.names]

    @SAMPLE_CURVES
    def sample_curves(self, count: int, seed: int = 0, period: str | None = None) -> list[Curve]:
        """Curves drawn from the estimates' covariance, bootstrap or posterior."""
        count, seed = SAMPLE_CURVES.checked(locals()).values()
        if drawn := self._drawn_curves():
            picks = np.random.default_rng(seed).choice(len(drawn), count, replace=count > len(drawn))
            return [drawn[i] for i in picks]
        middle = sum(self.age_range) / 2
        return normal_curves(self.curve_of(period), self.estimates, self._names(period), middle, count, seed)

    def predict(self, ages: ArrayLike, period: str | None = None) -> pd.DataFrame:
        """Mean length with its interval. The prediction interval is for single fish, or for a mode if
        only modes were given."""
        import pandas as pd

        age = checked_ages(ages)
        curve, drawn = self.curve_of(period), self._drawn_curves()
        band = (
            sampled_band(curve, drawn, age)
            if drawn
            else delta_band(curve, self.estimates, self._names(period), age)
        )
        variance = np.full(
            len(age),
            sum(sd**2 for sd in self.groups.of(self.estimates.values(), SDS, self._label(period)).values()),
        )
        if "lengths" in self.data:
            direct = self.details.get("direct", self.estimates).values()
            variance = (
                variance + (direct["sd_intercept"] + direct["sd_slope"] * np.maximum(band["mean"], 0)) ** 2
            )
        return pd.DataFrame(
            with_prediction(band, np.sqrt(variance))
            | {"extrapolated": (age < self.age_range[0]) | (age > self.age_range[1])}
        )

    def yearly_gain(self, lengths: ArrayLike, period: str | None = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper."""
        table = self._gain_table(lengths, self.curve_of(period), self._drawn_curves() or self._names(period))
        return span_gains(table, self.details.get("rivals", ()))

    def lengths_seen(self) -> Floats:
        if "lengths" not in self.data:
            return typical_lengths(self.modes["mean"])
        return typical_lengths(np.array([self.series.quantile(share) for share in np.linspace(0.0, 1.0, 11)]))

    def lead(self) -> list[list[str]]:
        return gain_rows(self.yearly_gain(self.lengths_seen()))

    @property
    def derived(self) -> pd.DataFrame:
        """ELEFAN's t_anchor, C, ts and phi_prime, whose dates are fractions of the calendar year; l0
        and Somers' t0. With t0_somers, which is an age, use ts_age; with t_anchor, ts_date (which is ts)."""
        birth_date = self.details["birth_date"]

        def forms(values: Mapping[str, float]) -> dict[str, float]:
            named: dict[str, float] = {}
            for label in self.groups.labels:
                curve = self._curve(values, label)
                own = other_forms(curve) | {"ts": curve.parameters["peak"]}
                whole = math.floor(birth_date + self.curve_of(label).age_at(0.0))
                own = {"t_anchor": birth_date + own["t0_somers"] - whole} | own
                named |= {name if label is None else f"{name}[{label}]": value for name, value in own.items()}
            return named

        return self.derive(forms)

    @property
    def modes(self) -> Modes:
        """The modes of stage 1. Edit `.table` and hand them back as `modes=`, here or to fit_growth."""
        if "modes" not in self.data:
            raise DataError("A direct fit has no modes of its own. Use method='two_stage'.")
        return replace(cast(Modes, self.data["modes"]))

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.details.get(name))

    @property
    def left_out(self) -> pd.DataFrame:
        """The cohorts that stage 1 could not locate, with the reason."""
        return self._frame("left_out")

    @property
    def solutions(self) -> pd.DataFrame:
        """The solution reported, and then roughly the others of the search, with their nll above its own."""
        table = self._frame("solutions")
        if len(table):
            names = [name for name in KIND.names if name in table]
            table.loc[0, names] = [self.curve.parameters[name] for name in names]
        return table.assign(reported=np.arange(len(table)) == 0)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The predicted year, age-group, interval and interaction effects, in units of length."""
        import pandas as pd

        return pd.DataFrame(predicted_effects(self.progression, self.estimates))

    @property
    def title(self) -> str:
        if "lengths" not in self.data:
            return f"Seasonal growth from {counted(len(self.modes), 'mode')}"
        return (
            f"Seasonal growth ({'two stages' if 'modes' in self.data else 'direct'}) from "
            f"{counted(len(self.details['fish']), 'length sample')}"
        )

    def call(self) -> str:
        return (
            super().call()
            if len(self.data) == 1
            else replace(self, data={"lengths": self.data["lengths"]}).call()
        )

    def describe(self) -> str:
        text, straying = "", self.details.get("straying")
        if "lengths" in self.data:
            weights = (
                "means, sds and weights that stray at random about"
                if straying
                else "free weights, and means on"
            )
            text = (
                f"All samples were fitted as mixtures of {self.details['cohorts'][3]} cohorts with "
                f"{weights} a seasonal von Bertalanffy curve, with an sd linear in length. "
            )
            text += "The gear selects by length. " * (
                "l50" in self.details.get("direct", self.estimates).names
            )
        if straying and math.isfinite(straying["most_fish"]):
            text += f"No sample counts for more than {straying['most_fish']:.0f} fish. "
        if "modes" not in self.data:
            return (
                f"{text}Standard errors allow for overdispersion, and for errors that fish share within "
                "samples."
            )
        second_stage = (
            "The curve was fitted to the modes by "
            f"{'restricted ' * self.settings['reml']}maximum likelihood, "
            "with random effects of year, age group, interval and their interaction "
            "(after Laslett et al. 2004)."
        )
        if "lengths" not in self.data:
            return second_stage
        return (
            f"{text}The means of distinct cohorts were then freed in each sample. {second_stage} "
            "The curve's standard errors include what the modes inherit from the first fit."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        step = 1 / 12 if self.age_range[1] <= 2 else 0.25
        ages = step * np.arange(min(math.ceil(self.age_range[1] / step), 500) + 1)
        tables = super().tables() | {
            "yearly_gain": self.yearly_gain(self.lengths_seen()),
            "other_parameters": self.derived.reset_index(),
            "length_at_age": self.predict(ages),
        }
        if "direct" in self.details:
            tables["direct_fit"] = self.details["direct"].frame().reset_index()
        if "modes" in self.data:
            tables |= {"modes": self.modes.table, "effects": self.effects}
        return tables | {
            name: getattr(self, name) for name in ("solutions", "left_out") if name in self.details
        }

    def drawings(self) -> dict[str, Drawing]:
        from annuli.seasonal import figures

        drawings = {}
        if "lengths" in self.data:
            caption = (
                "The samples (as the square root of their counts) with the cohorts' curves; "
                "points are the modes of stage 1."
            )
            drawings["cohorts"] = Drawing(
                caption if "modes" in self.data else f"{caption.partition(';')[0]}.",
                partial(figures.cohorts, self),
            )
        drawings["curve"] = Drawing(
            "Length at age, and the growth rate through the year, with 95% intervals.",
            partial(figures.curve_and_season, self),
        )
        if "modes" in self.data:
            drawings["effects"] = Drawing(
                "Predicted random effects, with 95% intervals.", partial(figures.effects, self)
            )
        return drawings | self._sample_drawings()
