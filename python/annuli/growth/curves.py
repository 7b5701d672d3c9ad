"""What a growth fit says of length at age: for all fish, a group, or one cohort, lake or fish."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.bands import checked_ages, some_ages, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.forms import multifan_form, other_forms
from annuli.curves.gain import by_group, checked_lengths
from annuli.curves.misfit import Misfit
from annuli.curves.result import CurveResult
from annuli.curves.uncertain import UncertainCurve
from annuli.data.table import Table
from annuli.data.tables.groups import named
from annuli.errors import DataError, listing
from annuli.growth.model import OUTLIERS, GrowthModel
from annuli.growth.residuals import Latent, residual_parts, total_sd
from annuli.growth.spread import sds_holding_95
from annuli.growth.unit_curves import FittedUnits
from annuli.options.exports import AGE_CLASSES
from annuli.options.fits import SAMPLE_CURVES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class FittedCurves(CurveResult):
    group_labels: list[Any] = field(default_factory=lambda: [None])
    misfits: dict[str, Misfit] = field(default_factory=dict)  # by group, and "" without groups
    unit_curves: dict[str, Any] | None = None
    # For each fish of a table:
    age_at_release: Floats | None = None
    release_age_se: Floats | None = None
    true_age: Floats | None = None
    true_age_se: Floats | None = None
    ages_outlier: Floats | None = None  # the chance
    tags_outlier: Floats | None = None
    ages_likeliest: Floats | None = None  # the group, for fish without a label
    tags_likeliest: Floats | None = None

    @cached_property
    def model(self) -> GrowthModel:
        return GrowthModel.of(self.settings, self.group_labels if "by" in self.settings else None)

    @property
    def fish(self) -> dict[str, Table]:
        """The tables to which the curve is fitted."""
        return {source: table for source, table in self.data.items() if source != "lengths"}

    @cached_property
    def units(self) -> FittedUnits:
        if not (self.model.effects and self.unit_curves):
            raise DataError("This fit has no random effects. Fit it with random={'cohort': ['linf', 'k']}.")
        return FittedUnits(
            self.model, self.model.effects, self.unit_curves, getattr(self.distribution, "df", math.inf)
        )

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

    def uncertain_curve(self, group: object, unit: object = None) -> UncertainCurve:
        group, place = self._unit(group, unit)
        if place is not None:
            return self.units.uncertain(place)
        label = self.label(group)
        names, misfit = (
            [self.model.groups.name(n, label) for n in self.model.kind.names],
            self.misfits.get(label or ""),
        )
        return UncertainCurve.of(self.curve_of(label), names, self.estimates.names, self.distribution, misfit)

    @SAMPLE_CURVES
    def sample_curves(self, count: int, seed: int = 0, group: object = None) -> list[Curve]:
        """Curves drawn from the fit's uncertainty. Where the ages show that the curve misses them, the
        lengths of each draw depart from its parameters' by as much."""
        count, seed = SAMPLE_CURVES.checked(locals()).values()
        return self.uncertain_curve(self.label(group)).sample(count, seed, sum(self.age_range) / 2)

    def predict(self, ages: ArrayLike, group: object = None, unit: object = None) -> pd.DataFrame:
        """Mean length with its 95% interval, which includes the curve's misfit among ages; the sd and 95%
        range of single fish; and whether the age lies beyond the data. With groups and none chosen, all
        follow each other. Groups and units are named as in `curve_of`."""
        import pandas as pd

        own, place = self._unit(group, unit)
        if own is None and "by" in self.settings and place is None:
            return by_group(partial(self.predict, ages), self.model.groups.labels)
        age, label = checked_ages(ages), self.label(own)
        band = self.uncertain_curve(group, unit).lengths(age)
        seen = self.residuals if label is None else self.residuals[self.residuals["group"] == label]
        measurement = {"age": "ages", "mode": "modes"}.get(first := seen["source"].iloc[0], first)
        sd = total_sd(self.model, self.estimates.values(), measurement, label, band["mean"], age)
        if self.model.effects and place is None:
            sd = np.hypot(sd, self.units.sd_among(self.estimates.values(), label, age))
        sds = sds_holding_95(self.model.groups.of(self.estimates.values(), OUTLIERS, label))
        band = with_prediction(band, sd, sds)
        if self.model.spread.model == "lognormal":
            factor = np.exp(sds * np.hypot(sd, band["se"]) / np.where(band["mean"] > 0, band["mean"], np.inf))
            band |= {"prediction_lower": band["mean"] / factor, "prediction_upper": band["mean"] * factor}
        youngest, oldest = self._ages_covered(seen)
        return pd.DataFrame(band | {"extrapolated": (age < youngest) | (age > oldest)})

    def yearly_gain(self, lengths: ArrayLike, group: object = None, unit: object = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, and its 95% limits lower and upper. With
        groups and none chosen, all follow each other."""
        import pandas as pd

        if self._unit(group, unit) == (None, None) and "by" in self.settings:
            return by_group(partial(self.yearly_gain, lengths), self.model.groups.labels)
        return pd.DataFrame(self.uncertain_curve(group, unit).gains(checked_lengths(lengths)))

    @property
    def outlier_chances(self) -> dict[str, Floats]:
        chances = {"ages": self.ages_outlier, "tags": self.tags_outlier}
        return {source: own for source, own in chances.items() if own is not None}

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
        if (release := self.age_at_release) is not None and (se := self.release_age_se) is not None:
            tags = self.data["tags"]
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

        likeliest = {"ages": self.ages_likeliest, "tags": self.tags_likeliest}
        latent = Latent(self.age_at_release, likeliest, self.unit_curves)
        return pd.concat(
            map(pd.DataFrame, residual_parts(self.model, self.estimates.values(), self.fish, latent)),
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
