"""Stock status by year, with reference points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted, in_words
from annuli.inference.estimates import Estimates, check_function
from annuli.inference.objective import Objective
from annuli.inference.optimum import Problem
from annuli.inference.priors import Priors
from annuli.inference.uncertainty import Draws
from annuli.mortality.compositions import Compositions
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.result import MortalityResult
from annuli.mortality.stock.biology import Biology, biology, has_two_sexes
from annuli.mortality.stock.model import LOG_F_OVER_M, mixed
from annuli.mortality.stock.quantities import SOURCES
from annuli.mortality.stock.refits import NO_DRAWS, Refits, limits_of, quantiles
from annuli.mortality.stock.samples import Samples, samples

if TYPE_CHECKING:
    import pandas as pd

TARGET, LIMIT = 0.4, 0.2
_NO_OBJECTIVE = "Stock status comes from draws, and has no single function to minimise. Use draws."
_FORM_WORDS = {
    "table": "as given",
    "age_logistic": "logistic in age",
    "length_logistic": "logistic in length",
    "length_dome": "a dome in length",
}
_F_WORDS = {
    "smooth": "f follows a random walk over the years",
    "separate": "Each year has its own f",
    "pooled": "All years share one f",
}


@dataclass(repr=False, eq=False, kw_only=True)
class StatusResult(MortalityResult):
    """What `fit_mortality` returns when any option goes beyond the model of Fu (2022).

    Examples:
        ```python
        import annuli

        stock = annuli.simulate_stock()  # simulated
        fit = annuli.fit_mortality(stock.lengths, **stock.inputs)
        fit.status, fit.reference_points, fit.uncertainty, fit.priors
        ```
    """

    # By the forms of selectivity that are reported.
    forms: list[list[str]]  # and by fleet
    chances: Floats
    draws_by_form: Ints
    variance_shares: Floats  # and by SOURCES

    # Each holds the estimate under each of those forms, and then the draws of `distribution` in their order.
    adult_m: Floats
    prior_shifts: Floats
    by_class: Floats
    rates: Floats  # by year and fleet
    gears: Floats  # by fleet and `gear_lengths`
    points: dict[str, Floats]  # the reference points

    gear_lengths: Floats
    fitted_shares: Floats
    effective_size: Floats
    f_years: str
    sigma_f: float
    year_class_sd: float

    # Older saved results lack the rest, most of which is for the checks.
    prior_log_sds: dict[str, float] | None = None  # in the order of `prior_shifts`
    swings: bool | None = None  # the lengths change faster than fishing could make them
    shared_misfit: Floats | None = None  # the factor by which that has reduced each effective size
    highest_f_over_m: Floats | None = None  # by year, on the most selected age
    spr_by_form: Floats | None = None  # the last year's with its limits, without a dome and with one
    dome_evidence: float | None = None  # the chance of the second

    def __post_init__(self) -> None:
        # A file knows only Draws.
        self.distribution = Refits(cast(Draws, self.distribution).values, self.estimates.estimate)

    @property
    def _refits(self) -> Floats:
        """A row of parameters for each."""
        return cast(Draws, self.distribution).rows

    @cached_property
    def biology(self) -> Biology:
        return biology(self.settings)

    @cached_property
    def samples(self) -> Samples:
        found = samples(cast(Lengths, self.data["lengths"]), self.settings, has_two_sexes(self.settings))
        return replace(found, lengths=self._as_fitted(found.lengths))

    @property
    def observed(self) -> Compositions:
        return replace(self.samples.lengths, sample_size=self.effective_size)

    @cached_property
    def fitted(self) -> Floats:
        return self.fitted_shares

    @cached_property
    def schedule(self) -> Schedule:
        """With the fleets mixed as in the last year."""
        return mixed(
            self.by_class,
            self.rates[:, -1],
            1 + has_two_sexes(self.settings),
            self.settings,
        )

    def _summarised(self, values: Floats) -> dict[str, Floats]:
        chances = self.chances
        likely = np.flatnonzero(chances > 0.01)  # lest an unlikely form's infinite Fmax become everyone's
        estimate = np.average(values[likely], axis=0, weights=chances[likely])
        lower, upper = limits_of(values[len(chances) :], estimate)
        return {"estimate": estimate, "lower": lower, "upper": upper}

    def _rows(self, stem: str) -> list[int]:
        return [i for i, name in enumerate(self.estimates.names) if name.startswith(f"{stem}[")]

    @property
    def f(self) -> pd.DataFrame:
        """A row a year, with the columns of `params`. With several fleets, f is the sum of their rates."""
        table = self.params.iloc[self._rows("f")].reset_index(drop=True)
        table.insert(0, "year", np.array(self.samples.years))
        return table

    @property
    def status(self) -> pd.DataFrame:
        """A row a year: `f`, `f_over_m` and `spr` with their 95% limits, and the chances that SPR is below
        0.4 and below 0.2. SPR needs `maturity`."""
        import pandas as pd

        ratio = self._summarised(self.rates.sum(axis=2) / self.adult_m[:, None])
        columns = self.estimates.columns()
        f, spr = ({side: columns[side][self._rows(stem)] for side in ratio} for stem in ("f", "spr"))
        parts = {"f": f, "f_over_m": ratio} | ({"spr": spr} if self.settings["maturity"] else {})
        table = {"year": np.array(self.samples.years)} | {
            name: part["estimate"] for name, part in parts.items()
        }
        table |= {
            f"{name}_{side}": parts[name][side] for name in reversed(parts) for side in ("lower", "upper")
        }
        if (drawn := self._refits[:, self._rows("spr")]).size:
            table |= {
                f"chance_below_{100 * level:.0f}": (drawn < level).mean(axis=0) for level in (TARGET, LIMIT)
            }
        return pd.DataFrame(table)

    @property
    def reference_points(self) -> pd.DataFrame:
        """`f40`, `f30`, `f01` and `fmax` with 95% limits. One that no f reaches is infinite."""
        import pandas as pd

        points = self.points
        columns = self._summarised(np.column_stack(list(points.values())))
        return pd.DataFrame(columns, index=pd.Index(list(points), name="point"))

    @cached_property
    def per_recruit(self) -> pd.DataFrame:
        """Yield per recruit and SPR against f, with 95% limits."""
        import pandas as pd

        points = self.reference_points["estimate"].drop("fmax").to_numpy()
        reach = max(*points[np.isfinite(points)], self.f["estimate"].max(), self.adult_m[0])
        rates = np.linspace(0, 2 * reach, 41)
        sums = {"yield": self.schedule.yields} | (
            {"spr": self.schedule.spr} if self.settings["maturity"] else {}
        )
        table = {"f": rates}
        for name, at in sums.items():
            found = self._summarised(np.column_stack([at(np.asarray(f)) for f in rates]))
            table |= {f"{name}_{side}".removesuffix("_estimate"): column for side, column in found.items()}
        return pd.DataFrame(table)

    @property
    def selectivity(self) -> pd.DataFrame:
        """At each age, averaged over its lengths, by fleet and sex."""
        import pandas as pd

        known, fleets = self.biology, self.samples.fleets
        found = self._summarised(self.by_class[:, 2 : 2 + len(fleets)])
        fleet, sex, age = (index.ravel() for index in np.indices((len(fleets), *known.m.shape)))
        keys = {"fleet": np.array(fleets)[fleet]} if len(fleets) > 1 else {}
        keys |= {
            "sex": np.array(known.sexes)[sex],
            "age": known.ages[age],
            "mean_length": known.mean[sex, age],
        }
        return pd.DataFrame(keys | {n: c.ravel() for n, c in found.items()}).rename(
            columns={"estimate": "selectivity"}
        )

    @property
    def selectivity_at_length(self) -> pd.DataFrame:
        """Of each fleet that selects by length, beside maturity."""
        import pandas as pd

        found, lengths = self._summarised(self.gears), self.gear_lengths
        fleet, at = (index.ravel() for index in np.indices(found["estimate"].shape))
        keys = {"fleet": np.array(self.samples.fleets)[fleet]} if len(self.samples.fleets) > 1 else {}
        table = pd.DataFrame(keys | {"length": lengths[at]} | {n: c.ravel() for n, c in found.items()})
        if self.settings["maturity"]:
            table["maturity"] = self.biology.mature(lengths)[at]
        return table.dropna(subset="estimate").rename(columns={"estimate": "selectivity"})

    @property
    def uncertainty(self) -> pd.DataFrame:
        """Each source's share of the variance of the last year's SPR, or without maturity of its f."""
        import pandas as pd

        chances = self.chances
        shares = dict(zip(SOURCES, chances @ self.variance_shares, strict=True))
        drawn = self._refits[:, (self._rows("spr") or self._rows("f"))[-1]]
        if len(chances) > 1 and len(drawn):
            parts = [part for part in np.split(drawn, self.draws_by_form[:1]) if len(part)]
            within = sum(len(part) * part.var() for part in parts) / (len(drawn) * drawn.var())
            shares = {name: within * share for name, share in shares.items()} | {"dome or none": 1 - within}
        words = {"selectivity": "prior of selectivity", "f": "prior of f"}
        return pd.DataFrame({"source": [words.get(name, name) for name in shares], "share": shares.values()})

    @property
    def priors(self) -> pd.DataFrame:
        """How far the lengths moved each prior: `shift` in its own sds, `factor` as a multiple of the value
        given, and `sd_ratio`, which is 1 where they added nothing."""
        import pandas as pd

        priors, x = self._log_sds() | {"f_over_m": LOG_F_OVER_M[1]}, self.prior_shifts
        log_sds = np.array(list(priors.values()))
        shift, drawn = self._summarised(x)["estimate"], x[len(self.chances) :]
        return pd.DataFrame(
            {
                "prior": list(priors),
                "log_sd": np.abs(log_sds),
                "shift": shift,
                "factor": np.exp(log_sds * shift),
                "sd_ratio": drawn.std(axis=0, ddof=1) if len(drawn) else np.nan,
            }
        )

    def _log_sds(self) -> dict[str, float]:
        """Older saved results lack them. Curves drawn anew from their growth fit may differ in more or fewer
        directions than they did then."""
        if self.prior_log_sds is not None:
            return self.prior_log_sds
        found = {factor.name: factor.log_sd for factor in self.biology.factors}
        names: list[str] = [name for name in ("m", "linf", "k") if name in found]
        directions = self.prior_shifts.shape[1] - 1 - len(names) - ("cv" in found)
        names += [f"growth_{i + 1}" for i in range(directions)] + ["cv"] * ("cv" in found)
        return {name: found.get(name, np.nan) for name in names}

    @property
    def sample_sizes(self) -> pd.DataFrame:
        """Each sample's count, and the number of independent fish that it was taken to be worth."""
        import pandas as pd

        counted_ = self.samples.lengths
        return pd.DataFrame(
            {
                "sample": counted_.years,
                "fish": counted_.sample_size,
                "effective": self.effective_size,
            }
        )

    @property
    def chance_of_dome(self) -> float:
        """With the selectivity "unknown", from an even chance and the evidence; otherwise 0 or 1."""
        forms = zip(self.chances, self.forms, strict=True)
        return float(sum(chance for chance, own in forms if "length_dome" in own))

    @property
    def deviations(self) -> pd.DataFrame:
        raise DataError("The model of stock status has no deviations at age. See sample_sizes.")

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
        """The same fit with `min_ess` independent draws. Its priors are set by `m` and `allowances`."""
        from annuli.mortality.fit import fit_mortality

        if priors:
            raise DataError("The priors of stock status are set by m= and allowances=.")
        more: dict[str, Any] = {"seed": seed, "growth_draws": int(min(max(min_ess, 200), max_draws))}
        if self.settings["fecundity_exponent"] is not None and not self.settings["maturity"]:
            more["f_years"] = self.f_years  # in an older saved result, that alone chose this model
        return cast(Self, fit_mortality(self.data["lengths"], **dict(self.settings) | more))

    def problem(self) -> Problem:
        raise DataError(_NO_OBJECTIVE)

    def objective(self) -> Objective:
        raise DataError(_NO_OBJECTIVE)

    def overall(self) -> dict[str, float]:
        status, points = self.status, self.reference_points["estimate"]
        last = {name: float(status[name].iloc[-1]) for name in status.columns[1:]}
        first = ["spr", "spr_lower", "spr_upper", "f_over_m", "chance_below_40", "chance_below_20"]
        found = {f"last_{name}": last[name] for name in first if name in last}
        found |= {f"mean_{name}": float(status[name].mean()) for name in ("spr", "f") if name in last}
        found |= {str(name): value for name, value in points.items()}
        yields = self._summarised(self.schedule.yields(self.rates[:, -1].sum(axis=1))[:, None])
        return found | {"last_yield": float(yields["estimate"][0]), "chance_of_dome": self.chance_of_dome}

    def measures(self) -> dict[str, float]:
        return {"chance of a dome": self.chance_of_dome} if len(self.chances) > 1 else {}

    def lead(self) -> list[list[str]]:
        last, year = self.status.iloc[-1], self.samples.years[-1]
        rows = {
            f"{words}, {year}": [last[name], last[f"{name}_lower"], last[f"{name}_upper"]]
            for name, words in (("spr", "SPR"), ("f", "f"), ("f_over_m", "f / m"))
            if name in last
        }
        words = {"f40": "F40%", "f30": "F30%", "f01": "F0.1", "fmax": "Fmax"}
        rows |= {words[str(name)]: list(row) for name, row in self.reference_points.iterrows()}
        shown = {name: [f"{x:.2f}" if np.isfinite(x) else "none" for x in row] for name, row in rows.items()}
        has_draws = len(self._refits) > 0
        return [
            ["", "estimate", "95% interval" * has_draws],
            *([name, x, f"{lower} to {upper}" * has_draws] for name, (x, lower, upper) in shown.items()),
        ]

    def summary(self) -> list[list[str]]:
        return [["" if cell == "at bound" else cell for cell in row] for row in super().summary()]

    @property
    def title(self) -> str:
        what = "Stock status" if self.settings["maturity"] else "Fishing mortality"
        return f"{what} from {counted(len(self.samples.years), 'year')} of catch at length"

    def describe(self) -> str:
        known, fleets = self.biology, self.samples.fleets
        forms = [
            " or ".join(dict.fromkeys(map(_FORM_WORDS.__getitem__, own)))
            for own in zip(*self.forms, strict=True)
        ]
        gears = in_words(
            form + f" for {fleet}" * bool(fleet) for form, fleet in zip(forms, fleets, strict=True)
        )
        sizes = self.sample_sizes
        return (
            f"Each year's catch comes from a stock in equilibrium, of "
            f"{'two sexes and ' * (len(known.m) == 2)}ages "
            f"{known.ages[0]:g} to {known.ages[-1]:g}{'+' * self.settings['plus_group']}. Selectivity is "
            f"{gears}. "
            f"{_F_WORDS[self.f_years]}; f is the yearly rate on fully selected fish. "
            f"The {sizes['fish'].sum():,.0f} fish count as {sizes['effective'].sum():,.0f} independent ones. "
            f"The estimates are the most probable values at the given m, and the intervals come from "
            f"{len(self.draws)} refits with the lengths and the priors perturbed."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        at_length = self.selectivity_at_length
        return {
            "status": self.status,
            "reference_points": self.reference_points.reset_index(),
            "uncertainty": self.uncertainty,
            "priors": self.priors,
            "parameters": self.params.reset_index(),
            "per_recruit": self.per_recruit,
            "selectivity": self.selectivity,
            **({"selectivity_at_length": at_length} if len(at_length) else {}),
            "sample_sizes": self.sample_sizes,
            "compositions": self.compositions,
        }

    def drawings(self) -> dict[str, Drawing]:
        from annuli.mortality.stock import figures

        return {
            "status": Drawing("Each year's status, with 95% intervals.", partial(figures.status, self)),
            "per_recruit": Drawing(
                "What each f would give in the long run, with 95% bands.", partial(figures.per_recruit, self)
            ),
            "selectivity": Drawing(
                "Selectivity with 95% bands, over maturity. A gear to the left of maturity takes young fish.",
                partial(figures.selectivity, self),
            ),
        } | self._fit_drawings()
