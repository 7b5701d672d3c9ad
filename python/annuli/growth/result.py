"""A fitted growth curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.bands import age_step, checked_ages, delta_band, sampled_band, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import multifan_form, other_forms
from annuli.curves.gain import by_group, typical_lengths
from annuli.curves.nested import GroupedResult
from annuli.curves.result import CurveResult, normal_curves
from annuli.data.table import Table
from annuli.data.tables.groups import fish_by_group, named
from annuli.data.tables.tags import Tags
from annuli.display.presentable import Drawing
from annuli.errors import DataError, check_count, check_number, in_words, listing
from annuli.growth.description import describe
from annuli.growth.model import GrowthModel
from annuli.growth.residuals import first_releases, residual_parts, total_sd
from annuli.growth.setup import FEWEST_NODES, samples_of, set_up
from annuli.growth.unit_curves import FittedUnits
from annuli.growth.weighting import design_for
from annuli.inference.estimates import Z95
from annuli.inference.groups import Groups
from annuli.inference.optimum import Followers, Problem
from annuli.inference.posterior import Target, refuse_clusters
from annuli.inference.priors import Priors
from annuli.survey import key
from annuli.survey.design import Design

if TYPE_CHECKING:
    import pandas as pd


class GrowthResult(CurveResult, GroupedResult):
    function = "fit_growth"

    @cached_property
    def model(self) -> GrowthModel:
        return GrowthModel.of(self.settings, self.details["groups"] if "by" in self.settings else None)

    @property
    def fish(self) -> dict[str, Table]:
        """The tables to which the curve is fitted."""
        return {source: table for source, table in self.data.items() if source != "lengths"}

    @cached_property
    def design(self) -> Design:
        if not self.model.weighted:
            raise DataError(
                "This fit has no measured fish. Give lengths=, or rows without an age and by_length=True."
            )
        return design_for(self.settings, self.data)

    @cached_property
    def units(self) -> FittedUnits:
        if not self.model.effects:
            raise DataError("This fit has no random effects. Fit it with random={'cohort': ['linf', 'k']}.")
        return FittedUnits(self.model, self.model.effects, self.details["units"])

    def problem(self) -> Problem:
        if self.settings["release_age"] == "inverse":
            raise DataError(
                "The inverse method has two steps and no single likelihood. Use release_age='random'."
            )
        worth = self.design.weight if self.model.weighted else None
        setup = set_up(self.model, samples_of(self.model, self.fish, worth))
        return replace(setup, nodes=self.details.get("quadrature", {}).get("nodes", FEWEST_NODES)).problem()

    @cached_property
    def _followers(self) -> Followers | None:
        return self.problem().followers if self.model.birth_length else None

    def _completed(self, values: Floats) -> Floats:
        return self._followers.fill_in(values)[0] if self._followers else values

    def _target(self, priors: Priors | None) -> Target:
        if self.model.weighted:
            raise DataError("A weighted likelihood has no posterior. Use profile() or bootstrap=500 instead.")
        if not self.model.birth_length and any(name.partition("[")[0] == "l0" for name in priors or ()):
            raise DataError("Give the prior of l0 to fit_growth, and then sample that fit.")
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
        given = {name: value for name, value in self.settings.items() if name not in own}
        given |= {"by_length": True} if self.model.weighted else {}
        given |= {"strata": [""]} if given.get("strata") == [] else {}  # a call leaves out what is empty
        return given | ({"curve_settings": own} if own else {})

    def label(self, group: object = None) -> str | None:
        """A group's name. It may be left out only where all groups have one curve."""
        groups = self.model.groups
        if group is not None:
            return groups.checked("group", group)
        if any(name in groups.separate for name in self.model.kind.names):
            raise DataError(
                f"This fit has a curve for each {named(self.settings['by'])} ({listing(groups.labels)}). "
                f"Choose one, as in curve_of({groups.labels[0]!r})."
            )
        return groups.labels[0]

    def _unit(self, group: object, unit: object) -> tuple[object, int | None]:
        """Without `by`, a group names a value of the column of `random`."""
        if unit is None and self.model.effects and "by" not in self.settings:
            group, unit = None, group
        return group, None if unit is None else self.units.find(unit, self.label(group))

    def curve_of(self, group: object, unit: object = None) -> Curve:
        """The curve of a group of `by`, or of a value of the column of `random`; with both, give both."""
        group, place = self._unit(group, unit)
        if place is not None:
            return self.units.curve(place)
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
        sizes = {s: int(first_releases(t).sum()) if s == "tags" else len(t) for s, t in self.fish.items()}
        fish = in_words(f"{size:,} {self.data[source].noun}" for source, size in sizes.items())
        by = f" by {named(self.settings['by'])}" if "by" in self.settings else ""
        by += "".join(f" varying by {column}" for column in self.settings.get("random", ()))
        return f"Growth ({self.model.kind.title}){by} from {fish}"

    def predict(self, ages: ArrayLike, group: object = None, unit: object = None) -> pd.DataFrame:
        """Mean length with its 95% interval, the sd and 95% range of single fish (outliers aside), and
        whether the age lies beyond the data. With groups and none chosen, all follow each other. Groups
        and units are named as in `curve_of`."""
        import pandas as pd

        group, place = self._unit(group, unit)
        if group is None and "by" in self.settings:
            return by_group(partial(self.predict, ages), self.model.groups.labels)
        age, label = checked_ages(ages), self.label(group)
        if place is not None:
            band = delta_band(
                self.units.curve(place), self.units.estimates(place), self.model.kind.names, age
            )
        elif (draws := self._drawn_rows()) is not None:
            band = sampled_band(self.curve_of(label), self._drawn_curves(draws.tolist(), label), age)
        else:
            band = delta_band(self.curve_of(label), self.estimates, self._names(label), age)
        seen = self.residuals if label is None else self.residuals[self.residuals["group"] == label]
        measurement = {"age": "ages", "mode": "modes"}.get(first := seen["source"].iloc[0], first)
        sd = total_sd(self.model, self.estimates.values(), measurement, label, band["mean"], age)
        if self.model.effects and place is None:
            sd = np.hypot(sd, self.units.sd_among(self.estimates.values(), label, age))
        band = with_prediction(band, sd)
        if self.model.spread.model == "lognormal":
            factor = np.exp(Z95 * np.hypot(sd, band["se"]) / np.where(band["mean"] > 0, band["mean"], np.inf))
            band |= {"prediction_lower": band["mean"] / factor, "prediction_upper": band["mean"] * factor}
        youngest, oldest = self._ages_covered(seen)
        return pd.DataFrame(band | {"extrapolated": (age < youngest) | (age > oldest)})

    def yearly_gain(self, lengths: ArrayLike, group: object = None, unit: object = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper. With
        groups and none chosen, all follow each other."""
        group, place = self._unit(group, unit)
        if place is not None:
            return self._gain_table(
                lengths, self.units.curve(place), self.model.kind.names, self.units.estimates(place)
            )
        if group is None and "by" in self.settings:
            return by_group(partial(self.yearly_gain, lengths), self.model.groups.labels)
        label, draws = self.label(group), self._drawn_rows()
        doubt = self._names(label) if draws is None else self._drawn_curves(draws.tolist(), label)
        return self._gain_table(lengths, self.curve_of(label), doubt)

    def grouping(self) -> tuple[Groups, list[str]]:
        return self.model.groups, self.model.curve_names

    def refitted(self, arguments: dict[str, Any]) -> GrowthResult:
        from annuli.growth.fit import fit_growth

        return fit_growth(**{**self.data, **arguments})

    @property
    def effects(self) -> pd.DataFrame:
        """For each value of the column of `random`: its records, and each parameter that varies, with its
        se and 95% limits."""
        return self.units.table()

    def predict_each(self, ages: ArrayLike) -> pd.DataFrame:
        """Mean length with its 95% interval, for every value of the column of `random`."""
        return self.units.lengths(checked_ages(ages))

    @property
    def age_length_key(self) -> pd.DataFrame:
        """The share of each age (columns) in each length class (by its lower edge), over all strata."""
        fish = key.measured_at(self.design, self.data["ages"]["age"], self.data["ages"]["length"])
        return fish.div(fish.sum(axis=1), axis=0)

    @property
    def age_composition(self) -> pd.DataFrame:
        """Each age's share of the measured fish and its mean length, by the key, with the design's errors."""
        return key.composition(self.design, self.data["ages"]["age"], self.data["ages"]["length"])

    @property
    def aicc(self) -> float:
        """The AIC corrected for a small sample, whose size is the number of lengths (Hurvich and Tsai
        1989)."""
        lengths = sum(len(table) for table in self.fish.values())
        lengths += (
            int(first_releases(self.data["tags"]).sum())
            if "tags" in self.data and self.settings["release_age"] != "inverse"
            else 0
        )
        count = self.aic / 2 - self.nll
        return self.aic + 2 * count * (count + 1) / (lengths - count - 1) if lengths > count + 1 else math.inf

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
            (
                source,
                sum(len(self.data[own]) for own in source.split(" and ")),
                weights.get(source, 1.0),
                nll,
                nll / self.nll,
            )
            for source, nll in parts.items()
        ]
        return pd.DataFrame(rows, columns=["source", "records", "weight", "nll", "share"])

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """One row for each fitted length: its source (age, release, recapture or mode) and its row there."""
        import pandas as pd

        return pd.concat(
            map(pd.DataFrame, residual_parts(self.model, self.estimates.values(), self.fish, self.details)),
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
        small = {"AICc": self.aicc} if 0.1 < self.aicc - self.aic < math.inf else {}
        return super().measures() | small | ({"R²": self.r_squared} if math.isfinite(self.r_squared) else {})

    def describe(self) -> str:
        return describe(self.model, list(self.fish), self.details)

    def tables(self) -> dict[str, pd.DataFrame]:
        oldest = self.age_range[1]
        step = age_step(oldest)
        tables = super().tables()
        if "by" in self.settings:
            tables["groups"] = fish_by_group(self.fish, self.settings["by"], "unassigned" in self.settings)
        if self.group_tests is not None and len(self.group_tests):
            tables["group_tests"] = self.group_tests
        tables |= {
            "yearly_gain": self.yearly_gain(typical_lengths(self.residuals["length"].to_numpy())),
            "other_parameters": self.derived.reset_index(),
            "length_at_age": self.predict(step * np.arange(min(math.ceil(oldest / step), 500) + 1)),
        }
        if self.model.weighted:
            tables["age_composition"] = self.age_composition
            tables["age_length_key"] = self.age_length_key.rename(
                columns=lambda age: f"age_{age}"
            ).reset_index()
        if self.model.effects:
            tables["effects"] = self.effects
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
        if self.model.weighted:
            caption = (
                "The measured fish by length class, divided among the ages by the age-length key; and the "
                "share of each age, with its 95% interval, beside its share of the aged fish."
            )
            drawings["age_length_key"] = Drawing(caption, partial(figures.age_length_key, self))
        if self.model.effects:
            caption = (
                f"The curve of each {self.model.effects.column}, over the ages of the data, about the median "
                "curve; and its parameters, with their 95% intervals."
            )
            drawings["effects"] = Drawing(caption, partial(figures.effects, self))
        if "tags" in self.data:
            caption = (
                "Growth rate of each tagged fish by its mean length. "
                "Short times at liberty scatter most, and are drawn smaller."
            )
            drawings["growth_rate"] = Drawing(caption, partial(figures.growth_rate, self))
        return drawings | self._sample_drawings()
