"""From a model and its tables to a result: the optimum, its notes and its intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.curves.diagnosis import asymptote_notes, table_notes, undetermined_notes
from annuli.curves.resampling import Resampler
from annuli.curves.residual_checks import isolated
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, is_history
from annuli.errors import DataError, rows_named
from annuli.growth import diagnosis, units, weighting
from annuli.growth.each_fish import assigned_ages, fish_details
from annuli.growth.fit_checks import data_notes
from annuli.growth.guesses import with_default_settings
from annuli.growth.inverse import InverseFit
from annuli.growth.model import GrowthModel
from annuli.growth.objective import described, likelihood_of
from annuli.growth.result import GrowthResult
from annuli.growth.samples import samples_of
from annuli.growth.setup import Setup, set_up
from annuli.inference.bootstrap import replicates, with_percentiles
from annuli.inference.estimates import Estimates
from annuli.inference.limits_of_fit import bound_notes, mark_open_profiles
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum
from annuli.inference.profile import profile_limits
from annuli.notes import Note
from annuli.options.fits import LEAST_REPLICATES, MOST_NODES
from annuli.survey.design import Design
from annuli.survey.measured import unaged_rows
from annuli.survey.signs import picking_notes


def estimate(model: GrowthModel, tables: dict[str, Table], unused: list[Note]) -> GrowthResult:
    last_notes = diagnosis.unit_notes(tables) + unused
    data = {source: table for source, table in tables.items() if source != "lengths"}
    design = weighting.design_for(model.settings, tables) if model.weighted else None
    samples = samples_of(model, data, design.weight if design else None)
    model = with_default_settings(model, samples)
    settings = dict(model.settings)
    resample = (
        Resampler(samples, data, model.groups_of, settings.get("cluster"))
        if settings.get("bootstrap")
        else None
    )
    inverse = InverseFit(model, samples) if settings["release_age"] == "inverse" else None
    setup = inverse.setup if inverse else set_up(model, samples)
    optimum = inverse.optimum if inverse else _solved(setup, data)
    details: dict[str, Any] = {"evaluations": optimum.evaluations, "groups": list(model.groups.labels)}
    if setup.integrates:
        setup, optimum, details["quadrature"], doubts = _with_enough_nodes(setup, optimum)
        last_notes += doubts
    covariance = None
    if design:
        covariance, details["design_effect"] = weighting.design_covariance(
            setup, optimum, design, data["ages"]
        )
    estimates = optimum.estimates(covariance)
    notes = _examine(setup, optimum, inverse, estimates, data, details)
    free = len(optimum.coordinates.free)
    counted = free * details.get("design_effect", 1.0)
    if inverse:
        details |= assigned_ages(inverse, samples, data)
    if setup.max_age and "tags" in data and settings["release_age"] == "fixed":
        notes += diagnosis.limit_notes(data["tags"], details["release_age"], setup.max_age)
        tagged = len(np.unique(data["tags"][HISTORY])) if is_history(data["tags"]) else len(data["tags"])
        free, counted = free + tagged, counted + tagged

    if resample:
        reweigh = weighting.reweigher(setup, design, data["ages"]) if design else None

        def refit(random: np.random.Generator) -> Optimum | None:
            drawn = resample(random, reweigh)
            return inverse.refit(drawn) if inverse else setup.problem(drawn).solve([optimum.named()])

        draws = replicates(refit, optimum, settings["bootstrap"], settings["seed"])
        estimates, failures = with_percentiles(estimates, draws, settings["bootstrap"])
        notes += failures + resample.notes()
        details["failed_replicates"] = settings["bootstrap"] - len(draws)
        if len(draws) >= LEAST_REPLICATES:
            details["draws"] = draws
    if inverse and "draws" not in details:
        message = "Without the bootstrap, the intervals treat the assigned ages as exact and are too narrow."
        notes.append(Note("ages_taken_as_known", message))
    if settings.get("profile") and optimum.converged:
        rows = optimum.coordinates.free
        limits = profile_limits(
            optimum.problem, estimates, [estimates.names[i] for i in rows], model.weighted
        )
        estimates.lower[rows], estimates.upper[rows] = np.reshape(list(limits.values()), (-1, 2)).T

    notes += diagnosis.outlier_notes(details) + last_notes + _notes_of_tables(tables | data, settings, design)
    nll = sum(details["nll"].values())
    return GrowthResult(
        estimates=estimates,
        nll=nll,
        aic=2 * (nll + counted),
        converged=optimum.converged and (inverse is None or inverse.first.converged),
        notes=notes,
        settings=settings | {"max_age": setup.max_age},
        data=tables | data,
        details=details | {"free_parameters": free},
    )


def _examine(
    setup: Setup,
    optimum: Optimum,
    inverse: InverseFit | None,
    estimates: Estimates,
    data: Mapping[str, Table],
    details: dict[str, Any],
) -> list[Note]:
    """The notes on a fit. What it shows of single fish and of units goes into `details`."""
    model, by_source = setup.model, _by_source(optimum)
    details["nll"] = {source: point.value for source, point in by_source.items()}
    judged, first = (inverse.first_setup, inverse.first) if inverse else (setup, optimum)
    found = described(likelihood_of(first), first.values, first.extra)
    details |= {} if inverse else fish_details(setup, optimum, found, estimates, data)
    notes = data_notes(judged, first, found.fish, data, optimum if inverse else None)
    notes += _verdict_notes(setup, optimum, estimates, _longest(setup, data, details), notes)
    notes += diagnosis.model_notes(setup)
    if model.effects:
        units.rescale_intervals(model, model.effects, estimates)
        details["units"] = units.unit_details(model, data, setup.samples, found, estimates)
        notes += units.unit_notes(model, model.effects, estimates, details["units"])
    if inverse:
        return notes + inverse.notes()
    if optimum.converged:
        if model.random_ages and set(data) == {"tags"}:
            notes += diagnosis.age_distribution_notes(setup, estimates)
        # Free ages about halve the variance.
        inflation = 2.0 if any(note.code == "sd_biased" for note in notes) else 1.0
        inflation *= max(details.get("design_effect", 1.0), 1.0)
        notes += diagnosis.disagreement_notes(by_source, estimates, inflation)
    return notes


def _notes_of_tables(
    tables: Mapping[str, Table], settings: Mapping[str, Any], design: Design | None
) -> list[Note]:
    notes = list(design.notes) if design else []
    for source, table in tables.items():
        if source == "lengths":  # only their shares count, so raised counts hardly matter
            notes += [note for note in table.notes if note.code not in ("raised_counts", "plus_group")]
            continue
        if source == "ages" and design and "lengths" not in tables:
            unused = {why: rows[~unaged_rows(table)[rows]] for why, rows in table.reasons.items()}
            table = replace(table, reasons={why: rows for why, rows in unused.items() if len(rows)})
        elif source == "ages" and "by_length" not in settings:
            notes += picking_notes(table)
        notes += table_notes(table, settings)
    return notes


def _solved(setup: Setup, data: Mapping[str, Table]) -> Optimum:
    """A gross error can leave the model without a start, and is then named as the likely cause."""
    try:
        return setup.solve()
    except DataError as error:
        for source, table in data.items():
            far = isolated(table[{"ages": "length", "tags": "recapture_length", "modes": "mean"}[source]])
            if far.any():
                rows = rows_named(table.rows[table.kept][far].tolist())
                raise DataError(
                    f"{error} The fish in {rows} of {table.origin} are over twice as long as all others."
                ) from None
        raise


def _with_enough_nodes(setup: Setup, optimum: Optimum) -> tuple[Setup, Optimum, dict[str, float], list[Note]]:
    """Checks the quadrature against twice the nodes, and takes those if needed, unless the user chose."""
    while True:
        finer = replace(setup, nodes=min(2 * setup.nodes + 1, 2 * MOST_NODES))
        point = finer.problem().objective(optimum.values)
        change = point.value - optimum.nll
        shift = math.sqrt(abs(point.gradient @ optimum.covariance()[0] @ point.gradient))
        settled = abs(change) < 0.005 and (shift < 0.02 or optimum.at_limit.any() or not optimum.converged)
        cannot_refine = (
            "nodes" in setup.model.settings or finer.nodes > MOST_NODES or not math.isfinite(change)
        )
        if settled or cannot_refine:
            break
        setup, optimum = finer, finer.problem().solve([optimum.named()])
    message = (
        f"Going from {setup.nodes} to {finer.nodes} quadrature nodes changes the nll by {change:.2g}, "
        f"and the estimates by about {shift:.1g} se."
    )
    check = {"nodes": setup.nodes, "nll_change": change, "shift_in_se": shift}
    return setup, optimum, check, [] if settled else [Note("quadrature", message)]


def _longest(setup: Setup, data: Mapping[str, Table], details: Mapping[str, Any]) -> float:
    """A length that is probably a gross error shows nothing of how long fish get."""
    columns = {"ages": "length", "tags": "recapture_length"}
    trusted = [
        data[source][name][details[f"{source}_outlier"] < 0.5]
        for source, name in columns.items()
        if f"{source}_outlier" in details
    ]
    return max((float(lengths.max()) for lengths in trusted if len(lengths)), default=setup.sketch.longest)


def _verdict_notes(
    setup: Setup, optimum: Optimum, estimates: Estimates, longest: float, of_data: list[Note]
) -> list[Note]:
    groups, values = setup.model.groups, optimum.named()
    of_curve = groups.names(setup.model.kind.names)
    mark_open_profiles(optimum, estimates, of_curve)
    reach = [note for name in groups.names(["linf"]) for note in asymptote_notes(estimates, longest, name)]
    # Where there are no outliers, or no season, their width and timing are beside the point.
    moot = [
        name
        for label in groups.labels
        for cause, effect in (("outlier_share", "outlier_scale"), ("amplitude", "peak"))
        if values.get(groups.name(cause, label)) == 0 and (name := groups.name(effect, label)) in values
    ]
    effects = setup.model.effects
    moot += units.without_variation(setup.model, effects, values) if effects else []
    for name in moot:
        i = estimates.names.index(name)
        estimates.fixed[i] = estimates.determined[i] = True
        estimates.se[i] = estimates.covariance[i] = estimates.covariance[:, i] = 0.0
        estimates.lower[i] = estimates.upper[i] = estimates.estimate[i]
    bounded = [name for name in values if not name.startswith(("outlier", "rho"))]
    noted = [name for name in groups.names(effects.sds) if values[name] == 0] if effects else []
    return (
        optimum.notes(ignore=moot + noted)
        + undetermined_notes(estimates, of_data)
        + bound_notes(optimum, bounded)
        + reach
    )


def _by_source(optimum: Optimum) -> dict[str, Point]:
    totals: dict[str, Point] = {}
    for (source, label), term in likelihood_of(optimum).terms.items():
        point = term.in_parameters(optimum.extra[source, label])
        totals[source] = totals[source].plus(point) if source in totals else point
    return totals
