"""The fitted curves of the cohorts, lakes or fish among which growth varies at random."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.uncertain import UncertainCurve
from annuli.errors import DataError, listing
from annuli.growth.effects import Effects
from annuli.growth.model import GrowthModel
from annuli.inference.estimates import Z95, wald_interval
from annuli.inference.uncertainty import PLAIN, Normal, t95

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FittedUnits:
    model: GrowthModel
    effects: Effects
    saved: Mapping[str, Any]  # as `unit_details` made them
    df: float

    def find(self, unit: object, label: str | None) -> int:
        found = np.flatnonzero(
            (self.saved["unit"] == str(unit).removesuffix(".0")) & (self.saved["group"] == label)
        )
        if not len(found):
            own = self.saved["unit"][self.saved["group"] == label]
            raise DataError(f"This fit has no {self.effects.column} {unit!r}. It has: {listing(own, 12)}.")
        return int(found[0])

    def curve(self, i: int) -> Curve:
        values = dict(zip(self.model.kind.names, self.saved["parameters"][:, i].tolist(), strict=True))
        return Curve(self.model.kind.name, values, self.model.curve_settings)

    def uncertain(self, i: int) -> UncertainCurve:
        value, names = self.saved["parameters"][:, i], self.model.kind.names
        unbounded = np.full(len(value), np.inf)
        normal = Normal(
            value,
            self.saved["covariance"][..., i],
            np.full(len(value), PLAIN),
            -unbounded,
            unbounded,
            self.df,
        )
        return UncertainCurve.of(self.curve(i), names, names, normal)

    def _keys(self) -> dict[str, Any]:
        group = {"group": self.saved["group"]} if "by" in self.model.settings else {}
        taken = self.effects.column in ("group", "records", "age")
        return group | {"unit" if taken else self.effects.column: self.saved["unit"]}

    def table(self) -> pd.DataFrame:
        import pandas as pd

        columns = self._keys() | {"records": self.saved["records"]}
        for name, row, logged in zip(
            self.effects.varying, self.effects.rows, self.effects.logged, strict=True
        ):
            value, se = self.saved["parameters"][row], np.sqrt(self.saved["covariance"][row, row])
            lower, upper = wald_interval(value, se * t95(self.df) / Z95, np.array(logged))
            columns |= {name: value, f"{name}_se": se, f"{name}_lower": lower, f"{name}_upper": upper}
        return pd.DataFrame(columns)

    def lengths(self, ages: Floats) -> pd.DataFrame:
        import pandas as pd

        unit = np.repeat(np.arange(len(self.saved["unit"])), len(ages))
        age = np.tile(ages, len(self.saved["unit"]))
        mean, slopes = self.curve(0).with_own(self.saved["parameters"][:, unit], age)
        se = np.sqrt(
            np.maximum(np.einsum("in,ijn,jn->n", slopes, self.saved["covariance"][..., unit], slopes), 0)
        )
        reach = t95(self.df) * se
        band = {"age": age, "mean": mean, "se": se, "lower": mean - reach, "upper": mean + reach}
        return pd.DataFrame({name: key[unit] for name, key in self._keys().items()} | band)

    def sd_among(self, values: Mapping[str, float], label: str | None, ages: Floats) -> Floats:
        """Of the mean length at each age, to first order in the effects."""
        effects, curve = self.effects, self.model.curve(values, label)
        stretch = [
            curve.parameters[name] if log else 1.0
            for name, log in zip(effects.varying, effects.logged, strict=True)
        ]
        slopes = curve.sensitivity(ages)[effects.rows] * np.array(stretch)[:, None]
        covariance = effects.covariance(self.model.groups.of(values, effects.names, label))
        return np.asarray(np.sqrt(np.maximum(np.einsum("in,ij,jn->n", slopes, covariance, slopes), 0.0)))
