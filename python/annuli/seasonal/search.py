"""The choice among readings of a series: from the scout's starts to the best peak, with its rivals."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from annuli.arrays import Columns
from annuli.cohorts.jackknife import summed_by
from annuli.cohorts.readings import (
    MOST_IN_A_CHECK,
    RESOLVED,
    WORTH_A_FIT,
    Reading,
    distinct,
    is_worse,
    rivals_of,
)
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.errors import DataError
from annuli.options.fits import SEASONAL
from annuli.seasonal.climb import Guess, Peak, climb
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.scout import Scout
from annuli.seasonal.series import held_season, series_of
from annuli.seasonal.solution import GEAR
from annuli.seasonal.straying import LEAVING, USUAL_VARIANCES, WITH_WEIGHTS, Dated

_MOST_SAMPLES = 40  # on which starts are compared
_FIRST_ROUNDS, _MOST_ROUNDS = 3, 15
# Blurred modes give many peaks close together. These factors on the gap between cohorts, and on k, lead to
# them.
_STRETCHES = ((0.7, 0.7), (1.3, 1.3), (1.7, 1.7), (1.0, 2.0))
_MOST_STRENGTHS = 20_000  # samples times year classes. In longer series their effects average out
_TELLING = 1.0  # nll a sample. Simulated yearly cohorts fit better than half-yearly ones by 2 to 7
_MOST_MONTHS = 7  # of the calendar
_AIC_OF_A_GEAR = 2.0  # nll, for its two parameters


class Found(NamedTuple):
    peak: Peak
    rivals: list[Reading]
    solutions: Columns  # the distinct peaks, best first


def _dated(model: DirectModel, most: int = _MOST_SAMPLES) -> tuple[Dated, Dated]:
    """All samples, and the larger ones from all seasons."""
    dated = Dated.of(model.series.binned, model.series.time)
    return dated, dated.taken(dated.samples.picks(most, np.round(dated.time % 1, 6)))


class Progress(NamedTuple):
    readings: list[Reading]  # the best, and those that it cannot rule out
    two_cohorts: Reading | None = None


def progress_readings(table: Lengths, region: str | None, sample_size: SampleSize) -> Progress:
    """What the progress of modes from date to date allows, for another method to check itself against.
    Nothing, where the modes are blurred."""
    settings = SEASONAL.defaults | {"region": region, "sample_size": sample_size}
    series = series_of(table, settings)
    model = DirectModel(series, settings, held_season(series.time, settings)[0])
    peaks = _distinct(model, _peaks(model, _dated(model, MOST_IN_A_CHECK)[1]))
    if peaks[0].resolution(float(series.typical_lengths()[0])) < RESOLVED:
        return Progress([])
    readings = [peak.reading for peak in peaks]
    return Progress([readings[0], *rivals_of(readings)], with_two_cohorts(model, peaks[0]))


def search(model: DirectModel) -> Found:
    dated, few = _dated(model)
    peaks = _distinct(model, _peaks(model, few))
    readings = [peak.reading for peak in peaks]
    if len(few.time) < len(dated.time):  # the other samples may settle what these leave open
        close = [
            peak for peak, reading in zip(peaks, readings, strict=True) if not is_worse(reading, readings[0])
        ]
        peaks = _distinct(model, [climb(model, dated, peak.guess, _MOST_ROUNDS) for peak in close])
        readings = [peak.reading for peak in peaks]
    solutions: Columns = {
        name: np.array([peak.guess.values[name] for peak in peaks])
        for name in ("linf", "k", "amplitude", "peak")
    }
    solutions["excess_nll"] = np.array([peak.nll - peaks[0].nll for peak in peaks])
    return Found(peaks[0], rivals_of(readings), solutions)


def _peaks(model: DirectModel, dated: Dated) -> list[Peak]:
    starts, by_length, begun = Scout(model).starts(), wants_gear(model), list[Peak]()
    for start in starts:
        if begun and start.score > starts[0].score + WORTH_A_FIT and begun[0].is_tidy:
            break  # nothing can better a curve that explains the counts
        try:
            guess = Guess(start.values | model.given, start.birth_date, by_length=by_length)
            begun.append(climb(model, dated, guess, _FIRST_ROUNDS if begun else _MOST_ROUNDS, is_rough=True))
        except DataError:
            if start is starts[-1] and not begun:
                raise
    begun = _distinct(model, begun)
    if not begun[0].is_tidy:
        for factors in _STRETCHES:
            with suppress(DataError):
                begun.append(
                    climb(model, dated, _stretched(model, begun[0].guess, *factors), _FIRST_ROUNDS, True)
                )
        begun = _distinct(model, begun)
    return [
        climb(model, dated, peak.guess, _MOST_ROUNDS) if peak.nll < begun[0].nll + WORTH_A_FIT else peak
        for peak in begun
    ]


def _stretched(model: DirectModel, guess: Guess, wider: float, faster: float) -> Guess:
    """The same cohort through the smaller fish, but with its neighbours further away or nearer."""
    values, pivot = dict(guess.values), model.series.quantile(0.3)
    linf, k = max(values["linf"], 1.05 * pivot), values["k"]
    values["k"] = faster * k
    values["linf"] = pivot + wider * (linf - pivot) * math.expm1(-k * model.spacing) / math.expm1(
        -faster * k * model.spacing
    )
    values["t0"] += math.log1p(-pivot / values["linf"]) / values["k"] - math.log1p(-pivot / linf) / k
    values |= {name: values[name] * math.sqrt(wider) for name in ("sd_intercept", "sd_slope")}
    return guess._replace(values=values, variances=USUAL_VARIANCES)


def _distinct(model: DirectModel, peaks: list[Peak]) -> list[Peak]:
    return [peaks[i] for i in distinct([peak.reading for peak in peaks], model.series.typical_lengths())]


def wants_gear(model: DirectModel) -> bool:
    return bool(model.settings["selectivity"] or (model.fixed | model.given).keys() & set(GEAR))


def refined(model: DirectModel, peak: Peak) -> Peak:
    """With the strengths of year classes, each sample counting for as many fish as its scatter allows, and a
    gear if the data show one."""
    lengths, first = model.series.typical_lengths(), peak.reading
    if (
        len(peak.objective.dated.time) * peak.objective.layout.year_classes(model.series.time).max()
        < _MOST_STRENGTHS
    ):
        shared = climb(model, peak.objective.dated, peak.guess._replace(has_strengths=True), _MOST_ROUNDS)
        peak = peak if first.differs(shared.reading, lengths) else shared
    for _ in range(2):
        dated = peak.objective.dated
        if (most_fish := peak.most_fish()) < 1.5 * dated.samples.most_fish:
            break
        finer = climb(model, dated.worth(most_fish), peak.guess, _MOST_ROUNDS)
        if first.differs(finer.reading, lengths) and not finer.is_tidy:
            break  # the finer detail buys false cohorts
        peak = finer
    if model.settings["selectivity"] is False or wants_gear(model):
        return peak
    # A gear that misses small fish makes young cohorts look longer, and k too small.
    geared = climb(model, peak.objective.dated, peak.guess._replace(by_length=True), _MOST_ROUNDS)
    is_better = geared.is_tidy or is_worse(peak.reading, geared.reading)
    return geared if geared.nll < peak.nll - _AIC_OF_A_GEAR and is_better else peak


def with_leaving(model: DirectModel, peak: Peak) -> Peak | None:
    """Fish that leave as they grow make their cohort seem to stop growing. This is the fit that allows for
    it, if that is the better one and gives other growth."""
    limb = dict(zip(LEAVING, (model.series.quantile(0.95), 0.1 * model.longest), strict=True))
    guess, dated = peak.guess._replace(values={**peak.guess.values, **limb}), peak.objective.dated
    with suppress(DataError):
        trial = climb(model, dated, guess, _MOST_ROUNDS)
        if trial.nll < peak.nll - _AIC_OF_A_GEAR and peak.reading.differs(
            trial.reading, model.series.typical_lengths()
        ):
            return trial
    return None


def with_two_cohorts(model: DirectModel, peak: Peak) -> Reading | None:
    """Two cohorts a year that grow twice as fast lie as far apart as one a year, and only their progress
    from date to date differs. This is that reading, if the dates leave it open.

    Samples from most months follow a true yearly cohort so closely that they should tell the two apart. Fewer
    dates often cannot, whichever is true, so they hold it open only if they rule out one cohort a year.
    """
    settings, dated = model.settings, peak.objective.dated
    if model.spacing != 1 or settings["birth_date"] is not None or peak.is_tidy:
        return None
    with suppress(DataError):
        twice = DirectModel(model.series, {**settings, "cohorts_per_year": 2, "start": None}, model.fixed)
        best = _distinct(twice, _peaks(twice, _dated(twice, MOST_IN_A_CHECK)[1]))[0]
        limb = {name: value for name, value in peak.guess.values.items() if name in LEAVING}
        guesses = [
            peak.guess._replace(values={**guess.values, **limb}, birth_date=guess.birth_date)
            for guess in (best.guess, _twice_as_fast(peak.guess))
        ]
        own = peak.reading
        other = min(
            (climb(twice, dated, guess, _MOST_ROUNDS).reading for guess in guesses), key=lambda r: r.nll
        )
        is_dense = len(np.unique(np.floor(dated.time % 1 * 12 + 1e-9))) >= _MOST_MONTHS
        fits_alike = other.nll - own.nll < _TELLING * len(dated.time) and not _is_ruled_out(other, own, dated)
        is_open = fits_alike if is_dense else _is_ruled_out(own, other, dated)
        if is_open and own.differs(other, model.series.typical_lengths()):
            return other
    return None


def _is_ruled_out(reading: Reading, best: Reading, dated: Dated) -> bool:
    """By progress from date to date, for which the areas of one date are not separate evidence."""
    by_date = (each._replace(by_sample=summed_by(dated.time, each.by_sample)[0]) for each in (reading, best))
    return is_worse(reading, best) and is_worse(*by_date)


def _twice_as_fast(guess: Guess) -> Guess:
    values = {name: guess.values[name] for name in WITH_WEIGHTS}
    return guess._replace(values=values | {"k": 2 * values["k"], "t0": values["t0"] / 2})
