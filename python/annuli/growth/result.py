"""A fitted growth curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from annuli.curves.bands import age_step, checked_ages, delta_band, sampled_band, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import multifan_form, other_forms
from annuli.curves.gain import by_group, typical_lengths
from annuli.curves.result import CurveResult, normal_curves
from annuli.data.tables.groups import fish_by_group
from annuli.data.tables.tags import Tags
from annuli.display.presentable import Drawing
from annuli.errors import DataError, check_count, check_number, in_words, listing
from annuli.growth.description import describe
from annuli.growth.model import GrowthModel
from annuli.growth.residuals import residual_parts, total_sd
from annuli.growth.setup import FEWEST_NODES, samples_of, set_up
from annuli.inference.optimum import Problem
from annuli.inference.posterior import Target, refuse_clusters
from annuli.inference.priors import Priors

if TYPE_CHECKING:
    import pandas as pd


class GrowthResult(CurveResult):
    function = "fit_growth"

    @cached_property
    def model(self) -> GrowthModel:
        return GrowthModel.of(self.settings, self.details["groups"] if "by" in self.settings else None)

    def problem(self) -> Problem:
        if self.settings["release_age"] == "inverse":
            raise DataError(
                "The inverse method has two steps and no single likelihood. Use release_age='random'."
            )
        setup = set_up(self.model, samples_of(self.model, self.data))
        return replace(setup, nodes=self.details.get("quadrature", {}).get("nodes", FEWEST_NODES)).problem()

    def _target(self, priors: Priors | None) -> Target:
        refuse_clusters(self.settings)
        target = super()._target(priors)
        if "tags" in self.data and self.settings["release_age"] == "fixed":
            target.caveats = (
                "Each release age is held at its best value for every draw; release_age='random' integrates "
                "over it."
            )
        return target

    def arguments(self) -> dict[str, Any]:
        own = {
            name: self.settings[name]
            for name in self.model.kind.settings
            if name not in ("age_fix", "birth_date")
        }
        return {name: value for name, value in self.settings.items() if name not in own} | (
            {"curve_settings": own} if own else {}
        )

    def label(self, group: object = None) -> str | None:
        """A group's name. It may be left out only where all groups have one curve."""
        groups = self.model.groups
        if group is not None:
            return groups.checked("group", group)
        if any(name in groups.separate for name in self.model.kind.names):
            raise DataError(
                f"This fit has a curve for each {self.settings['by']} ({listing(groups.labels)}). "
                f"Choose one, as in curve_of({groups.labels[0]!r})."
            )
        return groups.labels[0]

    def curve_of(self, group: object) -> Curve:
        return self.model.curve(self.estimates.values(), self.label(group))

    def _names(self, label: str | None) -> list[str]:
        return [self.model.groups.name(name, label) for name in self.model.kind.names]

    def _drawn_curves(self, draws: Sequence[Sequence[float]], label: str | None) -> list[Curve]:
        return [self.model.curve(dict(zip(self.estimates.names, row, strict=True)), label) for row in draws]

    def sample_curves(self, count: int, seed: int = 0, group: object = None) -> list[Curve]:
        label = self.label(group)
        if (draws := self._drawn_rows()) is None:
            return normal_curves(
                self.curve_of(label), self.estimates, self._names(label), sum(self.age_range) / 2, count, seed
            )
        return self._drawn_curves(
            np.random.default_rng(seed).choice(draws, count, replace=count > len(draws)).tolist(), label
        )

    @property
    def title(self) -> str:
        fish = in_words(f"{len(table):,} {table.noun}" for table in self.data.values())
        by = f" by {self.settings['by']}" if "by" in self.settings else ""
        return f"Growth ({self.model.kind.title}){by} from {fish}"

    def predict(self, ages: ArrayLike, group: object = None) -> pd.DataFrame:
        """Mean length with its 95% interval, the sd and 95% range of single fish (outliers aside), and
        whether the age lies beyond the data. With groups and none chosen, all follow each other."""
        import pandas as pd

        if group is None and "by" in self.settings:
            return by_group(partial(self.predict, ages), self.model.groups.labels)
        age, label = checked_ages(ages), self.label(group)
        if (draws := self._drawn_rows()) is not None:
            band = sampled_band(self.curve_of(label), self._drawn_curves(draws.tolist(), label), age)
        else:
            band = delta_band(self.curve_of(label), self.estimates, self._names(label), age)
        seen = self.residuals if label is None else self.residuals[self.residuals["group"] == label]
        measurement = {"age": "ages", "mode": "modes"}.get(first := seen["source"].iloc[0], first)
        sd = total_sd(self.model, self.estimates.values(), measurement, label, band["mean"], age)
        youngest, oldest = self._ages_covered(seen)
        return pd.DataFrame(with_prediction(band, sd) | {"extrapolated": (age < youngest) | (age > oldest)})

    def yearly_gain(self, lengths: ArrayLike, group: object = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper. With
        groups and none chosen, all follow each other."""
        if group is None and "by" in self.settings:
            return by_group(partial(self.yearly_gain, lengths), self.model.groups.labels)
        label, draws = self.label(group), self._drawn_rows()
        doubt = self._names(label) if draws is None else self._drawn_curves(draws.tolist(), label)
        return self._gain_table(lengths, self.curve_of(label), doubt)

    @cached_property
    def group_tests(self) -> pd.DataFrame | None:
        """`likelihood_ratio` of this fit, where it has groups that can be tested."""
        from annuli.growth.nested import likelihood_ratio

        try:
            return (
                likelihood_ratio(self.maximum).reset_index()
                if "by" in self.settings and self.converged
                else None
            )
        except DataError:
            return None

    def _ages_covered(self, residuals: pd.DataFrame) -> tuple[float, float]:
        """A release age that is not pinned down does not count."""
        if "tags" in self.data:
            release, se, tags = self.details["release_age"], self.details["release_age_se"], self.data["tags"]
            vague = tags.rows[tags.kept][~(se < 0.5 * (release + np.median(release)))]
            known = residuals["liberty"].isna() | ~residuals["row"].isin(vague)
            residuals = residuals[known] if known.any() and len(vague) < len(release) else residuals
        return float(residuals["age"].min()), float(residuals["age"].max())

    @cached_property
    def age_range(self) -> tuple[float, float]:
        return self._ages_covered(self.residuals)

    @property
    def release_ages(self) -> pd.DataFrame:
        """Each tagged fish's age at release: its best age, or with random ages its posterior mean and sd.

        `se` is NaN where a free age is at a limit, or on a plateau of the curve.
        """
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

    @property
    def outliers(self) -> pd.DataFrame:
        """Each record's probability of being an outlier, by its source and its row there."""
        import pandas as pd

        tables = {source: table for source, table in self.data.items() if f"{source}_outlier" in self.details}
        if not tables:
            raise DataError("This fit has no outlier law. Fit it with outliers=True.")
        parts = (
            {"source": source, "row": t.rows[t.kept], "probability": self.details[f"{source}_outlier"]}
            for source, t in tables.items()
        )
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    @property
    def contributions(self) -> pd.DataFrame:
        """Each source's records, weight, weighted nll, and share of the whole."""
        import pandas as pd

        weights, parts = self.settings.get("weights", {}), self.details.get("nll", {})
        rows = [
            (source, len(self.data[source]), weights.get(source, 1.0), nll, nll / self.nll)
            for source, nll in parts.items()
        ]
        return pd.DataFrame(rows, columns=["source", "records", "weight", "nll", "share"])

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """One row for each fitted length: its source (age, release, recapture or mode) and its row there."""
        import pandas as pd

        return pd.concat(
            map(pd.DataFrame, residual_parts(self.model, self.estimates.values(), self.data, self.details)),
            ignore_index=True,
        )

    @property
    def r_squared(self) -> float:
        """One minus the residual over the total sum of squares, the latter taken within each source."""
        rows = self.residuals
        total = float(((rows["length"] - rows.groupby("source")["length"].transform("mean")) ** 2).sum())
        return 1 - float((rows["residual"] ** 2).sum()) / total if total else math.nan

    def _derived(self, forms: Callable[[Curve], Mapping[str, float]]) -> pd.DataFrame:
        def for_each_group(values: Mapping[str, float]) -> dict[str, float]:
            found = {label: forms(self.model.curve(values, label)) for label in self.model.groups.labels}
            return {
                name if label is None else f"{name}[{label}]": value
                for label, own in found.items()
                for name, value in own.items()
            }

        return self.derive(for_each_group)

    @property
    def derived(self) -> pd.DataFrame:
        """Other parameters of the same curve: l0, and where they apply phi_prime and Somers' form."""
        return self._derived(other_forms)

    def multifan(self, age_classes: int, per_year: float = 4, first_age: float | None = None) -> pd.DataFrame:
        """MULTIFAN-CL's ML1, ML2 and K (per age class). The first class is one step old unless stated."""
        check_count("age_classes", age_classes, least=2)
        step = 1 / check_number("per_year", per_year, above=0)
        first = step if first_age is None else check_number("first_age", first_age)
        return self._derived(
            partial(multifan_form, age_classes=age_classes, per_year=per_year, first_age=first)
        )

    def measures(self) -> dict[str, float]:
        return super().measures() | ({"R²": self.r_squared} if math.isfinite(self.r_squared) else {})

    def describe(self) -> str:
        return describe(self.model, list(self.data), self.details)

    def tables(self) -> dict[str, pd.DataFrame]:
        oldest = self.age_range[1]
        step = age_step(oldest)
        tables = super().tables()
        if "by" in self.settings:
            tables["groups"] = fish_by_group(self.data, self.settings["by"])
        if self.group_tests is not None and len(self.group_tests):
            tables["group_tests"] = self.group_tests
        tables |= {
            "yearly_gain": self.yearly_gain(typical_lengths(self.residuals["length"].to_numpy())),
            "other_parameters": self.derived.reset_index(),
            "length_at_age": self.predict(step * np.arange(min(math.ceil(oldest / step), 500) + 1)),
        }
        if len(self.contributions) > 1:
            tables["contributions"] = self.contributions
        if "tags" in self.data:
            tables["release_ages"] = self.release_ages
            if "screening" in self.data["tags"].facts:
                tables["screening"] = cast(Tags, self.data["tags"]).screening
        if any(name.endswith("_outlier") for name in self.details):
            tables["outliers"] = self.outliers.sort_values("probability", ascending=False, kind="stable")
        return tables | {"residuals": self.residuals}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.growth import figures

        drawings = {
            "curve": Drawing(
                "The curve over the data, with its 95% interval and the range of 95% of fish. Whole ages "
                "are spread sideways.",
                partial(figures.curve, self),
            ),
            "residuals": Drawing(
                "Residuals in units of the fitted sd. Lines join the means of equal shares of the data.",
                partial(figures.residuals, self),
            ),
        }
        if "tags" in self.data:
            caption = (
                "Growth rate of each tagged fish by its mean length. "
                "Short times at liberty scatter most, and are drawn smaller."
            )
            drawings["growth_rate"] = Drawing(caption, partial(figures.growth_rate, self))
        return drawings | self._sample_drawings()
