"""A fitted seasonal curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Columns, Floats
from annuli.cohorts.result import LengthResult
from annuli.cohorts.rivals import Pair
from annuli.curves.anchors import anchors
from annuli.curves.bands import checked_ages, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import other_forms
from annuli.curves.gain import checked_lengths, typical_lengths
from annuli.curves.starts import Sketch
from annuli.curves.uncertain import UncertainCurve
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted
from annuli.inference.estimates import Estimates, Function, check_function
from annuli.inference.groups import Groups
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import with_bounds
from annuli.inference.posterior import Target, target_of
from annuli.inference.priors import Prior, Priors
from annuli.inference.uncertainty import LOG, Draws, Normal
from annuli.options.fits import SAMPLE, SAMPLE_CURVES
from annuli.seasonal.climb import Straying, with_weights_held
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.effects import predicted_effects
from annuli.seasonal.progression import SDS, Progression
from annuli.seasonal.series import Series, series_of
from annuli.seasonal.solution import KIND, NAMES, Cohorts, DirectObjective

if TYPE_CHECKING:
    import pandas as pd

_OWN_DRAWS = 1500  # beside as many of the rivals


@dataclass(repr=False, eq=False, kw_only=True)
class SeasonalResult(LengthResult):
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

    birth_date: float
    ages_covered: tuple[float, float]
    linf_prior: tuple[float, float] | None = None  # of a second stage: its median and log sd
    # Of a fit to lengths:
    cohorts: Cohorts | None = None
    fish: Floats | None = None  # by sample and cohort
    dispersion: float | None = None
    straying: Straying | None = None  # unless the weights are free
    unrelated: Floats | None = None  # each sample's chance of having nothing to do with the curve
    direct: Estimates | None = None  # if the second stage is reported
    second_stage: Estimates | None = None  # without rivals
    optima: Columns | None = None
    modes_located: int | None = None  # of different dates and ages
    unlocated: Columns | None = None
    leaving_length: float | None = None  # from which large fish seem to leave

    def __post_init__(self) -> None:
        self.cohorts = self.cohorts and Cohorts(*self.cohorts)  # a file holds a list
        super().__post_init__()

    @cached_property
    def progression(self) -> Progression:
        model = Progression(self.modes, self.settings)
        if self.linf_prior:
            model.linf_prior = Prior("lognormal", *self.linf_prior)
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
        assert self.cohorts
        model, cohorts = DirectModel(self.series, self.settings, {}), self.cohorts
        nll: Callable[[Floats], Point] = (
            with_weights_held(model, cohorts, self.straying)
            if self.straying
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
        middle, born = sum(self.age_range) / 2, {"birth_date": self.birth_date}
        problem.anchors = anchors(KIND, born, middle, NAMES, Groups())
        plain, reported = (
            problem.solve([values]).covariance()[0].diagonal(),
            self._own_errors.diagonal(),
        )
        rows = [row for row in map(self.estimates.names.index, ("linf", "k")) if plain[row] > 0]
        dispersion = max([self.dispersion or 1.0, *(reported[rows] / plain[rows])])
        caveats = (
            f"The log-likelihood is divided by {dispersion:.3g}, for overdispersion and errors shared within "
            "samples. The cohorts' weights are held at their best values for every draw."
        )
        return replace(target_of(problem, values, priors, dispersion), caveats=caveats)

    @SAMPLE
    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """As for any result. The chains stay with the reported reading, so draws of its rivals join them."""
        settings = SAMPLE.checked(locals())
        sampled = super(SeasonalResult, self.maximum).sample(**settings)
        return sampled.under(sampled._mixed()) if sampled.rivals else sampled

    def derive(self, function: Function) -> pd.DataFrame:
        if not self.rivals:
            return super().derive(function)
        check_function(
            function, self.estimates.values()
        )  # a median of the mixture would belong to no reading
        return self.estimates.derive(function, self.distribution).frame()

    @property
    def _own_errors(self) -> Floats:
        return self.estimates.covariance if self.own_covariance is None else self.own_covariance

    def _pairs(self) -> list[Pair]:
        known = self.groups.expand(KIND.parameters(Sketch())[:2])
        given = (self.settings["bounds"] or {}).items()
        bounds = {name: pair for name, pair in given if name.partition("[")[0] in ("linf", "k")}
        limits = {p.name: (max(p.lower, 0.0), p.upper) for p in with_bounds(known, bounds)}
        values, pairs = self.estimates.values(), []
        limits |= {
            name: (values[name],) * 2
            for name, fixed in zip(values, self.estimates.fixed, strict=True)
            if fixed
        }
        for label in self.groups.labels:
            linf, k = self.names_of(label)[:2]
            rows = self.estimates.names.index(linf), self.estimates.names.index(k)
            pairs.append(Pair(rows, *zip(limits[linf], limits[k], strict=True)))
        return pairs

    def _unmixed_draws(self) -> Floats:
        if not isinstance(normal := self.distribution, Normal):
            return cast(Draws, normal).values
        # Formats 1 and 2 saved limits that reach the rivals, and so do not show the scale or the bounds.
        scales, lowest, highest = normal.scales.copy(), normal.lowest.copy(), normal.highest.copy()
        for pair in self._pairs():
            rows = list(pair.rows)
            scales[rows], lowest[rows], highest[rows] = LOG, pair.lowest, pair.highest
        normal = replace(normal, scales=scales, lowest=lowest, highest=highest)
        curves = [replace(self.uncertain_curve(label), uncertainty=normal) for label in self.groups.labels]
        each = [curve.draws(_OWN_DRAWS, 0, sum(self.age_range) / 2).T for curve in curves]
        for curve, draws in zip(curves, each, strict=True):  # they differ only in their own linf
            each[-1][curve.rows["linf"]] = draws[curve.rows["linf"]]
        return each[-1]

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
        return Curve(KIND.name, self.groups.of(values, KIND.names, label), {"birth_date": self.birth_date})

    def curve_of(self, period: str | None) -> Curve:
        return self._curve(self.estimates.values(), self._label(period))

    @property
    def age_range(self) -> tuple[float, float]:
        youngest, oldest = self.ages_covered
        return youngest, oldest

    @property
    def longest(self) -> float:
        """Of the fish, or of the modes if only they were given."""
        if "lengths" not in self.data:
            return float(self.modes["mean"].max())
        lengths = self.data["lengths"]
        return (
            float(lengths["lower"][lengths["count"] > 0].max())
            if "modes" in self.data
            else self.series.highest
        )

    def names_of(self, period: str | None) -> list[str]:
        """Of the curve's parameters, among the estimates."""
        return [self.groups.name(name, self._label(period)) for name in KIND.names]

    def uncertain_curve(self, period: str | None) -> UncertainCurve:
        return UncertainCurve.of(
            self.curve_of(period), self.names_of(period), self.estimates.names, self.distribution
        )

    @SAMPLE_CURVES
    def sample_curves(self, count: int, seed: int = 0, period: str | None = None) -> list[Curve]:
        """Curves drawn from the fit's uncertainty, rival readings included."""
        count, seed = SAMPLE_CURVES.checked(locals()).values()
        return self.uncertain_curve(period).sample(count, seed, sum(self.age_range) / 2)

    def predict(self, ages: ArrayLike, period: str | None = None) -> pd.DataFrame:
        """Mean length with its interval. The prediction interval is for single fish, or for a mode if
        only modes were given."""
        import pandas as pd

        age = checked_ages(ages)
        band = self.uncertain_curve(period).lengths(age)
        variance = np.full(
            len(age),
            sum(sd**2 for sd in self.groups.of(self.estimates.values(), SDS, self._label(period)).values()),
        )
        if "lengths" in self.data:
            direct = (self.direct or self.estimates).values()
            variance = (
                variance + (direct["sd_intercept"] + direct["sd_slope"] * np.maximum(band["mean"], 0)) ** 2
            )
        return pd.DataFrame(
            with_prediction(band, np.sqrt(variance))
            | {"extrapolated": (age < self.age_range[0]) | (age > self.age_range[1])}
        )

    def yearly_gain(self, lengths: ArrayLike, period: str | None = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper."""
        import pandas as pd

        return pd.DataFrame(self.uncertain_curve(period).gains(checked_lengths(lengths)))

    def lengths_seen(self) -> Floats:
        if "lengths" not in self.data:
            return typical_lengths(self.modes["mean"])
        return typical_lengths(np.array([self.series.quantile(share) for share in np.linspace(0.0, 1.0, 11)]))

    @property
    def derived(self) -> pd.DataFrame:
        """ELEFAN's t_anchor, C, ts and phi_prime, whose dates are fractions of the calendar year; l0
        and Somers' t0. With t0_somers, which is an age, use ts_age; with t_anchor, ts_date (which is ts)."""
        birth_date = self.birth_date
        whole = {
            label: math.floor(birth_date + self.curve_of(label).age_at(0.0)) for label in self.groups.labels
        }

        def forms(values: Mapping[str, float]) -> dict[str, float]:
            named: dict[str, float] = {}
            for label in self.groups.labels:
                curve = self._curve(values, label)
                own = other_forms(curve) | {"ts": curve.parameters["peak"]}
                own = {"t_anchor": birth_date + own["t0_somers"] - whole[label]} | own
                named |= {name if label is None else f"{name}[{label}]": value for name, value in own.items()}
            return named

        return self.derive(forms)

    @property
    def modes(self) -> Modes:
        """The modes of stage 1. Edit `.table` and hand them back as `modes=`, here or to fit_growth."""
        if "modes" not in self.data:
            raise DataError("A direct fit has no modes of its own. Use method='two_stage'.")
        return replace(cast(Modes, self.data["modes"]))

    @property
    def left_out(self) -> pd.DataFrame:
        """The cohorts that stage 1 could not locate, with the reason."""
        import pandas as pd

        return pd.DataFrame(self.unlocated)

    @property
    def solutions(self) -> pd.DataFrame:
        """The solution reported, and then roughly the others of the search, with their nll above its own."""
        import pandas as pd

        table = pd.DataFrame(self.optima)
        if len(table):
            names = [name for name in KIND.names if name in table]
            table.loc[0, names] = [self.curve.parameters[name] for name in names]
        return table.assign(reported=np.arange(len(table)) == 0)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The predicted year, age-group, interval and interaction effects, in units of length."""
        import pandas as pd

        return pd.DataFrame(predicted_effects(self.progression, self.estimates.estimate, self._own_errors))

    @property
    def title(self) -> str:
        if "lengths" not in self.data:
            return f"Seasonal growth from {counted(len(self.modes), 'mode')}"
        return (
            f"Seasonal growth ({'two stages' if 'modes' in self.data else 'direct'}) from "
            f"{counted(len(self.series.time), 'length sample')}"
        )

    def call(self) -> str:
        return (
            super().call()
            if len(self.data) == 1
            else replace(self, data={"lengths": self.data["lengths"]}).call()
        )

    def describe(self) -> str:
        text, straying = "", self.straying
        if self.cohorts:
            weights = (
                "means, sds and weights that stray at random about"
                if straying
                else "free weights, and means on"
            )
            text = (
                f"All samples were fitted as mixtures of {self.cohorts.size} cohorts with "
                f"{weights} a seasonal von Bertalanffy curve, with an sd linear in length. "
            )
            text += "The gear selects by length. " * ("l50" in (self.direct or self.estimates).names)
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
        if self.direct:
            tables["direct_fit"] = self.direct.frame().reset_index()
        if "modes" in self.data:
            tables |= {"modes": self.modes.table, "effects": self.effects}
        if self.optima is not None:
            tables["solutions"] = self.solutions
        if self.unlocated is not None:
            tables["left_out"] = self.left_out
        return tables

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
