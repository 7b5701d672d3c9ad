"""From a series of samples to a result: the direct fit, the second stage, and their rivals."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from annuli.arrays import Floats
from annuli.cohorts import rivals
from annuli.cohorts.block import ORDINARY_DISPERSION
from annuli.cohorts.readings import Reading
from annuli.cohorts.rivals import Rival
from annuli.curves.diagnosis import mark_far_asymptote
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes
from annuli.errors import DataError, counted
from annuli.inference.limits_of_fit import bound_notes
from annuli.inference.uncertainty import Normal
from annuli.modes.samples import tally
from annuli.notes import Note
from annuli.seasonal import checks
from annuli.seasonal.climb import Peak
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.first_stage import LEAST_MODES, Located, locate_modes
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.rivals import of_open_linf, of_spacing_and_blur
from annuli.seasonal.search import refined, search, with_leaving, with_two_cohorts
from annuli.seasonal.second_stage import second_stage
from annuli.seasonal.series import held_season, series_of
from annuli.seasonal.solution import KIND, Cohorts, Solution
from annuli.seasonal.stage_errors import FirstStage, with_shared_errors
from annuli.seasonal.straying import LEAVING
from annuli.seasonal.years import seasons

_SPREAD = ["sd_intercept", "sd_slope", "l50", "lto95", "z_over_k"]  # whose bounds are not worth a note
_OF_DIRECT_FIT = ["birth_date", "cohorts", "fish", "dispersion", "straying", "modes_located"]


def from_lengths(table: Lengths, settings: dict[str, Any]) -> SeasonalResult:
    series = series_of(table, settings)
    held, season = held_season(series.time, settings)
    model = DirectModel(series, settings, held)
    found = search(model)
    peak = refined(model, found.peak)
    located = locate_modes(series, peak)
    fit, second = _reported(model, peak, located, table, season)
    fit.optima, fit.unrelated = found.solutions, 1 - peak.seen.related
    fit.resolution = peak.resolution(float(series.typical_lengths()[0]))
    others = [Rival.of(rivals.OTHER_OPTIMUM, reading) for reading in found.rivals]
    others += of_spacing_and_blur(model, peak, fit, bool(others))
    if leaving := with_leaving(model, peak):
        others.append(Rival.of(rivals.LEAVING, leaving.reading))
        fit.leaving_length = leaving.guess.values[LEAVING[0]]
    if twice := with_two_cohorts(model, leaving or peak):
        others.append(Rival.of(rivals.TWO_COHORTS, twice))
    if second and (longer := of_open_linf(second)):
        others += longer
        rows = [fit.estimates.names.index(name) for name in fit.groups.names(["linf", "k"])]
        fit.estimates.determined[rows] = fit.estimates.fixed[rows]
    fit = fit.with_rivals(others)
    fit.notes += checks.notes_on(fit) + series.notes
    return fit


def _reported(
    model: DirectModel, peak: Peak, located: Located, table: Lengths, season: list[Note]
) -> tuple[SeasonalResult, SeasonalResult | None]:
    """The fit of the chosen method, and the second stage if there is one."""
    is_direct = model.settings["method"] == "direct"
    fit, second = _straying_result(model, peak, table, located), None
    if located.distinct >= LEAST_MODES and not is_direct:
        second = _two_stages(model, peak, located, fit)
        return second, second
    if model.settings["periods"]:
        raise DataError(
            f"periods need a second stage, which takes {LEAST_MODES} modes. "
            f"{_too_few(located)} Fit without periods, or fit each period's samples apart with where=."
        )
    if located.distinct >= LEAST_MODES:
        with suppress(DataError):
            second = _two_stages(model, peak, located, fit)
    if second and second.converged and not peak.is_tidy:
        fit = fit.under(replace(cast(Normal, fit.distribution), covariance=with_shared_errors(fit, second)))
        fit.second_stage = second.estimates
    fit = _with_free_weights(model, peak, fit) or fit
    mark_far_asymptote(fit.estimates, fit.longest)
    fit.notes += season
    if not is_direct:
        fit.unlocated = located.left_out
        fit.notes.append(
            Note(
                "direct_fit_only",
                f"This is the direct fit, for want of modes for a second stage. {_too_few(located)}",
            )
        )
    return fit, second


def _layout(cohorts: Cohorts, time: Floats, fish: Floats) -> dict[str, Any]:
    """The fields of a result that follow from its cohorts."""
    covered = cohorts.ages(time)[fish >= min(5.0, fish.max())]
    return {
        "cohorts": cohorts,
        "fish": fish,
        "birth_date": cohorts.birth_date,
        "ages_covered": (float(covered.min()), float(covered.max())),
    }


def _straying_result(model: DirectModel, peak: Peak, table: Lengths, located: Located) -> SeasonalResult:
    series, optimum, (cohorts, _, by_length, _) = model.series, peak.optimum, peak.objective.layout
    estimates, normal = peak.estimates(series.groupings())
    return SeasonalResult(
        estimates=estimates,
        distribution=normal,
        nll=peak.nll,
        aic=2 * (peak.nll + len(optimum.coordinates.free) + len(peak.objective.variances)),
        converged=optimum.converged,
        notes=optimum.notes(ignore=_SPREAD) + bound_notes(optimum, KIND.names),
        settings=dict(model.settings),
        data={"lengths": table},
        dispersion=peak.dispersion,
        modes_located=located.distinct,
        straying={
            "values": optimum.named(),
            "variances": peak.objective.variances,
            "by_length": by_length,
            "most_fish": peak.objective.dated.samples.most_fish,
        },
        **_layout(cohorts, series.time, peak.seen.fitted.shares * series.binned.fish[:, None]),
    )


def _with_free_weights(model: DirectModel, peak: Peak, result: SeasonalResult) -> SeasonalResult | None:
    """The plain maximum likelihood fit, where the cohorts lie on the curve and free weights keep them
    apart."""
    if not peak.is_tidy or model.series.region is not None:
        return None
    start, born = result.estimates.values(), result.birth_date
    solution = model.solve(*model.relabelled(start, born))
    optimum = solution.optimum
    if not (
        optimum.converged and solution.by_sample.settled.all() and solution.dispersion < ORDINARY_DISPERSION
    ):
        return None
    normal = optimum.normal(solution.covariance(_on_ages_of(solution, start, born)))
    estimates = optimum.estimates_under(normal)
    if Reading.of(result.estimates).differs(Reading.of(estimates), model.series.typical_lengths()):
        return None
    return replace(
        result,
        estimates=estimates,
        distribution=normal,
        nll=solution.nll,
        aic=2 * (solution.nll + solution.free),
        converged=True,
        notes=optimum.notes(ignore=_SPREAD) + bound_notes(optimum, KIND.names, solution.dispersion),
        dispersion=solution.dispersion,
        straying=None,
        **_layout(solution.cohorts, model.series.time, solution.by_sample.fish),
    )


def _on_ages_of(solution: Solution, values: dict[str, float], birth_date: float) -> Floats:
    """The same curve through the dates, with ages from the solution's birth date."""
    spacing = solution.cohorts.spacing
    t0, own = values["t0"] + birth_date - solution.cohorts.birth_date, solution.curve.parameters["t0"]
    return np.array(list((values | {"t0": t0 - spacing * round((t0 - own) / spacing)}).values()))


def _reasons(located: Located) -> str:
    return tally(dict(enumerate(located.left_out["reason"])))


def _too_few(located: Located) -> str:
    others = f" The others: {_reasons(located)}." * bool(_reasons(located))
    return f"Only {counted(located.distinct, 'mode')} of different dates and ages could be located.{others}"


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
    return replace(
        second,
        **{name: getattr(direct, name) for name in _OF_DIRECT_FIT},
        direct=direct.estimates,
        second_stage=second.estimates if second.converged else None,
        unlocated=left_out,
    )
