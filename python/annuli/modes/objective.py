"""One stratum's mixture as an objective in named parameters."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.lengths import Histogram
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter
from annuli.native import core


def mixture_problem(histogram: Histogram, size: int) -> Problem:
    """Weights and sds are all free. The value is the nll plus fish × (sum of weights − 1), whose minimum has
    weights that add up to one."""
    bins = core.Bins(histogram.lower, histogram.upper, histogram.count)
    logged = np.repeat([True, False, True], size)

    def nll(values: Floats) -> Point:
        if values[logged].min() <= 0:
            return Point(np.inf, values, np.diag(values))
        value, gradient, hessian = core.mixture_nll(bins, np.where(logged, np.log(np.abs(values)), values))
        slope = np.where(logged, 1 / values, 1.0)
        return Point(value, gradient * slope, (hessian - np.diag(gradient * logged)) * np.outer(slope, slope))

    return Problem(
        nll,
        [
            Parameter(f"{name}[{j}]", positive=name != "mean")
            for name in ("weight", "mean", "sd")
            for j in range(1, size + 1)
        ],
        {},
    )
