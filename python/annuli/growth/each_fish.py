"""What a fit says of single fish: their ages, and their chances of being outliers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import Samples
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.growth.inverse import InverseFit
from annuli.growth.objective import FishOutputs
from annuli.growth.setup import Setup
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum
from annuli.inference.priors import Penalised
from annuli.inference.terms import Sum


def likelihood_of(optimum: Optimum) -> Sum:
    objective = optimum.problem.objective
    likelihood = objective.objective if isinstance(objective, Penalised) else objective
    assert isinstance(likelihood, Sum)
    return likelihood


def _in_table_order(table: Table, by: str | None, by_group: Mapping[str | None, Floats]) -> Floats:
    if not by:
        return by_group[None]
    labels, values = labels_of(table, by), np.empty(len(table))
    for label, part in by_group.items():
        values[labels == label] = part
    return values


def fish_details(
    setup: Setup, optimum: Optimum, estimates: Estimates, data: Mapping[str, Table]
) -> dict[str, Floats]:
    found: dict[tuple[str, str], dict[str | None, Floats]] = {}
    for (source, label), term in likelihood_of(optimum).terms.items():
        if source == "modes":
            continue
        age, variance, drift, outlier = optimum.extra[source, label][3:]
        if drift.size:  # what the age inherits from the parameters
            inherited = np.einsum(
                "in,in->n", (term.slots @ estimates.covariance @ term.slots.T) @ drift, drift
            )
            variance = np.where(variance > 0, variance + np.maximum(inherited, 0.0), np.nan)
        if source == "ages" and not any(map(setup.model.settings.get, ("ageing_sd", "ageing_cv"))):
            age = variance = np.empty(0)  # the ages are as read
        prefix = "release_age" if source == "tags" else "true_age"
        for name, values in (
            (prefix, age),
            (f"{prefix}_se", np.sqrt(variance)),
            (f"{source}_outlier", outlier),
        ):
            if values.size:
                found.setdefault((source, name), {})[label] = values[setup.samples[source, label].place]
    return {
        name: _in_table_order(data[source], setup.model.settings.get("by"), parts)
        for (source, name), parts in found.items()
    }


def assigned_ages(inverse: InverseFit, samples: Samples, data: dict[str, Table]) -> dict[str, Floats]:
    """Also drops from `data` the tags that got no age."""
    by, tags = inverse.model.settings.get("by"), data["tags"]
    age = _in_table_order(
        tags, by, {label: ages[samples["tags", label].place] for label, ages in inverse.release_age.items()}
    )
    details = {
        "release_age": age[np.isfinite(age)],
        "release_age_se": np.full(np.isfinite(age).sum(), np.nan),
    }
    if inverse.model.settings.get("outliers"):
        aged, tagged = {}, {}
        for (_, label), joined in inverse.setup.samples.items():
            chance, first = (
                FishOutputs(*inverse.optimum.extra["ages", label][3:]).outlier[joined.place],
                samples["ages", label],
            )
            aged[label] = chance[first.place]
            if label in inverse.release_age:
                recaptures = np.full(len(inverse.release_age[label]), np.nan)
                recaptures[np.isfinite(inverse.release_age[label])] = chance[len(first.weight) :]
                tagged[label] = recaptures[samples["tags", label].place]
        details |= {
            "ages_outlier": _in_table_order(data["ages"], by, aged),
            "tags_outlier": _in_table_order(tags, by, tagged)[np.isfinite(age)],
        }
    outside = np.zeros(len(tags.rows), dtype=bool)
    outside[tags.kept] = np.isnan(age)
    data["tags"] = tags.without({"release length beyond the aged fish or their curve": outside})
    return details
