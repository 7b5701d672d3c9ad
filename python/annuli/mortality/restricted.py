"""Intervals for a fit that estimates sigma_r.

Each year's f takes up some of that year's deviations, so the maximum likelihood sigma_r is too low, by a
share that does not shrink with more years (Neyman and Scott 1948). Its Wald interval then misses, and the
intervals of f are too narrow. The restricted likelihood (Harville 1977) integrates f and the selectivity
out too. Its nll is

    R(sigma_r) = least nll + sum over years of log(d2 nll / df2 / |s|^2) / 2 + log det(H) / 2,

with |s| the norm of the selectivity at age, and H the Hessian in its parameters.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from annuli.arrays import Floats
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.uncertainty import Normal
from annuli.mortality.model import CatchModel
from annuli.mortality.uncertainty import normal_of, with_limits

_LIMIT = Z95**2 / 2
_REACH = 2.5  # R is followed until it has risen by this
_COARSEST = 8.0  # the greatest difference between neighbouring values that are interpolated
_VAGUEST = 0.01  # the least curvature in a year's mortality: it lies within ten a year of its estimate
_MOST_VALUES = 30


class Restricted(NamedTuple):
    sigma_r: float
    lower: float
    upper: float
    estimates: Estimates  # of the others, with sigma_r held at the root of the mean of its square


class _Profile:
    """R, with the selectivity and the years started from the nearest value known."""

    def __init__(self, model: CatchModel, optimum: Optimum) -> None:
        self.model, self.catches = model, optimum.extra.catches
        self.values: dict[float, float] = {}
        self.starts = {float(optimum.values[-1]): (optimum.named(), optimum.extra.state)}

    def near(self, sigma_r: float) -> tuple[dict[str, float], Floats]:
        known = min(self.starts, key=lambda known: abs(known - sigma_r))
        selectivity, state = self.starts[known]
        # The deviations that the lengths show stay as they are, in units of a sigma_r that has changed.
        walk = np.array(self.catches.latent_names)[:, None] == "walk"
        return selectivity, state * np.where(walk, known / sigma_r if sigma_r > known > 0 else 1.0, 1.0)

    def add(self, sigma_r: float) -> float:
        model, (start, state) = self.model, self.near(sigma_r)

        def nll(selectivity: Floats) -> Point:
            values = np.array([*selectivity, sigma_r])
            return model.evaluate(self.catches, values, state, False, len(selectivity))

        found = Problem(nll, model.parameters[:-1], model.fixed).solve([start], most_steps=0)
        point, inside = found.minimum.point, ~(found.at_bound | found.at_limit)[found.coordinates.free]
        curvatures, directions = np.linalg.eigh(point.hessian[inside][:, inside])
        curvatures, slopes = np.maximum(curvatures, 1.0), point.gradient[inside] @ directions
        moved = found.values - found.jacobian[:, inside] @ directions @ (slopes / curvatures)
        self.starts[sigma_r] = dict(zip(found.named(), moved.tolist(), strict=True)), found.extra.state
        in_f = np.maximum(found.extra.curvature[model.lowest_f < model.highest_f], 0)
        in_mortality = in_f * np.exp(-2 * model.log_selection_norm(found.values)[0]) + _VAGUEST
        volume = np.log(in_mortality).sum() + np.log(curvatures).sum()
        self.values[sigma_r] = found.nll + 0.5 * (volume - slopes @ (slopes / curvatures))
        return self.values[sigma_r]

    def rise(self, sigma_r: float) -> float:
        return self.values[sigma_r] - min(self.values.values())

    def follow(self, start: float, step: float, end: float) -> None:
        while start != end and self.rise(start) < _REACH and len(self.values) < _MOST_VALUES:
            before, start = self.values[start], min(start + step, end) if step > 0 else max(start + step, end)
            step *= 2 if abs(self.add(start) - before) < 0.5 else 1

    def around_least(self) -> list[float]:
        """The neighbours between which R is within reach of its least, close enough to interpolate."""
        while True:
            pairs = [p for p in pairwise(sorted(self.values)) if min(map(self.rise, p)) < _REACH]
            low, high = max(pairs, key=lambda pair: max(map(self.rise, pair)))
            fine = len(pairs) > 1 and max(self.rise(low), self.rise(high)) < _COARSEST + _REACH
            if fine or len(self.values) >= _MOST_VALUES:
                return sorted({sigma_r for pair in pairs for sigma_r in pair})
            self.add((low + high) / 2)


def restricted(model: CatchModel, optimum: Optimum, se: float) -> Restricted:
    best, parameter = float(optimum.values[-1]), model.parameters[-1]
    step = float(np.fmin(2.5 * se, 0.05 + best / 3))
    profile = _Profile(model, optimum)
    profile.add(best)
    profile.follow(best, step, min(parameter.upper, parameter.ceiling))
    profile.follow(best, -step, parameter.lower)
    known = np.array(profile.around_least())
    grid = np.linspace(known[0], known[-1], 400)
    # R is nearly quadratic in the log of a variance, to which sampling adds a constant.
    at, along = (np.log1p((values / known.mean()) ** 2) - np.log(2) for values in (known, grid))
    rises = [profile.rise(sigma_r) for sigma_r in known.tolist()]
    rise = polynomial.polyval(along, polynomial.polyfit(at, rises, min(len(known) - 1, 4)))
    rise -= rise.min()
    typical = float(np.sqrt(np.average(grid**2, weights=np.exp(-rise))))
    start, state = profile.near(typical)
    held = Problem(
        lambda values: model.evaluate(profile.catches, values, state, False),
        model.parameters,
        model.fixed | {"sigma_r": typical},
    )
    lower, upper = grid[rise < _LIMIT][[0, -1]].tolist()
    least, wider = float(grid[rise.argmin()]), model.estimates(held.solve([start], 0))
    row = wider.names.index("sigma_r")
    wider.estimate[row], wider.se[row] = least, (upper - lower) / (2 * Z95)
    wider.lower[row], wider.upper[row] = lower, upper
    return Restricted(least, lower, upper, wider)


def widened(model: CatchModel, estimates: Estimates, found: Restricted) -> tuple[Estimates, Normal]:
    """The estimates and their standard errors stay those of the maximum, and inside their intervals."""
    row, wider = estimates.names.index("sigma_r"), found.estimates
    lower, upper = np.minimum(wider.lower, estimates.estimate), np.maximum(wider.upper, estimates.estimate)
    normal = with_limits(normal_of(model, wider), lower, upper)
    determined = estimates.determined & wider.determined
    determined[row] = found.upper < 2 * max(found.sigma_r, 1.0)
    return replace(estimates, lower=lower, upper=upper, determined=determined), normal
