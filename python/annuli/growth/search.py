"""The optimum of a growth model, with what its uncertainty and its checks both need of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from annuli.curves.misfit import AgeMeans, Misfit, age_means, misfit_of
from annuli.curves.residual_checks import Residuals, isolated
from annuli.curves.samples import Part, Samples
from annuli.data.table import Table
from annuli.errors import DataError, rows_named
from annuli.growth import units, weighting
from annuli.growth.effects_integral import EffectsIntegral, with_accurate_integral
from annuli.growth.fish_residuals import comparable, residuals_of
from annuli.growth.guesses import with_default_settings
from annuli.growth.inverse import InverseFit
from annuli.growth.model import GrowthModel
from annuli.growth.objective import Described, described, likelihood_of
from annuli.growth.samples import samples_of
from annuli.growth.setup import Setup, set_up
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum
from annuli.options.fits import MOST_NODES
from annuli.survey.design import Design

_LENGTHS = {"ages": "length", "tags": "recapture_length", "modes": "mean"}


@dataclass
class Search:
    setup: Setup
    optimum: Optimum
    data: Mapping[str, Table]  # those to which the curve is fitted
    samples: Samples  # of those tables; the inverse method's `setup` has others
    design: Design | None
    inverse: InverseFit | None
    quadrature: dict[str, float] | None
    effects_integral: EffectsIntegral | None

    @property
    def first(self) -> tuple[Setup, Optimum]:
        """The fit whose fish are judged: of the inverse method, that to the aged fish alone."""
        return (self.inverse.first_setup, self.inverse.first) if self.inverse else (self.setup, self.optimum)

    @cached_property
    def described(self) -> Described:
        optimum = self.first[1]
        return described(likelihood_of(optimum), optimum.values, optimum.extra)

    @cached_property
    def residuals(self) -> dict[Part, Residuals]:
        return residuals_of(self.first[0], self.first[1].named(), self.described.fish)

    @cached_property
    def judged(self) -> dict[Part, Residuals]:
        """The fish whose residuals about the final curve should average zero. Those of no known group were
        put with the curve that suits them best, and are left out."""
        setup, values, outputs = self.first[0], self.optimum.named(), self.described.fish
        found = residuals_of(setup, values, outputs) if self.inverse else self.residuals
        return {
            part: comparable(setup, part, fish, outputs[part], values)
            for part, fish in found.items()
            if part[1] in setup.model.groups.labels
        }

    @cached_property
    def age_means(self) -> dict[str | None, AgeMeans]:
        """By group. Where true ages are unknown, the mean length at a read age is not meant to be on the
        curve."""
        model, values = self.setup.model, self.optimum.named()
        return {
            label: age_means(fish, model.curve(values, label))
            for (source, label), fish in self.judged.items()
            if source == "ages" and len(fish.score) and not model.latent_true_ages
        }

    @cached_property
    def misfits(self) -> dict[str | None, Misfit | None]:
        return {label: misfit_of(means) for label, means in self.age_means.items()}

    @cached_property
    def by_source(self) -> dict[str, Point]:
        totals: dict[str, Point] = {}
        for (source, label), term in likelihood_of(self.optimum).terms.items():
            point = term.in_parameters(self.optimum.extra[source, label])
            totals[source] = totals[source].plus(point) if source in totals else point
        return totals

    @cached_property
    def moot(self) -> list[str]:
        """Where there are no outliers, or no season, their width and timing are beside the point."""
        model, values = self.setup.model, self.optimum.named()
        names = [
            name
            for label in model.groups.labels
            for cause, effect in (("outlier_share", "outlier_scale"), ("amplitude", "peak"))
            if values.get(model.groups.name(cause, label)) == 0
            and (name := model.groups.name(effect, label)) in values
        ]
        return names + (units.without_variation(model, model.effects, values) if model.effects else [])

    def longest(self, outliers: Mapping[str, Any]) -> float:
        """A length that is probably a gross error shows nothing of how long fish get."""
        trusted = [
            self.data[source][_LENGTHS[source]][chance < 0.5]
            for source in ("ages", "tags")
            if (chance := outliers.get(f"{source}_outlier")) is not None
            and len(chance) == len(self.data[source])
        ]
        return max((float(own.max()) for own in trusted if len(own)), default=self.setup.sketch.longest)


def search(model: GrowthModel, tables: Mapping[str, Table]) -> Search:
    data = {source: table for source, table in tables.items() if source != "lengths"}
    design = weighting.design_for(model.settings, tables) if model.weighted else None
    samples = samples_of(model, data, design.weight if design else None)
    model = with_default_settings(model, samples)
    inverse = InverseFit(model, samples) if model.settings["release_age"] == "inverse" else None
    setup = inverse.setup if inverse else set_up(model, samples)
    quadrature = integral = None
    if model.effects:
        setup, optimum, integral = with_accurate_integral(setup, lambda own: _solved(own, data))
    else:
        optimum = inverse.optimum if inverse else _solved(setup, data)
    if setup.integrates:
        setup, optimum, quadrature = _with_enough_nodes(setup, optimum)
    return Search(setup, optimum, data, samples, design, inverse, quadrature, integral)


def _solved(setup: Setup, data: Mapping[str, Table]) -> Optimum:
    """A gross error can leave the model without a start, and is then named as the likely cause."""
    try:
        return setup.solve()
    except DataError as error:
        for source, table in data.items():
            if (far := isolated(table[_LENGTHS[source]])).any():
                rows = rows_named(table.rows[table.kept][far].tolist())
                raise DataError(
                    f"{error} The fish in {rows} of {table.origin} are over twice as long as all others."
                ) from None
        raise


def finer_nodes(nodes: int) -> int:
    return min(2 * nodes + 1, 2 * MOST_NODES)


def has_settled(quadrature: Mapping[str, float], optimum: Optimum) -> bool:
    has_no_errors = bool(optimum.at_limit.any()) or not optimum.converged
    return abs(quadrature["nll_change"]) < 0.005 and (quadrature["shift_in_se"] < 0.02 or has_no_errors)


def _with_enough_nodes(setup: Setup, optimum: Optimum) -> tuple[Setup, Optimum, dict[str, float]]:
    """Checks the quadrature against twice the nodes, and takes those if needed, unless the user chose."""
    while True:
        finer = replace(setup, nodes=finer_nodes(setup.nodes))
        point = finer.problem().objective(optimum.values)
        change = point.value - optimum.nll
        shift = math.sqrt(abs(point.gradient @ optimum.covariance()[0] @ point.gradient))
        check = {"nodes": setup.nodes, "nll_change": change, "shift_in_se": shift}
        cannot_refine = (
            "nodes" in setup.model.settings or finer.nodes > MOST_NODES or not math.isfinite(change)
        )
        if has_settled(check, optimum) or cannot_refine:
            return setup, optimum, check
        setup, optimum = finer, finer.problem().solve([optimum.named()])
