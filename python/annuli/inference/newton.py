"""Trust-region Newton steps inside box bounds, for a few parameters of order one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Floats

_SETTLED = 1e-9  # twice the nll that a Newton step would still gain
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


def minimise(
    function: Callable[[Floats], Point],
    x: Floats,
    lower: Floats,
    upper: Floats,
    most_steps: int = 300,
    slack: float = 0.0,
) -> Minimum:
    """`converged` means that the gradient vanishes and no direction curves downward, bounds aside.

    `slack` forgives a value that disagrees slightly with its derivatives, as that of a quadrature does.
    """
    x = np.minimum(np.maximum(x, lower), upper)
    point = function(x)
    if not point.is_finite() or not len(x):
        return Minimum(x, point, point.is_finite(), 1)
    radius, evaluations = 1.0, 1
    while True:
        at_lower, at_upper = x <= lower, x >= upper
        free = None
        if np.count_nonzero(at_lower | at_upper):
            free = ~((at_lower & (point.gradient >= 0)) | (at_upper & (point.gradient <= 0)))
        step, decrement = _step(point, free, radius)
        if decrement < _SETTLED or radius < 1e-12 or evaluations > most_steps:
            tiny = decrement < _SETTLED and step @ step < 1e-8
            last_step = np.minimum(np.maximum(step, lower - x), upper - x) if tiny else None
            return Minimum(x, point, decrement < _ACCEPTABLE, evaluations, last_step)
        while free is not None and (outward := (at_lower & (step < 0)) | (at_upper & (step > 0))).any():
            free &= ~outward
            step, _ = _step(point, free, radius)
        target = _up_to_first_bound(x, step, lower, upper)
        step = target - x
        expected = -float(step @ (point.gradient + 0.5 * (point.hessian @ step)))
        trial = function(target)
        evaluations += 1
        noise = 1e-13 * (1.0 + abs(point.value)) + (slack if expected < 10 * slack else 0.0)
        gained = point.value - trial.value if trial.is_finite() else -math.inf
        length = math.sqrt(step @ step)
        if gained < 0.25 * expected - noise or length == 0:
            radius = 0.25 * (length or radius)
        elif gained > 0.75 * expected:
            radius = max(radius, 2.5 * length)
        if gained > -noise:
            x, point = target, trial
        if abs(gained) < noise and decrement < (1e-7 if slack else _ACCEPTABLE):
            return Minimum(x, point, True, evaluations)


def _step(point: Point, free: Bools | None, radius: float) -> tuple[Floats, float]:
    """The best step within the radius, and the Newton decrement (infinite at a saddle)."""
    if free is not None:
        step, decrement = np.zeros(len(free)), 0.0
        if free.any():
            step[free], decrement = _step(
                Point(0.0, point.gradient[free], point.hessian[free][:, free]), None, radius
            )
        return step, decrement
    curvatures, directions = np.linalg.eigh(point.hessian)
    slopes = point.gradient @ directions
    flat = 1e-13 * abs(curvatures[-1]) + 1e-9
    saddle = curvatures[0] < -100 * flat - 1e-5
    if saddle:
        slopes[0] = math.copysign(max(abs(slopes[0]), -1e-3 * curvatures[0] * radius), slopes[0])
    damped = curvatures + max(0.0, flat - curvatures[0] * (1.0 + 1e-6))
    moves = slopes / damped
    decrement = math.inf if saddle else float(slopes @ moves)
    # Moré and Sorensen's iteration for the damping that makes the step as long as the radius.
    while (length := math.sqrt(moves @ moves)) > 1.1 * radius:
        damped = damped + (length / radius - 1.0) * length**2 / (moves @ (moves / damped))
        moves = slopes / damped
    return -(directions @ moves), decrement


def _up_to_first_bound(x: Floats, step: Floats, lower: Floats, upper: Floats) -> Floats:
    target = x + step
    inside = np.minimum(np.maximum(target, lower), upper)
    crossing = np.flatnonzero(inside != target)
    if not len(crossing):
        return target
    shares = (inside - x)[crossing] / step[crossing]
    shortened: Floats = np.minimum(np.maximum(x + shares.min() * step, lower), upper)
    first = crossing[shares.argmin()]
    shortened[first] = inside[first]
    return shortened
