"""What a growth fit says of length at age: for all fish, a group, or one cohort, lake or fish."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from annuli.curves.bands import checked_ages, delta_band, sampled_band, some_ages, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import multifan_form, other_forms
from annuli.curves.gain import by_group
from annuli.curves.result import CurveResult, normal_curves
from annuli.data.table import Table
from annuli.data.tables.groups import named
from annuli.errors import DataError, listing
from annuli.growth.model import GrowthModel
from annuli.growth.residuals import residual_parts, total_sd
from annuli.growth.unit_curves import FittedUnits
from annuli.inference.estimates import Z95
from annuli.options.exports import AGE_CLASSES
from annuli.options.fits import SAMPLE_CURVES

if TYPE_CHECKING:
    import pandas as pd


class FittedCurves(CurveResult):
    @cached_property
    def model(self) -> GrowthModel:
        return GrowthModel.of(self.settings, self.details["groups"] if "by" in self.settings else None)

    @property
    def fish(self) -> dict[str, Table]:
        """The tables to which the curve is fitted."""
        return {source: table for source, table in self.data.items() if source != "lengths"}

    @cached_property
    def units(self) -> FittedUnits:
        if not self.model.effects:
            raise DataError("This fit has no random effects. Fit it with random={'cohort': ['linf', 'k']}.")
        return FittedUnits(self.model, self.model.effects, self.details["units"])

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

    @SAMPLE_CURVES
    def sample_curves(self, count: int, seed: int = 0, group: object = None) -> list[Curve]:
        """Curves drawn from the estimates' covariance, bootstrap or posterior."""
        count, seed = SAMPLE_CURVES.checked(locals()).values()
        label = self.label(group)
        if (draws := self._drawn_rows()) is None:
            return normal_curves(
                self.curve_of(label), self.estimates, self._names(label), sum(self.age_range) / 2, count, seed
            )
        return self._drawn_curves(
            np.random.default_rng(seed).choice(draws, count, replace=count > len(draws)).tolist(), label
        )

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

    @property
    def effects(self) -> pd.DataFrame:
        """For each value of the column of `random`: its records, and each parameter that varies, with its
        se and 95% limits."""
        return self.units.table()

    def predict_each(self, ages: ArrayLike) -> pd.DataFrame:
        """Mean length with its 95% interval, for every value of the column of `random`."""
        return self.units.lengths(some_ages(ages))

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

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """One row for each fitted length: its source (age, release, recapture or mode) and its row there."""
        import pandas as pd

        return pd.concat(
            map(pd.DataFrame, residual_parts(self.model, self.estimates.values(), self.fish, self.details)),
            ignore_index=True,
        )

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

    @AGE_CLASSES
    def multifan(self, age_classes: int, per_year: float = 4, first_age: float | None = None) -> pd.DataFrame:
        """MULTIFAN-CL's ML1, ML2 and K (per age class)."""
        given = AGE_CLASSES.checked(locals())
        if first_age is None:
            given["first_age"] = 1 / given["per_year"]
        return self._derived(partial(multifan_form, **given))
