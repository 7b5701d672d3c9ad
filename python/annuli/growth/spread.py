"""The models for the sd of length about the curve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from annuli.arrays import Floats
from annuli.curves.starts import Sketch
from annuli.inference.parameters import Parameter
from annuli.inference.uncertainty import Z95

# For each model, in the order of the core's SdModel: the parameters whose sum fills each of its two slots.
SLOTS: dict[str, tuple[list[str], list[str]]] = {
    "constant": (["sd"], []),
    "cv": (["cv"], []),
    "linear": (["sd_intercept"], ["sd_slope", "sd_measurement"]),
    "log_age": (["sd_young"], ["sd_old"]),
    "lognormal": (["sd_log"], []),
}
_WORDS = {
    "constant": "a constant sd",
    "cv": "an sd proportional to the mean length",
    "linear": "an sd linear in the mean length",
    "log_age": "an sd whose logarithm is linear in age",
    "lognormal": "a constant sd of log length",
}


@dataclass(frozen=True)
class Spread:
    model: str
    ages: tuple[float, float] = (1.0, 2.0)

    @property
    def names(self) -> list[str]:
        return [name for slot in SLOTS[self.model] for name in slot]

    @property
    def words(self) -> str:
        return _WORDS[self.model]

    @property
    def is_relative(self) -> bool:
        return self.model in ("cv", "lognormal")

    def parameters(self, sketch: Sketch) -> list[Parameter]:
        cv = sketch.sd / sketch.longest
        if self.model == "linear":
            # Either coefficient may be negative, so long as the sd is positive at every fish.
            return [
                Parameter("sd_intercept", sketch.sd, vague=5.0),
                Parameter("sd_slope", cv, vague=5.0),
                Parameter("sd_measurement", cv, lower=0.0),
            ]
        typical = cv if self.is_relative else sketch.sd
        return [
            Parameter(name, positive=True, log=True, floor=1e-5 * typical, ceiling=1e5 * typical, vague=1.0)
            for name in self.names
        ]

    def guess(self, sketch: Sketch, fixed: Mapping[str, float]) -> dict[str, float]:
        middle = sketch.length(sketch.age_at_share(0.6))
        if self.model == "linear":
            measurement = fixed["sd_measurement"]
            intercept = fixed.get("sd_intercept", sketch.sd)
            slope = max(sketch.sd - intercept, 0.0 if intercept > 0 else 0.2 * sketch.sd - intercept) / middle
            return {"sd_intercept": intercept, "sd_slope": max(slope - measurement, 0.0)}
        known = [fixed[name] for name in self.names if name in fixed]
        return dict.fromkeys(self.names, sketch.sd / middle if self.is_relative else [*known, sketch.sd][0])

    def residual(self, length: Floats, mean: Floats) -> Floats:
        """In units of length, and normal with the sd that a call gives."""
        if self.model != "lognormal":
            return length - mean
        return np.asarray(mean * np.log(length / np.maximum(mean, 1e-300)))

    def __call__(self, values: Mapping[str, float], mean: Floats, age: Floats) -> Floats:
        first, second = [sum(map(values.__getitem__, slot)) for slot in SLOTS[self.model]]
        if self.model == "log_age":
            young, old = self.ages
            return np.asarray(first * (second / first) ** ((age - young) / (old - young)))
        return first * mean if self.is_relative else first + second * mean


def sds_holding_95(outliers: Mapping[str, float]) -> float:
    """How many sds to each side hold 95% of all fish, where a share of them scatter more widely."""
    share, scale = outliers.get("outlier_share", 0.0), outliers.get("outlier_scale", 1.0)
    if not share:
        return Z95
    from scipy.optimize import brentq
    from scipy.special import ndtr

    return float(brentq(lambda z: (1 - share) * ndtr(z) + share * ndtr(z / scale) - 0.975, 1.0, 2 * scale))
