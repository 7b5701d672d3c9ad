"""Stock status by year, with reference points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted, in_words
from annuli.inference import posterior
from annuli.inference.objective import Objective
from annuli.inference.optimum import Problem
from annuli.inference.priors import Priors
from annuli.mortality.compositions import Compositions
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.result import MortalityResult
from annuli.mortality.stock.biology import Biology, biology, has_two_sexes
from annuli.mortality.stock.checks import LIMIT, TARGET
from annuli.mortality.stock.model import LOG_F_OVER_M, mixed
from annuli.mortality.stock.quantities import SOURCES
from annuli.mortality.stock.samples import Samples, samples

if TYPE_CHECKING:
    import pandas as pd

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


def limits_of(draws: Floats, estimate: Floats | None = None) -> Floats:
    """95% limits from the finite and infinite draws in each column, stretched to hold the estimate.

    The i-th of n draws has i / (n + 1) of the distribution below it on average, so these cover 95% at any n.
    """
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    ordered, count = np.sort(draws, axis=0), np.count_nonzero(~np.isnan(draws), axis=0)
    place = np.clip(np.multiply.outer([0.025, 0.975], count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (np.take_along_axis(ordered, side(place).astype(int), 0) for side in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        lower, upper = np.where(np.isinf(above), above, below + (above - below) * (place % 1))
    return np.array(
        [lower, upper] if estimate is None else [np.minimum(lower, estimate), np.maximum(upper, estimate)]
    )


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

    # Arrays in `details` hold the estimate under each form of selectivity, and then the draws.

    @cached_property
    def biology(self) -> Biology:
        return biology(self.settings)

    @cached_property
    def samples(self) -> Samples:
        found = samples(cast(Lengths, self.data["lengths"]), self.settings, has_two_sexes(self.settings))
        return replace(found, lengths=self._as_fitted(found.lengths))

    @property
    def observed(self) -> Compositions:
        return replace(self.samples.lengths, sample_size=self.details["effective_size"])

    @cached_property
    def fitted(self) -> Floats:
        return np.asarray(self.details["fitted"])

    @cached_property
    def schedule(self) -> Schedule:
        """With the fleets mixed as in the last year."""
        return mixed(
            self.details["by_class"],
            self.details["rates"][:, -1],
            1 + has_two_sexes(self.settings),
            self.settings,
        )

    def completed(self) -> Self:
        points = self.schedule.reference_points()
        self.details["reference_points"] = {
            name: values
            for name, values in points.items()
            if self.settings["maturity"] or name in ("f01", "fmax")
        }
        return self

    def _summarised(self, values: Floats) -> dict[str, Floats]:
        chances = self.details["chances"]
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

        ratio = self._summarised(self.details["rates"].sum(axis=2) / self.details["adult_m"][:, None])
        columns = self.estimates.columns()
        f, spr = ({side: columns[side][self._rows(stem)] for side in ratio} for stem in ("f", "spr"))
        parts = {"f": f, "f_over_m": ratio} | ({"spr": spr} if self.settings["maturity"] else {})
        table = {"year": np.array(self.samples.years)} | {
            name: part["estimate"] for name, part in parts.items()
        }
        table |= {
            f"{name}_{side}": parts[name][side] for name in reversed(parts) for side in ("lower", "upper")
        }
        if (drawn := self.details["draws"][:, self._rows("spr")]).size:
            table |= {
                f"chance_below_{100 * level:.0f}": (drawn < level).mean(axis=0) for level in (TARGET, LIMIT)
            }
        return pd.DataFrame(table)

    @property
    def reference_points(self) -> pd.DataFrame:
        """`f40`, `f30`, `f01` and `fmax` with 95% limits. One that no f reaches is infinite."""
        import pandas as pd

        points = self.details["reference_points"]
        columns = self._summarised(np.column_stack(list(points.values())))
        return pd.DataFrame(columns, index=pd.Index(list(points), name="point"))

    @cached_property
    def per_recruit(self) -> pd.DataFrame:
        """Yield per recruit and SPR against f, with 95% limits."""
        import pandas as pd

        points = self.reference_points["estimate"].drop("fmax").to_numpy()
        reach = max(*points[np.isfinite(points)], self.f["estimate"].max(), self.details["adult_m"][0])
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
        found = self._summarised(self.details["by_class"][:, 2 : 2 + len(fleets)])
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

        found, lengths = self._summarised(self.details["gears"]), self.details["lengths"]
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

        chances = self.details["chances"]
        shares = dict(zip(SOURCES, chances @ self.details["variance_shares"], strict=True))
        drawn = self.details["draws"][:, (self._rows("spr") or self._rows("f"))[-1]]
        if len(chances) > 1 and len(drawn):
            parts = [part for part in np.split(drawn, self.details["draws_by_form"][:1]) if len(part)]
            within = sum(len(part) * part.var() for part in parts) / (len(drawn) * drawn.var())
            shares = {name: within * share for name, share in shares.items()} | {"dome or none": 1 - within}
        words = {"selectivity": "prior of selectivity", "f": "prior of f"}
        return pd.DataFrame({"source": [words.get(name, name) for name in shares], "share": shares.values()})

    @property
    def priors(self) -> pd.DataFrame:
        """How far the lengths moved each prior: `shift` in its own sds, `factor` as a multiple of the value
        given, and `sd_ratio`, which is 1 where they added nothing."""
        import pandas as pd

        factors, sd, x = self.biology.factors, LOG_F_OVER_M[1], self.details["factors"]
        log_sds = np.array([*(factor.log_sd for factor in factors), sd])
        shift, drawn = self._summarised(x)["estimate"], x[len(self.details["chances"]) :]
        return pd.DataFrame(
            {
                "prior": [*(factor.name for factor in factors), "f_over_m"],
                "log_sd": np.abs(log_sds),
                "shift": shift,
                "factor": np.exp(log_sds * shift),
                "sd_ratio": drawn.std(axis=0, ddof=1) if len(drawn) else np.nan,
            }
        )

    @property
    def sample_sizes(self) -> pd.DataFrame:
        """Each sample's count, and the number of independent fish that it was taken to be worth."""
        import pandas as pd

        counted_ = self.samples.lengths
        return pd.DataFrame(
            {
                "sample": counted_.years,
                "fish": counted_.sample_size,
                "effective": self.details["effective_size"],
            }
        )

    @property
    def chance_of_dome(self) -> float:
        """With the selectivity "unknown", from an even chance and the evidence; otherwise 0 or 1."""
        forms = zip(self.details["chances"], self.details["forms"], strict=True)
        return float(sum(chance for chance, own in forms if "length_dome" in own))

    @property
    def deviations(self) -> pd.DataFrame:
        raise DataError("The model of stock status has no deviations at age. See sample_sizes.")

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's independent draws, as one chain."""
        return dict(zip(self.estimates.names, self.details["draws"].T[:, None], strict=True))

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> pd.DataFrame:
        """Any named functions of the parameters, with their medians and limits over the draws."""
        if not len(self.details["draws"]):
            raise DataError("This fit has no draws. Fit it again without growth_draws=0.")
        return posterior.derived_from_draws(self.draws, function).frame()

    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """The same fit with `min_ess` independent draws. Its priors are set by `m` and `allowances`."""
        from annuli.mortality.fit import fit_mortality

        if priors:
            raise DataError("The priors of stock status are set by m= and allowances=.")
        more: dict[str, Any] = {"seed": seed, "growth_draws": int(min(max(min_ess, 200), max_draws))}
        if self.settings["fecundity_exponent"] is not None and not self.settings["maturity"]:
            more["f_years"] = self.details["f_years"]  # in an older saved result, that alone chose this model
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
        yields = self._summarised(self.schedule.yields(self.details["rates"][:, -1].sum(axis=1))[:, None])
        return found | {"last_yield": float(yields["estimate"][0]), "chance_of_dome": self.chance_of_dome}

    def measures(self) -> dict[str, float]:
        return {"chance of a dome": self.chance_of_dome} if len(self.details["chances"]) > 1 else {}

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
        has_draws = len(self.details["draws"]) > 0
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
            for own in zip(*self.details["forms"], strict=True)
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
            f"{_F_WORDS[self.details['f_years']]}; f is the yearly rate on fully selected fish. "
            f"The {sizes['fish'].sum():,.0f} fish count as {sizes['effective'].sum():,.0f} independent ones. "
            f"The estimates are the most probable values at the given m, and the intervals come from "
            f"{len(self.details['draws'])} refits with the lengths and the priors perturbed."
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
