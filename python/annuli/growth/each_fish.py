"""What a fit says of single fish: their ages, and their chances of being outliers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import Samples
from annuli.data.table import Table
from annuli.growth.inverse import InverseFit
from annuli.growth.kernels import FishOutputs
from annuli.growth.model import GrowthModel
from annuli.growth.objective import Described, likelihood_of
from annuli.growth.setup import Setup
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum


def _in_table_order(table: Table, model: GrowthModel, by_group: Mapping[str | None, Floats]) -> Floats:
    if None in by_group:
        return by_group[None]
    labels, values = model.groups_of(table), np.full(len(table), np.nan)
    for label, part in by_group.items():
        values[labels == label] = part
    return values


def fish_details(
    setup: Setup, optimum: Optimum, described: Described, estimates: Estimates, data: Mapping[str, Table]
) -> dict[str, Floats]:
    found: dict[tuple[str, str], dict[str | None, Floats]] = {}
    model = setup.model
    for (source, label), fish in described.fish.items():
        age, variance, drift, outlier = fish[:4]
        if drift.size:  # what the age inherits from the parameters
            term = likelihood_of(optimum).terms[source, label]
            inherited = (term.slots.dot(estimates.covariance).dot(term.slots.T).dot(drift) * drift).sum(
                axis=0
            )
            variance = np.where(variance > 0, variance + np.maximum(inherited, 0.0), np.nan)
        if source == "ages" and not model.misread:
            age = variance = np.empty(0)  # the ages are as read
        likeliest = fish.group
        if likeliest.size:
            members = [model.groups.labels.index(own) for own in model.groups.members(label)]
            likeliest = np.array(members, dtype=float)[likeliest.astype(np.intp)]
        prefix = "release_age" if source == "tags" else "true_age"
        for name, values in (
            ("age_at_release" if source == "tags" else prefix, age),
            (f"{prefix}_se", np.sqrt(variance)),
            (f"{source}_outlier", outlier),
            (f"{source}_likeliest", likeliest),
        ):
            if values.size:
                found.setdefault((source, name), {})[label] = values.take(setup.samples[source, label].place)
    return {name: _in_table_order(data[source], model, parts) for (source, name), parts in found.items()}


def assigned_ages(inverse: InverseFit, samples: Samples, data: dict[str, Table]) -> dict[str, Floats]:
    """Also drops from `data` the tags that got no age."""
    model, tags = inverse.model, data["tags"]
    age = _in_table_order(
        tags,
        model,
        {label: ages[samples["tags", label].place] for label, ages in inverse.release_age.items()},
    )
    details = {
        "age_at_release": age[np.isfinite(age)],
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
            "ages_outlier": _in_table_order(data["ages"], model, aged),
            "tags_outlier": _in_table_order(tags, model, tagged)[np.isfinite(age)],
        }
    outside = np.zeros(len(tags.rows), dtype=bool)
    outside[tags.kept] = np.isnan(age)
    data["tags"] = tags.without({"release length beyond the aged fish or their curve": outside})
    return details
