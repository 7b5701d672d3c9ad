"""fit_growth: one curve through otolith ages and tag recaptures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.curves.diagnosis import asymptote_notes, undetermined_notes
from annuli.curves.registry import curve_kind
from annuli.data.ages import Ages, read_ages
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tags import Tags, read_tags
from annuli.errors import DataError, check_choice, check_count, check_number
from annuli.growth.diagnosis import free_age_notes, unit_notes
from annuli.growth.inverse import InverseFit
from annuli.growth.objective import GrowthModel, GrowthObjective
from annuli.growth.result import GrowthResult
from annuli.growth.setup import date_column, samples_of, set_up
from annuli.growth.spread import SLOTS
from annuli.inference.bootstrap import LEAST_REPLICATES, replicates, with_percentiles
from annuli.inference.parameters import Bounds, Values
from annuli.notes import Note
from annuli.storage import plain_copy


def fit_growth(
    ages: Source | None = None,
    tags: Source | None = None,
    *,
    curve: str = "vb",
    sd: str = "constant",
    release_age: str = "fixed",
    max_age: float | None = None,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    sd_ages: Sequence[float] | None = None,
    age_fix: float | None = None,
    birth_date: float | None = None,
    bootstrap: int | None = None,
    seed: int = 0,
) -> GrowthResult:
    """Fit a growth curve to aged fish, tagged fish or both, by maximum likelihood.

    curve: vb, gcm, vb_logk, gompertz, logistic, richards or seasonal_vb.
    sd: constant, cv, linear or log_age; the last passes through sd_young and sd_old at `sd_ages`.
    release_age: "fixed" gives each tagged fish its own age between 0 and `max_age` (by default
        twice the age of the oldest fish); "inverse" reads it off a first fit to the ages.
    fix, start, bounds: by parameter name; a bound is a pair, with None for an open side.
    age_fix: the age of gcm's l_fix (default 0).
    birth_date: for seasonal_vb, the fraction of the year at which age is 0 (default 0).
    bootstrap, seed: replicates behind the intervals of the inverse method (default 500).
    """
    data: dict[str, Table] = {}
    if ages is not None:
        data["ages"] = as_table(ages, Ages, read_ages)
    if tags is not None:
        data["tags"] = as_table(tags, Tags, read_tags)
    if not data:
        raise DataError("Give ages, tags or both.")
    settings: dict[str, Any] = {
        "curve": curve,
        "sd": check_choice("sd model", sd, SLOTS),
        "release_age": check_choice("release_age", release_age, ("fixed", "inverse")),
        "max_age": None if max_age is None else check_number("max_age", max_age, above=0, most=1e4),
        **plain_copy({"fix": fix, "start": start, "bounds": bounds}),
        **_curve_settings(curve, {"age_fix": age_fix, "birth_date": birth_date}),
        **_sd_ages(sd, sd_ages),
    }
    model = GrowthModel.of(settings)
    for source, table in data.items():
        if date := date_column(model, source, table):
            data[source] = table.without({"no date": np.isnan(table.records[date])})
            if not len(data[source]):
                raise DataError(f"No usable rows. {data[source].notes[0].message}")
    if release_age == "inverse":
        count = (
            500
            if bootstrap is None
            else check_count("bootstrap", bootstrap, least=LEAST_REPLICATES * bool(bootstrap), most=1e6)
        )
        return _fit_inverse(model, data, settings | {"bootstrap": count, "seed": check_count("seed", seed)})
    if bootstrap:
        raise DataError("bootstrap applies to release_age='inverse'.")
    return _fit_free_ages(model, data, settings)


def _curve_settings(curve: str, given: dict[str, float | None]) -> dict[str, float]:
    settings = dict(curve_kind(curve).settings)
    for name, value in given.items():
        if value is not None and name in settings:
            settings[name] = check_number(name, value)
    return settings


def _sd_ages(sd: str, ages: Sequence[float] | None) -> dict[str, list[float]]:
    if sd != "log_age":
        return {}
    pair = [1.0, 2.0] if ages is None else [check_number("sd_ages", age) for age in np.ravel(ages)]
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise DataError(f"sd_ages must be two ages, the younger first, not {ages!r}.")
    return {"sd_ages": pair}


def _fit_free_ages(model: GrowthModel, data: dict[str, Table], settings: dict[str, Any]) -> GrowthResult:
    data_notes = unit_notes(data)
    setup = set_up(model, *samples_of(model, data), settings)
    optimum = setup.solve()
    estimates = optimum.estimates()
    reach = asymptote_notes(estimates, setup.sketch.longest)
    notes = optimum.notes() + undetermined_notes(estimates) + reach
    details: dict[str, Any] = {"evaluations": optimum.evaluations}
    free = len(optimum.coordinates.free)
    if setup.tags:
        objective = optimum.problem.objective
        assert isinstance(objective, GrowthObjective)
        age, se = (
            column[setup.tags.place] for column in objective.release_ages(optimum.extra, estimates.covariance)
        )
        details |= {"release_age": age, "release_age_se": se}
        notes += free_age_notes(setup, data["tags"], age, settings)
        free += len(age)
    return GrowthResult(
        estimates=estimates,
        nll=optimum.nll,
        aic=2 * (optimum.nll + free),
        converged=optimum.converged,
        notes=notes + data_notes + [note for table in data.values() for note in table.notes],
        settings=settings | {"max_age": setup.model.max_age},
        data=data,
        details=details,
    )


def _fit_inverse(model: GrowthModel, data: dict[str, Table], settings: dict[str, Any]) -> GrowthResult:
    data_notes = unit_notes(data)
    ages, tags = samples_of(model, data)
    if not ages or not tags:
        raise DataError("release_age='inverse' needs both ages and tags.")
    if ages.dates is not None or tags.dates is not None:
        raise DataError(
            "release_age='inverse' cannot use sampling dates with a seasonal curve. Use release_age='fixed'."
        )
    fit = InverseFit(model, ages, tags, settings)
    release_age = fit.release_age[tags.place]
    outside = np.zeros(len(data["tags"].rows), dtype=bool)
    outside[data["tags"].kept] = np.isnan(release_age)
    data["tags"] = data["tags"].without({"release length beyond the aged fish or their curve": outside})
    release_age = release_age[~np.isnan(release_age)]

    estimates = fit.optimum.estimates()
    reach = asymptote_notes(estimates, fit.setup.sketch.longest)
    notes = fit.optimum.notes() + undetermined_notes(estimates) + reach
    notes += [
        replace(note, message=f"In the first fit, to the ages alone: {note.message}")
        for note in fit.first.notes()
    ]
    details: dict[str, Any] = {
        "release_age": release_age,
        "release_age_se": np.full(len(release_age), np.nan),
    }
    draws = replicates(fit.replicate, settings["bootstrap"], settings["seed"])
    estimates, failures = with_percentiles(estimates, draws, settings["bootstrap"])
    if len(draws) >= LEAST_REPLICATES:
        details["draws"] = draws
    else:
        failures.append(
            Note(
                "ages_taken_as_known",
                "Without the bootstrap, the intervals treat the assigned ages as exact and are too narrow.",
            )
        )
    return GrowthResult(
        estimates=estimates,
        nll=fit.optimum.nll,
        aic=2 * (fit.optimum.nll + len(fit.optimum.coordinates.free)),
        converged=fit.optimum.converged and fit.first.converged,
        notes=notes + failures + data_notes + [note for table in data.values() for note in table.notes],
        settings=settings,
        data=data,
        details=details,
    )
