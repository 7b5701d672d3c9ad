"""The result of fit_growth: its likelihood, what it shows of single fish, and its tables and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from annuli.arrays import Floats
from annuli.curves.bands import age_step
from annuli.curves.gain import typical_lengths
from annuli.curves.nested import GroupedResult
from annuli.data.tables.groups import fish_by_group, named
from annuli.data.tables.tags import Tags
from annuli.display.presentable import Drawing
from annuli.errors import DataError, in_words
from annuli.growth.curves import FittedCurves
from annuli.growth.description import describe
from annuli.growth.effects_integral import EffectsIntegral
from annuli.growth.residuals import first_releases
from annuli.growth.samples import samples_of
from annuli.growth.search import Search, search
from annuli.growth.setup import FEWEST_NODES, set_up
from annuli.growth.weighting import design_for
from annuli.inference.groups import Groups
from annuli.inference.optimum import Followers, Problem
from annuli.inference.posterior import Target
from annuli.inference.priors import Priors
from annuli.survey import key
from annuli.survey.design import Design

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class GrowthResult(FittedCurves, GroupedResult):
    """A fitted growth curve, as `fit_growth` returns it. It also has every member of `Result`.

    Examples:
        ```python
        import annuli

        fit = annuli.fit_growth(annuli.simulate_growth().ages)
        fit.curve, fit.predict([1, 2]), fit.yearly_gain([40])
        ```
    """

    function = "fit_growth"

    nll_by_source: dict[str, float] = field(default_factory=dict)
    free_parameters: int | None = None  # with each free release age
    quadrature: dict[str, float] | None = None  # its nodes, and what twice as many would change
    effects_integral: EffectsIntegral | None = None
    failed_replicates: int | None = None
    evaluations: int | None = None

    @cached_property
    def search(self) -> Search:
        """The optimum, which a fit hands over and a saved result finds again."""
        return search(self.model, self.data)

    @cached_property
    def design(self) -> Design:
        if not self.model.weighted:
            raise DataError(
                "This fit has no measured fish. Give lengths=, or rows without an age and by_length=True."
            )
        return design_for(self.settings, self.data)

    def problem(self) -> Problem:
        if self.settings["release_age"] == "inverse":
            raise DataError(
                "The inverse method has two steps and no single likelihood. Use release_age='random'."
            )
        worth = self.design.weight if self.model.weighted else None
        setup = set_up(self.model, samples_of(self.model, self.fish, worth))
        nodes = int((self.quadrature or {}).get("nodes", FEWEST_NODES))
        return replace(setup, nodes=nodes, step=self._effects_step).problem()

    @property
    def _effects_step(self) -> float:
        return self.effects_integral.step if self.effects_integral else 0.0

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
        target = super()._target(priors)
        if "tags" in self.data and self.settings["release_age"] == "fixed":
            target.caveats += (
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

    @property
    def title(self) -> str:
        sizes = {s: int(first_releases(t).sum()) if s == "tags" else len(t) for s, t in self.fish.items()}
        fish = in_words(f"{size:,} {self.data[source].noun}" for source, size in sizes.items())
        by = f" by {named(self.settings['by'])}" if "by" in self.settings else ""
        by += "".join(f" varying by {column}" for column in self.settings.get("random", ()))
        return f"Growth ({self.model.kind.title}){by} from {fish}"

    def grouping(self) -> tuple[Groups, list[str]]:
        return self.model.groups, self.model.curve_names

    def refitted(self, arguments: dict[str, Any]) -> GrowthResult:
        from annuli.growth.fit import fit_growth

        return fit_growth(**{**self.data, **arguments})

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

    @property
    def release_ages(self) -> pd.DataFrame:
        """Each tagged fish's age at release: its best age, or with random ages its posterior mean and sd.

        `se` is NaN where a free age is at a limit, or on a plateau of the curve.
        """
        import pandas as pd

        if "tags" not in self.data:
            return pd.DataFrame(columns=["row", "age", "se", "at_bound"])
        tags, age = self.data["tags"], np.asarray(self.age_at_release)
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
                "se": self.release_age_se,
                "at_bound": at_bound,
            }
        )

    @property
    def outliers(self) -> pd.DataFrame:
        """Each record's probability of being an outlier, by its source and its row there."""
        import pandas as pd

        if not self.outlier_chances:
            raise DataError("This fit has no outlier law. Fit it with outliers=True.")
        parts = (
            {"source": source, "row": self.data[source].rows[self.data[source].kept], "probability": chance}
            for source, chance in self.outlier_chances.items()
        )
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    @property
    def contributions(self) -> pd.DataFrame:
        """Each source's records, weight, weighted nll, and share of the whole."""
        import pandas as pd

        weights, parts = self.settings.get("weights", {}), self.nll_by_source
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

    @property
    def r_squared(self) -> float:
        """One minus the residual over the total sum of squares, the latter taken within each source."""
        rows = self.residuals
        total = float(((rows["length"] - rows.groupby("source")["length"].transform("mean")) ** 2).sum())
        return 1 - float((rows["residual"] ** 2).sum()) / total if total else math.nan

    def measures(self) -> dict[str, float]:
        small = {"AICc": self.aicc} if 0.1 < self.aicc - self.aic < math.inf else {}
        return super().measures() | small | ({"R²": self.r_squared} if math.isfinite(self.r_squared) else {})

    def describe(self) -> str:
        return describe(self.model, list(self.fish), self.intervals_in_words(), self._effects_step > 0)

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
        if self.outlier_chances:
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
