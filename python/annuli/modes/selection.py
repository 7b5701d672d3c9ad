"""The choice of one mixture for each stratum (Zhou et al. 2020)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.options.modes import SELECT


@dataclass(frozen=True)
class Screen:
    linf: float
    k: float
    max_modes: int = SELECT.defaults["max_modes"]
    rounding: str = SELECT.defaults["rounding"]
    min_mode_fish: float = SELECT.defaults["min_mode_fish"]

    def least_ratio(self, length: Floats) -> Floats:
        """How many times longer the next mode must be. Beyond linf, any longer mode will do."""
        with np.errstate(divide="ignore"):
            age = -np.log(np.maximum(1 - length / self.linf, 0.0)) / self.k
        whole = {"up": np.ceil(age), "nearest": np.floor(age + 0.5), "down": np.floor(age)}[self.rounding]
        whole = np.maximum(whole, 1.0)
        return np.asarray(np.expm1(-self.k * (whole + 1)) / np.expm1(-self.k * whole))

    def apply(
        self, fits: Columns, components: Columns, one_component_aic: Floats
    ) -> tuple[Bools, dict[int, str]]:
        """Which components are chosen, and why each other stratum has none."""
        shape = len(one_component_aic), -1
        size, mean = fits["components"], components["mean"]
        fit = np.repeat(np.arange(len(size)), size)
        crowded = np.append(mean[1:] < mean[:-1] * self.least_ratio(mean[:-1]), False) & (
            components["mode"] < components["components"]
        )
        thin = components["weight"] * fits["fish"][fit] < self.min_mode_fish
        aic = fits["aic"].reshape(shape)
        better = ((size >= 2) & (size <= self.max_modes)).reshape(shape) & (aic < one_component_aic[:, None])
        spaced = better & (np.bincount(fit, crowded) == 0).reshape(shape)
        passing = spaced & (np.bincount(fit, thin) == 0).reshape(shape)
        chosen = passing & (np.arange(aic.shape[1]) == np.where(passing, aic, np.inf).argmin(axis=1)[:, None])
        reason = np.select(
            [~better.any(axis=1), ~spaced.any(axis=1), ~passing.any(axis=1)],
            [
                f"no fit of 2 to {self.max_modes} modes has a lower AIC than one mode",
                "modes closer than a year's growth",
                f"a mode of fewer than {self.min_mode_fish:g} fish",
            ],
            "",
        )
        strata = fits["stratum"].reshape(shape)[:, 0]
        return chosen.ravel()[fit], {
            i: why for i, why in zip(strata.tolist(), reason.tolist(), strict=True) if why
        }
