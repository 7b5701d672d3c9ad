"""Trust-region Newton steps inside box bounds, for a few parameters of order one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.native import core

SETTLED = 1e-9  # twice the nll that a Newton step would still gain
_ACCEPTABLE = 1e-5  # the same, once rounding stops all progress: 0.003 standard errors


class Point(NamedTuple):
    value: float
    gradient: Floats
    hessian: Floats
    extra: Any = None  # whatever else the objective worked out here

    def plus(self, other: Point) -> Point:
        return Point(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)

    def is_finite(self) -> bool:
        return math.isfinite(self.value + self.gradient.sum() + self.hessian.sum())


class Minimum(NamedTuple):
    x: Floats
    point: Point
    converged: bool
    evaluations: int
    last_step: Floats | None = None  # too small to be worth evaluating, yet it doubles the correct digits
    decrement: float = 0.0  # twice the nll that a Newton step would still gain


def minimise(
    function: Callable[[Floats], Point],
    x: Floats,
    lower: Floats,
    upper: Floats,
    most_steps: int = 300,
    slack: float = 0.0,
    settled: float = SETTLED,
    is_vain: Callable[[Floats, Point], bool] | None = None,
) -> Minimum:
    """`converged` means that the gradient vanishes and no direction curves downward, bounds aside.

    `slack` forgives a value that disagrees slightly with its derivatives, as that of a quadrature does.
    `is_vain` sees every point that is reached, and can give the search up.
    """
    x = np.minimum(np.maximum(x, lower), upper)
    point = function(x)
    if not point.is_finite() or not len(x):
        return Minimum(x, point, point.is_finite(), 1)
    radius, evaluations, given_up = 1.0, 1, False
    while True:
        target, length, expected, decrement, wanted_length = core.bounded_step(
            x, lower, upper, point.gradient, point.hessian, radius
        )
        if decrement < settled or radius < 1e-12 or evaluations > most_steps or given_up:
            tiny = decrement < settled and wanted_length**2 < 10 * settled
            converged = decrement < max(settled, _ACCEPTABLE)
            return Minimum(x, point, converged, evaluations, target - x if tiny else None, decrement)
        trial = function(target)
        evaluations += 1
        noise = 1e-13 * (1.0 + abs(point.value)) + (slack if expected < 10 * slack else 0.0)
        gained = point.value - trial.value if trial.is_finite() else -math.inf
        if gained < 0.25 * expected - noise or length == 0:
            radius = 0.25 * (length or radius)
        elif gained > 0.75 * expected:
            radius = max(radius, 2.5 * length)
        if gained > -noise:
            x, point = target, trial
            given_up = is_vain is not None and is_vain(x, point)
        if abs(gained) < noise and decrement < (1e-7 if slack else _ACCEPTABLE):
            return Minimum(x, point, True, evaluations)
