"""The most probable stock under each form of selectivity, and the errors about it.

m, growth and maturity stay as they were given: lengths hardly tell them from f, and would move them only to
suit the prior of f. Their errors still count. If H is the information, g are those parameters and e the
estimated ones, an error in g moves the estimates by -inv(H_ee) H_eg g (Schmidt 1966).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError, in_words
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter
from annuli.mortality.scales import impossible_gear
from annuli.mortality.stock.model import History, Posterior, StockModel
from annuli.mortality.stock.weights import effective_sizes

_FIRST_FISH = 15.0  # a sample, at which the priors keep the first search sane
_MOST_FISH = 1000.0  # no sample is worth more
_SIZES = (1.5, 0.0)  # in sds of its prior. A stock that is too small collapses, and has optima of its own.
_FARTHEST = 12.0  # sds of a prior
_SETTLED, _ROUGHLY = 1e-3, 0.1  # twice the nll that may be left
_MOST_STEPS, _FEW_STEPS = 150, 30


@dataclass(frozen=True)
class Fitted:
    posterior: Posterior
    x: Floats
    point: Point  # with the derivatives in all parameters
    converged: bool
    evaluations: int

    @property
    def model(self) -> StockModel:
        return self.posterior.model

    @cached_property
    def history(self) -> History:
        return self.posterior.history(self.x)

    @cached_property
    def _own_axes(self) -> tuple[Floats, Floats]:
        """Of the estimated parameters' errors, where the others are exact."""
        free = ~self.model.is_given
        return _axes(self.point.hessian[free][:, free])

    @cached_property
    def log_evidence(self) -> float:
        """By Laplace's approximation."""
        return float(np.log(self._own_axes[1]).sum() - self.point.value)

    @cached_property
    def root(self) -> Floats:
        """By parameter and independent error. Each given parameter has the error of the same place."""
        given, free = np.flatnonzero(self.model.is_given), np.flatnonzero(~self.model.is_given)
        own, root = np.multiply(*self._own_axes), np.eye(self.model.size)
        root[np.ix_(free, free)] = own
        root[np.ix_(free, given)] = -own @ own.T @ self.point.hessian[np.ix_(free, given)]
        return root

    @cached_property
    def freed(self) -> tuple[Floats, Floats]:
        """Where the data would put every parameter if all were estimated, to first order, and their sds."""
        root = np.multiply(*_axes(self.point.hessian))
        return self.x - root @ (self.point.gradient @ root), np.linalg.norm(root, axis=1)


def _axes(information: Floats) -> tuple[Floats, Floats]:
    """With the sd along each. None exceeds the prior's 1, whatever rounding does near a collapse."""
    curvatures, axes = np.linalg.eigh(information)
    return axes, np.maximum(curvatures, 1.0) ** -0.5


class Weighted(NamedTuple):
    fits: list[Fitted]
    strict: Fitted | None  # of all parameters, with the lengths at their full weight
    scattered: Floats  # the samples' effective sizes before their shared misfit


def fit_forms(models: list[StockModel]) -> Weighted:
    """Evidence compares like with like, so all forms get the weights of the one that fits best."""
    data, fish = models[0].samples, models[0].samples.lengths.sample_size
    rough = [_solved(own, np.minimum(fish, _FIRST_FISH), _starts(own), _ROUGHLY) for own in models]
    strict, scattered = None, fish
    if models[0].settings["overdispersion"] is not False:
        full = np.minimum(fish, _MOST_FISH)
        close = [_solved(fit.model, full, [fit.x], _ROUGHLY, hold_given=False) for fit in rough]
        sizes = [
            effective_sizes(data, full, fit.posterior.fitted(fit.point.extra), _yearly(fit)) for fit in close
        ]
        best = int(np.argmax([final.sum() for _, final in sizes]))
        strict, (scattered, fish) = close[best], sizes[best]
    return Weighted([_solved(fit.model, fish, [fit.x], _SETTLED) for fit in rough], strict, scattered)


def _starts(model: StockModel) -> list[Floats]:
    of_size = np.equal(model.sources, "size")
    return [size * of_size for size in _SIZES] if of_size.any() else [np.zeros(model.size)]


def _yearly(fit: Fitted) -> float:
    """How many parameters of single years the data decide, beyond the level of f."""
    decided = 1 - fit.freed[1] ** 2
    return max(float(decided[np.isin(fit.model.sources, ["f", "year classes"])].sum()) - 1, 0.0)


def _solved(
    model: StockModel, fish: Floats, starts: list[Floats], settled: float, hold_given: bool = True
) -> Fitted:
    posterior, names = Posterior(model, fish), [f"{source} {i}" for i, source in enumerate(model.sources)]

    def objective(x: Floats) -> Point:
        point = posterior(x)
        return point._replace(extra=(x, point))

    parameters = [Parameter(name, floor=-_FARTHEST, ceiling=_FARTHEST) for name in names]
    held = {
        name: 0.0 for name, is_given in zip(names, model.is_given, strict=True) if is_given and hold_given
    }
    problem = Problem(objective, parameters, held, settled=settled)
    steps = _MOST_STEPS if hold_given else _FEW_STEPS  # a misfit that is overstated only lowers the weights
    try:
        optimum = problem.solve(
            [dict(zip(names, x, strict=True)) for x in starts], steps, race=len(starts) > 1
        )
    except DataError:
        raise _no_fish(model) from None
    x, point = optimum.extra
    if not np.allclose(posterior.fitted(point.extra).sum(axis=1), 1):
        raise _no_fish(model)
    return Fitted(posterior, x, point, optimum.converged, optimum.evaluations)


def _no_fish(model: StockModel) -> DataError:
    """A gear that is given may select so little, or so steeply, that the sums underflow."""
    given = [f"{p.name} = {p.belief.median:g} in fix" for p in model.gears.parameters if not p.belief.log_sd]
    given += ["the selectivity table"] * ("table" in model.forms)
    gear = in_words(given) if given else "this growth and selectivity"
    cause = f"With {gear}, the gear is too steep to compute or catches none of the fish"
    return impossible_gear(cause, model.biology.ages, model.biology.mean)
