"""Stock status by year, with reference points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from annuli.arrays import Columns, Floats, Ints
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing
from annuli.errors import DataError, counted, in_words
from annuli.inference.objective import Objective
from annuli.inference.optimum import Problem
from annuli.inference.priors import Priors
from annuli.inference.uncertainty import Mixture, from_link, to_link
from annuli.mortality.compositions import Compositions
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.result import MortalityResult
from annuli.mortality.stock import conclusion, gears
from annuli.mortality.stock.biology import Biology, biology_of
from annuli.mortality.stock.given import has_time_scale, has_two_sexes
from annuli.mortality.stock.model import StockModel, mixed
from annuli.mortality.stock.quantities import SOURCES, STEP, Linked, mixture_of
from annuli.mortality.stock.samples import Samples, samples
from annuli.mortality.stock.timeline import Timeline, timeline
from annuli.mortality.stock.what_if import what_if
from annuli.options.fits import SAMPLE

if TYPE_CHECKING:
    import pandas as pd

_NO_OBJECTIVE = (
    "Stock status has a function to minimise for each form of selectivity, and no single one. Use draws."
)
_SOURCE_WORDS = {
    "selectivity": "prior of selectivity",
    "f": "prior of f",
    "size": "prior of the stock's size",
    "model": "what the model leaves out",
}


def chance_column(level: float) -> str:
    return f"chance_below_{100 * level:.4g}"


@dataclass(repr=False, eq=False, kw_only=True)
class StatusResult(MortalityResult):
    """What `fit_status` returns.

    Examples:
        ```python
        import annuli

        stock = annuli.simulate_stock()  # simulated
        fit = annuli.fit_status(stock.lengths, **stock.inputs)
        fit.conclusion, fit.status, fit.reference_points, fit.uncertainty
        ```
    """

    function = "fit_status"

    # By reading of the data: an optimum under one form of selectivity. The first gives the estimates.
    forms: list[list[str]]  # and by fleet
    chances: Floats
    variance_shares: Floats  # and by SOURCES
    draws_by_form: Ints  # its number of rows
    spr_by_form: Floats | None = None  # the last year's
    optima: list[Floats] = field(default_factory=list)
    moves: list[Floats] = field(default_factory=list)  # from the optimum to each row

    # Each reading's rows: its estimate, and then that moved by a small step in each independent error.
    adult_m: Floats
    by_class: Floats
    rates: Floats  # by year, of which only the last is kept, and fleet
    gears: Floats  # by gear and `gear_lengths`

    gear_lengths: Floats
    fitted_shares: Floats
    effective_size: Floats
    f_years: str
    year_class_sd: float
    prior_shifts: Floats  # where the data would move each prior, and its sd there
    prior_log_sds: dict[str, float] | None = None
    by_year: Columns = field(default_factory=dict)  # in every year of the timeline
    f_change: Floats | None = None  # the last reported f over the first, with its limits
    added_error: float = 0.0  # on logit SPR

    # For the checks.
    other_residuals: Floats | None = None  # of each index value, and then of the catch at each knot
    scattered_size: Floats | None = None  # the effective sizes before the misfit that all years share
    strict_shifts: Floats | None = None  # of the priors, with the lengths at their full weight

    @cached_property
    def biology(self) -> Biology:
        return biology_of(self.settings)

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
    def timeline(self) -> Timeline:
        return timeline(self.samples, self.biology.adult_m, self.settings)

    @cached_property
    def models(self) -> list[StockModel]:
        rivals = gears.rivals(self.settings, self.samples.fleets)
        return [StockModel(self.biology, self.samples, self.timeline, own, self.settings) for own in rivals]

    @cached_property
    def schedule(self) -> Schedule:
        """Of each row, with the fleets mixed as in the last year."""
        return mixed(self.by_class, self.rates[:, -1], self.biology)

    @property
    def years(self) -> list[int | str]:
        """Those of `status`."""
        return self.timeline.labels(self.samples)

    @property
    def has_time_scale(self) -> bool:
        return has_time_scale(self.settings)

    @property
    def levels(self) -> tuple[float, float]:
        """The target and the limit of SPR."""
        return self.settings["target"], self.settings["limit"]

    @property
    def chance_columns(self) -> list[str]:
        return list(map(chance_column, self.levels))

    @property
    def has_rival_forms(self) -> bool:
        return any(own != self.forms[0] for own in self.forms)

    def _limits(self, values: Floats, ceiling: float) -> Sequence[Floats]:
        """The estimates and the limits of quantities that were worked out for each row."""
        linked, ceilings = to_link(values.reshape(len(values), -1), ceiling), np.full(values[0].size, ceiling)
        parts = [
            Linked(rows[0], np.nan_to_num(rows[1:] - rows[0]).T / STEP, ceilings)
            for rows in np.split(linked, np.cumsum(self.draws_by_form)[:-1])
        ]
        found = [from_link(linked[0], ceiling), *mixture_of(parts, self.chances).interval]
        return [column.reshape(values.shape[1:]) for column in found]

    def summarised(self, name: str, values: Floats, ceiling: float = np.inf) -> dict[str, Floats]:
        """The columns of a table. The limits of one called "estimate" have no prefix."""
        names = [name, *(f"{name}_{side}".removeprefix("estimate_") for side in ("lower", "upper"))]
        return dict(zip(names, self._limits(values, ceiling), strict=True))

    def _rows(self, stem: str) -> list[int]:
        return [i for i, name in enumerate(self.estimates.names) if name.startswith(f"{stem}[")]

    @property
    def f(self) -> pd.DataFrame:
        """A row a year, with the columns of `params`. With several fleets, f is the sum of their rates."""
        if not self.has_time_scale:
            raise DataError("m_over_k and linf give f only as a multiple of m. See f_over_m in status.")
        table = self.params.iloc[self._rows("f")].reset_index(drop=True)
        table.insert(0, "year", np.array(self.years))
        return table

    def _yearly(self, years: Any, rows: Any) -> Columns:
        names = [name for name in ("f", "f_over_m", "spr") if name in self.by_year]
        order = [*names, *(f"{name}_{side}" for name in reversed(names) for side in ("lower", "upper"))]
        order += [name for name in self.chance_columns if name in self.by_year]
        order += ["depletion", "depletion_lower", "depletion_upper"] * ("spr" in names)
        unknown = () if self.has_time_scale else ("f", "f_lower", "f_upper")
        known = {name: column[rows] for name, column in self.by_year.items() if name not in unknown}
        return {"year": np.array(years)} | {
            name: known.get(name, np.full(len(years), np.nan)) for name in order
        }

    @cached_property
    def status_columns(self) -> Columns:
        return self._yearly(self.years, self.timeline.reported)

    @property
    def last_year(self) -> dict[str, float]:
        """What is known of it."""
        last = {name: float(column[-1]) for name, column in self.status_columns.items() if name != "year"}
        return {name: value for name, value in last.items() if not np.isnan(value)}

    @property
    def status(self) -> pd.DataFrame:
        """A row for each year with lengths, and for any later one: `f`, `f_over_m`, `spr` and `depletion`
        with their 95% limits, and the chances that SPR is below the target and below the limit. SPR needs
        `maturity`, and depletion also `catches`."""
        import pandas as pd

        return pd.DataFrame(self.status_columns)

    @property
    def history(self) -> pd.DataFrame:
        """The same for every year of the catches, with each one's `catch`."""
        import pandas as pd

        if not (time := self.timeline).from_catches:
            raise DataError("The history of a stock needs catches=. See status.")
        return pd.DataFrame(self._yearly(time.years, slice(None)) | {"catch": time.catches.sum(axis=1)})

    @property
    def indices(self) -> pd.DataFrame:
        """Each index value beside its `fitted` one, with the log se that it was given in the fit."""
        import pandas as pd

        if not (given := self.timeline.indices) or self.other_residuals is None:
            raise DataError("This fit has no indices.")
        year, value, log_se = (
            np.concatenate([getattr(i, n) for i in given]) for n in ("year", "value", "log_se")
        )
        residual = self.other_residuals[: len(year)]
        names = np.repeat([index.name for index in given], [len(index.year) for index in given])
        columns = {"index": names, "year": self.timeline.years[year], "value": value}
        columns |= {"fitted": value * np.exp(-residual * log_se)}
        wider = self.timeline.widening(residual)
        return pd.DataFrame(columns | {"log_se": log_se * wider, "residual": residual / wider})

    @property
    def _unit_of_f(self) -> Floats:
        """By row. Without a scale of time, rates are multiples of m."""
        return np.ones(len(self.adult_m)) if self.has_time_scale else self.adult_m

    @cached_property
    def points(self) -> dict[str, Floats]:
        """The reference points of each row."""
        levels = dict.fromkeys(
            [0.4, 0.3, *self.levels[: 1 + (self.levels[1] != 0.2)]] * bool(self.settings["maturity"])
        )
        return {n: own / self._unit_of_f for n, own in self.schedule.reference_points(tuple(levels)).items()}

    @property
    def reference_points(self) -> pd.DataFrame:
        """`f40`, `f30`, any f of your own target or limit, `f01` and `fmax`, with 95% limits. One that no f
        reaches is infinite."""
        import pandas as pd

        columns = self.summarised("estimate", np.column_stack(list(self.points.values())))
        return pd.DataFrame(columns, index=pd.Index(list(self.points), name="point"))

    @cached_property
    def per_recruit(self) -> pd.DataFrame:
        """Yield per recruit and SPR against f, with 95% limits."""
        import pandas as pd

        points = self.reference_points["estimate"].drop("fmax").to_numpy()
        seen = self.status_columns["f" if self.has_time_scale else "f_over_m"]
        rates = np.linspace(0, 2 * max(*points[np.isfinite(points)], seen.max(), self.adult_m[0]), 41)
        at = rates[:, None] * self._unit_of_f
        table = {"f": rates} | self.summarised(
            "yield", np.column_stack([self.schedule.yields(f) for f in at])
        )
        if self.settings["maturity"]:
            table |= self.summarised("spr", np.column_stack([self.schedule.spr(f) for f in at]), 1.0)
        return pd.DataFrame(table)

    def what_if(
        self, min_length: Sequence[float] | float | None = None, f: Sequence[float] | float | None = None
    ) -> pd.DataFrame:
        """SPR and yield per recruit in the long run, with 95% limits, for each pair of these.

        Args:
            min_length: Shorter fish are put back and survive. The gear stays as it is, so a size below
                its own changes little.
            f: Multiples of the last year's f.

        Returns:
            A row for each pair. `relative_yield` is a multiple of the yield as the stock is fished now.
        """
        import pandas as pd

        return pd.DataFrame(what_if(self, min_length, f))

    @property
    def selectivity(self) -> pd.DataFrame:
        """In the last year, at each step of age and averaged over its lengths, by fleet and sex."""
        import pandas as pd

        known, fleets = self.biology, self.samples.fleets
        found = self.summarised("estimate", self.by_class[:, 2 : 2 + len(fleets)], 1.0)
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
    def gear_labels(self) -> Columns:
        """The fleet, the sex and the period of each gear, where those differ."""
        labels = np.array(list(self.models[0].gears.shown)).T
        return {
            n: own for n, own in zip(("fleet", "sex", "period"), labels, strict=True) if any(own.tolist())
        }

    @property
    def selectivity_at_length(self) -> pd.DataFrame:
        """Of each gear that selects by length, beside maturity."""
        import pandas as pd

        found, lengths = self.summarised("estimate", self.gears, 1.0), self.gear_lengths
        gear, at = (index.ravel() for index in np.indices(found["estimate"].shape))
        keys = {name: own[gear] for name, own in self.gear_labels.items()}
        table = pd.DataFrame(keys | {"length": lengths[at]} | {n: c.ravel() for n, c in found.items()})
        if self.settings["maturity"]:
            table["maturity"] = self.biology.mature(lengths)[at]
        return table.dropna(subset="estimate").rename(columns={"estimate": "selectivity"})

    def _between_forms(self) -> float | None:
        """The share of the variance that lies between the readings."""
        if len(self.chances) == 1:
            return None
        found, row = (
            cast(Mixture, self.distribution),
            (self._rows("spr") or self._rows("f") or self._rows("f_over_m"))[-1],
        )
        centres, within = found.centres[:, row], self.chances @ np.sum(found.roots[:, row] ** 2, axis=1)
        between = self.chances @ (centres - self.chances @ centres) ** 2
        return float(between / max(between + within, 1e-300))

    @property
    def uncertainty(self) -> pd.DataFrame:
        """Each source's share of the variance of the last year's logit SPR, or without maturity of its log
        f."""
        import pandas as pd

        between, own = self._between_forms(), self.chances @ self.variance_shares
        words = _SOURCE_WORDS | ({"lengths": "lengths and indices"} if self.settings.get("indices") else {})
        shares = {
            words.get(name, name): (1 - (between or 0)) * x for name, x in zip(SOURCES, own, strict=False)
        }
        shares |= (
            {}
            if between is None
            else {"dome or none" if self.has_rival_forms else "a large or a small stock": between}
        )
        return pd.DataFrame({"source": list(shares), "share": shares.values()})

    def _prior_moves(self) -> tuple[dict[str, float], Floats, Any]:
        return self.prior_log_sds or {}, self.prior_shifts[0], self.prior_shifts[1]

    @property
    def priors(self) -> pd.DataFrame:
        """How far the data would move each prior: `shift` in its own sds, `factor` as a multiple of the value
        given, and `sd_ratio`, which is 1 where they add nothing. Of these, the estimates move only cv."""
        import pandas as pd

        priors, shift, sd_ratio = self._prior_moves()
        log_sds = np.array(list(priors.values()))
        columns = {"prior": list(priors), "log_sd": np.abs(log_sds), "shift": shift}
        return pd.DataFrame(columns | {"factor": np.exp(log_sds * shift), "sd_ratio": sd_ratio})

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
        """With the selectivity "unknown", from the data and a chance of 0.1 before them; otherwise 0 or 1."""
        forms = zip(self.chances, self.forms, strict=True)
        return float(sum(chance for chance, own in forms if "length_dome" in own))

    @property
    def deviations(self) -> pd.DataFrame:
        raise DataError("The model of stock status has no deviations at age. See sample_sizes.")

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's independent draws, as one chain."""
        rows = self.distribution.draws(self.settings["growth_draws"], self.settings["seed"])
        return dict(zip(self.estimates.names, rows.T[:, None], strict=True))

    def _draws_asked(
        self, seed: int, priors: Priors | None, min_ess: float, max_draws: int
    ) -> dict[str, int]:
        asked = SAMPLE.checked(locals())
        if asked["priors"]:
            raise DataError("The priors of stock status are set by m=, maturity= and allowances=.")
        return {
            "seed": asked["seed"],
            "growth_draws": int(min(max(asked["min_ess"], 200), asked["max_draws"])),
        }

    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """The same fit with `min_ess` independent `draws`."""
        return replace(self, settings=self.settings | self._draws_asked(seed, priors, min_ess, max_draws))

    def problem(self) -> Problem:
        raise DataError(_NO_OBJECTIVE)

    def objective(self) -> Objective:
        raise DataError(_NO_OBJECTIVE)

    def overall(self) -> dict[str, float]:
        status, last = self.status_columns, self.last_year
        first = ["spr", "spr_lower", "spr_upper", "f_over_m", *self.chance_columns]
        first += ["depletion", "depletion_lower", "depletion_upper"]
        found = {f"last_{name}": last[name] for name in first if name in last}
        found |= {f"mean_{name}": float(status[name].mean()) for name in ("spr", "f") if name in last}
        yields = self.schedule.yields(self.rates[:, -1].sum(axis=1))
        figures = self.points | {"last_yield": yields}
        estimates = self._limits(np.column_stack(list(figures.values())), np.inf)[0]
        return (
            found
            | dict(zip(figures, estimates.tolist(), strict=True))
            | {"chance_of_dome": self.chance_of_dome}
        )

    def measures(self) -> dict[str, float]:
        return {"chance of a dome": self.chance_of_dome} if self.has_rival_forms else {}

    @property
    def conclusion(self) -> str:
        return conclusion.conclusion(self) if self.converged else ""

    def lead(self) -> list[list[str]]:
        last, per_m = self.last_year, " / m" * (not self.has_time_scale)
        rows = {
            f"{words}, {self.years[-1]}": [
                last[name],
                *(last.get(f"{name}_{side}", np.nan) for side in ("lower", "upper")),
            ]
            for name, words in (("spr", "SPR"), ("depletion", "depletion"), ("f", "f"), ("f_over_m", "f / m"))
            if name in last
        }
        rows |= {
            point_in_words(str(name)) + per_m: list(row) for name, row in self.reference_points.iterrows()
        }
        return [["", "estimate", "95% interval"], *([name, *_cells(*row)] for name, row in rows.items())]

    def summary(self) -> list[list[str]]:
        return [["" if cell == "at bound" else cell for cell in row] for row in super().summary()]

    @property
    def title(self) -> str:
        what = "Stock status" if self.settings["maturity"] else "Fishing mortality"
        more = [name for name in ("catches", "indices") if self.settings.get(name)]
        return f"{what} from {counted(len(self.samples.years), 'year')} of catch at length" + (
            f", with {in_words(more)}" if more else ""
        )

    def arguments(self) -> dict[str, Any]:
        """Without what a life history filled in."""
        filled_in = carried.filled_in if (carried := self.settings.get("biology")) else ()
        return {name: value for name, value in self.settings.items() if name not in filled_in}

    def describe(self) -> str:
        return conclusion.description(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        at_length = self.selectivity_at_length
        return {
            "status": self.status,
            **({"history": self.history} if self.settings.get("catches") else {}),
            "reference_points": self.reference_points.reset_index(),
            "uncertainty": self.uncertainty,
            "priors": self.priors,
            "parameters": self.params.reset_index(),
            "per_recruit": self.per_recruit,
            "selectivity": self.selectivity,
            **({"selectivity_at_length": at_length} if len(at_length) else {}),
            **({"indices": self.indices} if self.settings.get("indices") else {}),
            "sample_sizes": self.sample_sizes,
            "compositions": self.compositions,
        }

    def drawings(self) -> dict[str, Drawing]:
        from annuli.mortality.stock import figures

        found = {"status": Drawing("Each year's status, with 95% intervals.", partial(figures.status, self))}
        if self.settings.get("catches"):
            found["history"] = Drawing(
                "The catches, and the stock under them.", partial(figures.history, self)
            )
        if self.settings.get("indices"):
            caption = "Each index with the 95% limits that the fit gave it, and its fitted values."
            found["indices"] = Drawing(caption, partial(figures.indices, self))
        return (
            found
            | {
                "per_recruit": Drawing(
                    "What each f would give in the long run, with 95% bands.",
                    partial(figures.per_recruit, self),
                ),
                "selectivity": Drawing(
                    "Selectivity with 95% bands, over maturity. A gear to the left of maturity takes young "
                    "fish.",
                    partial(figures.selectivity, self),
                ),
            }
            | self._fit_drawings()
        )


def point_in_words(name: str) -> str:
    return {"f01": "F0.1", "fmax": "Fmax"}.get(name, f"{name.upper()}%")


def _cells(estimate: float, lower: float, upper: float) -> list[str]:
    def shown(value: float) -> str:
        return f"{value:.{2 if value >= 0.1 else 3}f}"

    if np.isinf(estimate):
        return ["not reached", ""]
    if np.isnan(lower):
        return [shown(estimate), ""]
    return [shown(estimate), f"{shown(lower)} to {shown(upper)}" if upper < 100 else f"over {shown(lower)}"]
