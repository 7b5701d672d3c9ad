"""How many independent fish each sample is worth.

Counts overstate what lengths know, in two ways. Each year strays from the others: with the variance of a
Dirichlet-multinomial, n fish are worth n / (1 + (n - 1) rho). And all years miss the model alike, which no
number of years averages out. Both are measured on a dozen groups of bins, since neighbouring bins err
together.

Residuals show only the misfit that no parameter could take up. The part that was taken up, as a wrong f, is
the part that matters. It is taken to be a multiple of what shows, chance included. The multiple grows as the
root of the number of years, since each brings an f and a year class that can take up more.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from annuli.arrays import Bools, Floats
from annuli.mortality.compositions import Compositions
from annuli.mortality.stock import learned
from annuli.mortality.stock.bin_groups import BinGroups
from annuli.mortality.stock.samples import Samples


def effective_sizes(data: Samples, fish: Floats, fitted: Floats, yearly: float) -> tuple[Floats, Floats]:
    """Allowing for the scatter among years alone, and for the shared misfit too.

    `fitted` comes from a fit at which the samples counted as `fish`, and whose lengths decided `yearly`
    parameters of single years.
    """
    lengths, series = replace(data.lengths, sample_size=fish), data.series
    scattered, misfit = fish.copy(), np.ones(len(fish))
    for own in (series == i for i in range(series.max() + 1)):
        scattered[own], shown = _of_series(lengths, own, fitted, float(own.mean()) * yearly)
        misfit[own] = learned.UNSEEN_MISFIT * shown * math.sqrt(own.sum())
    return scattered, scattered / np.maximum(misfit, 1.0)


def _of_series(data: Compositions, series: Bools, fitted: Floats, yearly: float) -> tuple[Floats, float]:
    """One fleet's effective sizes, and the shared misfit as a multiple of that of chance."""
    observed, fitted, fish = data.spread_like(fitted.T).T[series], fitted[series], data.sample_size[series]
    typical = (observed + fitted).mean(axis=0) / 2
    groups = BinGroups(data, series, typical)
    residuals, free = groups.sums(observed - fitted) / groups.scale(typical), groups.freedom()

    def worth(rho: float) -> Floats:
        return np.asarray(fish / (1 + np.maximum(fish - 1, 0) * rho))

    def excess(log_rho: float) -> float:
        weight = worth(math.exp(log_rho))
        strays = residuals - np.average(residuals, axis=0, weights=weight)
        return float(weight @ (strays**2).sum(axis=1)) - max((len(fish) - 1) * free - yearly, 1.0)

    least = math.log(1e-3 / max(fish.max(), 1.0))
    rho = (
        0.0
        if excess(least) <= 0
        else 1.0
        if excess(0.0) >= 0
        else math.exp(brentq(excess, least, 0.0, xtol=1e-3))
    )
    weight = worth(rho)
    common = float(np.sum((weight @ residuals) ** 2) / weight.sum())
    return weight, common / max(free, 1.0)
