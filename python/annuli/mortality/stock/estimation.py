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
from annuli.inference.newton import Point, minimise
from annuli.mortality.scales import impossible_gear
from annuli.mortality.stock.model import History, Posterior, StockModel
from annuli.mortality.stock.weights import effective_sizes

FIRST_FISH = 15.0  # a sample, at which the priors keep the first search sane
MOST_FISH = 1000.0  # no sample is worth more
# In sds of its prior. The search starts from a large stock, since a small one may not survive its catches.
_FIRST_SIZES = (1.0, 3.0)
_FARTHEST = 12.0  # sds of a prior
SETTLED, ROUGHLY = 1e-3, 0.5  # twice the nll that may be left
_MOST_STEPS, FEW_STEPS = 200, 8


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
        """By Laplace's approximation, at the most probable size of the stock.

        Only a narrow range of sizes is just depleted by given catches. That is no coincidence, since the
        catches fell with the stock, so it must not count against that reading.
        """
        of_size = np.equal(self.model.sources, "size")[~self.model.is_given]
        width = np.linalg.norm(np.multiply(*self._own_axes)[of_size]) if of_size.any() else 1.0
        return float(np.log(self._own_axes[1]).sum() - np.log(width) - self.point.value)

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
    rough = [
        _optimum(Posterior(own, np.minimum(fish, FIRST_FISH)), starts_of(own), ROUGHLY) for own in models
    ]
    strict, scattered = None, fish
    if models[0].settings["overdispersion"] is not False:
        full = np.minimum(fish, MOST_FISH)
        close = [_closely(fit, full) for fit in rough]
        sizes = [
            effective_sizes(data, full, fit.posterior.fitted(fit.point.extra), _yearly(fit)) for fit in close
        ]
        best = int(np.argmax([final.sum() for _, final in sizes]))
        strict, (scattered, fish) = close[best], sizes[best]
    fits = [_optimum(Posterior(fit.model, fish), [fit.x, *starts_of(fit.model)], SETTLED) for fit in rough]
    return Weighted(fits, strict, scattered)


def starts_of(model: StockModel) -> list[Floats]:
    of_size = np.equal(model.sources, "size")
    return [size * of_size for size in _FIRST_SIZES] if of_size.any() else [np.zeros(model.size)]


def _yearly(fit: Fitted) -> float:
    """How many parameters of single years the data decide, beyond the level of f."""
    decided = 1 - fit.freed[1] ** 2
    return max(float(decided[np.isin(fit.model.sources, ["f", "year classes"])].sum()) - 1, 0.0)


def _optimum(posterior: Posterior, starts: list[Floats], settled: float) -> Fitted:
    """From the first start that leads to one, or else the best point that was reached."""
    reach, reached = np.where(posterior.model.is_given, 0.0, _FARTHEST), list[Fitted]()
    for start in starts:
        end = minimise(posterior, start, -reach, reach, _MOST_STEPS, settled=settled)
        if end.point.is_finite() and np.allclose(posterior.fitted(end.point.extra).sum(axis=1), 1):
            reached.append(Fitted(posterior, end.x, end.point, end.converged, end.evaluations))
            if end.converged:
                return reached[-1]
    if not reached:
        raise _no_fish(posterior.model)
    return min(reached, key=lambda fit: fit.point.value)


def _closely(rough: Fitted, fish: Floats) -> Fitted:
    """With every parameter free. If it stops short, the misfit is overstated and the weights err on the low
    side."""
    posterior, reach = Posterior(rough.model, fish), np.full(rough.model.size, _FARTHEST)
    end = minimise(posterior, rough.x, -reach, reach, FEW_STEPS, settled=ROUGHLY)
    return Fitted(posterior, end.x, end.point, end.converged, end.evaluations)


def _no_fish(model: StockModel) -> DataError:
    """A gear that is given may select so little, or so steeply, that the sums underflow."""
    given = [f"{p.name} = {p.belief.median:g} in fix" for p in model.gears.parameters if not p.belief.log_sd]
    given += ["the selectivity table"] * ("table" in model.forms)
    gear = in_words(given) if given else "this growth and selectivity"
    cause = f"With {gear}, the gear is too steep to compute or catches none of the fish"
    return impossible_gear(cause, model.biology.ages, model.biology.mean)
