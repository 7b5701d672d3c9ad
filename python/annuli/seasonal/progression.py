"""Stage 2: the seasonal curve through dated modes, with four random effects.

The optimiser moves the variances, so that zero is an ordinary bound; results give their square roots.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Column, Floats, Ints, group_rows
from annuli.curves.anchors import anchors
from annuli.curves.samples import Sample
from annuli.curves.sketch import sketch_growth
from annuli.curves.starts import Sketch
from annuli.data.table import Table
from annuli.errors import DataError, check_choice, counted
from annuli.inference.estimates import Estimates
from annuli.inference.groups import Groups
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.inference.priors import Prior, prior_nll
from annuli.inference.uncertainty import SQUARE, Normal
from annuli.native import core
from annuli.seasonal.solution import GEAR, KIND
from annuli.seasonal.years import period_labels, seasons

EFFECTS = ("year", "age_group", "interval", "interaction")
SDS = [f"sd_{effect}" for effect in EFFECTS]
NAMES = [*KIND.names, *SDS]
_TRIANGLE = np.array([[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) + 5 for j in range(4)] for i in range(4)])


@dataclass
class Part:
    """The modes of one period, sorted by year."""

    rows: Ints
    starts: list[int]
    slots: Ints  # where its nine parameters are among all


class Progression:
    def __init__(self, modes: Table, settings: Mapping[str, Any]) -> None:
        self.settings = settings
        self.linf_prior: Prior | None = None
        self.time, self.age, self.mean, self.se = (
            modes[name].astype(float) for name in ("time", "age", "mean", "se")
        )
        year, cohort = seasons(self.time, self.age, settings["season_start"])
        self.year: Column = modes["year"] if "year" in modes and not settings["season_start"] else year
        self.age_group = modes["age_group"].astype(float) if "age_group" in modes else cohort
        angle = np.angle(
            np.exp(2j * np.pi * (self.time - self.age) * settings.get("cohorts_per_year", 1)).mean()
        )
        self.birth_date = round(float(angle) / math.tau, 6) % 1 / settings.get("cohorts_per_year", 1)
        period = period_labels(self.year, settings["periods"])
        labels = (
            [str(label) for label in dict.fromkeys(period[np.argsort(self.time)])]
            if settings["periods"]
            else [None]
        )
        self.groups = Groups(
            labels, [check_choice("parameter in vary", name, NAMES) for name in settings["vary"]]
        )
        self.names = self.groups.names(NAMES)
        self.is_variance = np.array([name.startswith("sd_") for name in self.names])
        year_index = group_rows([self.year], len(self.year))[1]
        if np.bincount(year_index).max() > limits.MODES_A_YEAR:
            raise DataError(f"A year has more than {limits.MODES_A_YEAR:,} modes. Pool the samples by month.")
        order = np.lexsort((self.mean, self.age, self.time, year_index))
        self.parts = []
        for label in labels:
            rows = order if label is None else order[period[order] == label]
            starts = [0, *(np.flatnonzero(np.diff(year_index[rows])) + 1).tolist(), len(rows)]
            self.parts.append(
                Part(
                    rows,
                    starts,
                    np.array([self.names.index(self.groups.name(name, label)) for name in NAMES]),
                )
            )

    def curve_jets(self, part: Part, values: Floats, order: int) -> tuple[Floats, Floats, Floats]:
        rows = part.rows
        mean, gradient, hessian = core.lengths_at(
            KIND.name, (0.0, 0.0), 0.0, values[part.slots[:5]], self.age[rows], self.time[rows] % 1, order
        )
        return mean, gradient[1:], hessian[1:, 1:]

    def _by_year(self, part: Part, values: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
        rows = part.rows
        return core.modes_by_year(
            part.starts, self.age_group[rows], self.time[rows], self.se[rows], values[part.slots[5:]], columns
        )

    def __call__(self, values: Floats) -> Point:
        """The nll, with variances in place of sds."""
        nll = 0.0
        gradient = np.zeros(len(values))
        hessian = np.zeros((len(values), len(values)))
        for part in self.parts:
            mean, slopes, bends = self.curve_jets(part, values, 2)
            columns = np.vstack([self.mean[part.rows] - mean, slopes])
            if not np.isfinite(columns).all():
                return Point(math.inf, gradient, hessian)
            determinant, products, solved = self._by_year(part, values, columns)
            whole, cross = 0.5 * (determinant + products[0, 0]), -products[0, 1:, 1:5]
            nll += whole[0] + 0.5 * math.log(math.tau) * len(mean)
            gradient[part.slots] += np.concatenate([-products[0, 1:, 0], whole[1:5]])
            hessian[np.ix_(part.slots, part.slots)] += np.block(
                [[products[1:, 1:, 0] - bends @ solved, cross], [cross.T, whole[_TRIANGLE]]]
            )
        if self.linf_prior:
            i = self.parts[0].slots[0]
            term, slope, bend = prior_nll(self.linf_prior, values[i])
            nll, gradient[i], hessian[i, i] = nll + term, gradient[i] + slope, hessian[i, i] + bend
        return Point(nll, gradient, hessian)

    def problem_in_sds(self, estimates: Estimates, sketch: Sketch) -> Problem:
        """What `solve` minimised, with the user's bounds, and for REML linearised at the estimates."""
        sds = [Parameter(name, 0.02 * sketch.longest, lower=0.0, even=True) for name in SDS]
        parameters = with_bounds(self.groups.expand(KIND.parameters(sketch) + sds), self._own("bounds"))
        nll: Callable[[Floats], Point] = self
        if self.settings["reml"]:
            at = np.where(self.is_variance, estimates.estimate**2, estimates.estimate)
            limits = np.array([[p.lower, p.upper] for p in parameters]).T
            inside = ~estimates.fixed & ~(estimates.estimate == limits).any(axis=0)
            nll = partial(self.restricted, linearised_at=at, estimated=self._linear(at, inside))
        held = {
            name: value
            for (name, value), fixed in zip(estimates.values().items(), estimates.fixed, strict=True)
            if fixed
        }
        return Problem(partial(self._in_sds, nll), parameters, held)

    def _linear(self, values: Floats, inside: Bools) -> Ints:
        """The curve's parameters that REML integrates out. Without a season, its peak is none of them."""
        flat = any(values[i] == 0 for i, name in enumerate(self.names) if name.startswith("amplitude"))
        moot = [flat and name.startswith("peak") for name in self.names]
        return np.flatnonzero(inside & ~self.is_variance & ~np.array(moot))

    def _in_sds(self, nll: Callable[[Floats], Point], values: Floats) -> Point:
        point = nll(np.where(self.is_variance, values**2, values))
        slope = np.where(self.is_variance, 2 * values, 1.0)
        return Point(
            point.value,
            point.gradient * slope,
            point.hessian * np.outer(slope, slope) + np.diag(2 * point.gradient * self.is_variance),
        )

    def restricted(self, values: Floats, linearised_at: Floats, estimated: Ints) -> Point:
        """Adds REML's log det(X' V^-1 X) / 2, for the curve linearised at given values."""
        size = len(values)
        information = np.zeros((size, size))
        slopes = np.zeros((size,) * 3)
        bends = np.zeros((size,) * 4)
        for part in self.parts:
            products = self._by_year(part, values, self.curve_jets(part, linearised_at, 1)[1])[1]
            curve, variances = part.slots[:5], part.slots[5:]
            information[np.ix_(curve, curve)] += products[:, :, 0]
            slopes[np.ix_(curve, curve, variances)] += products[:, :, 1:5]
            bends[np.ix_(curve, curve, variances, variances)] += products[:, :, _TRIANGLE]
        block, point = np.ix_(estimated, estimated), self(values)
        sign, log_determinant = np.linalg.slogdet(information[block])
        if not sign > 0:
            return point._replace(value=math.inf)
        inverse = np.linalg.inv(information[block])
        turned = np.einsum("ab,bcv->acv", inverse, slopes[block])
        second = np.einsum("ab,bavw->vw", inverse, bends[block]) - np.einsum("abv,baw->vw", turned, turned)
        value = point.value + 0.5 * (log_determinant - len(estimated) * math.log(math.tau))
        return Point(
            float(value), point.gradient + 0.5 * np.einsum("aav->v", turned), point.hessian + 0.5 * second
        )

    def solve(self, held: Mapping[str, float], near: Mapping[str, float] | None = None) -> Optimum:
        settings, groups, order = self.settings, self.groups, np.lexsort((self.mean, self.age))
        if self.age[order[0]] == self.age[order[-1]]:
            raise DataError("All modes have the same age, so they show no growth.")
        known = {
            name: value for name, value in (settings["fix"] or {}).items() if name in ("linf", "k", "t0")
        }
        sample = Sample([self.age[order], self.mean[order]], None, np.ones(len(order)), order)
        sketch = sketch_growth(sample, None, checked_values("fix", known, KIND.parameters(Sketch())))
        natural = groups.expand(
            KIND.parameters(sketch)
            + [Parameter(name, sketch.sd**2, lower=0.0, vague=math.inf) for name in SDS]
        )
        natural = with_bounds(natural, self._own("bounds"))
        fixed, given = (
            self._squared(checked_values(option, self._own(option), natural)) for option in ("fix", "start")
        )
        fixed = groups.spread(held) | fixed
        for label in groups.labels:
            if all(
                fixed.get(groups.name("amplitude", other)) == 0
                for other in ([label] if "peak" in groups.separate else groups.labels)
            ):
                fixed.setdefault(groups.name("peak", label), 0.0)
        parameters = [
            p._replace(lower=max(p.lower, 0) ** 2, upper=p.upper**2) if variance else p
            for p, variance in zip(natural, self.is_variance, strict=True)
        ]
        estimated = np.array(
            [i for i, name in enumerate(self.names) if name not in fixed and not self.is_variance[i]],
            dtype=np.intp,
        )
        if len(order) < len(estimated) + 2:
            raise DataError(
                f"Too few modes: {len(order)} for {counted(len(estimated), 'parameter')} of the curve. "
                f"Give at least {len(estimated) + 2}."
            )
        guess = {name: near[name] for name in KIND.names} if near else self._with_season(sketch)
        starts = [
            groups.spread(
                guess | {"amplitude": max(guess["amplitude"], 0.1)} | dict.fromkeys(SDS, sketch.sd**2 / 4)
            )
            | given
        ]
        anchor = anchors(KIND, {"birth_date": self.birth_date}, sketch.age_at_share(0.7), self.names, groups)
        optimum = Problem(self, parameters, fixed, anchor).solve(starts)
        for _ in range(20 * settings["reml"]):
            at = optimum.values
            free = np.array([name not in fixed for name in self.names])
            inside = self._linear(at, free & ~(optimum.at_bound | optimum.at_limit))
            optimum = Problem(
                partial(self.restricted, linearised_at=at, estimated=inside), parameters, fixed, anchor
            ).solve([optimum.named()])
            if np.allclose(optimum.values, at, rtol=1e-6, atol=1e-8):
                break
        return optimum

    def _with_season(self, sketch: Sketch) -> dict[str, float]:
        """To first order the season adds (growth rate) S(t), which is linear in a sine and a cosine."""
        rate = sketch.linf * sketch.k * np.exp(-sketch.k * (self.age - sketch.t0))
        wave = (
            np.column_stack([np.sin(math.tau * self.time), -np.cos(math.tau * self.time)])
            * rate[:, None]
            / math.tau
        )
        cosine, sine = np.linalg.lstsq(wave, self.mean - (sketch.linf - rate / sketch.k), rcond=1e-6)[0]
        season = {
            "amplitude": min(math.hypot(cosine, sine), 0.9),
            "peak": math.atan2(sine, cosine) / math.tau % 1,
        }
        return {"linf": sketch.linf, "k": sketch.k, "t0": sketch.t0} | season

    def _own(self, option: str) -> dict[str, Any]:
        """In two stages, the options may also name parameters of the first."""
        return {
            name: value
            for name, value in (self.settings[option] or {}).items()
            if name not in ("sd_intercept", "sd_slope", *GEAR)
        }

    def _squared(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: value**2 if name.startswith("sd_") else value for name, value in values.items()}

    def covariance_of(self, rows: Ints, variances: Floats) -> Floats:
        """Among some modes of one year."""
        year, age_group, interval, own = variances
        same = (np.equal.outer(key[rows], key[rows]) for key in (self.age_group, self.time))
        return np.asarray(
            year + age_group * next(same) + interval * next(same) + np.diag(own + self.se[rows] ** 2)
        )

    def estimates(self, optimum: Optimum, covariance: Floats | None = None) -> tuple[Estimates, Normal]:
        """With sds in place of the variances."""
        normal, is_sd = optimum.normal(covariance), self.is_variance
        found = optimum.estimates_under(normal)
        centre, lower, upper, lowest, highest = (
            np.where(is_sd, np.sqrt(np.abs(x)), x)
            for x in (found.estimate, found.lower, found.upper, normal.lowest, normal.highest)
        )
        slope = np.where(is_sd, 0.5 / np.where(centre > 0, centre, 1.0), 1.0)
        covariance = normal.covariance * np.outer(slope, slope)
        return (
            replace(
                found, estimate=centre, se=found.se * slope, lower=lower, upper=upper, covariance=covariance
            ),
            Normal(centre, covariance, np.where(is_sd, SQUARE, normal.scales), lowest, highest),
        )
