"""The posterior of a mortality fit, in which the deviations and each year's f are sampled too.

Given the shared parameters, a year's latent variables are nearly normal, around a centre that moves with
them. So each year has its own small root of a covariance and its own drift, and a step costs time linear
in the years.

An f without a prior is flat in f times the norm of the selectivity. Were it flat itself, every year would
add a pull towards a late selectivity with a large f, and many years would outweigh the lengths.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from annuli.arrays import Floats
from annuli.inference.density import Bent, Density, Posterior, root_of_inverse
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter, Values
from annuli.inference.posterior import Target
from annuli.inference.priors import Prior, Priors, chosen_priors, prior_nll
from annuli.mortality.catches import Catches
from annuli.mortality.model import CatchModel
from annuli.native import core

_STEP = 1e-5  # of the differences behind the rough curvatures, which only set the sampler's scales


def mortality_target(model: CatchModel, key: Floats, start: Values, priors: Priors | None) -> Target:
    yearly = [Parameter(name, max(start[name], 1.0), lower=0.0, vague=1.0) for name in model.f_names]
    parameters = [*model.parameters, *yearly]
    named = {name: p for name, p in chosen_priors(priors, parameters).items() if name not in model.fixed}
    joint = _Joint(model, model.catches(key), start, named)
    return Target(
        Density(joint.nll, joint.values, joint.size), parameters, named, "Growth is taken as exact."
    )


class _Joint:
    def __init__(self, model: CatchModel, catches: Catches, start: Values, priors: Mapping[str, Prior]):
        self.model, self.catches = model, catches
        profiled = partial(model.evaluate, catches, start=model.cold_state(catches), search=True)
        own = {name: prior for name, prior in priors.items() if name not in model.f_names}
        self.shared = Posterior(Problem(profiled, model.parameters, model.fixed), start, own)
        self.count = len(self.shared.centre)
        self.f_priors = {
            prior: np.array([priors.get(name) == prior for name in model.f_names])
            for prior in dict.fromkeys(priors[name] for name in model.f_names if name in priors)
        }
        self.f, self.held = catches.latent_names.index("f"), model.lowest_f == model.highest_f
        self.flat_years = sum(name not in priors for name in np.array(model.f_names)[~self.held])
        zero = np.zeros(self.count)
        values = self.shared.values(zero)
        self.centre = profiled(values).extra.state
        self.size = self.count + self.centre.size

        slopes = self._joint(values, self.centre).extra
        moves = np.eye(len(self.centre))[:, :, None] * _STEP
        hessian = (
            np.array([self._joint(values, self.centre + move).extra - slopes for move in moves]).T / _STEP
        )
        hessian[:, self.f, self.f] += slopes[self.f] ** 2
        hessian[self.held, self.f, :] = hessian[self.held, :, self.f] = 0.0
        self.root = root_of_inverse((hessian + hessian.transpose(0, 2, 1)) / 2)
        pulls = [
            self._joint(self.shared.values(z), self.centre).extra - slopes for z in np.eye(self.count) * _STEP
        ]
        pull = np.reshape(pulls, (self.count, *self.centre.shape)).T / _STEP
        pull[self.held, self.f] = 0.0
        self.drift = -self.root @ self.root.transpose(0, 2, 1) @ pull
        # An f that is held keeps a variable, which is uniform on an interval and never used.
        upper = np.where(self.held, model.lowest_f + 1, model.highest_f)
        self.bent = Bent(model.lowest_f, upper, np.linalg.norm(self.root[:, self.f], axis=1))

    def _joint(self, values: Floats, latents: Floats) -> Point:
        """Its `extra` is the gradient in the latent variables."""
        found = self.catches.nll(self.model.shared(values), len(values), latents, core.Treatment.joint, False)
        return Point(found["value"], found["gradient"], found["hessian"], found["slopes"])

    def _latents(self, z: Floats) -> tuple[Floats, Floats, float, Floats]:
        own = z[self.count :].reshape(len(self.root), -1, 1)
        latents = self.centre + ((self.root @ own)[:, :, 0] + self.drift @ z[: self.count]).T
        f, slope, bending, of_bending = self.bent(latents[self.f])
        latents[self.f] = np.where(self.held, self.model.lowest_f, f)
        return latents, slope * ~self.held, bending, of_bending

    def values(self, z: Floats) -> Floats:
        return np.append(self.shared.values(z[: self.count]), self._latents(z)[0][self.f])

    def nll(self, z: Floats) -> tuple[float, Floats]:
        latents, slope, bending, of_bending = self._latents(z)
        if not np.isfinite(latents.sum()):
            return np.inf, z
        slopes = np.zeros_like(latents)

        def likelihood(values: Floats) -> Point:
            point = self._joint(values, latents)
            slopes[:] = point.extra
            norm, of_norm = self.model.log_selection_norm(values)
            point.gradient[: len(of_norm)] -= self.flat_years * of_norm
            return point._replace(value=point.value - self.flat_years * norm)

        value, gradient = self.shared.nll(z[: self.count], likelihood)
        for prior, years in self.f_priors.items():
            term, rise, _ = prior_nll(prior, latents[self.f, years])
            value += term.sum()
            slopes[self.f, years] += rise
        slopes[self.f] = slopes[self.f] * slope + of_bending
        by_year = slopes.T[:, None, :]
        shared = gradient + (by_year @ self.drift).sum(axis=(0, 1))
        return value + bending, np.append(shared, by_year @ self.root)
