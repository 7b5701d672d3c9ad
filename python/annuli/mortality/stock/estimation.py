"""The most probable stocks under each form of selectivity, and the errors about it.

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
_SAME = 4.0  # the squared distance in standard errors, within which a search has joined an optimum
_FARTHEST = 12.0  # sds of a prior
SETTLED, ROUGHLY = 1e-3, 0.5  # twice the nll that may be left
_MOST_STEPS, _FURTHER_STEPS, FEW_STEPS = 200, 60, 8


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
    rough = [_optima(Posterior(own, np.minimum(fish, FIRST_FISH)), own.starts, ROUGHLY) for own in models]
    strict, scattered = None, fish
    if models[0].settings["overdispersion"] is not False:
        full = np.minimum(fish, MOST_FISH)
        close = [_closely(max(own, key=lambda fit: fit.log_evidence), full) for own in rough]
        sizes = [
            effective_sizes(data, full, fit.posterior.fitted(fit.point.extra), _yearly(fit)) for fit in close
        ]
        best = int(np.argmax([final.sum() for _, final in sizes]))
        strict, (scattered, fish) = close[best], sizes[best]
    fits = [
        fit for own in rough for fit in _optima(Posterior(own[0].model, fish), [f.x for f in own], SETTLED)
    ]
    return Weighted(fits, strict, scattered)


def _yearly(fit: Fitted) -> float:
    """How many parameters of single years the data decide, beyond the level of f."""
    decided, sources = 1 - fit.freed[1] ** 2, ["year classes", *["f"] * (not fit.model.spans)]
    return max(float(decided[np.isin(fit.model.sources, sources)].sum()) - (not fit.model.spans), 0.0)


def _optima(posterior: Posterior, starts: list[Floats], settled: float) -> list[Fitted]:
    """The distinct ones. A search that has not settled counts only if there is no other."""
    reach, found = np.where(posterior.model.is_given, 0.0, _FARTHEST), list[Fitted]()

    def is_known(x: Floats, _: Point) -> bool:
        return any((x - fit.x) @ fit.point.hessian @ (x - fit.x) < _SAME for fit in found if fit.converged)

    for start in starts:
        steps = _FURTHER_STEPS if any(fit.converged for fit in found) else _MOST_STEPS
        end = minimise(posterior, start, -reach, reach, steps, settled=settled, is_vain=is_known)
        is_usable = end.point.is_finite() and np.allclose(posterior.fitted(end.point.extra).sum(axis=1), 1)
        if is_usable and not is_known(end.x, end.point):
            found.append(Fitted(posterior, end.x, end.point, end.converged, end.evaluations))
    if not found:
        raise _no_fish(posterior.model)
    return [fit for fit in found if fit.converged] or [min(found, key=lambda fit: fit.point.value)]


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
