"""Stock status as it was saved in format 2: an equilibrium of whole ages each year, with refits for
errors."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.curves.given import mean_lengths
from annuli.errors import DataError
from annuli.inference.estimates import Estimates, check_function
from annuli.inference.priors import Priors
from annuli.inference.uncertainty import Draws
from annuli.mortality.fit import fit_mortality
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.stock import conclusion, given
from annuli.mortality.stock.biology import Biology, biology_at
from annuli.mortality.stock.model import mixed
from annuli.mortality.stock.refits import NO_DRAWS, Refits, limits_of, quantiles
from annuli.mortality.stock.result import StatusResult
from annuli.mortality.stock.steps import Steps

if TYPE_CHECKING:
    import pandas as pd

_FIT_AGAIN = "This status was saved from a model of whole ages in equilibrium. Fit it again with fit_status."


@dataclass(repr=False, eq=False, kw_only=True)
class RefittedStatus(StatusResult):
    """Its rows are the estimate under each form of selectivity, and then the refits."""

    function = "fit_mortality"

    saved_points: dict[str, Floats]
    sigma_f: float

    def __post_init__(self) -> None:
        # A file knows only Draws.
        self.distribution = Refits(cast(Draws, self.distribution).values, self.estimates.estimate)

    @property
    def _refits(self) -> Floats:
        return cast(Draws, self.distribution).rows

    @cached_property
    def biology(self) -> Biology:
        settings, sexes = self.settings, given.sexes_given(self.settings)
        count, step = self.by_class.shape[-1] // len(sexes), 1 / settings["seasons"]
        ages = settings["first_age"] + np.arange(count) / settings["seasons"]
        mean = np.array([mean_lengths(sex.curve, ages, given.LEAST_LENGTH) for sex in sexes])
        steps = Steps(ages, np.full(count, step), np.arange(0, count + 1, settings["seasons"]))
        return biology_at(steps, settings["plus_group"], sexes, mean, 0 * mean, settings)

    @cached_property
    def schedule(self) -> Schedule:
        return replace(mixed(self.by_class, self.rates[:, -1], self.biology), spawns_all_year=False)

    @property
    def years(self) -> list[int | str]:
        return self.samples.years

    @property
    def levels(self) -> tuple[float, float]:
        return 0.4, 0.2

    @cached_property
    def points(self) -> dict[str, Floats]:
        return self.saved_points

    @property
    def gear_labels(self) -> Columns:
        return {"fleet": np.array(self.samples.fleets)} if len(self.samples.fleets) > 1 else {}

    def _limits(self, values: Floats, ceiling: float) -> Sequence[Floats]:
        chances = self.chances
        likely = np.flatnonzero(chances > 0.01)  # lest an unlikely form's infinite Fmax become everyone's
        estimate = np.average(values[likely], axis=0, weights=chances[likely])
        return [estimate, *limits_of(values[len(chances) :], estimate)]

    @cached_property
    def status_columns(self) -> Columns:
        ratio = self._limits(self.rates.sum(axis=2) / self.adult_m[:, None], np.inf)
        found = self.estimates
        f, spr = (
            [own[self._rows(stem)] for own in (found.estimate, found.lower, found.upper)]
            for stem in ("f", "spr")
        )
        parts = {"f": f, "f_over_m": ratio} | ({"spr": spr} if self.settings["maturity"] else {})
        table = {"year": np.array(self.years)} | {name: part[0] for name, part in parts.items()}
        for name in reversed(parts):
            table |= {f"{name}_lower": parts[name][1], f"{name}_upper": parts[name][2]}
        if (drawn := self._refits[:, self._rows("spr")]).size:
            table |= {
                n: (drawn < x).mean(axis=0) for n, x in zip(self.chance_columns, self.levels, strict=True)
            }
        return table

    def _between_forms(self) -> float | None:
        drawn = self._refits[:, (self._rows("spr") or self._rows("f"))[-1]]
        if len(self.chances) == 1 or not len(drawn):
            return None
        parts = [part for part in np.split(drawn, self.draws_by_form[:1]) if len(part)]
        return float(1 - sum(len(part) * part.var() for part in parts) / (len(drawn) * drawn.var()))

    def _prior_moves(self) -> tuple[dict[str, float], Floats, Any]:
        """Curves drawn anew from a growth fit may differ in more or fewer directions than they did then."""
        found, x = {factor.name: factor.log_sd for factor in self.biology.factors}, self.prior_shifts
        names: list[str] = [name for name in ("m", "linf", "k") if name in found]
        directions = x.shape[1] - 1 - len(names) - ("cv" in found)
        names += [f"growth_{i + 1}" for i in range(directions)] + ["cv"] * ("cv" in found)
        priors, drawn = {name: found.get(name, np.nan) for name in names}, x[len(self.chances) :]
        sd_ratio = drawn.std(axis=0, ddof=1) if len(drawn) else np.nan
        return priors | {"f_over_m": 1.0}, self._limits(x, np.inf)[0], sd_ratio

    @property
    def conclusion(self) -> str:
        return _FIT_AGAIN

    @property
    def history(self) -> pd.DataFrame:
        raise DataError(_FIT_AGAIN)

    @property
    def indices(self) -> pd.DataFrame:
        raise DataError(_FIT_AGAIN)

    def what_if(
        self, min_length: Sequence[float] | float | None = None, f: Sequence[float] | float | None = None
    ) -> pd.DataFrame:
        raise DataError(_FIT_AGAIN)

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's independent draws, as one chain."""
        return dict(zip(self.estimates.names, self._refits.T[:, None], strict=True))

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> pd.DataFrame:
        """Any named functions of the parameters, with their medians and limits over the draws."""
        if not len(self._refits):
            raise DataError(NO_DRAWS)
        check_function(function, self.estimates.values())
        quantity = self.estimates.quantity(function)
        values = quantity.at(self._refits)
        se, lower, upper = self.distribution.band(quantity._replace(at=lambda _: values))
        median = quantiles(values, np.full((1, values.shape[1]), 0.5))[0]
        names, covariance = list(function(self.estimates.values())), Refits(values.T, median).covariance
        return Estimates(names, median, se, lower, upper, se == 0, ~np.isnan(median), covariance).frame()

    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """Fitted again, by today's model."""
        more: dict[str, Any] = {
            "f_years": self.f_years,
            **self._draws_asked(seed, priors, min_ess, max_draws),
        }
        return cast(Self, fit_mortality(self.data["lengths"], **dict(self.settings) | more))

    def describe(self) -> str:
        known, sizes = self.biology, self.sample_sizes
        return (
            f"Each year's catch comes from a stock in equilibrium, of "
            f"{'two sexes and ' * (len(known.m) == 2)}ages {known.ages[0]:g} to "
            f"{known.ages[-1]:g}{'+' * known.plus_group}. Selectivity is {conclusion.gears_in_words(self)}. "
            f"{conclusion.f_in_words(self)}; f is the yearly rate on fully selected fish. The "
            f"{sizes['fish'].sum():,.0f} fish count as {sizes['effective'].sum():,.0f} independent ones. "
            f"The estimates are the most probable values at the given m, and the intervals come from "
            f"{len(self._refits)} refits with the lengths and the priors perturbed."
        )
