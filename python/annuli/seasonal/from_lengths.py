"""From a series of samples to a result: the direct fit, its checks, and the second stage."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.cohorts.block import ORDINARY_DISPERSION
from annuli.cohorts.readings import Reading, rival_notes, span_estimates
from annuli.curves.diagnosis import asymptote_notes, mark_far_asymptote
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes
from annuli.errors import DataError, counted
from annuli.inference.limits_of_fit import bound_notes
from annuli.modes.samples import tally
from annuli.notes import Note
from annuli.seasonal import fit_checks
from annuli.seasonal.climb import Peak
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.first_stage import LEAST_MODES, Located, locate_modes
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.search import refined, search
from annuli.seasonal.second_stage import second_stage, vague_notes
from annuli.seasonal.series import held_season, series_of
from annuli.seasonal.solution import KIND, Cohorts, Solution
from annuli.seasonal.stage_errors import FirstStage
from annuli.seasonal.years import seasons

_SPREAD = ["sd_intercept", "sd_slope", "l50", "lto95", "z_over_k"]  # whose bounds are not worth a note


def from_lengths(table: Lengths, settings: dict[str, Any]) -> SeasonalResult:
    series = series_of(table, settings)
    held, season = held_season(series.time, settings)
    model = DirectModel(series, settings, held)
    found = search(model)
    peak = refined(model, found.peak)
    anchor = "Ages count from the date at which the curve has length zero; give birth_date if you know it. "
    shared = [
        *rival_notes(
            found.rivals, "Give that as start to see it; a known birth_date, max_age or linf may settle it."
        ),
        Note(
            "age_unanchored",
            f"{anchor * (settings['birth_date'] is None)}Lengths fix ages only up to whole cohorts.",
        ),
        *series.notes,
    ]
    result = _straying_result(model, peak, table)
    result.details["solutions"] = found.solutions
    located = locate_modes(series, peak)
    seen = len(set(zip(located.modes["time"].tolist(), located.modes["age"].tolist(), strict=True)))
    if settings["method"] == "two_stage":
        result.details["left_out"] = located.left_out
    spanned = list(found.rivals)
    if settings["method"] == "direct" and seen >= LEAST_MODES and not peak.is_tidy:
        # Only a second stage sees what whole year classes and dates share.
        with suppress(DataError):
            second = _two_stages(model, peak, located, result)
            spanned += [Reading.of(second.estimates)] * second.converged
            result.notes += [note for note in second.notes if note.code == "stages_disagree"]
    if settings["method"] == "two_stage" and seen >= LEAST_MODES:
        result = _two_stages(model, peak, located, result)
    else:
        result = _with_free_weights(model, peak, result) or result
        mark_far_asymptote(result.estimates, series.highest)
        reach = asymptote_notes(result.estimates, series.highest)
        result.notes += vague_notes(result.estimates) + reach + season
        result.notes += [_direct_only_note(seen, located)] * (settings["method"] == "two_stage")
    names = [result.groups.name(name, result.groups.labels[-1]) for name in ("linf", "k")]
    others, doubts = fit_checks.other_readings(
        model, peak, Reading.of(result.estimates, names), seen, bool(found.rivals)
    )
    for label in result.groups.labels:
        names = [result.groups.name(name, label) for name in ("linf", "k")]
        span_estimates(result.estimates, names, spanned + others)
    result.details["rivals"] = [reading.saved() for reading in spanned + others]
    result.notes += doubts + shared
    return result


def _layout_details(cohorts: Cohorts, time: Floats, fish: Floats) -> dict[str, Any]:
    covered = cohorts.ages(time)[fish >= min(5.0, fish.max())]
    return {
        "cohorts": list(cohorts),
        "fish": fish,
        "birth_date": cohorts.birth_date,
        "age_range": [float(covered.min()), float(covered.max())],
    }


def _straying_result(model: DirectModel, peak: Peak, table: Lengths) -> SeasonalResult:
    series, optimum, (cohorts, _, by_length, _) = model.series, peak.optimum, peak.objective.layout
    straying = {
        "values": optimum.named(),
        "variances": peak.objective.variances,
        "by_length": by_length,
        "most_fish": peak.objective.dated.samples.most_fish,
        "unrelated": 1 - peak.seen.related,
    }
    fish = peak.seen.fitted.shares * series.binned.fish[:, None]
    return SeasonalResult(
        estimates=peak.estimates(series.groupings()),
        nll=peak.nll,
        aic=2 * (peak.nll + len(optimum.coordinates.free) + len(peak.objective.variances)),
        converged=optimum.converged,
        notes=optimum.notes(ignore=_SPREAD) + bound_notes(optimum, KIND.names),
        settings=dict(model.settings),
        data={"lengths": table},
        details=_layout_details(cohorts, series.time, fish)
        | {"dispersion": peak.dispersion, "straying": straying},
    )


def _with_free_weights(model: DirectModel, peak: Peak, result: SeasonalResult) -> SeasonalResult | None:
    """The plain maximum likelihood fit, where the cohorts lie on the curve and free weights keep them
    apart."""
    if not peak.is_tidy or model.series.region is not None:
        return None
    start, born = result.estimates.values(), result.details["birth_date"]
    solution = model.solve(*model.relabelled(start, born))
    optimum = solution.optimum
    if not (
        optimum.converged and solution.by_sample.settled.all() and solution.dispersion < ORDINARY_DISPERSION
    ):
        return None
    estimates = solution.estimates(_on_ages_of(solution, start, born))
    if Reading.of(result.estimates).differs(Reading.of(estimates), model.series.typical_lengths()):
        return None
    details = result.details | _layout_details(solution.cohorts, model.series.time, solution.by_sample.fish)
    del details["straying"]
    return replace(
        result,
        estimates=estimates,
        nll=solution.nll,
        aic=2 * (solution.nll + solution.free),
        converged=True,
        notes=optimum.notes(ignore=_SPREAD) + bound_notes(optimum, KIND.names, solution.dispersion),
        details=details | {"dispersion": solution.dispersion},
    )


def _on_ages_of(solution: Solution, values: dict[str, float], birth_date: float) -> Floats:
    """The same curve through the dates, with ages from the solution's birth date."""
    spacing = solution.cohorts.spacing
    t0, own = values["t0"] + birth_date - solution.cohorts.birth_date, solution.curve.parameters["t0"]
    return np.array(list((values | {"t0": t0 - spacing * round((t0 - own) / spacing)}).values()))


