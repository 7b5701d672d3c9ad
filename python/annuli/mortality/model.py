"""The catch-at-length model at one growth curve, and its solution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.mortality.compositions import Compositions
from annuli.native import core

_GREATEST_F = 20.0


def model_ages(settings: Mapping[str, Any]) -> Floats:
    return np.asarray(
        settings["first_age"] + np.arange(len(settings["m"]) * settings["seasons"]) / settings["seasons"]
    )


class CatchModel:
    def __init__(self, data: Compositions, settings: Mapping[str, Any]) -> None:
        self.data, self.settings, self.ages = data, settings, model_ages(settings)
        young, old = float(self.ages[0]), float(self.ages[-1])
        span = old - young + 1
        selectivity = [
            Parameter("a50", span / 4, floor=young - span, ceiling=old + span, vague=2.0),
            Parameter(
                "ato95",
                positive=True,
                log=True,
                floor=0.02 / settings["seasons"],
                ceiling=5 * span,
                vague=1.0,
            ),
        ]
        self.names = ["a50", "ato95", *(f"f[{year}]" for year in data.years)]
        self.lowest_f = np.zeros(len(data.years))
        self.highest_f = np.full(len(data.years), _GREATEST_F)
        named = any(settings[option] for option in ("fix", "start", "bounds"))
        yearly = [Parameter(name, lower=0.0) for name in self.names[2:]] if named else []
        parameters = with_bounds(selectivity + yearly, settings["bounds"])
        self.fixed, self.start = (
            checked_values(option, settings[option], parameters) for option in ("fix", "start")
        )
        self.parameters = parameters[:2]
        self.f_is_bounded = np.zeros(len(data.years), dtype=bool)
        for i, p in enumerate(parameters[2:]):
            self.lowest_f[i] = self.fixed.get(p.name, p.lower)
            self.highest_f[i] = self.fixed.get(
                p.name, p.upper if p.upper < math.inf else max(_GREATEST_F, 2 * p.lower)
            )
            self.f_is_bounded[i] = p.name in self.fixed or p.upper < math.inf
        self.weight = data.sample_size * (data.observed + settings["delta"])
        self.m = np.repeat(settings["m"], settings["seasons"])

    def key(self, lengths: Floats) -> Floats:
        return core.age_length_key(self.data.edges[1:-1], lengths, self.settings["cv"] * lengths)

    def catches(self, key: Floats) -> core.Catches:
        settings, step = self.settings, 1 / self.settings["seasons"]
        # The variance of the deviations over a year stays sigma_r squared, however many steps it has.
        spread = settings["sigma_r"] * math.sqrt(step)
        return core.Catches(
            self.ages,
            self.m,
            key,
            step,
            spread,
            settings["delta"],
            settings["plus_group"],
            self.weight,
            self.lowest_f,
            self.highest_f,
        )

    def cold_state(self) -> Floats:
        state = np.zeros((len(self.ages), len(self.data.years)))
        state[-1] = [self.start.get(name, 0.3) for name in self.names[2:]] if self.start else 0.3
        return state

    def guess(self, lengths: Floats, share: float = 0.3) -> dict[str, float]:
        """Selection is half complete at about the age of the smaller fish in the catch."""
        length = np.interp(share, np.cumsum(self.data.observed.mean(axis=1)), self.data.edges[1:])
        return {
            "a50": float(np.interp(length, np.maximum.accumulate(lengths), self.ages)),
            "ato95": max(1.0, (self.ages[-1] - self.ages[0]) / 10),
        } | self.start

    def solve(self, lengths: Floats, near: Optimum | None = None) -> Optimum:
        """Each year starts from its last solution; at the end, all are checked from other starts."""
        catches = self.catches(self.key(lengths))
        follower = _Follower(catches, near.extra.state if near else self.cold_state())
        problem = Problem(follower, self.parameters, self.fixed)
        optimum = problem.solve([near.named() if near else self.guess(lengths)])
        for _ in range(5):
            nll, _, _, state, _, _ = catches.nll(optimum.values, optimum.extra.state, True)
            if not nll < optimum.nll - 1e-6:
                break
            follower.restart(state)
            optimum = problem.solve([optimum.named()])
        # With a50 outside the ages the likelihood is flat, and a long step can strand the search there.
        if (
            not optimum.converged
            or optimum.at_limit.any()
            or not self.ages[0] < optimum.values[0] < self.ages[-1]
        ):
            for share in (0.05, 0.7):
                follower.restart(self.cold_state())
                other = problem.solve([self.guess(lengths, share)])
                optimum = (
                    other
                    if other.converged and other.nll < optimum.nll + (-1e-6 if optimum.converged else 0.01)
                    else optimum
                )
        optimum.converged &= not optimum.extra.about_f[4].any()
        return optimum

    def estimates(self, optimum: Optimum) -> Estimates:
        shared, f = optimum.estimates(), optimum.extra.state[-1]
        slope, curvature, *drift, _ = optimum.extra.about_f
        fixed, at_bound = self.lowest_f == self.highest_f, (f <= self.lowest_f) | (f >= self.highest_f)
        sensitivity = np.vstack([np.eye(2), np.transpose(drift)])
        covariance = sensitivity @ shared.covariance @ sensitivity.T
        own = np.arange(2, len(self.names))
        covariance[own, own] += np.where(at_bound, 0.0, 1 / np.maximum(curvature, 1e-12))
        # On a bound, the distance at which the nll has risen as it does over 1.96 standard errors.
        reach = Z95**2 / np.maximum(
            np.abs(slope) + np.sqrt(slope**2 + np.maximum(curvature, 0) * Z95**2), 1e-9
        )
        se = np.where(fixed, 0.0, np.where(at_bound, reach / Z95, np.sqrt(covariance[own, own])))
        determined = ((f < self.highest_f) | self.f_is_bounded) & (se < np.maximum(f, 1.0))
        columns = (
            f,
            se,
            np.maximum(f - Z95 * se, self.lowest_f),
            np.minimum(f + Z95 * se, self.highest_f),
            fixed,
            determined,
        )
        joined: Any = {
            name: np.concatenate([column, more])
            for (name, column), more in zip(shared.columns().items(), columns, strict=True)
        }
        return Estimates(self.names, covariance=covariance, **joined)


@dataclass(frozen=True)
class Blocks:
    state: Floats
    shares: Floats
    about_f: Floats


class _Follower:
    def __init__(self, catches: core.Catches, state: Floats) -> None:
        self.catches = catches
        self.restart(state)

    def restart(self, state: Floats) -> None:
        self.state, self.best = state, math.inf

    def __call__(self, values: Floats) -> Point:
        nll, gradient, hessian, state, shares, about_f = self.catches.nll(values, self.state, False)
        if nll < self.best:
            self.state, self.best = state, nll
        return Point(nll, gradient, hessian, Blocks(state, shares, about_f))
