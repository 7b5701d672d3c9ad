"""A fit's posterior as a sampler needs it: without bounds, and in variables of about unit variance.

The sampler's z is turned and scaled into y = x0 + R z, where R R' is the covariance at the posterior's
mode x0, in the optimiser's coordinates. Then y is bent into the bounds,

    x = y + s softplus((lower - y) / s) - s softplus((y - upper) / s),

which leaves it alone a few sds s inside them. A parameter without a prior is uniform in x.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from annuli.arrays import Floats
from annuli.inference.coordinates import Coordinates
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Values
from annuli.inference.priors import Penalised, Prior

_WIDEST = 1.0  # the greatest first guess at an sd, in the optimiser's coordinates


@dataclass
class Density:
    nll: Callable[[Floats], tuple[float, Floats]]  # with its gradient
    values: Callable[[Floats], Floats]  # the parameters, from the same variables
    size: int


class Bent:
    def __init__(self, lower: Floats, upper: Floats, sd: Floats) -> None:
        self.lower, self.upper, self.sd = lower, upper, np.minimum(sd, (upper - lower) / 4)

    def __call__(self, y: Floats) -> tuple[Floats, Floats, float, Floats]:
        """x, its slope in y, and minus the sum of the logs of those slopes, with its gradient."""
        below, above = (np.logaddexp(0, side / self.sd) for side in (self.lower - y, y - self.upper))
        x = np.minimum(np.maximum(y + self.sd * (below - above), self.lower), self.upper)
        low, high = np.exp(-below), np.exp(-above)
        return x, low + high - 1, float(below.sum() + above.sum()), (low - high) / self.sd


def root_of_inverse(hessian: Floats) -> Floats:
    """R, for one Hessian or a stack. A flat direction, or one that curves down, gets the widest sd."""
    size = np.sqrt(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)) + _WIDEST**-2)[..., None]
    steadied = hessian + np.eye(hessian.shape[-1]) * _WIDEST**-2
    curvatures, directions = np.linalg.eigh(steadied / size / np.swapaxes(size, -1, -2))
    return np.asarray(directions / size / np.sqrt(np.maximum(np.abs(curvatures), 1e-12))[..., None, :])


class Posterior:
    """The likelihood to the power 1 / dispersion, times the priors."""

    def __init__(
        self, problem: Problem, start: Values, priors: Mapping[str, Prior], dispersion: float = 1.0
    ) -> None:
        self.problem, self.priors, self.dispersion = problem, priors, dispersion
        self.names = [p.name for p in problem.parameters]
        mode = replace(problem, objective=self._with_priors(problem.objective)).solve([start])
        self.mode = mode.values
        self.coordinates = space = Coordinates(problem.parameters, problem.fixed, problem.anchors)
        self.centre, lower, upper = space.of(mode.values), space.lower.copy(), space.upper.copy()
        for column, row in enumerate(space.free):
            p = problem.parameters[row]
            if row in space.mirrored:
                lower[column] = 0.0
            if p.period:
                lower[column], upper[column] = (
                    self.centre[column] + np.array([-0.5, 0.5]) * p.period / p.scale
                )
        # Pressed against a bound, a parameter is held by its slope.
        point = mode.minimum.point
        self.root = root_of_inverse(point.hessian + np.diag(point.gradient**2))
        self.bent = Bent(lower, upper, np.linalg.norm(self.root, axis=1))
        self.with_prior = np.array([name in priors for name in self.names])

    def _with_priors(self, likelihood: Callable[[Floats], Point]) -> Penalised:
        def tempered(values: Floats) -> Point:
            value, gradient, hessian, extra = likelihood(values)
            return Point(
                value / self.dispersion, gradient / self.dispersion, hessian / self.dispersion, extra
            )

        return Penalised(tempered, self.names, self.priors)

    def values(self, z: Floats) -> Floats:
        return self.coordinates.place(self.bent(self.centre + self.root @ z)[0]).values

    def nll(self, z: Floats, likelihood: Callable[[Floats], Point] | None = None) -> tuple[float, Floats]:
        x, slope, bending, of_bending = self.bent(self.centre + self.root @ z)
        place = self.coordinates.place(x)
        if not np.isfinite(place.values).all():
            return np.inf, z
        point = self._with_priors(likelihood or self.problem.objective)(place.values)
        stretch, of_stretch = self.coordinates.log_stretch(x, place, self.with_prior)
        gradient = (point.gradient @ place.jacobian - of_stretch) * slope + of_bending
        return point.value - stretch + bending, gradient @ self.root

    def density(self) -> Density:
        return Density(self.nll, self.values, len(self.centre))