def _reasons(located: Located) -> str:
    return tally(dict(enumerate(located.left_out["reason"])))


def _direct_only_note(seen: int, located: Located) -> Note:
    message = (
        f"Only {counted(seen, 'mode')} of different dates and ages could be located, too few for a second "
        "stage, so this is the direct fit."
    )
    return Note("direct_fit_only", message + f" The others: {_reasons(located)}." * bool(_reasons(located)))


def _two_stages(model: DirectModel, peak: Peak, located: Located, direct: SeasonalResult) -> SeasonalResult:
    table, settings, reasons = direct.data["lengths"], direct.settings, _reasons(located)
    found, left_out, slopes, outweighed = located
    notes = []
    if not direct.converged:
        message = (
            "The direct fit, which labels the cohorts, did not converge. Check the figure; a known max_age "
            "or birth_date may steady it."
        )
        notes.append(Note("direct_not_converged", message))
    if reasons:
        message = (
            f"{len(found['age']):,} modes were located and {len(left_out['age']):,} left out: {reasons}."
        )
        notes.append(Note("modes_left_out", message))
    year, cohort = seasons(found["time"], found["age"], settings["season_start"])
    modes = Modes(
        {"year": year, "time": found["time"], "age_group": cohort} | found,
        np.arange(1, len(year) + 1),
        origin=f"stage 1 of {table.origin}",
        call=f"{' '.join(direct.call().split())}.modes",
        facts={"by": [], "dated": True}
        | {name: table.facts[name] for name in table.facts.keys() & {"length_unit"}},
    )
    covariances = peak.optimum.covariance()[0], peak.covariance(model.series.groupings())
    first = FirstStage(slopes, outweighed, *covariances, found.get("region"))
    second = second_stage({"lengths": table, "modes": modes}, settings, notes, (direct.estimates, first))
    second.details = (
        direct.details
        | second.details
        | {"birth_date": direct.details["birth_date"], "direct": direct.estimates}
    )
    if second.converged:
        second.notes += fit_checks.stage_notes(direct.estimates, second.estimates)
    return second
