"""The posterior in all its named parameters, with only the latent lengths integrated out."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.hierarchical.posterior import Posterior
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter
from annuli.inference.priors import prior_nll

_TRIANGLE = np.array([[3, 4], [4, 5]])


def full_problem(posterior: Posterior) -> Problem:
    names, count = posterior.names, posterior.count

    def density(values: Floats) -> Point:
        value = 0.0
        gradient = np.zeros(len(values))
        hessian = np.zeros((len(values), len(values)))

        def add(rows: list[int], term: float, slopes: Floats, bends: Floats) -> None:
            nonlocal value
            value += term
            gradient[rows] += slopes
            hessian[np.ix_(rows, rows)] += bends

        def add_prior(name: str, row: int) -> None:
            term, slope, bend = prior_nll(posterior.priors[name], values[row])
            add([row], term, slope, bend)

        if values[-count:].min() <= 0:
            return Point(np.inf, gradient, hessian)
        for f in range(count):
            rows = [4 + f, 4 + count + f, 4 + 2 * count + f]
            add(rows, *_region(posterior, f, *values[rows]))
            add_prior("sigma", rows[2])
            for own, mean, sd in ((rows[0], 0, 2), (rows[1], 1, 3)) if count > 1 else ():
                z, s = (values[own] - values[mean]) / values[sd], values[sd]
                bends = np.array([[1, -1, -2 * z], [-1, 1, 2 * z], [-2 * z, 2 * z, 3 * z * z - 1]]) / s**2
                add([own, mean, sd], 0.5 * z * z + np.log(s), np.array([z, -z, 1 - z * z]) / s, bends)
        for name, row in zip(names[:4], range(4) if count > 1 else (4, 5), strict=False):
            add_prior(name, row)
        return Point(value, gradient, hessian)

    parameters = [Parameter(name, positive=name.startswith("sigma")) for name in names]
    return Problem(density, parameters, dict.fromkeys(names[:4] if count == 1 else (), 0.0))


def _region(
    posterior: Posterior, f: int, linf: float, k: float, sigma: float
) -> tuple[float, Floats, Floats]:
    """The core gives the quadratic in linf, with derivatives in k and log sigma."""
    a, b, c = posterior.core.quadratics(f, np.array([k]), np.log([sigma]), True)[0]
    term = 0.5 * (a * linf - 2 * b) * linf + 0.5 * c
    by_linf = a * linf - b
    chain = np.array([1, 1, 1 / sigma])
    bends = np.block([[a[:1], by_linf[1:3]], [by_linf[1:3, None], term[_TRIANGLE] - np.diag([0, term[2]])]])
    return term[0], np.array([by_linf[0], *term[1:3]]) * chain, bends * np.outer(chain, chain)
