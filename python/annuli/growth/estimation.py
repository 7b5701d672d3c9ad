"""From a model and its tables to a result: the optimum, what it says of each fish, and the intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.diagnosis import asymptote_notes, undetermined_notes
from annuli.curves.resampling import Resampler
from annuli.curves.samples import Samples
from annuli.data.groups import labels_of
from annuli.data.table import Table
from annuli.growth import diagnosis
from annuli.growth.guesses import with_default_settings
from annuli.growth.inverse import InverseFit
from annuli.growth.model import GrowthModel
from annuli.growth.result import GrowthResult
from annuli.growth.settings import MOST_NODES
from annuli.growth.setup import Setup, samples_of, set_up
from annuli.inference.bootstrap import LEAST_REPLICATES, replicates, with_percentiles
from annuli.inference.estimates import Estimates
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum
from annuli.inference.priors import Penalised
from annuli.inference.profile import profile_limits
from annuli.inference.terms import Sum
from annuli.notes import Note


def estimate(model: GrowthModel, data: dict[str, Table]) -> GrowthResult:
    later, samples = diagnosis.unit_notes(data), samples_of(model, data)
    model = with_default_settings(model, samples)
    settings = dict(model.settings)
    resample = Resampler(samples, data, settings.get("by"), settings.get("cluster"))
    inverse = InverseFit(model, samples) if settings["release_age"] == "inverse" else None
    setup = inverse.setup if inverse else set_up(model, samples)
    optimum = inverse.optimum if inverse else setup.solve()
    details: dict[str, Any] = {"evaluations": optimum.evaluations, "groups": list(model.groups.labels)}
    if setup.integrates:
        setup, optimum, details["quadrature"], doubts = _with_enough_nodes(setup, optimum)
        later += doubts
    estimates = optimum.estimates()
    details |= {} if inverse else _each_fish(setup, optimum, estimates, data)
    notes = _verdict_notes(setup, optimum, estimates, _longest(setup, data, details)) + diagnosis.model_notes(
        setup
    )
    if model.random_ages and set(data) == {"tags"} and optimum.converged:
        notes += diagnosis.age_distribution_notes(setup, estimates)
    by_source = _by_source(optimum)
    details["nll"] = {source: point.value for source, point in by_source.items()}
    free = len(optimum.coordinates.free)

    if inverse:
        details |= _assigned_ages(inverse, samples, data)
        notes += [
            replace(note, message=f"In the first fit, to the ages alone: {note.message}")
            for note in inverse.first.notes()
        ]
    else:
        if optimum.converged:
            notes += diagnosis.disagreement_notes(
                by_source, estimates, any(n.code == "sd_biased" for n in notes)
            )
        if setup.max_age and "tags" in data and not model.random_ages:
            notes += diagnosis.limit_notes(data["tags"], details["release_age"], setup.max_age)
            free += len(data["tags"])

    if count := settings.get("bootstrap"):
        refit: Callable[[Samples], Optimum | None] = (
            inverse.refit if inverse else lambda drawn: setup.problem(drawn).solve([optimum.named()])
        )
        draws = replicates(lambda random: refit(resample(random)), count, settings["seed"])
        estimates, failures = with_percentiles(estimates, draws, count)
        notes += failures + resample.notes()
        details |= {"failed_replicates": count - len(draws)} | (
            {"draws": draws} if len(draws) >= LEAST_REPLICATES else {}
        )
    if inverse and "draws" not in details:
        notes.append(
            Note(
                "ages_taken_as_known",
                "Without the bootstrap, the intervals treat the assigned ages as exact and are too narrow.",
            )
        )
    if settings.get("profile") and optimum.converged:
        rows = optimum.coordinates.free
        limits = profile_limits(optimum.problem, estimates, [estimates.names[i] for i in rows])
        estimates.lower[rows], estimates.upper[rows] = np.reshape(list(limits.values()), (-1, 2)).T

    nll = sum(details["nll"].values())
    return GrowthResult(
        estimates=estimates,
        nll=nll,
        aic=2 * (nll + free),
        converged=optimum.converged and (inverse is None or inverse.first.converged),
        notes=notes
        + diagnosis.outlier_notes(details)
        + later
        + [note for table in data.values() for note in table.notes],
        settings=settings | {"max_age": setup.max_age},
        data=data,
        details=details | {"free_parameters": free},
    )


def _with_enough_nodes(setup: Setup, optimum: Optimum) -> tuple[Setup, Optimum, dict[str, float], list[Note]]:
    """Checks the quadrature against about twice the nodes, and unless the user chose them, moves on to
    those if it must."""
    while True:
        finer = replace(setup, nodes=min(2 * setup.nodes + 1, 2 * MOST_NODES))
        point = finer.problem().objective(optimum.values)
        change, shift = (
            point.value - optimum.nll,
            math.sqrt(abs(point.gradient @ optimum.covariance()[0] @ point.gradient)),
        )
        settled = abs(change) < 0.005 and (shift < 0.02 or optimum.at_limit.any() or not optimum.converged)
        if (
            settled
            or "nodes" in setup.model.settings
            or finer.nodes > MOST_NODES
            or not math.isfinite(change)
        ):
            break
        setup, optimum = finer, finer.problem().solve([optimum.named()])
    message = (
        f"Going from {setup.nodes} to {finer.nodes} quadrature nodes changes the nll by {change:.2g}, "
        f"and the estimates by about {shift:.1g} se."
    )
    return (
        setup,
        optimum,
        {"nodes": setup.nodes, "nll_change": change, "shift_in_se": shift},
        [] if settled else [Note("quadrature", message)],
    )


def _longest(setup: Setup, data: Mapping[str, Table], details: Mapping[str, Any]) -> float:
    """A length that is probably a gross error shows nothing of how long fish get."""
    columns = {"ages": "length", "tags": "recapture_length"}
    trusted = [
        data[source][name][details[f"{source}_outlier"] < 0.5]
        for source, name in columns.items()
        if f"{source}_outlier" in details
    ]
    return max((float(lengths.max()) for lengths in trusted if len(lengths)), default=setup.sketch.longest)


def _verdict_notes(setup: Setup, optimum: Optimum, estimates: Estimates, longest: float) -> list[Note]:
    groups, values = setup.model.groups, optimum.named()
    reach = [note for name in groups.names(["linf"]) for note in asymptote_notes(estimates, longest, name)]
    # Where there are no outliers, or no season, their width and timing are beside the point.
    moot = [
        name
        for label in groups.labels
        for cause, effect in (("outlier_share", "outlier_scale"), ("amplitude", "peak"))
        if values.get(groups.name(cause, label)) == 0 and (name := groups.name(effect, label)) in values
    ]
    for name in moot:
        i = estimates.names.index(name)
        estimates.fixed[i] = estimates.determined[i] = True
        estimates.se[i] = estimates.covariance[i] = estimates.covariance[:, i] = 0.0
        estimates.lower[i] = estimates.upper[i] = estimates.estimate[i]
    return optimum.notes(ignore=moot) + undetermined_notes(estimates) + reach


def _likelihood(optimum: Optimum) -> Sum:
    objective = optimum.problem.objective
    likelihood = objective.objective if isinstance(objective, Penalised) else objective
    assert isinstance(likelihood, Sum)
    return likelihood


def _by_source(optimum: Optimum) -> dict[str, Point]:
    totals: dict[str, Point] = {}
    for key, term in _likelihood(optimum).terms.items():
        point, before = term.in_parameters(optimum.extra[key]), totals.get(key[0])
        totals[key[0]] = (
            Point(
                point.value + before.value, point.gradient + before.gradient, point.hessian + before.hessian
            )
            if before
            else point
        )
    return totals


def _in_table_order(table: Table, by: str | None, by_group: Mapping[str | None, Floats]) -> Floats:
    if not by:
        return by_group[None]
    labels, values = labels_of(table, by), np.empty(len(table))
    for label, part in by_group.items():
        values[labels == label] = part
    return values


def _each_fish(
    setup: Setup, optimum: Optimum, estimates: Estimates, data: Mapping[str, Table]
) -> dict[str, Floats]:
    found: dict[tuple[str, str], dict[str | None, Floats]] = {}
    for (source, label), term in _likelihood(optimum).terms.items():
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


def _assigned_ages(inverse: InverseFit, samples: Samples, data: dict[str, Table]) -> dict[str, Floats]:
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
            chance, first = inverse.optimum.extra["ages", label][6][joined.place], samples["ages", label]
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
