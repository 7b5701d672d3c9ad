"""From a model and its tables to a result: the optimum, and its uncertainty."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.curves.clusters import Clustering, Clusters, clustered, clusters_of
from annuli.curves.diagnosis import mark_far_asymptote
from annuli.curves.resampling import resampled
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, is_history
from annuli.growth import units, weighting
from annuli.growth.checks import growth_notes
from annuli.growth.each_fish import assigned_ages, fish_details
from annuli.growth.model import GrowthModel
from annuli.growth.result import GrowthResult
from annuli.growth.search import Search, search
from annuli.inference.bootstrap import bootstrap_draws, replicates
from annuli.inference.estimates import Estimates
from annuli.inference.limits_of_fit import mark_open_correlations, mark_open_profiles
from annuli.inference.optimum import Optimum
from annuli.inference.profile import profile_limits
from annuli.inference.uncertainty import Normal, Uncertainty
from annuli.notes import Note
from annuli.options.fits import AUTO, LEAST_REPLICATES


def estimate(model: GrowthModel, tables: dict[str, Table], more: list[Note]) -> GrowthResult:
    """`more` are notes on the options."""
    found = search(model, tables)
    setup, optimum, model = found.setup, found.optimum, found.setup.model
    settings, data = model.settings, dict(found.data)
    choice, varying = settings.get("cluster", AUTO), model.effects.column if model.effects else None
    clusters = clusters_of(choice, found.samples, data, model.groups_of, varying)
    normal, clustering, design_effect = _normal(found, clusters)
    estimates = optimum.estimates_under(normal)
    fields: dict[str, Any] = (
        assigned_ages(found.inverse, found.samples, data)
        if found.inverse
        else fish_details(setup, optimum, found.described, estimates, data)
    )
    if model.effects:
        fields["unit_curves"] = units.unit_details(model, data, setup.samples, found.described, estimates)
    _mark_undetermined(found, estimates, fields)
    uncertainty: Uncertainty = normal
    if count := settings.get("bootstrap"):
        rows = _replicates(found, clusters)
        fields["failed_replicates"] = count - len(rows)
        if len(rows) >= LEAST_REPLICATES:
            uncertainty = bootstrap_draws(rows, normal, clusters.fewest if clusters else None)
            estimates = estimates.under(uncertainty)
    elif settings.get("profile") and optimum.converged:
        free = optimum.coordinates.free
        reach = normal.reach if clustering or model.weighted else None
        limits = profile_limits(optimum.problem, estimates, [estimates.names[i] for i in free], reach)
        estimates.lower[free], estimates.upper[free] = np.reshape(list(limits.values()), (-1, 2)).T
    if choice:
        fields["misfits"] = {label or "": misfit for label, misfit in found.misfits.items() if misfit}
    nll_by_source = {source: point.value for source, point in found.by_source.items()}
    nll, free_ages, size = sum(nll_by_source.values()), _free_ages(found), len(optimum.coordinates.free)
    result = GrowthResult(
        estimates=estimates,
        distribution=uncertainty,
        nll=nll,
        aic=2 * (nll + size * (design_effect or 1.0) + free_ages),
        converged=optimum.converged and (found.inverse is None or found.inverse.first.converged),
        notes=[],
        settings={**settings, "max_age": setup.max_age},
        data=tables | data,
        clustering=clustering,
        design_effect=design_effect,
        group_labels=list(model.groups.labels),
        nll_by_source=nll_by_source,
        free_parameters=size + free_ages,
        evaluations=optimum.evaluations,
        quadrature=found.quadrature,
        effects_integral=found.effects_integral,
        **fields,
    )
    result.search, result.model = found, model
    result.notes = growth_notes(result, more)
    return result


def _normal(found: Search, clusters: Clusters | None) -> tuple[Normal, Clustering | None, float | None]:
    """With the design effect of aged fish that stand for measured ones."""
    setup, optimum, model = found.setup, found.optimum, found.setup.model
    covariance = design_effect = clustering = None
    if found.design:
        covariance, design_effect = weighting.design_covariance(
            setup, optimum, found.design, found.data["ages"]
        )
    if clusters and not found.inverse:
        normal, clustering = clustered(optimum, clusters, setup.samples, setup.objective)
    else:
        normal = optimum.normal(covariance)
    if moot := found.moot:
        matters = np.array([name not in moot for name in setup.names])
        normal = replace(normal, covariance=normal.covariance * np.outer(matters, matters))
    if model.effects:
        normal = units.on_their_scales(model, model.effects, setup.names, normal)
    return normal, clustering, design_effect


def _mark_undetermined(found: Search, estimates: Estimates, fields: Mapping[str, Any]) -> None:
    groups, longest = found.setup.model.groups, found.longest(fields)
    mark_open_profiles(found.optimum, estimates, groups.names(found.setup.model.kind.names))
    for name in groups.names(["linf"]):
        mark_far_asymptote(estimates, longest, name)
    if effects := found.setup.model.effects:
        mark_open_correlations(found.optimum, estimates, groups.names(list(effects.correlations)))
    for i in map(estimates.names.index, found.moot):
        estimates.fixed[i] = estimates.determined[i] = True
        estimates.se[i] = 0.0
        estimates.lower[i] = estimates.upper[i] = estimates.estimate[i]


def _replicates(found: Search, clusters: Clusters | None) -> Any:
    setup, optimum, inverse, settings = found.setup, found.optimum, found.inverse, found.setup.model.settings
    reweigh = weighting.reweigher(setup, found.design, found.data["ages"]) if found.design else None

    def refit(random: np.random.Generator) -> Optimum | None:
        drawn = resampled(found.samples, clusters, random, reweigh)
        return inverse.refit(drawn) if inverse else setup.problem(drawn).solve([optimum.named()])

    return replicates(refit, optimum, settings["bootstrap"], settings["seed"])


def _free_ages(found: Search) -> int:
    if not (found.setup.max_age and found.setup.model.settings["release_age"] == "fixed"):
        return 0
    tags = found.data.get("tags")
    return 0 if tags is None else len(np.unique(tags[HISTORY])) if is_history(tags) else len(tags)
