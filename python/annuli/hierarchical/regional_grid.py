"""The posterior of regional linf and k on a grid, given each region's likelihood.

A region's linf and k are independent normals about the overall means. So its likelihood, tabulated on a grid,
is integrated over them by two matrix products, for every pair of means at once. With a few values of each of
the two sds that gives the whole posterior, from which the draws are independent.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.cohorts.spacing import log_scale_nll
from annuli.inference.priors import Prior

_CELLS, _ROUGH_CELLS, _SDS = 96, 48, 12
_POINTS_A_CELL = 3  # the likelihood is a ridge, which may be thinner than a cell
_WIDEST = np.array([[0.25, 8.0], [0.03, 8.0]])  # times a first linf and k
_SD_RANGE = np.array([[0.004, 1.0], [0.005, 2.0]])  # likewise
_TAIL = 1e-3  # a finer grid leaves out about this much at each end

Likelihood = Callable[[Floats, Floats], Floats]  # the nll by region, linf and k


class RegionalGrid:
    def __init__(
        self, nll: Likelihood, priors: Mapping[str, Prior], centre: Floats, limits: Floats, cells: int
    ) -> None:
        from scipy.special import ndtr

        self.edges = _edges(limits, cells)
        self.sd_edges = _edges(_SD_RANGE * centre[:, None], _SDS)
        points = _middles(_edges(limits, cells * _POINTS_A_CELL))
        fine = nll(*points)
        fine = np.exp(np.maximum(fine.min(axis=(1, 2), keepdims=True) - fine, -200.0))
        self.regions = fine.reshape(len(fine), cells, _POINTS_A_CELL, cells, -1).mean(axis=(2, 4))
        means, sds = _middles(self.edges), _middles(self.sd_edges)
        mu_linf, mu_k, sigma_linf, sigma_k = (
            _chances(priors[name], at)
            for name, at in zip(("mu_linf", "mu_k", "sigma_linf", "sigma_k"), (*means, *sds), strict=True)
        )
        # By parameter, sd, mean and regional value. The end cells are open, but k and linf stay positive.
        bounds = np.column_stack([np.zeros(2), self.edges[:, 1:-1], np.full(2, np.inf)])
        spread = np.diff(ndtr((bounds[:, None, None] - means[:, None, :, None]) / sds[:, :, None, None]))
        self.spread = np.where(spread > 1e-30, spread / spread.sum(axis=3, keepdims=True), 0.0)
        if len(self.regions) == 1:
            self.posterior = (self.regions[0] * np.outer(mu_linf, mu_k))[None, :, None]
            return
        self.posterior = np.multiply.outer(np.outer(sigma_linf, mu_linf), np.outer(sigma_k, mu_k))
        of_linf, of_k = self.spread.reshape(2, -1, cells)
        for region in self.regions:
            self.posterior *= (of_linf @ region @ of_k.T).reshape(self.posterior.shape)
            self.posterior /= self.posterior.max()

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """mu_linf, mu_k, sigma_linf, sigma_k, each region's linf, and each region's k."""
        total = np.cumsum(self.posterior)
        picks = np.searchsorted(total, total[-1] * random.random(count))
        sd_linf, linf, sd_k, k = np.unravel_index(picks, self.posterior.shape)

        def within(edges: Floats, cell: Ints) -> Floats:
            return np.asarray(edges[cell] * (edges[1] / edges[0]) ** random.random(count))

        means = [within(self.edges[0], linf), within(self.edges[1], k)]
        if len(self.regions) == 1:
            return np.array([*means, *np.zeros((2, count)), *means])
        of_linf, of_k, own = self.spread[0, sd_linf, linf], self.spread[1, sd_k, k], []
        for region in self.regions:
            own_k = pick(of_linf @ region * of_k, random)
            own.append(
                [within(self.edges[0], pick(of_linf * region.T[own_k], random)), within(self.edges[1], own_k)]
            )
        sds = [within(self.sd_edges[0], sd_linf), within(self.sd_edges[1], sd_k)]
        return np.vstack([*means, *sds, *np.swapaxes(own, 0, 1)])


def fitted_grid(nll: Likelihood, priors: Mapping[str, Prior], centre: Floats) -> RegionalGrid:
    """Rough grids close in on the posterior, from a first linf and k."""
    limits, random = _WIDEST * centre[:, None], np.random.default_rng(0)
    for _ in range(3):
        drawn = RegionalGrid(nll, priors, centre, limits, _ROUGH_CELLS).draws(2000, random)
        regional = drawn[4:].reshape(2, -1)
        ends = np.hstack([np.quantile(part, [_TAIL, 1 - _TAIL], axis=1).T for part in (drawn[:2], regional)])
        before = np.log(limits[:, 1] / limits[:, 0])
        margin = np.exp(3 * before / _ROUGH_CELLS)
        limits = np.column_stack([ends.min(axis=1) / margin, ends.max(axis=1) * margin])
        if (np.log(limits[:, 1] / limits[:, 0]) > 0.4 * before).all():
            break
    return RegionalGrid(nll, priors, centre, limits, _CELLS)


def pick(weights: Floats, random: np.random.Generator) -> Ints:
    """One column of each row, in proportion to its weights."""
    total = np.cumsum(weights, axis=1)
    return np.asarray(np.argmax(total >= total[:, -1:] * random.random((len(total), 1)), axis=1))


def _edges(limits: Floats, cells: int) -> Floats:
    return np.geomspace(limits[:, 0], limits[:, 1], cells + 1, axis=1)


def _middles(edges: Floats) -> Floats:
    return np.sqrt(edges[:, 1:] * edges[:, :-1])


def _chances(prior: Prior, at: Floats) -> Floats:
    nll = log_scale_nll(prior, at)[0]
    return np.asarray(np.exp(np.maximum(nll.min() - nll, -200.0)))
