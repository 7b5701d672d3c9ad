"""The first steps of a fit with random effects, in the logs of their sds and Fisher's z of their
correlations.

The nll is nearly quadratic there, so few steps are needed. Only the last ones need the plain scale, on which
an sd can reach zero.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter, Values

_NEAR, _MOST_STEPS = 0.1, 15


def approached(
    problem: Problem, start: Values, sds: Collection[str], correlations: Collection[str]
) -> Values:
    parameters = list(problem.parameters)
    rows = [i for i, p in enumerate(parameters) if p.name in correlations and p.name not in problem.fixed]
    for i, p in enumerate(parameters):
        if i in rows:
            parameters[i] = Parameter(p.name, floor=np.arctanh(p.lower), ceiling=np.arctanh(p.upper))
        elif p.name in sds:
            parameters[i] = p._replace(log=True, even=False, floor=min(0.01 * p.scale, p.upper / 2))

    def in_z(values: Floats) -> Point:
        plain, slope = values.copy(), np.ones(len(values))
        plain[rows] = np.tanh(values[rows])
        slope[rows] = 1 - plain[rows] ** 2
        point = problem.objective(plain)
        gradient, hessian = point.gradient * slope, point.hessian * slope * slope[:, None]
        hessian[rows, rows] -= 2 * plain[rows] * gradient[rows]
        return Point(point.value, gradient, hessian)

    turned = [parameters[i].name for i in rows]
    stretched = replace(problem, objective=in_z, parameters=parameters, settled=_NEAR)
    near = stretched.solve(
        [{**start, **{name: np.arctanh(start[name]) for name in turned}}], _MOST_STEPS
    ).named()
    return near | {name: float(np.tanh(near[name])) for name in turned}
