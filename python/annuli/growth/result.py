"""A fitted growth curve."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Columns, Floats
from annuli.curves.bands import checked_ages, delta_band, sampled_band, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import multifan_form, other_forms
from annuli.curves.result import CurveResult, normal_curves
from annuli.display.presentable import Drawing
from annuli.errors import check_count, check_number
from annuli.growth.objective import GrowthModel
from annuli.growth.setup import date_column
from annuli.storage import storable

if TYPE_CHECKING:
    import pandas as pd


@storable
class GrowthResult(CurveResult):
    function = "fit_growth"

    @cached_property
    def model(self) -> GrowthModel:
        return GrowthModel.of(self.settings)

    @property
    def curve(self) -> Curve:
        return self.model.curve(self.estimates.values())

    def sample_curves(self, count: int, seed: int = 0) -> list[Curve]:
        if "draws" not in self.details:
            return normal_curves(
                self.curve, self.estimates, self.model.kind.names, sum(self.age_range) / 2, count, seed
            )
        draws = np.random.default_rng(seed).choice(
            self.details["draws"], count, replace=count > len(self.details["draws"])
        )
        return [self.model.curve(dict(zip(self.estimates.names, row, strict=True))) for row in draws.tolist()]

    @property
    def title(self) -> str:
        fish = " and ".join(f"{len(table):,} {table.noun}" for table in self.data.values())
        return f"Growth ({self.model.kind.title}) from {fish}"

    def predict(self, ages: ArrayLike) -> pd.DataFrame:
        """Mean length with its 95% interval, the sd and 95% range of single fish, and whether the age
        lies beyond the data."""
        import pandas as pd

        age, values = checked_ages(ages), self.estimates.values()
        if "draws" in self.details:
            draws = (self.model.curve(dict(zip(values, row, strict=True))) for row in self.details["draws"])
            band = sampled_band(self.curve, draws, age)
        else:
            band = delta_band(self.curve, self.estimates, self.model.kind.names, age)
        youngest, oldest = self.age_range
        beyond = (age < youngest) | (age > oldest)
        return pd.DataFrame(
            with_prediction(band, self.model.spread(values, band["mean"], age)) | {"extrapolated": beyond}
        )

    @cached_property
    def age_range(self) -> tuple[float, float]:
        """The ages that the data cover. A release age that is not pinned down does not count."""
        ages = [self.data["ages"]["age"]] if "ages" in self.data else []
        if "tags" in self.data:
            release, se = self.details["release_age"], self.details["release_age_se"]
            known = se < 0.5 * (release + np.median(release))
            known = known if known.any() else np.ones(len(release), dtype=bool)
            ages += [release[known], (release + self.data["tags"]["liberty"])[known]]
        return min(float(a.min()) for a in ages), max(float(a.max()) for a in ages)

    @property
    def release_ages(self) -> pd.DataFrame:
        """Each tagged fish's age at release. `se` is NaN where the age is at a limit, or on a plateau
        of the curve."""
        import pandas as pd

        if "tags" not in self.data:
            return pd.DataFrame(columns=["row", "age", "se", "at_bound"])
        tags, age = self.data["tags"], self.details["release_age"]
        limited = self.settings["release_age"] == "fixed"
        at_bound = (
            (age <= 0) | (age >= self.settings["max_age"]) if limited else np.zeros(len(age), dtype=bool)
        )
        fish = {name: tags[name] for name in ("release_length", "recapture_length", "liberty")}
        return pd.DataFrame(
            {
                "row": tags.rows[tags.kept],
                **fish,
                "age": age,
                "se": self.details["release_age_se"],
                "at_bound": at_bound,
            }
        )

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """One row for each fitted length: its source (age, release or recapture) and its row there."""
        import pandas as pd

        parts = []
        if "ages" in self.data:
            ages = self.data["ages"]
            parts.append(self._residuals("age", "ages", ages["length"], ages["age"], 0.0))
        if "tags" in self.data:
            tags, release = self.data["tags"], self.details["release_age"]
            if self.settings["release_age"] != "inverse":
                parts.append(self._residuals("release", "tags", tags["release_length"], release, 0.0))
            parts.append(
                self._residuals("recapture", "tags", tags["recapture_length"], release, tags["liberty"])
            )
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    def _residuals(
        self, kind: str, source: str, length: Floats, first_age: Floats, later: Floats | float
    ) -> Columns:
        table, age = self.data[source], first_age + later
        date = date_column(self.model, source, table)
        fitted = self.curve(age, table[date] + later if date else None)
        sd = self.model.spread(self.estimates.values(), fitted, age)
        return {
            "source": np.full(len(age), kind, dtype=object),
            "row": table.rows[table.kept],
            "age": age,
            "liberty": table["liberty"] if source == "tags" else np.full(len(age), np.nan),
            "length": length,
            "fitted": fitted,
            "residual": length - fitted,
            "standardised": (length - fitted) / sd,
        }

    @property
    def r_squared(self) -> float:
        """One minus the residual over the total sum of squares, the latter taken within each source."""
        rows = self.residuals
        total = float(((rows["length"] - rows.groupby("source")["length"].transform("mean")) ** 2).sum())
        return 1 - float((rows["residual"] ** 2).sum()) / total if total else math.nan

    @property
    def derived(self) -> pd.DataFrame:
        """Other parameters of the same curve: l0, and where they apply phi_prime and Somers' form."""
        return self.derive(lambda values: other_forms(self.model.curve(values)))

    def multifan(self, age_classes: int, per_year: float = 4, first_age: float | None = None) -> pd.DataFrame:
        """MULTIFAN-CL's ML1, ML2 and K (per age class). The first class is one step old unless stated."""
        check_count("age_classes", age_classes, least=2)
        step = 1 / check_number("per_year", per_year, above=0)
        first = step if first_age is None else check_number("first_age", first_age)
        return self.derive(
            lambda values: multifan_form(self.model.curve(values), age_classes, per_year, first)
        )

    def measures(self) -> dict[str, float]:
        return super().measures() | ({"R²": self.r_squared} if math.isfinite(self.r_squared) else {})

    def describe(self) -> str:
        text = f"Lengths are normal about a {self.model.kind.title} curve, with {self.model.spread.words}. "
        if self.settings["release_age"] == "inverse":
            text += (
                "A first curve through the aged fish gives each tagged fish its age at "
                "release; the final curve is fitted "
                "to the aged fish and the recaptures (Macdonald et al. 2022). "
            )
        elif "tags" in self.data:
            text += (
                "Each tagged fish has its own age at release, between 0 and "
                f"{self.settings['max_age']:g} years "
                "(Macdonald et al. 2022). The AIC counts these ages, and "
                "compares only with fits that do too. "
            )
        method = (
            f"{len(self.details['draws'])} bootstrap replicates" if "draws" in self.details else "the Hessian"
        )
        return f"{text}Estimates are by maximum likelihood, and intervals come from {method}."

    def tables(self) -> dict[str, pd.DataFrame]:
        oldest = self.age_range[1]
        step = 1 / 12 if oldest <= 1 else 0.25 if oldest <= 6 else 1.0
        tables = super().tables() | {
            "other_parameters": self.derived.reset_index(),
            "length_at_age": self.predict(step * np.arange(min(math.ceil(oldest / step), 500) + 1)),
        }
        if "tags" in self.data:
            tables["release_ages"] = self.release_ages
            if "screening" in self.data["tags"].facts:
                tables["screening"] = self.data["tags"].screening  # type: ignore[attr-defined]
        return tables | {"residuals": self.residuals}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.growth import figures

        drawings = {
            "curve": Drawing(
                "The curve over the data, with its 95% interval and the range of 95% of fish.",
                partial(figures.curve, self),
            ),
            "residuals": Drawing(
                "Residuals in units of the fitted sd. Lines join the means of equal shares of the data.",
                partial(figures.residuals, self),
            ),
        }
        if "tags" in self.data:
            caption = (
                "Growth rate of each tagged fish by its mean length. Short times at liberty "
                "scatter most, and are drawn smaller."
            )
            drawings["growth_rate"] = Drawing(caption, partial(figures.growth_rate, self))
        return drawings
