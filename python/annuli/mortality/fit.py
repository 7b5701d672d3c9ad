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
from annuli.errors import DataError, check_choice, check_number, listing
from annuli.inference.estimates import Estimates
from annuli.inference.parameters import Bounds, Values
from annuli.inference.significance import is_significant
from annuli.mortality.compositions import compositions
from annuli.mortality.growth_uncertainty import carry_growth_uncertainty, inherited_notes
from annuli.mortality.model import CatchModel
from annuli.mortality.restricted import Restricted, restricted, widen
from annuli.mortality.result import MortalityResult
from annuli.mortality.selectivities import SELECTIVITIES
from annuli.notes import Note, no_effect
from annuli.options.fits import MORTALITY
from annuli.plain import plain_copy

_MOST_MISPLACED = 0.1  # of the fish
_REACH = 4.0  # sds beyond the youngest and the oldest mean length


@MORTALITY
def fit_mortality(
    lengths: Source,
    growth: Any,
    m: Sequence[float] | Floats,
    *,
    cv: float = 0.1,
    sigma_r: float | str = 0.1,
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
    selectivity: str = "age_logistic",
) -> MortalityResult:
    """Estimate f for each year, and one selectivity, after Fu (2022).

    growth: a curve, a growth result, or mean lengths at age.
    m: yearly natural mortality at each year of age, from `first_age` on. Its length sets the oldest age.
    sample_size: the fish behind each year's proportions; by default the counts themselves.
    In fix, start and bounds, "f" stands for every year's f[year].
    """
    options = MORTALITY.checked(locals())
    check_choice("selectivity", selectivity, SELECTIVITIES)
    table, known = as_table(lengths, Lengths, read_lengths), as_growth(growth)
    settings = {"growth": known, "m": _natural_mortality(m), "sample_size": plain_copy(sample_size)} | options
    if len(m) * seasons > limits.AGES:
        raise DataError(f"m and seasons give {len(m) * seasons:,} age steps; the most is {limits.AGES}.")
    if not isinstance(known, CurveResult):
        del settings["growth_draws"], settings["seed"]
    data = compositions(table, sample_size)
    model = CatchModel(data, settings)
    mean = mean_lengths(known, model.ages)
    unreachable = _unreachable_notes(model, mean)
    optimum = model.solve(mean)
    estimates = model.estimates(optimum)
    wider = None
    if model.integrated and "sigma_r" not in model.fixed and optimum.converged:
        wider = restricted(model, optimum, estimates.se[model.names.index("sigma_r")])
        widen(estimates, wider)
    notes = optimum.notes() + _bound_notes(model, estimates) + undetermined_notes(estimates) + unreachable
    notes += [_sigma_r_note(wider)] if wider else []
    shares = model.catch_shares(optimum)
    notes += _misfit_notes(model, model.key(mean) @ shares)
    if not isinstance(known, CurveResult):
        why = "unless growth is a fit"
        notes += no_effect(growth_draws=growth_draws != 200 and why, seed=seed != 0 and why)
    else:
        notes += inherited_notes(known, model.ages) + carry_growth_uncertainty(
            known, model, optimum, estimates, wider.estimates if wider else None
        )
    years = len(data.years)
    free = np.count_nonzero(~estimates.fixed) + (
        years * (len(mean) - 1) if model.deviates and not model.integrated else 0
    )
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
            "summed_deviations": model.step_sd(optimum.values) * optimum.extra.walk
            if model.deviates
            else np.zeros((len(mean) - 1, years)),
            "catch_shares": shares,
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


def _sigma_r_note(found: Restricted) -> Note:
    message = (
        "The maximum puts sigma_r too low, since each year's f takes up some of the deviations. Allowing "
        f"for that it is {found.sigma_r:.2f} ({found.lower:.2f} to {found.upper:.2f}), and all intervals do "
        "allow for it. sigma_r also takes up whatever scatter the sample sizes do not explain: with "
        "smaller ones it falls, as far as 0."
    )
    return Note("sigma_r_estimated", message)


def _bound_notes(model: CatchModel, estimates: Estimates) -> list[Note]:
    f, free = estimates.estimate[model.f_rows], ~estimates.fixed[model.f_rows]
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
