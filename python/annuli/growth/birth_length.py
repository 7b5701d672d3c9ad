"""The length at birth, l0, as a parameter in place of the one that ties a curve to an age.

That origin o is the root of g(o, p) = length at age 0 - l0, for the other parameters p. With the direction
d = (do/dp, 1), differentiating g = 0 gives do/dp = -g_p / g_o and d2o/dp2 = -d' g'' d / g_o.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import core_curve
from annuli.growth.model import GrowthModel
from annuli.inference.newton import Point
from annuli.inference.optimum import Followers
from annuli.native import core

_AT_BIRTH = np.zeros(1)


class FromBirthLength:
    """An objective that ignores the origins it is given, and finds them from each l0."""

    def __init__(
        self,
        objective: Callable[[Floats], Point],
        model: GrowthModel,
        names: Sequence[str],
        held: Mapping[str, float],
    ) -> None:
        kind, name_of = model.kind, model.groups.name
        self.objective, self._curve = objective, core_curve(kind.name, model.curve_settings)
        self._own = kind.names.index(kind.origin)
        self._rows = {
            name_of(kind.origin, label): [names.index(name_of(name, label)) for name in (*kind.names, "l0")]
            for label in model.groups.labels
        }
        self._starts = {name: held[name] for name in self._rows}

    @property
    def followers(self) -> Followers:
        return Followers(list(self._rows), lambda values: self._completed(values)[:2])

    def __call__(self, values: Floats) -> Point:
        full, jacobian, bends = self._completed(values)
        if not math.isfinite(full.sum()):
            return Point(math.inf, np.zeros(len(full)), np.zeros_like(jacobian))
        point = self.objective(full)
        hessian = jacobian.T @ point.hessian @ jacobian
        for origin, bend in bends.items():
            hessian += point.gradient[origin] * bend
        return Point(point.value, point.gradient @ jacobian, hessian, point.extra)

    def _completed(self, values: Floats) -> tuple[Floats, Floats, dict[int, Floats]]:
        full, jacobian, bends = values.copy(), np.eye(len(values)), {}
        for name, (*rows, l0) in self._rows.items():
            origin, curve = rows[self._own], values[rows]
            curve[self._own] = self._starts[name]
            full[origin], slopes, second = self._root(curve, values[l0])
            jacobian[origin, rows] = -slopes / slopes[self._own]
            jacobian[origin, origin], jacobian[origin, l0] = 0.0, 1 / slopes[self._own]
            bends[origin] = -(jacobian[rows].T @ second @ jacobian[rows]) / slopes[self._own]
        return full, jacobian, bends

    def _root(self, curve: Floats, l0: float) -> tuple[float, Floats, Floats]:
        """Newton steps, halved while they fail. The origin is NaN where the curve cannot start at l0."""
        own, miss, step = self._own, math.inf, 0.0
        for _ in range(200):
            length, slopes, second = (
                part[..., 0] for part in core.lengths_at(*self._curve, curve, _AT_BIRTH, None, 2)
            )
            if miss == math.inf and not (math.isfinite(length) and abs(slopes[1 + own]) > 1e-100):
                curve[own] -= 0.5 * (1 + abs(curve[own]))  # the curve has not left zero by birth
                continue
            if not (abs(length - l0) < miss and abs(slopes[1 + own]) > 1e-100):
                step /= 2
                curve[own] -= step
                continue
            miss, step = float(abs(length - l0)), float((l0 - length) / slopes[1 + own])
            curve[own] += step
            if abs(step) < 1e-10 * (1 + abs(curve[own])):
                return float(curve[own]), slopes[1:], second[1:, 1:]
        return math.nan, np.ones(len(curve)), np.zeros((len(curve), len(curve)))
