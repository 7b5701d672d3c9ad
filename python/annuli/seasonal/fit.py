"""fit_seasonal: a seasonal curve from dated length frequencies, or from their modes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from annuli.curves.diagnosis import asymptote_notes, undetermined_notes
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.modes import Modes, read_modes
from annuli.errors import DataError, check_choice, counted
from annuli.inference.estimates import Estimates
from annuli.inference.limits_of_fit import bound_notes, mark_open_profiles
from annuli.inference.parameters import Bounds, Values
from annuli.modes.samples import tally
from annuli.notes import Note, no_effect
from annuli.options.fits import SEASONAL, SEASONAL_LENGTHS
from annuli.plain import plain_copy
from annuli.seasonal import direct, fit_checks, progression
from annuli.seasonal.first_stage import locate_modes
from annuli.seasonal.progression import Progression
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.search import WORTH_A_FIT, search
from annuli.seasonal.series import Series, season_notes, series_of
from annuli.seasonal.solution import GEAR, KIND, NAMES, Solution
from annuli.seasonal.years import seasons

_LEAST_MODES = 8  # for a second stage that was not handed its modes


@SEASONAL
def fit_seasonal(
    lengths: Source | None = None,
    *,
    modes: Source | None = None,
    method: str = "two_stage",
    birth_date: float | None = None,
    cohorts_per_year: int = 1,
    first_age: float = 0.0,
    max_age: float | None = None,
    min_length: float | None = None,
    selectivity: bool | None = None,
    sample_size: SampleSize = None,
    reml: bool = False,
    season_start: int | None = None,
    periods: Sequence[int] | Mapping[str, Sequence[int]] | None = None,
    vary: Sequence[str] = ("linf", "k"),
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    seed: int = 0,
) -> SeasonalResult:
    """Fit the seasonal von Bertalanffy curve to dated `lengths`, or to dated `modes`.

    sample_size: the fish measured in each sample, as a number, a column or a dict.
    periods may also be named, as in {"label": (first, last)}.
    """
    settings = SEASONAL.checked(locals())
    if (lengths is None) == (modes is None):
        raise DataError("Give either lengths or modes.")
    settings["vary"] = settings["vary"] if periods else []
    of_lengths = {name: settings.pop(name) for name in SEASONAL_LENGTHS.defaults}
    of_lengths |= {
        "birth_date": birth_date and of_lengths["birth_date"] % 1,
        "sample_size": plain_copy(sample_size),
    }
    defaults = SEASONAL.defaults | {"sample_size": None}
    unused = no_effect(
        vary=not periods and tuple(vary) != defaults["vary"] and "without periods",
        season_start=season_start is not None
        and method == "direct"
        and modes is None
        and "on the direct fit",
        **{
            name: modes is not None and value != defaults[name] and "on modes"
            for name, value in of_lengths.items()
        },
    )
    known = [*NAMES, *GEAR] if modes is None else []
    if method != "direct" or modes is not None:
        known += progression.NAMES
    for option in ("fix", "start", "bounds"):
        for name in settings[option] or ():
            check_choice(
                f"parameter in {option}:",
                str(name).partition("[")[0] if periods else name,
                dict.fromkeys(known),
            )
    if modes is not None:
        table = as_table(modes, Modes, read_modes)
        if "age" not in table or "time" not in table:
            raise DataError(
                f"{table.origin} needs the columns time, age, mean and se. "
                "Modes without ages go to fit_hierarchical."
            )
        return _second_stage({"modes": table}, settings, unused + table.notes)
    assert lengths is not None
    settings |= of_lengths
    if method == "direct" and (periods or reml):
        raise DataError("periods and reml belong to the second stage. Use method='two_stage'.")
    samples = as_table(lengths, Lengths, read_lengths)
    series = series_of(samples, settings)
    result, solution = _from_lengths(samples, series, settings)
    if result.converged:
        result.notes += _doubts(result, solution)
    result.notes += unused
    return result


def _doubts(result: SeasonalResult, solution: Solution) -> list[Note]:
    table, settings, series = cast(Lengths, result.data["lengths"]), result.settings, solution.series
    if "direct" in result.details:
        notes = fit_checks.stage_notes(result.details["direct"], result.estimates)
    else:
        notes = fit_checks.dispersion_notes(solution) + bound_notes(
            solution.optimum, KIND.names, solution.dispersion
        )
    notes += fit_checks.leaving_notes(solution)

    def other_seeds() -> Iterator[tuple[int, dict[str, float]]]:
        for seed in (settings["seed"] + 1, settings["seed"] + 2):
            with suppress(DataError):
                yield seed, _from_lengths(table, series, settings | {"seed": seed})[0].curve.parameters

    # No other search can better a fit that explains the counts, and beside which the first found no rival.
    rival = result.details["solutions"]["excess_nll"][1:].min(initial=np.inf) < WORTH_A_FIT
    if rival or solution.dispersion > fit_checks.ORDINARY_DISPERSION:
        notes += fit_checks.seed_notes(series, result.curve.parameters, other_seeds())
    return notes


def _held_season(time: Any, settings: Mapping[str, Any]) -> tuple[dict[str, float], list[Note]]:
    chosen = any(name.startswith(("amplitude", "peak")) for name in settings["fix"] or ())
    notes = [] if chosen else season_notes(time)
    return {"amplitude": 0.0, "peak": 0.0} if notes else {}, notes


def _from_lengths(
    table: Lengths, series: Series, settings: dict[str, Any]
) -> tuple[SeasonalResult, Solution]:
    held, season = _held_season(series.time, settings)
    solution, solutions, rivals = search(direct.DirectModel(series, settings, held))
    estimates = solution.estimates()
    reach = asymptote_notes(estimates, series.highest)
    anchor = (
        "Ages count from the date at which the curve has length zero; give birth_date if you know it. "
        * (settings["birth_date"] is None)
    )
    shared = [
        *rivals,
        Note("age_unanchored", f"{anchor}Lengths fix ages only up to whole cohorts."),
        *series.notes,
    ]
    ages, fish = solution.cohorts.ages(series.time), solution.by_sample.fish
    covered = ages[fish >= min(5.0, fish.max())]
    details = {
        "cohorts": list(solution.cohorts),
        "fish": fish,
        "solutions": solutions,
        "dispersion": solution.dispersion,
        "ties": solution.ties,
        "birth_date": solution.cohorts.birth_date,
        "age_range": [float(covered.min()), float(covered.max())],
    }
    notes = solution.optimum.notes(ignore=["sd_intercept", "sd_slope"]) + undetermined_notes(estimates)
    if not (settled := bool(solution.by_sample.settled.all())):
        message = (
            "The cohorts' weights did not settle in every sample. Do not use these numbers. Try a lower "
            "max_age."
        )
        notes.insert(0, Note("not_converged", message))
    result = SeasonalResult(
        estimates=estimates,
        nll=solution.nll,
        aic=2 * (solution.nll + solution.free),
        converged=solution.optimum.converged and settled,
        notes=notes + reach + season + shared,
        settings=settings,
        data={"lengths": table},
        details=details,
    )
    return result if settings["method"] == "direct" else _two_stages(result, solution, shared), solution


def _two_stages(result: SeasonalResult, solution: Solution, shared: list[Note]) -> SeasonalResult:
    """`result` is the direct fit, and `shared` those of its notes that hold for both."""
    table, settings = result.data["lengths"], result.settings
    found, left_out = locate_modes(solution)
    reasons = tally(dict(enumerate(left_out["reason"])))
    if len(found["age"]) < _LEAST_MODES:
        message = (
            f"Only {counted(len(found['age']), 'mode')} could be located, too few for a second stage, "
            "so this is the direct fit."
        )
        return replace(
            result,
            notes=[
                Note("direct_fit_only", message + f" The others: {reasons}." * bool(reasons)),
                *result.notes,
            ],
            details=result.details | {"left_out": left_out},
        )
    notes = []
    if not result.converged:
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
    records = {"year": year, "time": found["time"], "age_group": cohort} | found
    facts = {"by": [], "dated": True} | {
        name: value for name, value in table.facts.items() if name == "length_unit"
    }
    modes = Modes(
        records,
        np.arange(1, len(year) + 1),
        origin=f"stage 1 of {table.origin}",
        call=f"{' '.join(result.call().split())}.modes",
        facts=facts,
    )
    second = _second_stage({"lengths": table, "modes": modes}, settings, notes + shared, result.estimates)
    own = {"age_range": second.details["age_range"], "left_out": left_out, "direct": result.estimates}
    second.details = result.details | own
    return second


def _second_stage(
    data: dict[str, Table], settings: dict[str, Any], notes: list[Note], first: Estimates | None = None
) -> SeasonalResult:
    """`first` is the direct fit, if the modes come from it."""
    model = Progression(data["modes"], settings)
    held, season = _held_season(model.time, settings)
    optimum = model.solve(held, first.values() if first else None)
    estimates = model.estimates(optimum, first)
    of_curve = model.groups.names(KIND.names)
    mark_open_profiles(optimum, estimates, of_curve)
    notes = bound_notes(optimum, of_curve) + notes
    longest = float(
        data["lengths"]["lower"][data["lengths"]["count"] > 0].max()
        if "lengths" in data
        else model.mean.max()
    )
    reach = [
        note for name in model.groups.names(["linf"]) for note in asymptote_notes(estimates, longest, name)
    ]
    return SeasonalResult(
        estimates=estimates,
        nll=optimum.nll,
        aic=2 * (optimum.nll + len(optimum.coordinates.free)),
        converged=optimum.converged,
        notes=optimum.notes(estimates.values()) + undetermined_notes(estimates) + reach + season + notes,
        settings=settings,
        data=data,
        details={
            "birth_date": model.birth_date,
            "age_range": [float(model.age.min()), float(model.age.max())],
        },
    )
