"""The catch-at-length model at one growth curve, and its solution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.mortality.catches import Catches, CatchesByBinning
from annuli.mortality.compositions import Compositions
from annuli.mortality.selectivities import SELECTIVITIES
from annuli.native import core

_GREATEST_F = 20.0
_FIRST_F = 0.3
_FIRST_SIGMA_R = 0.4
# Shares of the catch, from its short end, whose age is tried as the start of selection.
_SMALL_FISH, _OTHER_SMALL_FISH = 0.3, (0.05, 0.7)
_SIGMA_R = Parameter("sigma_r", lower=0.0, ceiling=10.0, vague=1.0, even=True)


def model_ages(settings: Mapping[str, Any]) -> Floats:
    return np.asarray(
        settings["first_age"] + np.arange(len(settings["m"]) * settings["seasons"]) / settings["seasons"]
    )


class CatchModel:
    def __init__(self, data: Compositions, settings: Mapping[str, Any]) -> None:
        self.data, self.settings, self.ages = data, settings, model_ages(settings)
        self.integrated = settings["sigma_r"] == "estimate"
        self.deviates = bool(settings["sigma_r"])
        self.treatment = core.Treatment.laplace if self.integrated else core.Treatment.profile
        self.selectivity = SELECTIVITIES[settings["selectivity"]]
        self.selectivity_names = core.selectivity_parameters(settings["selectivity"])
        declared = {p.name: p for p in self.selectivity.parameters(self.ages)}
        shared = [declared[name] for name in self.selectivity_names] + [_SIGMA_R] * self.integrated
        self.f_names = [f"f[{year}]" for year in data.years]
        self.names = [p.name for p in shared] + self.f_names
        self.f_rows = slice(len(shared), None)
        self.lowest_f = np.zeros(len(data.years))
        self.highest_f = np.full(len(data.years), _GREATEST_F)
        named = any(settings[option] for option in ("fix", "start", "bounds"))
        yearly = [Parameter(name, lower=0.0) for name in self.f_names] if named else []
        parameters = with_bounds(shared + yearly, settings["bounds"])
        self.fixed, self.start = (
            checked_values(option, settings[option], parameters) for option in ("fix", "start")
        )
        self.parameters = parameters[: len(shared)]
        self.f_is_bounded = np.zeros(len(data.years), dtype=bool)
        for i, p in enumerate(parameters[self.f_rows]):
            self.lowest_f[i] = self.fixed.get(p.name, p.lower)
            self.highest_f[i] = self.fixed.get(
                p.name, p.upper if p.upper < math.inf else max(_GREATEST_F, 2 * p.lower)
            )
            self.f_is_bounded[i] = p.name in self.fixed or p.upper < math.inf
        self.weight = data.sample_size * (data.observed + settings["delta"])
        self._last_key = np.empty(0), np.empty(0)
        self.m = np.repeat(settings["m"], settings["seasons"])

    def key(self, lengths: Floats) -> Floats:
        """By common bin and age."""
        if self._last_key[0] is not lengths:
            inner_edges = self.data.edges[1:-1]
            self._last_key = lengths, core.age_length_key(inner_edges, lengths, self.settings["cv"] * lengths)
        return self._last_key[1]

    def fitted(self, lengths: Floats, catch_shares: Floats) -> Floats:
        """By own bin and year."""
        return self.data.in_own_bins(self.key(lengths) @ catch_shares)

    def catches(self, key: Floats) -> Catches:
        parts = [(years, self._catches_of(years, key)) for years in self.data.alike]
        return CatchesByBinning(parts) if len(parts) > 1 else parts[0][1]

    def _catches_of(self, years: Ints, key: Floats) -> core.Catches:
        """These years share their bins."""
        settings, own_bin = self.settings, self.data.own_bin[:, years[0]]
        if own_bin[-1] + 1 < len(key):
            key = np.add.reduceat(key, np.unique(own_bin, return_index=True)[1])
        return core.Catches(
            self.ages,
            self.m,
            key,
            1 / settings["seasons"],
            self.deviates,
            settings["delta"],
            settings["plus_group"],
            settings["selectivity"],
            self.weight[: len(key), years],
            self.lowest_f[years],
            self.highest_f[years],
        )

    def shared(self, values: Floats) -> Floats:
        """The block's shared variables, of which the last is sigma_r whether estimated or given."""
        return values if self.integrated else np.array([*values, self.settings["sigma_r"]])

    def step_sd(self, values: Floats) -> float:
        return float(values[-1] if self.integrated else self.settings["sigma_r"]) / math.sqrt(
            self.settings["seasons"]
        )

    def evaluate(
        self, catches: Catches, values: Floats, start: Floats, search: bool, count: int | None = None
    ) -> Point:
        """With the years solved from `start`, and with `search` from other starts too. The derivatives
        are in the first `count` values, or all; only then is the Hessian of an integrated nll exact."""
        treatment = core.Treatment.rough_laplace if self.integrated and count is not None else self.treatment
        count = len(values) if count is None else count
        found = catches.nll(self.shared(values), count, start, treatment, search)
        nll, f_row = found["value"], catches.latent_names.index("f")
        if self.deviates and not self.integrated:
            # The paper's penalty is on the deviations themselves, and has no constant.
            nll += found["latents"][:f_row].size * math.log(self.step_sd(values) / math.sqrt(2 * math.pi))
        years = Years(
            catches,
            found["latents"],
            found["latents"][:f_row],
            found["latents"][f_row],
            found["slopes"][f_row],
            found["curvatures"][0],
            found["curvatures"][1:],
            bool(found["settled"].all()),
        )
        return Point(nll, found["gradient"], found["hessian"], years)

    def cold_state(self, catches: Catches) -> Floats:
        state = np.zeros((len(catches.latent_names), len(self.f_names)))
        state[catches.latent_names.index("f")] = (
            [self.start.get(name, _FIRST_F) for name in self.f_names] if self.start else _FIRST_F
        )
        return state

    def guess(self, lengths: Floats, share: float = _SMALL_FISH) -> dict[str, float]:
        """Selection is half complete at about the age of the smaller fish in the catch."""
        length = max(self.data.lengths_at([share])[0], self.data.edges[1])
        age = float(np.interp(length, np.maximum.accumulate(lengths), self.ages))
        selectivity = dict(zip(self.selectivity_names, self.selectivity.guess(self.ages, age), strict=True))
        return selectivity | {"sigma_r": _FIRST_SIGMA_R} | self.start

    def log_selection_norm(self, values: Floats) -> tuple[float, Floats]:
        """With its gradient in the selectivity's parameters. The lengths see f only as f times the
        selectivity at each step in age, so f times this norm is the same thing under every selectivity."""
        own = values[: len(self.selectivity_names)]
        log_share, slopes = core.log_selectivities(self.settings["selectivity"], own, self.ages[:-1])
        squares = np.exp(2 * (log_share - log_share.max()))
        return float(log_share.max() + 0.5 * np.log(squares.sum())), slopes @ squares / squares.sum()

    def catch_shares(self, optimum: Optimum) -> Floats:
        """By age and year."""
        log_catch = optimum.extra.catches.log_catches(self.shared(optimum.values), optimum.extra.state)
        catch = np.exp(log_catch - log_catch.max(axis=0))
        return np.asarray(catch / catch.sum(axis=0))

    def solve(self, lengths: Floats, near: Optimum | None = None) -> Optimum:
        """Each year starts from its last solution; at the end, all are checked from other starts."""
        catches = self.catches(self.key(lengths))
        objective = _WarmStarted(self, catches, near.extra.state if near else self.cold_state(catches))
        problem = Problem(objective, self.parameters, self.fixed)
        optimum = problem.solve([near.named() if near else self.guess(lengths)])
        for _ in range(5):
            searched = self.evaluate(catches, optimum.values, optimum.extra.state, True, count=0)
            if not searched.value < optimum.nll - 1e-6:
                break
            objective.restart(searched.extra.state)
            optimum = problem.solve([optimum.named()])
        # With a50 outside the ages the likelihood is flat, and a long step can strand the search there.
        if (
            not optimum.converged
            or optimum.at_limit.any()
            or not self.ages[0] < optimum.values[0] < self.ages[-1]
        ):
            for share in _OTHER_SMALL_FISH:
                objective.restart(self.cold_state(catches))
                other = problem.solve([self.guess(lengths, share)])
                optimum = (
                    other
                    if other.converged and other.nll < optimum.nll + (-1e-6 if optimum.converged else 0.01)
                    else optimum
                )
        optimum.converged &= optimum.extra.settled
        return optimum

    def estimates(self, optimum: Optimum) -> Estimates:
        shared, years = optimum.estimates(), optimum.extra
        f, slope, curvature = years.f, years.slope, years.curvature
        fixed, at_bound = self.lowest_f == self.highest_f, (f <= self.lowest_f) | (f >= self.highest_f)
        drift = np.where(at_bound, 0.0, -years.with_shared / np.maximum(curvature, 1e-12))
        sensitivity = np.vstack([np.eye(len(drift)), drift.T])
        covariance = sensitivity @ shared.covariance @ sensitivity.T
        own = np.arange(len(self.names))[self.f_rows]
        covariance[own, own] += np.where(at_bound, 0.0, 1 / np.maximum(curvature, 1e-12))
        # On a bound, the distance at which the nll has risen as it does over 1.96 standard errors.
        reach = Z95**2 / np.maximum(
            np.abs(slope) + np.sqrt(slope**2 + np.maximum(curvature, 0) * Z95**2), 1e-9
        )
        se = np.where(fixed, 0.0, np.where(at_bound, reach / Z95, np.sqrt(covariance[own, own])))
        determined = ((f < self.highest_f) | self.f_is_bounded) & (se < np.maximum(f, 1.0))
        covariance[own, own] = se**2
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
class Years:
    """Each year's solution, and the derivatives of its nll in f once the deviations have been removed."""

    catches: Catches
    state: Floats  # every latent variable
    walk: Floats  # the summed deviations, in sds of a step
    f: Floats
    slope: Floats
    curvature: Floats
    with_shared: Floats  # second derivatives in f and each shared parameter
    settled: bool


class _WarmStarted:
    """The objective, with the years solved from where they stood at the best point so far."""

    def __init__(self, model: CatchModel, catches: Catches, state: Floats) -> None:
        self.model, self.catches = model, catches
        self.restart(state)

    def restart(self, state: Floats) -> None:
        self.state, self.best = state, math.inf

    def __call__(self, values: Floats) -> Point:
        point = self.model.evaluate(self.catches, values, self.state, False)
        if point.value < self.best:
            self.state, self.best = point.extra.state, point.value
        return point
