"""A curve in the forms that Stock Synthesis 3.30 can evaluate from age 0 on."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.export.source import closest, rate_guess

VON_BERTALANFFY, RICHARDS, CESSATION = 1, 2, 8
_LEAST_POWER = 1e-3  # Gompertz is the limit at 0, which Stock Synthesis cannot evaluate
_NEWBORN = 0.01  # the length at age 0, as a share of the longest, for a curve that has none


class PowerCurve(NamedTuple):
    """L^power runs from length^power at `age` towards linf^power, at the rate k."""

    age: float
    length: float
    linf: float
    k: float
    power: float

    def raised(self, ages: Floats) -> Floats:
        top, start = np.float64(self.linf) ** self.power, np.float64(self.length) ** self.power
        return np.asarray(top + (start - top) * np.exp(-self.k * (ages - self.age)))

    def __call__(self, ages: Floats) -> Floats:
        return np.asarray(self.raised(ages) ** (1 / self.power))


def power_curve(curve: Curve, ages: Floats) -> PowerCurve:
    """The same curve where Stock Synthesis can evaluate it, and else the nearest at these ages."""
    p, mean = curve.parameters, curve(ages)
    powers = {
        "vb": 1.0,
        "gompertz": 0.0,
        "logistic": -1.0,
        "richards": -p.get("shape", 0.0),
        "schnute": p.get("b", 0.0),
    }
    if curve.kind.seasonal:
        start = [mean[0], p["linf"], p["k"]]
        length, linf, k = closest(lambda x: PowerCurve(ages[0], x[0], x[1], x[2], 1.0)(ages), start, mean)
        return PowerCurve(float(ages[0]), length, linf, k, 1.0)
    power, k = powers.get(curve.name, 0.9), p.get("k", p.get("a", 0.0))
    power = math.copysign(max(abs(power), _LEAST_POWER), power)
    if curve.name in powers and k * np.ptp(ages) > 1e-6 and mean[0] > 0:
        with np.errstate(all="ignore"):
            low, high = mean[0] ** power, mean[-1] ** power
            linf = float((low - (high - low) / math.expm1(-k * np.ptp(ages))) ** (1 / power))
            exact = PowerCurve(
                float(ages[0]), float(mean[0]), p["linf"] if power == 1 and "linf" in p else linf, k, power
            )
            # It takes the root of L^power at every age and at linf, so both must be positive.
            if 0 < linf < math.inf and (power == 1 or exact.raised(np.zeros(1))[0] > 0):
                return exact

    def from_birth(x: Floats) -> PowerCurve:
        length, linf, rate = np.exp(
            np.clip(x[:3], [math.log(1e-4 * mean[-1]), -30, -12], [30, math.log(1e3 * mean[-1]), 6])
        ).tolist()
        return PowerCurve(0.0, length, linf, rate, math.copysign(min(max(abs(x[3]), _LEAST_POWER), 20), x[3]))

    guess = [float(np.fmax(curve(0.0), _NEWBORN * mean[-1])), 1.2 * mean[-1], rate_guess(ages, mean)]
    found = (
        from_birth(np.array(closest(lambda x: from_birth(x)(ages), [*np.log(guess), b], mean)))
        for b in (power, 0.5, -0.5)
    )
    return min(found, key=lambda each: float(np.sum((each(ages) - mean) ** 2)))


def cessation_curve(curve: Curve, ages: Floats) -> Curve:
    """With l_fix at age 0. That must be positive, so a curve that starts below zero is fitted anew."""
    p = curve.parameters
    at_birth = p["l_fix"] - p["rmax"] * curve.settings["age_fix"]
    if at_birth > 0:
        return replace(curve, parameters=p | {"l_fix": at_birth}, settings={"age_fix": 0.0})

    def lifted(x: Floats) -> Curve:
        values = dict(zip(("linf", "k", "rmax"), np.exp(x).tolist(), strict=True))
        return Curve("gcm", values | {"l_fix": _NEWBORN * p["linf"]}, {"age_fix": 0.0})

    return lifted(
        np.array(
            closest(lambda x: lifted(x)(ages), np.log([p["linf"], p["k"], p["rmax"]]).tolist(), curve(ages))
        )
    )
