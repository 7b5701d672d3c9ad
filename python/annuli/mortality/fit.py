"""fit_mortality: yearly fishing mortality and one selectivity, from catch at length and known growth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Floats
from annuli.curves.diagnosis import undetermined_notes
from annuli.curves.given import as_growth, mean_lengths
from annuli.curves.result import CurveResult
from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.errors import DataError, check_count, check_number, listing
from annuli.inference.estimates import Estimates
from annuli.inference.parameters import Bounds, Values
from annuli.inference.significance import is_significant
from annuli.mortality.compositions import compositions
from annuli.mortality.growth_uncertainty import carry_growth_uncertainty, inherited_notes
from annuli.mortality.model import CatchModel
from annuli.mortality.result import MortalityResult
from annuli.notes import Note, no_effect
from annuli.storage import plain_copy

_MOST_MISPLACED = 0.1  # of the fish
_REACH = 4.0  # sds beyond the youngest and the oldest mean length


def fit_mortality(
    lengths: Source,
    growth: Any,
    m: Sequence[float] | Floats,
    *,
    cv: float = 0.1,
    sigma_r: float = 0.1,
    sample_size: SampleSize = None,
    delta: float = 0.001,
    plus_group: bool = False,
    seasons: int = 1,
    first_age: float = 1.0,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    growth_draws: int = 200,
    seed: int = 0,
) -> MortalityResult:
    """Estimate f for each year, and a logistic selectivity at age, after Fu (2022).

    growth: a curve, a growth result, or mean lengths at age.
    m: yearly natural mortality at each year of age, from `first_age` on. Its length sets the oldest age.
    cv: of length at age. sigma_r: the sd of the deviations in numbers at age; 0 for none.
    sample_size: the fish behind each year's proportions; by default the counts themselves.
    delta: added to observed and expected proportions, which makes the fit robust to stray fish.
    plus_group: the oldest age also holds all older fish. seasons: age steps a year.
    fix, start, bounds: for a50, ato95 and f[year]; "f" stands for every year.
    growth_draws, seed: if growth is a result, refits that carry its uncertainty into further intervals.
    """
    table, known = as_table(lengths, Lengths, read_lengths), as_growth(growth)
    settings = {
        "growth": known,
        "m": _natural_mortality(m),
        "cv": check_number("cv", cv, above=0, most=1),
        "sigma_r": check_number("sigma_r", sigma_r, least=0, most=10),
        "sample_size": plain_copy(sample_size),
        "delta": check_number("delta", delta, least=0, most=1),
        "plus_group": bool(plus_group),
        "seasons": check_count("seasons", seasons, least=1, most=52),
        "first_age": check_number("first_age", first_age, least=0),
        **plain_copy({"fix": fix, "start": start, "bounds": bounds}),
    }
    if len(m) * seasons > limits.AGES:
        raise DataError(f"m and seasons give {len(m) * seasons:,} age steps; the most is {limits.AGES}.")
    if isinstance(known, CurveResult):
        settings |= {
            "growth_draws": check_count("growth_draws", growth_draws, most=1e5),
            "seed": check_count("seed", seed),
        }
    data = compositions(table, sample_size)
    model = CatchModel(data, settings)
    mean = mean_lengths(known, model.ages)
    unreachable = _unreachable_notes(model, mean)
    optimum = model.solve(mean)
    estimates = model.estimates(optimum)
    notes = optimum.notes() + _bound_notes(model, estimates) + undetermined_notes(estimates) + unreachable
    notes += _misfit_notes(model, model.key(mean) @ optimum.extra.shares)
    if not isinstance(known, CurveResult):
        why = "unless growth is a fit"
        notes += no_effect(growth_draws=growth_draws != 200 and why, seed=seed != 0 and why)
    else:
        notes += inherited_notes(known, model.ages) + carry_growth_uncertainty(
            known, model, optimum, estimates
        )
    years = len(data.years)
    free = np.count_nonzero(~estimates.fixed) + (years * (len(mean) - 1) if sigma_r else 0)
    return MortalityResult(
        estimates=estimates,
        nll=optimum.nll,
        aic=2 * (optimum.nll + float(free)),
        converged=optimum.converged,
        # Its end bins are open, so a plus group is read as one.
        notes=notes
        + data.notes
        + [note for note in table.notes_given(sample_size) if note.code != "plus_group"],
        settings=settings,
        data={"lengths": table},
        details={
            "mean_length": mean,
            "summed_deviations": optimum.extra.state[:-1],
            "catch_shares": optimum.extra.shares,
            "evaluations": optimum.evaluations,
        },
    )


def _natural_mortality(m: Any) -> list[float]:
    if isinstance(m, str) or not hasattr(m, "__len__") or len(m) < 2:
        raise DataError(
            "m must list the natural mortality of each age, for at least two ages, as in [0.8, 0.5, 0.25, "
            "0.25]."
        )
    return [
        check_number(f"m (natural mortality, entry {i})", value, above=0, most=50)
        for i, value in enumerate(m, 1)
    ]


def _unreachable_notes(model: CatchModel, mean: Floats) -> list[Note]:
    edges, share, margin = model.data.edges, model.data.observed.mean(axis=1), _REACH * model.settings["cv"]
    shortest, longest = mean.min() * (1 - margin), mean.max() * (1 + margin)
    below = share[1:-1] @ (edges[2:-1] < shortest) + share[0] * (edges[1] < shortest)
    above = share @ (edges[:-1] > longest)
    sides = [
        f"{part:.1%} of the fish are {words} than {limit:.4g}"
        for part, words, limit in ((above, "longer", longest), (below, "shorter", shortest))
        if part >= 0.001
    ]
    if not sides:
        return []
    message = (
        f"The growth curve cannot reach all bins: {' and '.join(sides)}, which is {_REACH:g} sds beyond its "
        "mean lengths at the modelled ages. "
        "Check the units, linf, cv, first_age and the number of ages in m."
    )
    if above + below > 0.25:
        raise DataError(message)
    return [Note("unreachable_lengths", message)]


def _misfit_notes(model: CatchModel, fitted: Floats) -> list[Note]:
    """Counts are rarely effective sizes, so significance alone would condemn every real fit."""
    observed, fish = model.data.observed, model.data.sample_size
    variance = fitted * (1 - fitted) / fish
    by_chance = np.minimum(
        np.sqrt(2 / np.pi * variance), 2 * fitted
    )  # the mean distance of a count from its mean
    misplaced = 0.5 * np.average((np.abs(observed - fitted) - by_chance).sum(axis=0), weights=fish)
    used = fitted * fish >= 1
    squares = float(np.sum((observed - fitted)[used] ** 2 / np.maximum(variance[used], 1e-300)))
    if misplaced < _MOST_MISPLACED or not is_significant(squares, max(int(used.sum()), 1)):
        return []
    message = (
        f"The model puts {misplaced:.0%} of the fish in the wrong length bins, beyond what chance explains. "
        "Look at the compositions and residuals: growth, cv or the form of selectivity may be wrong. Try "
        "others in a grid."
    )
    return [Note("lack_of_fit", message)]


def _bound_notes(model: CatchModel, estimates: Estimates) -> list[Note]:
    f, free = estimates.estimate[2:], ~estimates.fixed[2:]
    cases = [
        (f == 0, "f is 0 in {}: those catches hold as many large fish as an unfished stock would, or more."),
        (
            (f > 0) & ((f == model.lowest_f) | ((f == model.highest_f) & model.f_is_bounded)),
            "f is on its bound in {}.",
        ),
    ]
    one_sided = " The interval is one-sided there, and se is its length over 1.96."
    return [
        Note(
            "at_bound",
            text.format(listing((model.data.years[i] for i in np.flatnonzero(stuck & free)), 25)) + one_sided,
        )
        for stuck, text in cases
        if (stuck & free).any()
    ]
