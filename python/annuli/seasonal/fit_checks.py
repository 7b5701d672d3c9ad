"""Holds a seasonal fit against what else the same lengths could mean."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from annuli.arrays import Floats
from annuli.curves.gain import gain
from annuli.errors import DataError
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note
from annuli.seasonal.series import Series
from annuli.seasonal.solution import NAMES, DirectObjective, Solution, seasonal_curve

_MATERIAL = 0.1  # of a year's growth; ages read from otoliths give it no better
_AIC_OF_A_GEAR = 2.0  # nll, for its two parameters
ORDINARY_DISPERSION = 2.0  # sparse bins alone raise it to about 1.5
_GROSS_DISPERSION = 3.0


def _gains(series: Series, values: Mapping[str, float]) -> Floats:
    """Of the smaller fish, and of those of middle size."""
    return gain(seasonal_curve(values, 0.0), np.array([series.quantile(0.2), series.quantile(0.6)]))


def _differ(series: Series, first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    gains = _gains(series, first)
    return bool(np.abs(_gains(series, second) - gains).max() > _MATERIAL * gains[0])


def _in_words(values: Mapping[str, float]) -> str:
    return f"linf {values['linf']:.3g} and k {values['k']:.2g}"


def leaving_notes(solution: Solution) -> list[Note]:
    """Fish that leave as they grow make their cohort seem to stop growing. A selectivity that falls with
    length allows for that; the doubt is raised if it earns its parameters and changes the answer."""
    series, problem, values = solution.series, solution.optimum.problem, solution.optimum.named()
    longest = series.quantile(0.998)
    falling = [
        Parameter("l50", 0.1 * longest, floor=series.lowest, ceiling=3 * longest),
        Parameter("lto95", 0.1 * longest, floor=-longest, ceiling=-series.narrowest / 2),
    ]
    trial = Problem(
        DirectObjective(series, solution.cohorts, solution.ties, selective=True),
        [*problem.parameters[: len(NAMES)], *falling],
        {name: value for name, value in problem.fixed.items() if name in NAMES},
        problem.anchors,
        settled=0.01,  # only a gain of several units matters
    )
    try:
        found = trial.solve([values | {"l50": series.quantile(0.9), "lto95": -0.2 * longest}], most_steps=4)
        if found.nll < solution.optimum.nll:
            found = trial.solve([found.named()], most_steps=25)
    except DataError:
        return []
    if solution.optimum.nll - found.nll < _AIC_OF_A_GEAR * solution.dispersion or not _differ(
        series, values, found.named()
    ):
        return []
    message = (
        "The lengths fit better if large fish leave the samples, or the gear misses them, from about "
        f"{found.named()['l50']:.3g} on. Growth is then nearer {_in_words(found.named())}, and may be "
        "faster still. Add samples from where the large fish go, or fix linf from another study."
    )
    return [Note("large_fish_leave", message)]


def dispersion_notes(solution: Solution) -> list[Note]:
    """For the direct fit, which has no effects of year or sample to take up what the curve misses."""
    if solution.dispersion < _GROSS_DISPERSION:
        return []
    message = (
        f"The histograms stray {solution.dispersion:.2g} times as far from the fitted cohorts as chance "
        "explains (in deviance). The intervals are widened for that, but a bias may remain. Look at the "
        "figure; fit areas or gears apart with where=, or give the fish measured as sample_size= if counts "
        "are raised."
    )
    return [Note("lack_of_fit", message)]


def stage_notes(direct: Estimates, second: Estimates) -> list[Note]:
    """The second stage's errors include the direct fit's, so they bound those of the difference."""
    first, last = direct.values(), second.values()
    apart = [
        abs(first[name] - value) > max(Z_LEVEL * se, _MATERIAL * value)
        for name, value, se in zip(second.names, second.estimate, second.se, strict=True)
        if name in ("linf", "k")
    ]
    if len(apart) < 2 or not any(apart):
        return []
    message = (
        f"The histograms as a whole give {_in_words(first)}, but the modes that could be located give "
        f"{_in_words(last)}: one curve does not fit both. Cohorts may be split, as when areas are pooled. "
        "Look at the figure, and fit areas or gears apart with where=."
    )
    return [Note("stages_disagree", message)]


def seed_notes(
    series: Series, values: Mapping[str, float], others: Iterable[tuple[int, Mapping[str, float]]]
) -> list[Note]:
    for seed, other in others:
        if _differ(series, values, other):
            message = (
                f"The answer changes with the seed: {_in_words(other)} with seed {seed}. The modes can be "
                "joined up in more than one way. A known birth_date, max_age or linf may settle the choice."
            )
            return [Note("seed_matters", message)]
    return []
